import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { codeOf, errorOf, namesIn } from '../support/outcomes';
import { tempFolder } from '../support/temp';
import { asOrdinaryUser } from '../support/user';

describe.each([
  ['memory', () => new MemMapFs()],
  ['disk', () => new BasePathFs(new OsFs(), tempFolder())],
])('writeFile on %s', (_, make) => {
  test('takes Node streams, web streams and async iterables', async () => {
    const fs = make();
    const parts = ['é', new Uint8Array([0x21])];
    const generate = async function* () {
      yield* parts;
    };
    for (const stream of [Readable.from(parts), ReadableStream.from(parts), generate()])
      await fs.appendFile('/f', stream);
    expect(await fs.readFile('/f', 'utf8')).toBe('é!é!é!');
  });

  test('a stream that fails at once leaves the old file', async () => {
    const fs = make();
    await fs.writeFile('/f', 'old');
    expect(await codeOf(fs.writeFile('/f', createReadStream(`${tempFolder()}/missing`)))).toBe('ENOENT');
    expect(await fs.readFile('/f', 'utf8')).toBe('old');
  });

  test('a stream is released when the file cannot be opened', async () => {
    const stream = Readable.from(['a', 'b']);
    expect(await codeOf(make().writeFile('/no/f', stream))).toBe('ENOENT');
    expect(stream.destroyed).toBe(true);
  });

  test('the blocking form refuses a stream before it touches the file', async () => {
    const fs = make();
    expect(await codeOf(() => fs.writeFileSync('/f', Readable.from(['a'])))).toBe('ENOTSUP');
    expect(fs.existsSync('/f')).toBe(false);
  });

  test('atomic keeps the mode and the link, and replaces the inode', async () => {
    const fs = make();
    await fs.writeFile('/d/f', 'old', { parents: true, mode: 0o750 });
    await fs.symlink('d/f', '/link');
    await using before = await fs.open('/d/f');
    await fs.writeFile('/link', 'new', { atomic: true });
    expect(await fs.readFile('/d/f', 'utf8')).toBe('new');
    expect((await fs.stat('/d/f')).mode & 0o777).toBe(0o750);
    expect(await fs.readlink('/link')).toBe('d/f');
    expect(await new Response(before.readable).text()).toBe('old');
  });

  test('atomic leaves the old file and no temp file when its stream fails', async () => {
    const fs = make();
    await fs.writeFile('/f', 'old');
    const failing = async function* () {
      yield 'half';
      throw new Error('cut');
    };
    expect((await errorOf(fs.writeFile('/f', failing(), { atomic: true }))).message).toBe('cut');
    expect(await fs.readFile('/f', 'utf8')).toBe('old');
    expect(await namesIn(fs, '/')).toEqual(['f']);
  });

  test('of ten atomic exclusive writes, one wins', async () => {
    const fs = make();
    const results = await Promise.allSettled(
      [...'0123456789'].map((text) => fs.writeFile('/f', text, { atomic: true, flag: 'wx' })),
    );
    expect(results.filter(({ reason }) => reason?.code === 'EEXIST')).toHaveLength(9);
    expect(await fs.readFile('/f', 'utf8')).toBe(String(results.findIndex(({ status }) => status === 'fulfilled')));
    expect(await namesIn(fs, '/')).toEqual(['f']);
  });

  test('atomic is refused where a plain write would be', () =>
    asOrdinaryUser(async () => {
      const fs = make();
      await fs.writeFile('/locked', 'old', { mode: 0o444 });
      await fs.mkdir('/d');
      const write = (path) => errorOf(fs.writeFile(path, 'new', { atomic: true }));
      expect(await write('/locked')).toMatchObject({ code: 'EACCES', path: '/locked' });
      expect(await write('/d')).toMatchObject({ code: 'EISDIR', path: '/d' });
      expect(await write('/no/f')).toMatchObject({ code: 'ENOENT', path: '/no/f' });
    }));
});
