import { ZipFs } from 'stratafs/zip';
import { describe, expect, test, vi } from 'vitest';
import yazl from 'yazl';
import { tempFolder } from '../../support/temp';
import {
  archiveOf,
  contents,
  contentsInFull,
  disk,
  expectBytes,
  expectFailure,
  MiB,
  noise,
  prose,
  sampleFolder,
  sh,
  testWith,
  ZIP,
} from '../archive/support';
import { craftZip, crcOf, extraField, numbers } from './craft';

const open = (entries, options) => ZipFs.openSync(craftZip(entries), options);
const nameOf = (entry, options) => open([entry], options).readDirSync('/')[0].name;

describe('zips from real tools', () => {
  testWith('zip', 'bsdtar').each([
    ['zip', 'zip -qry ../a.zip .'],
    ['zip, stored', 'zip -0qry ../a.zip .'],
    ['zip, with zip64 forced', 'zip -fz -qry ../a.zip .'],
    // zip itself gives up on a link when it cannot seek.
    [
      'zip, into a pipe, with data descriptors',
      'rm bin/link dangling && touch -r a.txt bin && zip -qr - . | cat > ../a.zip',
    ],
    ['zip, with a comment', 'echo hello | zip -qryz ../a.zip .'],
    ['zip, as a self-extractor', 'zip -qry ../b.zip . && cat /bin/sh ../b.zip > ../a.zip'],
    ['zip, as a self-extractor with zip64', 'zip -fz -qry ../b.zip . && cat /bin/sh ../b.zip > ../a.zip'],
    ['zip, with offsets adjusted', 'zip -qry ../b.zip . && cat /bin/sh ../b.zip > ../a.zip && zip -qA ../a.zip'],
    ['zip, with data after it', 'zip -qry ../b.zip . && cat ../b.zip deep/er/large > ../a.zip'],
    ['bsdtar', 'bsdtar --format zip -cf ../a.zip .'],
    ['bsdtar, with zip64', 'bsdtar --format zip --options zip64 -cf ../a.zip .'],
  ])('%s', async (_, script) => {
    const dir = await sampleFolder();
    sh(`${dir}/tree`, script);
    await using zip = await ZipFs.open(`${dir}/a.zip`);
    expect(await contentsInFull(zip)).toEqual(await contentsInFull(disk, `${dir}/tree`));
  });

  testWith('zip')('what zip read from a pipe is a file', async () => {
    const zip = await ZipFs.open(sh(tempFolder(), 'echo piped | zip -q | cat'));
    expect(await contents(zip)).toEqual({ '/-': 'piped\n' });
  });

  test('yazl', async () => {
    const writer = new yazl.ZipFile();
    writer.addBuffer(Buffer.from('text'), 'd/f', { forceZip64Format: true });
    writer.end({ forceZip64Format: true });
    const zip = await ZipFs.open(Buffer.concat(await writer.outputStream.toArray()));
    expect(await contents(zip)).toEqual({ '/d': null, '/d/f': 'text' });
  });

  testWith('zip', '7z').each([
    ['zip -q -P secret', /'\/bin\/secret'.*encrypted.*options.password/],
    ['7z a -mm=PPMd', /'\/bin\/secret'.*method 98, PPMd/],
  ])('an entry made with %s is listed, and reading it names it and the cause', async (command, words) => {
    const dir = await sampleFolder();
    sh(`${dir}/tree`, `${command} ../a.zip bin/secret && zip -q ../a.zip a.txt`);
    await using zip = await ZipFs.open(`${dir}/a.zip`);
    expect((await zip.stat('/bin/secret')).size).toBe(5000);
    await expectFailure(zip.readFile('/bin/secret'), 'ENOTSUP', words);
    await expectFailure(zip.open('/bin/secret'), 'ENOTSUP', words);
    expect(await zip.readFile('/a.txt', 'utf8')).toBe('hello\n');
  });

  testWith('zip')('a split zip is refused', async () => {
    const dir = await sampleFolder();
    sh(`${dir}/tree`, 'zip -qr -s 100k ../a.zip deep');
    await expectFailure(ZipFs.open(`${dir}/a.zip`), 'ENOTSUP', /split/);
  });
});

