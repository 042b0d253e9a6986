import type { SyncFile } from '../../../core/api/file';
import { concat } from '../../../core/bytes';
import { O_DIRECTORY, O_NOFOLLOW, O_RDONLY } from '../../../core/flags';
import { group } from '../check';
import { LARGE_SIZE, noise } from '../fixture';

export const readingHandles = group('open files', [
  {
    name: 'read advances and readAt does not',
    needs: ['fixture'],
    async run({ fs, form, equal, read, path }) {
      const file = await fs.open('/digits');
      equal(file.name, path('/digits'), 'the name of the file');
      if (form === 'blocking') equal(file.canBlock, true, 'canBlock');
      equal(await read(file, 3), '012');
      equal(await read(file, 2, 7), '78');
      equal(await file.read(new Uint8Array(0)), 0);
      equal(await read(file, 20), '3456789');
      equal(await file.read(new Uint8Array(1)), 0);
      equal(await file.readAt(new Uint8Array(1), 10), 0);
      equal(await file.readAt(new Uint8Array(1), 1000), 0);
      const { name, type, size } = await file.stat();
      equal({ name, type, size }, { name: 'digits', type: 'file', size: 10 });
      equal(await read(await fs.openFile('/empty-file', O_RDONLY), 1), '');
    },
  },
  {
    name: 'a read stays within its buffer',
    needs: ['fixture'],
    async run({ fs, equal }) {
      const file = await fs.open('/digits');
      const whole = new Uint8Array(4).fill(255);
      equal(await file.readAt(whole.subarray(1, 3), 9), 1);
      equal([...whole], [255, 57, 255, 255], 'the array around the buffer');
    },
  },
  {
    name: 'seek',
    needs: ['fixture'],
    async run({ fs, equal, fails, read }) {
      const file = await fs.open('/digits');
      equal(await read(file, 10), '0123456789');
      equal(await file.seek(2), 2);
      equal(await read(file, 3), '234');
      equal(await file.seek(-1, 'current'), 4);
      equal(await file.seek(-2, 'end'), 8);
      await fails('EINVAL', file.seek(-11, 'end'));
      equal(await read(file, 5), '89');
      equal(await file.seek(50, 'start'), 50);
      equal(await read(file, 1), '');
      equal(await read(await fs.open('/digits'), 1), '0', 'the first byte from a second handle');
    },
  },
  {
    name: 'a large file in parts',
    needs: ['fixture'],
    async run({ fs, equal }) {
      const file = await fs.open('/large');
      const expected = noise(LARGE_SIZE);
      const buffer = new Uint8Array(70_001);
      for (const position of [200_000, 5, 262_143, 65_535, LARGE_SIZE - 1]) {
        const count = await file.readAt(buffer, position);
        equal(buffer.subarray(0, count), expected.subarray(position, position + (count || 1)));
      }
      const parts: Uint8Array[] = [];
      for (let count = await file.read(buffer), total = 0; count > 0 && total <= LARGE_SIZE; ) {
        parts.push(buffer.slice(0, count));
        total += count;
        count = await file.read(buffer);
      }
      equal(concat(parts), expected, 'the file read in order');
    },
  },
  {
    name: 'readable',
    needs: ['fixture'],
    asyncOnly: true,
    async run({ fs, equal }) {
      const file = await fs.open('/large');
      await file.seek(7);
      const streamed = new Uint8Array(await new Response(file.readable).arrayBuffer());
      equal(streamed, noise(LARGE_SIZE).subarray(7), 'what the stream gave');
    },
  },
  {
    name: 'folders',
    needs: ['fixture'],
    async run({ fs, equal, fails }) {
      const dir = await fs.open('/dir');
      equal((await dir.stat()).type, 'directory');
      equal(await dir.readDirNames(1), ['a']);
      equal(await dir.readDir(1), [{ name: 'sub', type: 'directory' }]);
      equal(await dir.readDirNames(), ['sub-file', 'sub.txt']);
      equal(await dir.readDir(1), []);
      await dir.seek(0);
      equal((await dir.readDir()).length, 4);
      await fails('EISDIR', dir.read(new Uint8Array(1)));
      await fails('ENOTDIR', (await fs.open('/digits')).readDir());
      await fails('ENOTDIR', fs.open('/digits', O_RDONLY | O_DIRECTORY));
      equal(await (await fs.open('/empty-dir', O_RDONLY | O_DIRECTORY)).readDir(), []);
    },
  },
  {
    name: 'O_NOFOLLOW',
    needs: ['fixture', 'symlinks'],
    async run({ fs, equal, fails, read }) {
      await fails('ELOOP', fs.open('/links/file', O_RDONLY | O_NOFOLLOW));
      equal(await read(await fs.open('/links/dir/deep', O_RDONLY | O_NOFOLLOW), 9), 'deep');
    },
  },
  {
    name: 'a file opened for reading cannot be changed',
    needs: ['fixture'],
    async run({ fs, equal, fails }) {
      const file = await fs.open('/digits', 'r');
      await fails('EBADF', file.write('x'));
      await fails('EBADF', file.writeAt('x', 0));
      await fails('EBADF', file.writeString('x'));
      await fails('EINVAL', file.truncate(1));
      await file.close();
      equal(await fs.readFile('/digits', 'utf8'), '0123456789');
    },
  },
  {
    name: 'a closed file',
    needs: ['fixture'],
    async run({ fs, form, fails }) {
      const [file, disposed] = [await fs.open('/digits'), await fs.open('/digits')];
      await file.close();
      await file.close();
      await fails('EBADF', file.read(new Uint8Array(1)));
      await fails('EBADF', file.readAt(new Uint8Array(1), 0));
      await fails('EBADF', file.write('x'));
      await fails('EBADF', file.seek(0));
      for (const method of ['stat', 'sync', 'truncate', 'readDir'] as const) await fails('EBADF', file[method]());
      if (form === 'async') await disposed[Symbol.asyncDispose]();
      else (disposed as SyncFile)[Symbol.dispose]();
      await fails('EBADF', disposed.stat());
    },
  },
]);
