import { gzipSync } from 'node:zlib';
import { TarFs } from 'stratafs/tar';
import tarStream from 'tar-stream';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import {
  contents,
  contentsInFull,
  disk,
  expectBytes,
  expectFailure,
  MiB,
  noise,
  readInParts,
  sampleFolder,
  sh,
  testWith,
} from '../archive/support';
import { base256, craftTar, member, pax } from './craft';

const open = (members, options) => TarFs.openSync(craftTar(members), options);

describe('tars from real tools', () => {
  testWith('tar', 'bsdtar').each([
    'tar --format=gnu -c .',
    'tar --format=oldgnu -c *',
    'tar --format=posix -c .',
    'tar --format=posix --pax-option=comment=global -c .',
    'tar --format=gnu --label=volume -c .',
    'tar --listed-incremental=../snapshot -c .',
    'tar -cz .',
    'bsdtar -cf - .',
    'bsdtar --format=pax -cf - .',
    'bsdtar -czf - .',
  ])('%s', async (script) => {
    const tree = `${await sampleFolder()}/tree`;
    const tar = await TarFs.open(sh(tree, script));
    expect(await contentsInFull(tar)).toEqual(await contentsInFull(disk, tree));
    const { ino, nlink, uid } = await tar.stat('/a.txt');
    expect(await tar.stat('/same.txt')).toMatchObject({ ino, nlink });
    expect([nlink, uid]).toEqual([2, process.getuid()]);
  });

  testWith('tar', 'bsdtar').each([
    'tar --format=v7 -c .',
    'bsdtar --format=v7 -cf - .',
    'rm -r bin && tar --format=ustar -c .',
  ])('%s', async (script) => {
    const tree = `${await sampleFolder()}/tree`;
    sh(tree, `rm -r nnn* dangling ${script.includes('v7') ? 'ddd*' : ''}`);
    const tar = await TarFs.open(sh(tree, script));
    expect(await contentsInFull(tar)).toEqual(await contentsInFull(disk, tree));
  });

  testWith('tar')('"./" is the root, with its mode', async () => {
    const tar = await TarFs.open(sh(tempFolder(), 'mkdir usr && chmod 750 . && tar -c .'));
    expect(await contents(tar)).toEqual({ '/usr': null });
    expect((await tar.stat('/')).mode).toBe(0o40750);
  });

  testWith('tar')('a pipe is listed, and has no content', async () => {
    const tar = await TarFs.open(sh(tempFolder(), 'mkfifo -m 640 p && tar -c p'));
    expect(await tar.stat('/p')).toMatchObject({ type: 'other', mode: 0o10640 });
    await expectFailure(tar.readFile('/p'), 'ENXIO', /no content/);
  });

  testWith('tar')('an empty tar is an empty folder', async () => {
    expect(await contents(await TarFs.open(sh(tempFolder(), 'tar -c -T /dev/null')))).toEqual({});
  });

  testWith('npm')('npm pack', async () => {
    const dir = tempFolder();
    const manifest = '{"name":"p","version":"1.0.0"}';
    await disk.writeFile(`${dir}/package.json`, manifest);
    await disk.writeFile(`${dir}/lib/世界.js`, 'code', { parents: true });
    sh(dir, 'npm pack --offline --no-update-notifier --cache .npm');
    await using tar = await TarFs.open(`${dir}/p-1.0.0.tgz`);
    expect(await tar.readFile('/package/package.json', 'utf8')).toBe(manifest);
    expect(await contents(tar, '/package/lib')).toEqual({ '/世界.js': 'code' });
  });

  test('tar-stream', async () => {
    const writer = tarStream.pack();
    writer.entry({ name: 'd/世界' }, 'text');
    writer.finalize();
    expect(await contents(await TarFs.open(writer))).toEqual({ '/d': null, '/d/世界': 'text' });
  });
});

describe('sparse members', () => {
  testWith('tar', 'bsdtar').each([
    'tar --format=gnu -Sc',
    'tar --format=posix --sparse-version=0.0 -Sc',
    'tar --format=posix --sparse-version=0.1 -Sc',
    'tar --format=posix --sparse-version=1.0 -Sc',
    'bsdtar -cf -',
  ])('%s', async (command) => {
    const dir = tempFolder();
    {
      // Enough stretches for the map to need several blocks in every form.
      using file = disk.createSync(`${dir}/holes`);
      for (let index = 1; index <= 70; index++) file.writeAtSync(noise(100, index), index * 50_000);
      file.truncateSync(4 * MiB);
    }
    const bytes = sh(dir, `echo after > next && truncate -s 9G void && ${command} holes void next`);
    expect(bytes.length).toBeLessThan(MiB);
    const tar = await TarFs.open(bytes);
    const expected = await disk.readFile(`${dir}/holes`);
    expect((await tar.readDir('/')).map(({ name }) => name)).toEqual(['holes', 'next', 'void']);
    expectBytes(await tar.readFile('/holes'), expected);
    expectBytes(await readInParts(tar, '/holes', 4999), expected);
    expect(await tar.readFile('/next', 'utf8')).toBe('after\n');

    await using file = await tar.open('/void');
    const tail = Buffer.alloc(4, 1);
    expect(await file.readAt(tail, 9 * 2 ** 30 - 3)).toBe(3);
    expect([...tail]).toEqual([0, 0, 0, 1]);
    await expectFailure(tar.readFile('/void'), 'EFBIG', /in parts/);
  });

  test.each([
    ['overlaps', '0,2,1,2'],
    ['runs past the size', '98,4'],
    ['asks for more than is stored', '0,5'],
    ['is odd', '0,4,9'],
  ])('a map that %s is damage', (_, map) => {
    const members = [pax({ 'GNU.sparse.size': '100', 'GNU.sparse.map': map }), { name: 'f', data: 'abcd' }];
    return expectFailure(() => open(members), 'EIO', /sparse/);
  });

  test('a map of too many stretches is refused', () => {
    const members = [pax({ 'GNU.sparse.major': '1', 'GNU.sparse.realsize': '1' }), { name: 'f', data: '99999999\n' }];
    return expectFailure(() => open(members), 'EFBIG', /stretches/);
  });
});

