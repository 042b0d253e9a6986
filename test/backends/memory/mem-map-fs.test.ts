import fc from 'fast-check';
import { MemMapFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { codeOf, namesIn } from '../../support/outcomes';

test('from and toJSON carry text, bytes, links and empty folders', () => {
  const fs = MemMapFs.from({
    '/a/b.txt': '\uFEFFtext',
    'a/raw': new Uint8Array([0xff, 0]),
    '/empty': null,
    '/l': { symlink: 'a' },
    '/__proto__': 'p',
  });
  const json = {
    '/__proto__': 'p',
    '/a/b.txt': '\uFEFFtext',
    '/a/raw': { base64: '/wA=' },
    '/empty': null,
    '/l': { symlink: 'a' },
  };
  expect(fs.toJSON()).toEqual(json);
  expect(MemMapFs.from(JSON.parse(JSON.stringify(fs))).toJSON()).toEqual(json);
});

test('from names the entry that it cannot take', () => {
  expect(() => MemMapFs.from({ '/a': 7 })).toThrow('"files[/a]"');
  expect(() => MemMapFs.from({ '/a': '', '/a/b/c': '' })).toThrow("ENOTDIR: not a directory, open '/a/b/c'");
});

test('no array is shared with stored bytes, not even through its ArrayBuffer', () => {
  const fs = new MemMapFs();
  const data = new Uint8Array([1, 2, 3]);
  fs.writeFileSync('/f', data);
  data.fill(9);
  fs.readFileSync('/f').fill(9);
  expect([...fs.readFileSync('/f')]).toEqual([1, 2, 3]);
});

test('the four times move as on Linux', () => {
  let now = 1000;
  const fs = new MemMapFs({ now: () => now });
  const after = (time, act) => {
    now = time;
    act();
    const { birthtimeMs, mtimeMs, ctimeMs, atimeMs } = fs.statSync('/f');
    return [birthtimeMs, mtimeMs, ctimeMs, atimeMs];
  };
  expect(after(1000, () => fs.writeFileSync('/f', 'a'))).toEqual([1000, 1000, 1000, 1000]);
  expect(after(2000, () => fs.appendFileSync('/f', 'b'))).toEqual([1000, 2000, 2000, 1000]);
  expect(after(3000, () => fs.chmodSync('/f', 0o600))).toEqual([1000, 2000, 3000, 1000]);
  expect(after(4000, () => fs.readFileSync('/f'))).toEqual([1000, 2000, 3000, 4000]);
  expect(after(5000, () => fs.readFileSync('/f'))).toEqual([1000, 2000, 3000, 4000]);
  expect(after(6000, () => fs.chtimesSync('/f', new Date(7), 8))).toEqual([1000, 8, 6000, 7]);
  expect(fs.statSync('/').mtimeMs).toBe(1000);
});

test('uid, gid and umask decide owners, modes and rights', async () => {
  const fs = new MemMapFs({ uid: 500, gid: 600, umask: 0o027 });
  await fs.writeFile('/s/f', 'x', { parents: true });
  expect(await fs.stat('/s/f')).toMatchObject({ uid: 500, gid: 600, mode: 0o100640 });
  expect(await codeOf(fs.chown('/s/f', 0, 0))).toBe('EPERM');
  await fs.chmod('/s', 0);
  expect(await codeOf(fs.stat('/s/f'))).toBe('EACCES');
});

test('a hole of 10 GiB takes no room', async () => {
  const size = 10 * 2 ** 30;
  const fs = new MemMapFs({ maxBytes: 10 });
  await using file = await fs.create('/f');
  await file.truncate(size);
  await file.writeAt('end', size);
  const buffer = Buffer.alloc(5, 1);
  await file.readAt(buffer, size - 2);
  expect(buffer.toString()).toBe('\0\0end');
  expect(await codeOf(fs.readFile('/f'))).toBe('EFBIG');
});

test('maxBytes gives ENOSPC, and room comes back when the last name and handle are gone', async () => {
  const fs = MemMapFs.from({ '/a': '123456' }, { maxBytes: 10 });
  await fs.link('/a', '/twin');
  await fs.writeFile('/b', '1234');
  expect(await codeOf(fs.appendFile('/b', '5'))).toBe('ENOSPC');
  const file = await fs.open('/a');
  await fs.remove('/a');
  await fs.remove('/twin');
  expect(await codeOf(fs.appendFile('/b', '5'))).toBe('ENOSPC');
  await file.close();
  await fs.appendFile('/b', '567890');
  expect(await fs.readFile('/b', 'utf8')).toBe('1234567890');
});

test('writes and truncations across pages agree with a plain array', () => {
  const offset = fc.oneof(fc.nat(200_000), fc.constantFrom(0, 65_535, 65_536, 131_072));
  const edits = fc.array(fc.record({ at: offset, length: fc.option(offset), fork: fc.boolean() }));
  const property = fc.property(edits, (list) => {
    let fs = MemMapFs.from({ '/f': '' });
    let model = Buffer.alloc(0);
    const resized = (size) => Buffer.concat([model], size);
    const earlier = [];
    for (const [index, { at, length, fork }] of list.entries()) {
      if (fork) {
        earlier.push([fs, model]);
        fs = fs.fork();
      }
      using file = fs.openSync('/f', 'r+');
      if (length === null) {
        file.truncateSync(at);
        model = resized(at);
      } else if (file.writeAtSync(Buffer.alloc(length, index + 1), at) > 0) {
        model = resized(Math.max(model.length, at + length)).fill(index + 1, at, at + length);
      }
    }
    return [...earlier, [fs, model]].every(([each, content]) => each.readFileSync('/f').equals(content));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

describe('caseInsensitive', () => {
  const mac = (files) => MemMapFs.from(files, { caseInsensitive: true });

  test('names match in any case or Unicode form, and keep their spelling', async () => {
    const fs = mac({ '/Docs/Caf\u00e9.TXT': 'one', '/Docs/b': '' });
    await fs.writeFile('/DOCS/cafe\u0301.txt', 'two');
    expect(fs.toJSON()).toEqual({ '/Docs/Caf\u00e9.TXT': 'two', '/Docs/b': '' });
    expect(await fs.realpath('/docs/CAF\u00c9.txt')).toBe('/Docs/Caf\u00e9.TXT');
    expect(await codeOf(fs.mkdir('/docs'))).toBe('EEXIST');
    expect(fs.capabilities.caseSensitive).toBe(false);
  });

  test('a rename may change only the spelling', async () => {
    const fs = mac({ '/dir/f': 'x' });
    await fs.rename('/dir', '/DIR');
    await fs.rename('/dir/f', '/dir/F');
    await fs.rename('/dir/f', '/dir/f');
    expect(fs.toJSON()).toEqual({ '/DIR/F': 'x' });
    expect(await codeOf(fs.rename('/dir', '/DIR/sub'))).toBe('EINVAL');
    await fs.remove('/Dir/f');
    expect(await namesIn(fs, '/dir')).toEqual([]);
  });
});