describe('names', () => {
  const unicodePath = (of, name) => extraField(0x7075, numbers([1, 1], [4, crcOf(of)]), Buffer.from(name));

  test('UTF-8 is read as UTF-8, flagged or not', () => {
    expect(nameOf({ name: '世界', flags: 0x800 })).toBe('世界');
    expect(nameOf({ name: '世界' })).toBe('世界');
  });

  test('other bytes are CP437', () => {
    expect(nameOf({ name: [0x63, 0x61, 0x66, 0x82] })).toBe('café');
  });

  test('other bytes from Unix stay those bytes', () => {
    expect(nameOf({ name: [0x63, 0x61, 0x66, 0xe9], mode: 0o100644 })).toBe('caf\udce9');
  });

  test('a name of over 255 bytes is listed and read', async () => {
    const name = '漢字'.repeat(60);
    const zip = open([{ name: `${name}/${name}.txt`, data: 'text', flags: 0x800 }]);
    expect(await contents(zip)).toEqual({ [`/${name}`]: null, [`/${name}/${name}.txt`]: 'text' });
    await expectFailure(zip.stat(`/${name}x`), 'ENAMETOOLONG', /./);
  });

  test('the encoding option decides unmarked names, even those that happen to be valid UTF-8', () => {
    expect(nameOf({ name: [0x8f, 0xe0, 0xa8] }, { encoding: 'ibm866' })).toBe('При');
    expect(nameOf({ name: [0xc4, 0xbf, 0xc2, 0xbc] }, { encoding: 'gbk' })).toBe('目录');
    expect(nameOf({ name: '世界', flags: 0x800 }, { encoding: 'gbk' })).toBe('世界');
  });

  test('a Shift JIS letter that ends in the byte of a backslash stays whole', () => {
    expect(nameOf({ name: [0x95, 0x5c, 0x31] }, { encoding: 'shift_jis' })).toBe('表1');
  });

  test('an unknown encoding is refused', async () => {
    await expectFailure(() => open([], { encoding: 'klingon' }), 'ERR_INVALID_ARG_VALUE', /options.encoding/);
  });

  test('the Unicode path field counts only while it matches the name', () => {
    expect(nameOf({ name: '??', extra: unicodePath('??', '世界') }, { encoding: 'gbk' })).toBe('世界');
    expect(nameOf({ name: 'renamed', extra: unicodePath('??', '世界') })).toBe('renamed');
  });

  test('a backslash is a separator, and a drive is dropped', async () => {
    const zip = open([
      { name: 'a\\b.txt', data: '1' },
      { name: 'C:\\x', data: '2' },
      { name: 'd\\' },
      { name: '..\\..\\y' },
    ]);
    expect(await contents(zip)).toEqual({ '/a': null, '/a/b.txt': '1', '/d': null, '/x': '2', '/y': '' });
  });
});

describe('attributes', () => {
  test('entries from DOS get ordinary modes', () => {
    const zip = open([{ name: 'f' }, { name: 'locked', dos: 0x01 }, { name: 'd', dos: 0x10 }]);
    expect(['f', 'locked', 'd'].map((name) => zip.statSync(name).mode)).toEqual([0o100644, 0o100444, 0o40755]);
  });

  test("an entry with content is a file, even with a folder's mode", async () => {
    expect(await contents(open([{ name: 'f', data: '1', mode: 0o40755 }]))).toEqual({ '/f': '1' });
  });

  const stamp = (seconds) => extraField(0x5455, numbers([1, 1], [4, seconds >>> 0]));
  const ticks = BigInt(1_500_000_000_123 - Date.UTC(1601, 0, 1)) * 10_000n;
  const ntfs = extraField(0x0a, numbers([4, 0], [2, 1], [2, 24], [8, ticks], [8, 0], [8, 0]));
  test.each([
    ['the DOS time, as local time', { date: (21 << 9) | (2 << 5) | 3 }, new Date(2001, 1, 3).getTime()],
    ['the timestamp field', { extra: stamp(1_500_000_001) }, 1_500_000_001_000],
    ['a timestamp before 1970', { extra: stamp(-1000) }, -1_000_000],
    ['a timestamp after 2038', { extra: stamp(3e9), date: (85 << 9) | 33 }, 3e12],
    ['the old Unix field', { extra: extraField(0x5855, numbers([4, 1], [4, 77])) }, 77_000],
    [
      'the NTFS field, which is the most exact',
      { extra: Buffer.concat([stamp(1_500_000_000), ntfs]) },
      1_500_000_000_123,
    ],
  ])('the time comes from %s', (_, fields, mtimeMs) => {
    expect(open([{ name: 'f', ...fields }]).statSync('/f').mtimeMs).toBe(mtimeMs);
  });
});

