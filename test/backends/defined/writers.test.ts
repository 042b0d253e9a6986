import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import fc from 'fast-check';
import { CopyOnWriteFs, copy, defineFs, MemMapFs } from 'stratafs';
import { createWriteStream, toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { expectBytes, MiB, numbered } from '../../support/remote';
import { delayed, methodsOver, tableMethods } from '../../testing/conformance/stores';

const CONTENT = numbered(4 * MiB + 5);
const refusal = (code) => Object.assign(new Error('refused'), { code });

/** A backend that holds "old" at /f, and logs what its writers are asked. `change` replaces methods of each writer. */
function logged(change = {}, wrap = (methods) => methods) {
  const table = tableMethods();
  table._store('/f', Buffer.from('old'));
  const log = [];
  const note =
    (name, method) =>
    (...args) => {
      log.push(name === 'write' ? `write ${args[0].length} at ${args[1] / MiB}` : name);
      return method(...args);
    };
  const openWriter = (path, mode) => {
    const methods = Object.entries({ ...table.openWriter(path, mode), read: undefined, ...change });
    return Object.fromEntries(methods.map(([name, method]) => [name, method && note(name, method)]));
  };
  const fs = defineFs(wrap({ ...table, openWriter, writeFile: note('writeFile', table.writeFile.bind(table)) }));
  return { fs, log, table };
}

/** Calls `halfway` once 3 MiB have been taken. */
async function* source(halfway = () => {}) {
  for (let at = 0; at < CONTENT.length; at += 65_536) {
    if (at === 3 * MiB) halfway();
    yield CONTENT.subarray(at, at + 65_536);
  }
}

function sourceFs(halfway = () => {}) {
  const table = tableMethods();
  table._store('/f', CONTENT);
  const readRange = (path, position, length) => {
    if (position === 3 * MiB) halfway();
    return table.readRange(path, position, Math.min(length, 65_536));
  };
  return defineFs({ ...table, readRange });
}

const ROUTES = Object.entries({
  writeFile: (fs, halfway) => fs.writeFile('/f', source(halfway)),
  async 'File.writable'(fs, halfway) {
    await using file = await fs.create('/f');
    await Readable.toWeb(Readable.from(source(halfway), { highWaterMark: 1 })).pipeTo(file.writable);
  },
  createWriteStream: (fs, halfway) => pipeline(source(halfway), createWriteStream(fs, '/f')),
  'promises.writeFile of the adapter': (fs, halfway) => toNodeFs(fs).promises.writeFile('/f', source(halfway)),
  'a FileHandle stream': async (fs, halfway) =>
    pipeline(source(halfway), (await toNodeFs(fs).promises.open('/f', 'w')).createWriteStream()),
  copy: (fs, halfway) => copy(sourceFs(halfway), '/f', fs, '/f'),
});

describe.each(ROUTES)('a large write by %s', (_, write) => {
  test('is passed on as it comes, in parts of 1 MiB', async () => {
    const { fs, log, table } = logged({}, delayed);
    let halfway = [];
    await write(fs, () => {
      halfway = [log[0], String(table.readFile('/f'))];
    });
    expect(halfway).toEqual([`write ${MiB} at 0`, 'old']);
    expect(log).toEqual([...[0, 1, 2, 3].map((at) => `write ${MiB} at ${at}`), 'write 5 at 4', 'commit']);
    expectBytes(await fs.readFile('/f'), CONTENT);
  });

  async function expectOldContent({ fs, log }) {
    await expect.poll(() => log.filter((call) => call === 'abort')).toEqual(['abort']);
    expect([log.at(-1), await fs.readFile('/f', 'utf8'), (await fs.readDir('/')).length]).toEqual(['abort', 'old', 1]);
  }

  test('leaves the old content if the source fails', async () => {
    const store = logged();
    const fail = () => {
      throw refusal('ECONNRESET');
    };
    await expect(write(store.fs, fail)).rejects.toMatchObject({ code: 'ECONNRESET' });
    await expectOldContent(store);
  });

  test.each(['write', 'commit'])("leaves the old content if the writer's %s fails", async (method) => {
    const store = logged({ [method]: () => Promise.reject(refusal('ENOSPC')) });
    const error = await write(store.fs).catch((thrown) => thrown);
    expect((error.suppressed ?? error).code).toBe('ENOSPC');
    await expectOldContent(store);
  });
});

test.each([
  ['writeFile', (fs, signal, abort) => fs.writeFile('/f', source(abort), { signal })],
  ['copy', (fs, signal, abort) => copy(sourceFs(abort), '/f', fs, '/f', { signal })],
])('an aborted %s leaves the old content', async (_, write) => {
  const { fs, log } = logged();
  const controller = new AbortController();
  await expect(write(fs, controller.signal, () => controller.abort())).rejects.toMatchObject({ name: 'AbortError' });
  expect([log.at(-1), await fs.readFile('/f', 'utf8')]).toEqual(['abort', 'old']);
});

test('after one part has failed, closing commits nothing', async () => {
  let calls = 0;
  const { fs, log } = logged({ write: () => calls++ || Promise.reject(refusal('EIO')) });
  const file = await fs.create('/f');
  await expect(file.write(CONTENT)).rejects.toMatchObject({ code: 'EIO' });
  await expect(file.close()).rejects.toMatchObject({ code: 'EIO' });
  expect(log).toEqual([`write ${MiB} at 0`, 'abort']);
});

test.each([
  ['appendFile', (fs) => fs.appendFile('/f', 'more')],
  ['a stream', (fs) => pipeline(['mo', 're'], createWriteStream(fs, '/f', { flags: 'a' }))],
])('%s extends a large file without loading it', async (_, append) => {
  const { fs, table } = logged({}, (methods) => ({ ...methods, readFile: () => expect.unreachable() }));
  table._store('/f', CONTENT);
  await append(fs);
  expectBytes(table.readFile('/f'), Buffer.concat([CONTENT, Buffer.from('more')]));
});

test('a sparse file is sent as zeros, and a stray position is refused at once', async () => {
  const { fs, log } = logged();
  const sparse = MemMapFs.from({ '/f': 'x' });
  sparse.truncateSync('/f', 3 * MiB);
  await copy(sparse, '/f', fs, '/f');
  expectBytes(await fs.readFile('/f'), sparse.readFileSync('/f'));
  log.length = 0;
  const file = await fs.create('/g');
  await expect(file.writeAt('x', 2 ** 50)).rejects.toMatchObject({ code: 'EFBIG' });
  await expect(file.truncate(2 ** 50)).rejects.toMatchObject({ code: 'EFBIG' });
  expect(log).toEqual([]);
});

test('a writer without read cannot go back to a part that it has been sent', async () => {
  const { fs } = logged();
  const file = await fs.create('/f');
  await file.write(CONTENT);
  await expect(file.writeAt('x', 0)).rejects.toMatchObject({ code: 'ENOTSUP' });
  await expect(file.readAt(new Uint8Array(1), 0)).rejects.toMatchObject({ code: 'ENOTSUP' });
  await file.truncate(4 * MiB);
  await file.close();
  expectBytes(await fs.readFile('/f'), CONTENT.subarray(0, 4 * MiB));
});

test('with read, random calls on an open file agree with the memory tree', async () => {
  const near = fc.tuple(fc.nat(3), fc.integer({ min: -2, max: 2 })).map(([part, by]) => Math.max(0, part * MiB + by));
  const calls = fc.array(
    fc.tuple(fc.constantFrom('writeAt', 'writeAt', 'readAt', 'truncate'), near, fc.constantFrom(1, 3, MiB)),
    { maxLength: 8 },
  );
  const play = async (fs, steps) => {
    const seen = [];
    const file = await fs.create('/f');
    for (const [index, [method, position, length]] of steps.entries()) {
      const bytes = Buffer.from(CONTENT.subarray(index + 1000, index + 1000 + length));
      if (method === 'truncate') await file.truncate(position);
      else seen.push(bytes.subarray(0, await file[method](bytes, position)));
    }
    await file.close();
    return Buffer.concat([...seen, await fs.readFile('/f')]);
  };
  const agree = async (steps) => {
    const table = tableMethods();
    let open = 0;
    const openWriter = (path) => {
      const writer = table.openWriter(path);
      open++;
      const write = (part, position) => {
        if (position > 0) expect(writer.read(position - MiB)).toHaveLength(MiB);
        writer.write(part, position);
      };
      const commit = (size) => {
        writer.commit();
        expect(table.stat(path).size).toBe(size);
        open--;
      };
      return { ...writer, write, commit, abort: () => open-- };
    };
    expectBytes(await play(defineFs({ ...table, openWriter }), steps), await play(new MemMapFs(), steps));
    expect(open).toBe(0);
  };
  await fc.assert(fc.asyncProperty(calls, agree), { seed: 17, numRuns: 100 });
});

test.each([
  ['its folder has gone', 'w', (fs) => fs.remove('/d'), 'ENOENT'],
  ['a folder has taken its name', 'w', (fs) => fs.mkdir('/d/f'), 'EISDIR'],
  ['another file has claimed its name', 'wx', (fs) => fs.writeFile('/d/f', 'first'), 'EEXIST'],
  ['a link has taken its name', 'w', (fs) => fs.symlink('other', '/d/f'), 'ESTALE'],
])('an open file is not committed if %s', async (_, flags, change, code) => {
  const ends = [];
  const openWriter = () => ({ write() {}, commit: () => ends.push('commit'), abort: () => ends.push('abort') });
  const fs = defineFs({ ...methodsOver(MemMapFs.from({ '/d': null })), openWriter });
  const file = await fs.open('/d/f', flags);
  await change(fs);
  await expect(file.close()).rejects.toMatchObject({ code });
  expect(ends).toEqual(['abort']);
});

test('a writer that lacks a method gives EIO', async () => {
  const { fs } = logged({ abort: undefined });
  await expect(fs.writeFile('/f', source())).rejects.toThrow('"openWriter" method returned no "abort" method');
});

test("the adapter's copyFile and fchmod give the file its mode", async () => {
  const { fs } = logged();
  const node = toNodeFs(fs).promises;
  const reader = await node.open('/f');
  await reader.chmod(0o751);
  await node.copyFile('/f', '/g');
  await reader.close();
  expect([(await fs.stat('/g')).mode & 0o777, await fs.readFile('/g', 'utf8')]).toEqual([0o751, 'old']);
});

test('an overlay commits a large file in parts', async () => {
  const { fs, log } = logged();
  const overlay = new CopyOnWriteFs(fs);
  await overlay.writeFile('/f', CONTENT);
  await overlay.chmod('/f', 0o700);
  await overlay.commit();
  expect(log).toContain(`write ${MiB} at 3`);
  expectBytes(await fs.readFile('/f'), CONTENT);
  expect([(await fs.stat('/f')).mode & 0o777, await overlay.changes()]).toEqual([0o700, []]);
});
