import { buffer } from 'node:stream/consumers';
import {
  BasePathFs,
  CacheOnReadFs,
  CopyOnWriteFs,
  copy,
  defineFs,
  FilterFs,
  MemMapFs,
  MountFs,
  ReadOnlyFs,
} from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { createReadStream, toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { expectBytes, MiB, numbered, readOn } from '../../support/remote';
import { tableMethods } from '../../testing/conformance/stores';

const CONTENT = numbered(64 * MiB);
const AT = 40 * MiB + 3;

/** A backend that holds `content` at /f, and lists the size of each fetch. */
function counted(content = CONTENT, more = {}) {
  const methods = { sync: true, ...tableMethods(), ...more };
  methods._store('/f', content);
  const fetches = [];
  for (const name of ['readFile', 'readRange']) {
    const method = methods[name];
    methods[name] = (...args) => {
      const bytes = method(...args);
      fetches.push(bytes?.length);
      return bytes;
    };
  }
  return { fs: defineFs(methods), fetches, methods };
}

async function readAt(fs, flags = 'r') {
  await using file = await fs.open('/f', flags);
  const bytes = Buffer.alloc(10);
  await file.readAt(bytes, AT);
  return bytes;
}

describe('10 bytes of 64 MiB fetch 10 bytes', () => {
  const range = { start: AT, end: AT + 9 };
  test.each(
    Object.entries({
      'File.readAt': readAt,
      'a file that is open for writing too': (fs) => readAt(fs, 'r+'),
      'File.seekSync and readSync'(fs) {
        using file = fs.openSync('/f');
        const bytes = Buffer.alloc(10);
        file.seekSync(AT);
        file.readSync(bytes);
        return bytes;
      },
      createReadStream: (fs) => buffer(createReadStream(fs, '/f', range)),
      async HttpFs(fs) {
        const headers = { range: `bytes=${AT}-${AT + 9}` };
        return buffer((await new HttpFs(fs).fetch(new Request('http://localhost/f', { headers }))).body);
      },
      'readSync of the adapter'(fs) {
        const [node, bytes] = [toNodeFs(fs), Buffer.alloc(10)];
        const fd = node.openSync('/f', 'r');
        node.readSync(fd, bytes, 0, 10, AT);
        node.closeSync(fd);
        return bytes;
      },
      'a FileHandle stream': async (fs) => buffer((await toNodeFs(fs).promises.open('/f')).createReadStream(range)),
      BasePathFs: (fs) => readAt(new BasePathFs(fs, '/')),
      CacheOnReadFs: (fs) => readAt(new CacheOnReadFs(fs, undefined, { maxBytes: MiB })),
      CopyOnWriteFs: (fs) => readAt(new CopyOnWriteFs(fs)),
      FilterFs: (fs) => readAt(new FilterFs(fs, () => true)),
      MountFs: (fs) => readAt(new MountFs({ '/': fs })),
      ReadOnlyFs: (fs) => readAt(new ReadOnlyFs(fs)),
    }),
  )('through %s', async (_, read) => {
    const { fs, fetches } = counted();
    expectBytes(await read(fs), CONTENT.subarray(AT, AT + 10));
    expect(fetches).toEqual([10]);
  });
});

test('small reads in order take few calls, each of at most 4 MiB, and fetch nothing twice', async () => {
  const content = CONTENT.subarray(0, 20 * MiB + 1);
  const { fs, fetches } = counted(content);
  expectBytes(await readOn(await fs.open('/f'), 4000), content);
  expect(fetches.length).toBeLessThan(20);
  expect([Math.max(...fetches), fetches.reduce((a, b) => a + b)]).toEqual([4 * MiB, content.length]);
});

test('readFile takes one call, and a copy takes ranges', async () => {
  const content = CONTENT.subarray(0, 10 * MiB);
  const { fs, fetches } = counted(content);
  expectBytes(await fs.readFile('/f'), content);
  expect(fetches.splice(0)).toEqual([content.length]);
  const target = new MemMapFs();
  await copy(fs, '/f', target, '/f');
  expectBytes(target.readFileSync('/f'), content);
  expect(Math.max(...fetches)).toBeLessThanOrEqual(4 * MiB);
});

test('a backend may give less than was asked for, and reuse its array', async () => {
  const scratch = new Uint8Array(3);
  const readRange = (_path, position, length) => {
    scratch.set(CONTENT.subarray(position, position + 3));
    return scratch.subarray(0, length);
  };
  const { fs } = counted(CONTENT, { readRange });
  expectBytes(await readAt(fs), CONTENT.subarray(AT, AT + 10));
});

test.each([
  ['replaced by one of the same size', (fs) => fs.writeFile('/f', 'ABCDEF')],
  ['cut short', (fs) => fs.writeFile('/f', 'a')],
  ['removed', (fs) => fs.remove('/f')],
])('a file that is %s between two reads gives ESTALE', async (_, change) => {
  const { fs } = counted(Buffer.from('abcdef'));
  const file = await fs.open('/f');
  await file.read(new Uint8Array(2));
  await change(fs);
  await expect(file.read(new Uint8Array(2))).rejects.toMatchObject({ code: 'ESTALE', path: '/f' });
});

test.each([
  [{ readRange: () => CONTENT.subarray(0, 11) }, '"readRange" method returned 11 bytes when asked for 10'],
  [{ readRange: () => new Uint8Array(0) }, '"readRange" method returned 0 bytes when asked for 10'],
  [{ readRange: () => 'ten bytes!' }, '"readRange" method returned what is not a Uint8Array'],
  [{ stat: (path) => (path === '/f' ? { type: 'file' } : undefined) }, 'a file without a size'],
])('a result of the wrong shape gives EIO %#', async (more, message) => {
  await expect(readAt(counted(CONTENT, more).fs)).rejects.toThrow(message);
});