testWith('unzip').each(['Asia/Tokyo', 'America/New_York'])('a DOS time is local time in %s', (zone) => {
  const dir = tempFolder();
  disk.writeFileSync(`${dir}/a.zip`, craftZip([{ name: 'f', date: (21 << 9) | (7 << 5) | 3 }]));
  sh(dir, `TZ=${zone} unzip -q a.zip`);
  vi.stubEnv('TZ', zone);
  try {
    using zip = ZipFs.openSync(`${dir}/a.zip`);
    expect(zip.statSync('/f').mtimeMs).toBe(disk.statSync(`${dir}/f`).mtimeMs);
    expect(zip.statSync('/f').mtimeMs).not.toBe(Date.UTC(2001, 6, 3));
  } finally {
    vi.unstubAllEnvs();
  }
});

describe('finding the directory', () => {
  test('an empty zip is an empty folder', async () => {
    expect(await contents(open([]))).toEqual({});
  });

  test.each([
    ['an end record', craftZip([])],
    ['a whole zip', craftZip([{ name: 'decoy' }])],
    ['all that it can', Buffer.alloc(65_535, 'x')],
  ])('a comment may hold %s', async (_, comment) => {
    expect(await contents(ZipFs.openSync(craftZip([{ name: 'f', data: '1' }], { comment })))).toEqual({ '/f': '1' });
  });

  test('of zips joined end to end the last is read, as by unzip, bsdtar and Python', async () => {
    const zips = ['first', 'second', 'last'].map((name) => craftZip([{ name }], { comment: Buffer.from(name) }));
    expect(await contents(ZipFs.openSync(Buffer.concat(zips)))).toEqual({ '/last': '' });
  });

  test('an end record is found at every distance around the edge of a search', () => {
    const bytes = craftZip([{ name: 'f' }]);
    for (let junk = 990; junk < 1030; junk++) {
      expect(ZipFs.openSync(Buffer.concat([bytes, Buffer.alloc(junk)])).existsSync('/f')).toBe(true);
    }
  });

  test('a count that wrapped past 65,535 is understood', () => {
    const entries = Array.from({ length: 65_538 }, (_, index) => ({ name: `f${index}` }));
    expect(ZipFs.openSync(craftZip(entries, { count: 2 })).readDirSync('/').length).toBe(65_538);
  });
});

describe('deflated entries', () => {
  test('read 10, seek 2, read 3', async () => {
    await using file = await open([{ name: 'f', data: 'abcdefghijklmnop', method: 8 }]).open('/f');
    const buffer = Buffer.alloc(10);
    expect(await file.read(buffer)).toBe(10);
    await file.seek(2);
    expect(await file.read(buffer.subarray(0, 3))).toBe(3);
    expect(buffer.toString()).toBe('cdedefghij');
  });

  test('the best ratio that deflate can reach is not taken for damage', () => {
    const zeros = Buffer.alloc(40 * MiB);
    expectBytes(open([{ name: 'f', data: zeros, method: 8 }]).readFileSync('/f'), zeros);
  });

  test('a zip inside a deflated entry is read', async () => {
    const inner = await archiveOf(ZIP, { '/a': noise(MiB), '/b': prose(3 * MiB) });
    using file = open([{ name: 'inner.zip', data: inner, method: 8 }]).openSync('/inner.zip');
    const zip = ZipFs.openSync(file);
    expectBytes(zip.readFileSync('/b'), prose(3 * MiB));
    expectBytes(zip.readFileSync('/a'), noise(MiB));
  });
});
