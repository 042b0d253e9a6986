// Files that a store has to split into chunks, parts or several requests.
import type { File } from '../../../core/api/file';
import { writeFully } from '../../../core/driver/handle';
import { hasCode } from '../../../core/driver-error';
import { runAsync, wait } from '../../../core/task';
import { type Check, group, Skip } from '../check';
import { noise, parts } from '../fixture';

const MiB = 1024 * 1024;
/** More than one of the parts that `defineFs` hands to a writer. */
const TWO_PARTS = MiB + 1000;

function writeAll(file: File, bytes: Uint8Array): Promise<void> {
  return runAsync(writeFully({ write: (rest) => wait(() => file.write(rest)) }, bytes, 0));
}

/** A filesystem may be small, if it says so. Only one form is run: both move content through the same code. */
function ifRoom(check: Check): Check {
  return {
    ...check,
    asyncOnly: true,
    run: (trial) =>
      check.run(trial).catch((error) => {
        throw hasCode(error, 'ENOSPC', 'EFBIG') ? new Skip(`a large file gives ${error.code}`) : error;
      }),
  };
}

const CHECKS: Check[] = [
  {
    name: 'keep every byte',
    given: {},
    async run({ fs, equal }) {
      const content = noise(4 * MiB + 1000);
      await fs.writeFile('/f', parts(content.subarray(0, 1001), content.subarray(1001)));
      equal((await fs.stat('/f')).size, content.length, 'the size of a streamed file');
      equal(await fs.readFile('/f'), content);
      const file = await fs.open('/f');
      for (const position of [4 * MiB - 5, MiB - 5, 3 * MiB]) {
        const buffer = new Uint8Array(10);
        const count = await file.readAt(buffer, position);
        equal(buffer.subarray(0, count), content.subarray(position, position + (count || 1)));
      }
      // A whole number of chunks, whichever power of two their size is.
      await fs.writeFile('/whole', content.subarray(0, MiB));
      equal(await fs.readFile('/whole'), content.subarray(0, MiB));
    },
  },
  {
    name: 'a write that fails leaves nothing',
    given: { '/f': 'old' },
    async run({ fs, equal, holds }) {
      const failure = new Error('the source broke');
      await fs.writeFile('/f', parts(noise(TWO_PARTS), failure), { atomic: true }).catch((error) => {
        if (error !== failure) throw error;
      });
      await holds({ '/f': 'old' });
      await fs.writeFile('/f', parts('new'));
      equal(await fs.readFile('/f', 'utf8'), 'new', 'the content after the next write');
    },
  },
  {
    name: 'two writes to one name do not mix',
    needs: ['atomicWrite'],
    given: { '/f': 'old' },
    async run({ fs, equal }) {
      const content = noise(TWO_PARTS + 1);
      const [first, second] = [await fs.open('/f', 'w'), await fs.open('/f', 'w')];
      await writeAll(first, content.subarray(0, -1));
      await writeAll(second, content.subarray(1));
      equal((await fs.stat('/f')).size, 3, 'the size before either is closed');
      await first.close();
      equal(await fs.readFile('/f'), content.subarray(0, -1), 'the content after the first is closed');
      await second.close();
      equal(await fs.readFile('/f'), content.subarray(1), 'the content after the second is closed');
    },
  },
  {
    name: 'can be changed before they are closed',
    needs: ['randomWrite'],
    given: {},
    async run({ fs, can, equal, read }) {
      const content = noise(TWO_PARTS);
      const file = await fs.create('/f');
      await writeAll(file, content);
      await file.writeAt('ab', 1).catch((error) => {
        throw can.atomicWrite && hasCode(error, 'ENOTSUP') ? new Skip('what has been sent cannot be changed') : error;
      });
      equal(await read(file, 2, 1), 'ab');
      await file.close();
      content.set([97, 98], 1);
      equal(await fs.readFile('/f'), content);
    },
  },
];

export const largeFiles = group('large files', CHECKS.map(ifRoom));