describe('headers', () => {
  const next = { name: 'next', data: 'found' };

  test.each([
    ['base-256', [{ name: 'f', data: 'x'.repeat(600), size: base256(600, 12) }]],
    ['a PAX record', [pax({ size: '600' }), { name: 'f', data: 'x'.repeat(600), size: 0 }]],
  ])('a size in %s is the true size, and the next member is found', async (_, members) => {
    expect(await contents(open([...members, next]))).toEqual({ '/f': 'x'.repeat(600), '/next': 'found' });
  });

  test('a member of 9 GiB is stepped over, not read', async () => {
    const path = `${tempFolder()}/a.tar`;
    const size = 9 * 2 ** 30;
    {
      using file = disk.createSync(path);
      file.writeSync(member({ name: 'huge', size: base256(size, 12) }));
      file.writeAtSync(craftTar([next]), 512 + size);
    }
    using tar = TarFs.openSync(path);
    expect([tar.statSync('/huge').size, tar.readFileSync('/next', 'utf8')]).toEqual([size, 'found']);
  });

  test('ids and times beyond octal', () => {
    const tar = open([
      { name: 'a', uid: base256(3e9, 8), mtime: base256(-5, 12) },
      pax({ uid: '4000000000', mtime: '1.234' }),
      { name: 'b' },
    ]);
    expect(tar.statSync('/a')).toMatchObject({ uid: 3e9, mtimeMs: -5000 });
    expect(tar.statSync('/b')).toMatchObject({ uid: 4e9, mtimeMs: 1234 });
  });

  test('a global header holds until a member or another global header says otherwise', () => {
    const file = (name) => ({ name, uid: 1 });
    const tar = open([
      ...[pax({ uid: '7' }, 'g'), file('a')],
      ...[pax({ uid: '8' }), file('b'), file('c')],
      ...[pax({ uid: '' }, 'g'), file('d')],
    ]);
    expect(tar.readDirSync('/').map(({ name }) => tar.statSync(name).uid)).toEqual([7, 8, 7, 1]);
  });

  test('names are UTF-8 if they can be, else their own bytes, unless an encoding is given', () => {
    const nameIn = (members, options) => open(members, options).readDirSync('/')[0].name;
    const cyrillic = [0xcf, 0xf0, 0xe8];
    const options = { encoding: 'windows-1251' };
    expect(nameIn([{ name: '世界' }])).toBe('世界');
    expect(nameIn([{ name: cyrillic }])).toBe('\udccf\udcf0\udce8');
    expect(nameIn([{ name: cyrillic }], options)).toBe('При');
    expect(nameIn([pax({ path: '世界' }), { name: 'x' }], options)).toBe('世界');
    expect(nameIn([pax({ hdrcharset: 'BINARY', path: cyrillic }), { name: 'x' }], options)).toBe('При');
  });

  test('a backslash is an ordinary letter', async () => {
    expect(await contents(open([{ name: 'C:\\x' }]))).toEqual({ '/C:\\x': '' });
  });

  test('a signed checksum, an unknown flag and a folder that states a size are all understood', async () => {
    const members = [
      { name: 'é', signed: true },
      { name: 'q', flag: 'Q', data: '1' },
      { name: 'd', flag: '5', size: 255 },
    ];
    expect(await contents(open([...members, next]))).toEqual({ '/é': '', '/q': '1', '/d': null, '/next': 'found' });
  });

  test('the closing blocks may be missing', async () => {
    expect(await contents(TarFs.openSync(member(next)))).toEqual({ '/next': 'found' });
  });
});

