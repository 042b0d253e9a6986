import { createHash } from 'node:crypto';
import { MemMapFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { expect, test } from 'vitest';
import { FsStorage } from '../../examples/kv/fs-storage';
import { InvalidKeyError } from '../../examples/kv/storage';
import { claimFolder } from '../../examples/shared/format';

async function recordsOf(fs) {
  const records = [];
  for await (const record of new FsStorage(fs).list()) records.push(record);
  return Object.fromEntries(records);
}

const hashed = (hint, key) => `/${hint}~${createHash('sha256').update(key).digest('hex')}`;

test('the format: a simple key is its file name, and any other is in the first line', async () => {
  const fs = new MemMapFs();
  const keys = ['user-1.name_x', 'k'.repeat(200), 'k'.repeat(201), 'Key', '../é\n', 'nul.txt', '.format', 'dot.'];
  for (const key of keys) await new FsStorage(fs).store(key, 'one\ntwo');
  expect(fs.toJSON()).toEqual({
    '/user-1.name_x': 'one\ntwo',
    [`/${keys[1]}`]: 'one\ntwo',
    [hashed('k'.repeat(32), keys[2])]: `"${keys[2]}"\none\ntwo`,
    [hashed('Key', 'Key')]: '"Key"\none\ntwo',
    [hashed('_____', '../é\n')]: '"../é\\n"\none\ntwo',
    [hashed('nul_txt', 'nul.txt')]: '"nul.txt"\none\ntwo',
    [hashed('_format', '.format')]: '".format"\none\ntwo',
    [hashed('dot_', 'dot.')]: '"dot."\none\ntwo',
  });
});

test('keys stay distinct on a disk that ignores case and normal forms', async () => {
  const fs = new MemMapFs({ caseInsensitive: true });
  const records = { key: '1', Key: '2', KEY: '3', '\u00e9': '4', 'e\u0301': '5', '\u212aey': '6' };
  for (const [key, value] of Object.entries(records)) await new FsStorage(fs).store(key, value);
  expect(await recordsOf(fs)).toEqual(records);
});

test.each([
  ['empty', ''],
  ['of 1,025 bytes', `${'é'.repeat(512)}a`],
  ['half a character', '\ud800'],
])('a key that is %s is refused', async (_, key) => {
  const storage = new FsStorage(new MemMapFs());
  for (const call of ['store', 'get', 'delete']) await expect(storage[call](key, '')).rejects.toThrow(InvalidKeyError);
});

test('what is not a record is not listed, and a damaged record is an error', async () => {
  const others = { '/.format': 'kv 1\n', '/.0123456789ab.tmp': 'half', '/folder': null, '/a~': 'backup' };
  expect(await recordsOf(MemMapFs.from({ ...others, '/a': '1' }))).toEqual({ a: '1' });
  for (const content of ['', 'no key', '"Ke\nvalue', '"Other"\nvalue']) {
    const storage = new FsStorage(MemMapFs.from({ [hashed('Key', 'Key')]: content }));
    await expect(storage.get('Key')).rejects.toThrow(/^DAMAGED/);
  }
});

test.each([
  ['a new key', (storage) => storage.store('b', 'new'), { a: 'old', B: 'old', b: 'new' }],
  ['a new value', (storage) => storage.store('B', 'new'), { a: 'old', B: 'new' }],
  ['a deletion', (storage) => storage.delete('a'), { B: 'old' }],
])(
  '%s survives a power cut once acknowledged, and one before that leaves it whole or absent',
  async (_, change, after) => {
    const before = { a: 'old', B: 'old' };
    for (let nth = 1, isAcknowledged = false; !isAcknowledged; nth++) {
      const fs = new FaultFs(new MemMapFs());
      const storage = new FsStorage(fs);
      for (const [key, value] of Object.entries(before)) await storage.store(key, value);
      fs.fail({ nth, times: Infinity });
      isAcknowledged = await change(storage).then(
        () => true,
        () => false,
      );
      expect(isAcknowledged ? [after] : [before, after]).toContainEqual(await recordsOf(fs.crash()));
    }
  },
);

test('a folder made at start-up survives a power cut', async () => {
  const fs = new FaultFs(new MemMapFs());
  await claimFolder(fs, 'var/storage/', 'kv 1');
  expect(fs.crash().toJSON()).toEqual({ '/var/storage/.format': 'kv 1\n' });
});

test('a disk that fills up halfway through a value keeps the old one', async () => {
  const source = MemMapFs.from({ '/a': 'old' });
  const fs = new FaultFs(source);
  fs.fail({ op: 'write', code: 'ENOSPC', afterBytes: 2 });
  await expect(new FsStorage(fs).store('a', 'longer')).rejects.toMatchObject({ code: 'ENOSPC' });
  expect(source.toJSON()).toEqual({ '/a': 'old' });
});

test('get opens one file, and list reads only a little ahead of its reader', async () => {
  const fs = new FaultFs(MemMapFs.from(Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`/k${n}`, `${n}`]))));
  const storage = new FsStorage(fs);
  expect(await storage.get('k7')).toBe('7');
  await expect(storage.get('Missing')).rejects.toThrow('key not found');
  expect(new Set(fs.calls.map(({ path }) => path))).toEqual(new Set(['/k7', hashed('Missing', 'Missing')]));

  fs.reset();
  const records = storage.list();
  await records.next();
  expect(fs.calls.filter(({ op }) => op === 'open').length).toBeLessThan(20);
  await storage.delete('k99');
  const rest = [];
  for await (const [key] of records) rest.push(key);
  expect(rest).toHaveLength(498);
});
