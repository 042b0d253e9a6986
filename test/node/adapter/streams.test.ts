import { once } from 'node:events';
import realFs from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import gracefulFs from 'graceful-fs';
import { defineFs, MemMapFs } from 'stratafs';
import { createReadStream, createWriteStream, toNodeFs } from 'stratafs/node';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';

const textOf = async (stream) => (await stream.toArray()).join('');

function eventsOf(stream) {
  const seen = [];
  for (const name of ['open', 'ready', 'end', 'finish', 'error']) stream.on(name, () => seen.push(name));
  return new Promise((tell) => stream.on('close', () => tell(seen)));
}

describe('streams', () => {
  test('carry a large file through a pipeline', async () => {
    const content = Buffer.alloc(1_000_003, 'stream');
    const fs = MemMapFs.from({ '/in': content });
    await pipeline(createReadStream(fs, '/in'), createGzip(), createWriteStream(fs, '/in.gz'));
    await pipeline(createReadStream(fs, '/in.gz'), createGunzip(), createWriteStream(fs, '/out'));
    expect(fs.readFileSync('/out').equals(content)).toBe(true);
  });

  test("take Node's options", async () => {
    const fs = MemMapFs.from({ '/f': '0123456789' });
    expect(
      await createReadStream(fs, '/f', { start: 2, end: 6, highWaterMark: 2, encoding: 'utf8' }).toArray(),
    ).toEqual(['23', '45', '6']);
    await pipeline(Readable.from(['a', 'b']), createWriteStream(fs, '/f', { flags: 'r+', start: 3, flush: true }));
    await pipeline(Readable.from(['21']), createWriteStream(fs, '/f', { flags: 'a', encoding: 'hex' }));
    expect(fs.readFileSync('/f', 'utf8')).toBe('012ab56789!');
  });

  test("emit Node's events in Node's order", async () => {
    const dir = tempFolder();
    const run = async (fs) => [
      await eventsOf(fs.createWriteStream(`${dir}/f`).end('x')),
      await eventsOf(fs.createReadStream(`${dir}/f`).resume()),
      await eventsOf(fs.createReadStream(`${dir}/no`).resume()),
      await eventsOf(fs.createReadStream(dir).resume()),
    ];
    expect(await run(toNodeFs(MemMapFs.from({ [dir]: null })))).toEqual(await run(realFs));
  });

  test('use a descriptor or a FileHandle, and close it unless told not to', async () => {
    const fs = toNodeFs(MemMapFs.from({ '/f': 'text' }));
    const fd = fs.openSync('/f');
    await once(fs.createReadStream('', { fd, autoClose: false }).resume(), 'end');
    await once(fs.createReadStream('', { fd, start: 0 }).resume(), 'close');
    expect(() => fs.fstatSync(fd)).toThrow(/EBADF/);
    const handle = await fs.promises.open('/f', 'w');
    await pipeline(Readable.from(['new']), fs.createWriteStream('', { fd: handle }));
    expect([handle.fd, fs.readFileSync('/f', 'utf8')]).toEqual([-1, 'new']);
  });

  test('are classes that work without new, and that graceful-fs can extend', async () => {
    const fs = toNodeFs(MemMapFs.from({ '/f': 'text' }));
    const stream = fs.ReadStream('/f');
    expect(stream).toBeInstanceOf(fs.ReadStream);
    expect(stream).toBeInstanceOf(realFs.ReadStream);
    expect(await textOf(stream)).toBe('text');
    gracefulFs.gracefulify(fs);
    await pipeline(fs.createReadStream('/f'), fs.createWriteStream('/g'));
    expect(fs.readFileSync('/g', 'utf8')).toBe('text');
  });

  test('that are cut short save nothing to a store of whole files', async () => {
    const files = new Map([['/f', Buffer.from('old')]]);
    const store = defineFs({
      stat: async (path) => (path === '/' ? { type: 'directory' } : { type: 'file', size: files.get(path).length }),
      readDir: async () => ['f'],
      readFile: async (path) => files.get(path),
      writeFile: async (path, data) => files.set(path, Buffer.from(data)),
    });
    const stream = createWriteStream(store, '/f', { flags: 'a' });
    await new Promise((written) => stream.write('part', written));
    await once(stream.destroy(), 'close');
    expect(files.get('/f').toString()).toBe('old');
    await pipeline(Readable.from([' and new']), createWriteStream(store, '/f', { flags: 'a' }));
    expect(files.get('/f').toString()).toBe('old and new');
  });

  test.runIf(realFs.Utf8Stream)('include Utf8Stream', async () => {
    const fs = toNodeFs(new MemMapFs());
    const dest = `${tempFolder()}/logs/out`;
    const stream = new fs.Utf8Stream({ dest, mkdir: true });
    stream.write('line\n');
    stream.end();
    await once(stream, 'close');
    expect([fs.readFileSync(dest, 'utf8'), realFs.existsSync(dest)]).toEqual(['line\n', false]);
  });
});