describe('sloppy tars', () => {
  const [a, b] = [
    { name: 'a', data: 'A' },
    { name: 'b', data: 'B' },
  ];
  const zeros = Buffer.alloc(512);

  testWith('tar').each([
    ['0', 512],
    ['\0', 300],
    ['0', 4096],
  ])('an old-style folder of type %j and size %i hides nothing that GNU tar extracts', async (flag, size) => {
    const dir = tempFolder();
    const bytes = craftTar([{ name: 'd/', flag, size }, { name: 'd/empty' }, a, { name: 'last/', flag, size }]);
    sh(dir, 'tar -x && chmod -R u+x .', bytes);
    expect(await contents(await TarFs.open(bytes))).toEqual(await contents(disk, dir));
    expect(Object.keys(await contents(disk, dir))).toEqual(['/a', '/d', '/d/empty', '/last']);
  });

  test.each(['text', Buffer.alloc(1024)])('an old-style folder that does have data is stepped over', async (data) => {
    expect(await contents(open([{ name: 'd/', data }, b]))).toEqual({ '/b': 'B', '/d': null });
  });

  testWith('tar', 'bsdtar', 'python3').each([
    ['ends in one zero block', [member(a), zeros]],
    ['ends in a zero block and a part of one', [member(a), zeros, zeros.subarray(300)]],
    ['has a line end after one zero block', [member(a), zeros, Buffer.from('\n')]],
    ['has leftovers after one zero block', [member(a), zeros, noise(3000)]],
    ['has a time with an exponent', [craftTar([pax({ mtime: '1.5e9' }), a])]],
    ['has an empty PAX header', [craftTar([{ name: 'p', flag: 'x' }, a])]],
  ])('one that %s is read, as by GNU tar, bsdtar and Python', async (_, parts) => {
    const dir = tempFolder();
    await disk.writeFile(`${dir}/t`, Buffer.concat(parts));
    expect(sh(dir, 'tar -tf t; bsdtar -tf t; python3 -m tarfile -l t').toString().split(/\s+/)).toEqual([
      'a',
      'a',
      'a',
      '',
    ]);
    for (const bytes of [Buffer.concat(parts), gzipSync(Buffer.concat(parts))]) {
      expect(await contents(await TarFs.open(bytes))).toEqual({ '/a': 'A' });
    }
  });

  test('an empty file named "." is passed over', async () => {
    expect(await contents(open([{ name: '.' }, a]))).toEqual({ '/a': 'A' });
  });

  test('a member after a lone zero block is not dropped in silence', () =>
    expectFailure(TarFs.open(Buffer.concat([member(a), zeros, member(b)])), 'EIO', /byte 1024/));
});

describe('hard links', () => {
  test('a link keeps the content that its target had at the time', async () => {
    const tar = open([
      { name: 'a', data: 'old' },
      { name: 'b', flag: '1', target: './a' },
      { name: 'a', data: 'new' },
    ]);
    expect(await contents(tar)).toEqual({ '/a': 'new', '/b': 'old' });
    expect(tar.statSync('/b').nlink).toBe(1);
  });

  test.each(['/etc/passwd', '../../etc/passwd', 'd', 'l'])('a link to %s is listed, and cannot be read', (target) => {
    const tar = open([{ name: 'd/' }, { name: 'l', flag: '1', target }]);
    return expectFailure(tar.readFile('/l'), 'EIO', /'\/l'.*hard link to no earlier file/);
  });
});

describe('damage', () => {
  const two = craftTar([{ name: 'a', data: 'x'.repeat(600) }, { name: 'b' }]);
  const withZeroedHeader = craftTar([{ name: 'a' }, { name: 'b', data: 'x' }]).fill(0, 512, 1024);

  test.each([
    ['a cut in the first header', two.subarray(0, 400), /truncated/],
    ['a cut in the data', two.subarray(0, 1024), /truncated/],
    ['a cut in a later header', two.subarray(0, 1600), /truncated/],
    ['a cut after an extended header', member(pax({ path: 'p' })), /truncated/],
    ['a changed first header', Buffer.from(two).fill('z', 0, 1), /byte 0 fails its checksum/],
    ['a changed later header', Buffer.from(two).fill('z', 1536, 1537), /byte 1536 fails its checksum/],
    ['a zeroed header', withZeroedHeader, /byte 512 fails its checksum/],
    ['a size that is no number', craftTar([{ name: 'a', size: '12x' }]), /bad number/],
    ['a negative size', craftTar([{ name: 'a', size: base256(-512, 12) }]), /negative size/],
    ['a size beyond counting', craftTar([{ name: 'a', size: base256(2n ** 70n, 12) }]), /bad number/],
    ['a PAX record of length 0', craftTar([{ name: 'p', flag: 'x', data: '0 a=b\n' }, { name: 'a' }]), /PAX/],
    ['a PAX size that is no number', craftTar([pax({ size: '-1' }), { name: 'a' }]), /PAX/],
  ])('%s', (_, bytes, words) => expectFailure(TarFs.open(bytes), 'EIO', words));

  test('oversized names and extended headers are refused', async () => {
    await expectFailure(() => open([{ name: 'p', flag: 'x', size: 17 * MiB }]), 'EFBIG', /over 16 MiB/);
    await expectFailure(() => open([pax({ path: 'x'.repeat(20_000) }), { name: 'a' }]), 'ENAMETOOLONG', /16 KiB/);
  });

  test('a disk image that starts with zeros is no empty tar', () =>
    expectFailure(TarFs.open(Buffer.concat([Buffer.alloc(32_768), noise(100)])), 'EINVAL', /not a tar/));
});
