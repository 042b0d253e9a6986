// An archive that is edited through an overlay and written again, as independent readers see it.
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { BasePathFs, CopyOnWriteFs, FilterFs, MemMapFs, MountFs } from 'stratafs';
import { TarFs } from 'stratafs/tar';
import { ZipFs } from 'stratafs/zip';
import tarStream from 'tar-stream';
import { describe, expect, test } from 'vitest';
import yauzl from 'yauzl';
import { tempFolder } from '../../support/temp';
import { craftTar, pax } from '../tar/craft';
import { craftZip } from '../zip/craft';
import {
  archiveOf,
  contents,
  disk,
  expectBytes,
  expectFailure,
  MiB,
  prose,
  python,
  SOME_TIME,
  sh,
  TAR,
  TGZ,
  testWith,
  ZIP,
} from './support';

async function edited(format, bytes, edit, { open, write } = {}) {
  const overlay = new CopyOnWriteFs(await format.Archive.open(bytes, open));
  await edit(overlay);
  return archiveOf(format, overlay, write);
}

function folderWith(files) {
  const dir = tempFolder();
  for (const [name, data] of Object.entries(files)) disk.writeFileSync(`${dir}/${name}`, data, { parents: true });
  return dir;
}

/** Each entry as yauzl reads it, with its compressed data. */
async function zipEntries(bytes) {
  const zip = await yauzl.fromBufferPromise(bytes);
  const entries = [];
  for await (const entry of zip.eachEntry()) {
    const { fileName: name, compressionMethod: method, relativeOffsetOfLocalHeader: at, ...rest } = entry;
    const start = at + 30 + bytes.readUInt16LE(at + 26) + bytes.readUInt16LE(at + 28);
    entries.push({ ...rest, name, method, data: bytes.toString('base64', start, start + entry.compressedSize) });
  }
  return entries;
}

/** Each member as tar-stream reads it. */
async function tarMembers(bytes) {
  const members = [];
  const extract = tarStream.extract();
  extract.end(bytes);
  for await (const entry of extract) {
    const parts = [];
    for await (const part of entry) parts.push(part);
    const { byteOffset, ...header } = entry.header;
    members.push({ ...header, data: Buffer.concat(parts).toString('latin1') });
  }
  return members;
}

const names = (entries) => entries.map(({ name }) => name);
const without = (entries, ...left) => entries.filter(({ name }) => !left.includes(name));

describe('a zip', () => {
  const BOOK = {
    mimetype: 'application/epub+zip',
    'OEBPS/two.xhtml': prose(3000, 2),
    'OEBPS/one.xhtml': prose(3000, 1),
    'META-INF/container.xml': prose(500),
  };
  const epub = () =>
    sh(
      folderWith(BOOK),
      `zip -qX0 a.zip mimetype && zip -qX9 a.zip ${Object.keys(BOOK).slice(1).join(' ')} && cat a.zip`,
    );
  const expectEpub = (bytes) => expect(bytes.toString('latin1', 30, 58)).toBe('mimetypeapplication/epub+zip');

  testWith('zip', 'unzip').each([
    ['in place', (fs, path, data) => fs.writeFile(path, data)],
    ['by a rename', (fs, path, data) => fs.writeFile(path, data, { atomic: true })],
    ['after removing it', (fs, path, data) => fs.remove(path).then(() => fs.writeFile(path, data))],
  ])('stays an EPUB when a chapter and the mimetype are saved %s', async (_, save) => {
    const before = epub();
    const after = await edited(ZIP, before, async (fs) => {
      await save(fs, '/OEBPS/two.xhtml', 'new');
      await save(fs, '/mimetype', BOOK.mimetype);
    });
    expectEpub(after);
    const [old, now] = [await zipEntries(before), await zipEntries(after)];
    expect(now.map(({ name, method }) => [name, method])).toEqual(old.map(({ name, method }) => [name, method]));
    expect(now.slice(2)).toEqual(old.slice(2));
    expect(
      sh(folderWith({ 'a.epub': after }), 'unzip -tq a.epub >&2 && unzip -p a.epub OEBPS/two.xhtml').toString(),
    ).toBe('new');
  });

  test('is made an EPUB by order and store', async () => {
    const bytes = await archiveOf(ZIP, MemMapFs.from(BOOK), { order: ['mimetype'], store: ['mimetype'] });
    expectEpub(bytes);
    const wrong = await archiveOf(ZIP, MemMapFs.from({ ...BOOK, mimetype: BOOK.mimetype.padEnd(99) }));
    expectEpub(await edited(ZIP, wrong, () => {}, { write: { order: ['/mimetype'], store: ['mimetype'] } }));
  });

  testWith('jar', 'java')(
    "stays a jar for Java's JarInputStream, with a large stored entry",
    async () => {
      const dir = folderWith({
        'in/A.txt': 'old',
        'in/lib/nested.jar': prose(MiB),
        'Check.java': `public class Check { public static void main(String[] args) throws Exception {
        var jar = new java.util.jar.JarInputStream(new java.io.FileInputStream("b.jar"));
        System.out.print(jar.getManifest().getMainAttributes().getValue("Main-Class"));
        for (java.util.zip.ZipEntry e; (e = jar.getNextEntry()) != null; ) System.out.print(" " + e + ":" + jar.readAllBytes().length);
      } }`,
      });
      const after = await edited(ZIP, sh(dir, 'jar -0cfe a.jar Old -C in A.txt -C in lib && cat a.jar'), async (fs) => {
        await fs.writeFile('/META-INF/MANIFEST.MF', 'Manifest-Version: 1.0\r\nMain-Class: New\r\n\r\n');
        await fs.appendFile('/lib/nested.jar', '+');
        await fs.writeFile('/0.txt', prose(MiB));
      });
      await disk.writeFile(`${dir}/b.jar`, after);
      expect(sh(dir, 'java -Xshare:auto -XX:TieredStopAtLevel=1 Check.java').toString()).toBe(
        `New A.txt:3 lib/:0 lib/nested.jar:${MiB + 1} 0.txt:${MiB}`,
      );
    },
    120_000,
  );

  testWith('python3')('stays a docx: no folder entries, and the comments are kept', async () => {
    const dir = tempFolder();
    python(
      dir,
      `
with zipfile.ZipFile('a.docx', 'w', zipfile.ZIP_DEFLATED) as z:
  z.comment = b'of the zip'
  for name in ['[Content_Types].xml', '_rels/.rels', 'word/document.xml', 'docProps/app.xml']:
    z.writestr(name, '<a/>' * 50)
    z.getinfo(name).comment = name.encode()
print(0)`,
    );
    const after = await edited(ZIP, `${dir}/a.docx`, async (fs) => {
      await fs.writeFile('/word/document.xml', '<b/>');
      await fs.writeFile('/word/media/image1.png', 'png', { parents: true });
      await fs.remove('/docProps/app.xml');
    });
    await disk.writeFile(`${dir}/b.docx`, after);
    const code = `z = zipfile.ZipFile('b.docx')
print(json.dumps([z.testzip(), z.comment.decode(), [[i.filename, i.comment.decode(), len(z.read(i))] for i in z.infolist()]]))`;
    expect(python(dir, code)).toEqual([
      null,
      'of the zip',
      [
        ['[Content_Types].xml', '[Content_Types].xml', 200],
        ['_rels/.rels', '_rels/.rels', 200],
        ['word/document.xml', 'word/document.xml', 4],
        ['word/media/image1.png', '', 3],
      ],
    ]);
  });

  testWith('zip', '7z', 'bsdtar').each([
    'zip -qry a.zip z d l',
    'zip -qr -P secret a.zip z d',
    'zip -qr -Z bzip2 a.zip z d',
    'zip -qr b.zip z d && (echo "#!/bin/sh"; cat b.zip) > a.zip',
    'zip -qr b.zip z d && (echo "#!/bin/sh"; cat b.zip) > a.zip && zip -qA a.zip',
    '7z a -mm=PPMd a.zip z d',
    'bsdtar --format zip -cf a.zip z d',
  ])('comes out as the same bytes if nothing is changed: %s', async (script) => {
    const before = sh(
      folderWith({ z: prose(900), 'd/f': prose(MiB + 1) }),
      `ln -s z l && (${script}) >&2 && cat a.zip`,
    );
    expectBytes(await edited(ZIP, before, () => {}), before);
  });

  testWith('zip')('keeps the compressed data of what is moved, or gets another mode or time', async () => {
    const before = sh(
      folderWith({ 'd/a': prose(9000), b: prose(9000), c: prose(9000) }),
      'zip -qr1 a.zip d c b && cat a.zip',
    );
    const after = await edited(ZIP, before, async (fs) => {
      await fs.rename('/d', '/é');
      await fs.chmod('/b', 0o700);
      await fs.chtimes('/c', SOME_TIME, SOME_TIME);
    });
    const now = await zipEntries(after);
    expect(names(now)).toEqual(['é/', 'é/a', 'c', 'b']);
    expect(now.map(({ data }) => data)).toEqual((await zipEntries(before)).map(({ data }) => data));
    const zip = ZipFs.openSync(after);
    expect([zip.statSync('/b').mode, zip.statSync('/c').mtimeMs]).toEqual([0o100700, SOME_TIME]);
  });

  testWith('zip', '7z').each(['zip -q -P secret', '7z a -psecret', '7z a -psecret -mem=AES256'])(
    'stays encrypted after %s',
    async (command) => {
      const dir = folderWith({ kept: prose(900), small: prose(900), large: prose(900) });
      const before = sh(dir, `${command} a.zip * >&2 && cat a.zip`);
      const files = { small: 'changed', large: prose(MiB), added: 'added' };
      const edit = (fs) => Promise.all(Object.entries(files).map(([name, data]) => fs.writeFile(name, data)));
      await expectFailure(edited(ZIP, before, edit), 'ENOTSUP', /encrypted.*options.password/);
      for (const write of [{}, { level: 0 }, { mtime: SOME_TIME }]) {
        const after = await edited(ZIP, before, edit, { open: { password: 'secret' }, write });
        expect((await zipEntries(after)).map(({ generalPurposeBitFlag }) => generalPurposeBitFlag & 1)).toEqual([
          1, 1, 1, 1,
        ]);
        await disk.writeFile(`${dir}/b.zip`, after);
        sh(dir, 'rm -rf out && 7z x -psecret -oout b.zip');
        expect(await contents(disk, `${dir}/out`)).toEqual(
          await contents(MemMapFs.from({ ...files, kept: prose(900) })),
        );
      }
    },
  );

  test('keeps the bytes of a name, but no name that climbs', async () => {
    const before = craftZip([
      { name: [0x63, 0x61, 0x66, 0x82], data: '1' },
      { name: '../up', data: '2' },
    ]);
    const after = await edited(ZIP, before, (fs) => fs.writeFile('/café', 'new'));
    expect((await zipEntries(after)).map(({ fileNameRaw }) => fileNameRaw.toString('latin1'))).toEqual([
      'caf\x82',
      'up',
    ]);
  });

  test('keeps a name of over 255 bytes', async () => {
    const name = '漢'.repeat(90);
    const before = craftZip([{ name: `${name}/${name}`, data: 'long', flags: 0x800 }, { name: 'f' }]);
    const after = await edited(ZIP, before, async (fs) => fs.writeFile('/f', await fs.readFile(`${name}/${name}`)));
    expect(await contents(ZipFs.openSync(after))).toEqual({
      '/f': 'long',
      [`/${name}`]: null,
      [`/${name}/${name}`]: 'long',
    });
  });

  test('loses an entry that cannot be read when that is removed, but never its encryption', async () => {
    const before = craftZip([
      { name: 'damaged', data: 'x', crc: 1 },
      { name: 'locked', data: 'x'.repeat(20), flags: 1 },
      { name: 'f' },
    ]);
    const remove = (fs) => Promise.all([fs.remove('/damaged'), fs.remove('/locked')]);
    expect(names(await zipEntries(await edited(ZIP, before, remove)))).toEqual(['f']);
    const replace = (fs) => remove(fs).then(() => fs.writeFile('/locked', 'secret'));
    await expectFailure(edited(ZIP, before, replace), 'ENOTSUP', /was encrypted.*options.password/);
  });

  test('is kept through a jail, a filter and a mount', async () => {
    const zip = ZipFs.openSync(craftZip(['d/z', 'd/hidden', 'd/a'].map((name) => ({ name, data: prose(900) }))));
    const inner = new FilterFs(new BasePathFs(zip, '/d'), (path) => path !== '/hidden');
    const fs = new MountFs({ '/': MemMapFs.from({ '/own': '' }), '/in': inner });
    const entries = await zipEntries(await archiveOf(ZIP, fs));
    expect(entries.map(({ name, method }) => `${name} ${method}`)).toEqual(['in/z 0', 'in/a 0', 'own 0']);
  });

  test('gets an entry for a folder that is empty, or has a mode of its own', async () => {
    const after = await edited(ZIP, craftZip([{ name: 'a/f' }, { name: 'b/f' }]), async (fs) => {
      await fs.mkdir('/empty');
      await fs.chmod('/b', 0o700);
    });
    expect(names(await zipEntries(after))).toEqual(['a/f', 'b/f', 'b/', 'empty/']);
  });
});

describe('a tar', () => {
  const ATTRIBUTED = `
with tarfile.open('a.tar', 'w', format=tarfile.PAX_FORMAT, pax_headers={'comment': 'of the tar'}) as t:
  for name, type in [('z/last', b'0'), ('a/first', b'0'), ('dev/null', b'3'), ('a/same', b'1')]:
    m = tarfile.TarInfo(name)
    m.type, m.uid, m.gid, m.uname, m.gname, m.mtime = type, 1000, 50, 'ada', 'staff', 1500000000.25
    m.devmajor, m.devminor, m.linkname = 1, 3, 'a/first' if type == b'1' else ''
    m.pax_headers = {'SCHILY.xattr.user.note': name + '\\udcff'}
    t.addfile(m)
print(0)`;
  const LIST = `t = tarfile.open('b.tar')
print(json.dumps([[m.name, m.type.decode(), m.uname, m.gname, m.size, m.mtime, m.linkname, m.devminor if m.isdev() else 0,
  m.pax_headers.get('SCHILY.xattr.user.note'), m.pax_headers['comment']] for m in t]))`;

  async function listedAfter(edit) {
    const dir = tempFolder();
    python(dir, ATTRIBUTED);
    const before = await disk.readFile(`${dir}/a.tar`);
    const after = await edited(TAR, before, edit);
    await disk.writeFile(`${dir}/b.tar`, after);
    return { before, after, listed: python(dir, LIST) };
  }

  testWith('python3')('with owner names, attributes and no folders differs only in the edited file', async () => {
    const { before, after, listed } = await listedAfter((fs) => fs.writeFile('/z/last', 'new'));
    expect(listed[0]).toEqual([
      'z/last',
      '0',
      'ada',
      'staff',
      3,
      expect.any(Number),
      '',
      0,
      'z/last\udcff',
      'of the tar',
    ]);
    const [old, now] = [await tarMembers(before), await tarMembers(after)];
    expect(names(now)).toEqual(names(old));
    expect(without(now, 'z/last')).toEqual(without(old, 'z/last'));
  });

  testWith('python3')('keeps the attributes of what is moved, and mends hard links', async () => {
    const { listed } = await listedAfter(async (fs) => {
      await fs.rename('/dev', '/nodes');
      await fs.remove('/a/first');
      await fs.chown('/z/last', 7, -1);
    });
    expect(listed).toEqual([
      ['z/last', '0', '', 'staff', 0, 1500000000.25, '', 0, 'z/last\udcff', 'of the tar'],
      ['nodes/null', '3', 'ada', 'staff', 0, 1500000000.25, '', 3, 'dev/null\udcff', 'of the tar'],
      ['a/same', '0', 'ada', 'staff', 0, 1500000000.25, '', 0, 'a/first\udcff', 'of the tar'],
    ]);
  });

  testWith('npm')(
    'stays a package that npm installs',
    async () => {
      const dir = folderWith({
        'p/package.json': '{"name":"p","version":"1.0.0"}',
        'p/lib/a.js': 'old',
        'app/package.json': '{}',
      });
      const npm = 'npm --offline --no-audit --no-fund --no-update-notifier --cache ../.npm';
      const before = sh(`${dir}/p`, `${npm} pack >&2 && cat p-1.0.0.tgz`);
      const after = await edited(TGZ, before, (fs) => fs.writeFile('/package/lib/a.js', 'new'));
      const [old, now] = [await tarMembers(gunzipSync(before)), await tarMembers(gunzipSync(after))];
      expect([names(now), without(now, 'package/lib/a.js')]).toEqual([names(old), without(old, 'package/lib/a.js')]);
      await disk.writeFile(`${dir}/b.tgz`, after);
      expect(sh(`${dir}/app`, `${npm} install ../b.tgz >&2 && cat node_modules/p/lib/a.js`).toString()).toBe('new');
    },
    120_000,
  );

  testWith('tar', 'bsdtar').each([
    'tar -b1 --format=gnu --label=v -Sc .',
    'tar -b1 --format=posix -Sc .',
    'bsdtar -b1 -cf - *',
  ])('comes out as the same bytes if nothing is changed: %s', async (script) => {
    const dir = folderWith({ z: 'text', [`d/${'long'.repeat(40)}`]: prose(MiB + 1) });
    const before = sh(dir, `ln z hard && ln -s z soft && mkfifo p && truncate -s 1G holes && ${script}`);
    expectBytes(await edited(TAR, before, () => {}), before);
  });

  test('spells a new path as the others are', async () => {
    const before = craftTar([{ name: './', flag: '5' }, { name: './b' }]);
    const after = await edited(TAR, before, (fs) => fs.writeFile('/a/f', '', { parents: true }));
    expect(names(await tarMembers(after))).toEqual(['./', './b', './a/', './a/f']);
  });

  test('lets no global header reach a member that it did not hold for', async () => {
    const before = craftTar([pax({ uid: '7' }, 'g'), { name: 'a' }, pax({ uid: '8' }, 'g'), { name: 'b' }]);
    const edit = (fs) => fs.writeFile('/c', '').then(() => fs.chown('/c', 9, 0));
    const tar = TarFs.openSync(await edited(TAR, before, edit, { write: { order: ['c', 'b'] } }));
    expect(['a', 'b', 'c'].map((name) => tar.statSync(name).uid)).toEqual([7, 8, 9]);
  });
});

describe.each([ZIP, TAR, TGZ])('the options of a $name', (format) => {
  const listed = async (bytes) =>
    names(await (format === ZIP ? zipEntries(bytes) : tarMembers(format === TGZ ? gunzipSync(bytes) : bytes)));
  const tree = (now) => MemMapFs.from({ '/a': prose(9000), '/d/b': 'b', '/d/c': 'c' }, { now: () => now });

  test('order puts entries first, and refuses one that is missing', async () => {
    expect(await listed(await archiveOf(format, tree(0), { order: ['d/c', '/d/'] }))).toEqual([
      'd/c',
      'd/',
      'a',
      'd/b',
    ]);
    await expectFailure(archiveOf(format, tree(0), { order: ['typo'] }), 'ENOENT', /'typo'.*options.order/);
    await expectFailure(archiveOf(format, tree(0), { order: [1] }), 'ERR_INVALID_ARG_TYPE', /options.order/);
  });

  test('mtime gives the same bytes whenever the tree was made, or the archive that it comes from', async () => {
    const options = { mtime: new Date(SOME_TIME) };
    const bytes = await archiveOf(format, tree(1e12), options);
    expectBytes(await archiveOf(format, tree(2e12), options), bytes);
    expectBytes(await edited(format, await archiveOf(format, tree(1e12)), () => {}, { write: options }), bytes);
    expect(format.Archive.openSync(bytes).statSync('/d').mtimeMs).toBe(SOME_TIME);
    await expectFailure(archiveOf(format, tree(0), { mtime: 'now' }), 'ERR_INVALID_ARG_TYPE', /options.mtime/);
  });

  test('level trades time for size, where there is compression', async () => {
    const fs = MemMapFs.from({ '/a': disk.readFileSync(fileURLToPath(import.meta.url)) });
    if (format === TAR)
      return void (await expectFailure(archiveOf(format, fs, { level: 9 }), 'ERR_INVALID_ARG_VALUE', /gzip/));
    const [none, fast, best] = await Promise.all([0, 1, 9].map((level) => archiveOf(format, fs, { level })));
    expect([none.length > fs.statSync('/a').size, fast.length < none.length, best.length < fast.length]).toEqual([
      true,
      true,
      true,
    ]);
    await expectFailure(archiveOf(format, fs, { level: 10 }), 'ERR_OUT_OF_RANGE', /options.level/);
  });

  testWith('unzip', 'tar')('names that are not UTF-8 go in and come out as the same bytes', async () => {
    const dir = tempFolder();
    const long = `${'\\xe9'.repeat(150)}`;
    sh(
      dir,
      `mkdir -p in/$'d\\xff' out && echo 1 > in/$'d\\xff/caf\\xe9' && echo 2 > in/$'${long}' && ln -s $'${long}' in/link`,
    );
    await format.write(disk, `${dir}/in`, `${dir}/a`);
    await using fs = await format.Archive.open(`${dir}/a`);
    expect(await contents(fs)).toEqual(await contents(disk, `${dir}/in`));
    expect(await fs.readFile('/d\udcff/caf\udce9', 'utf8')).toBe('1\n');
    sh(`${dir}/out`, `${format === ZIP ? 'unzip -q -^ ../a' : 'tar -xf ../a'} && diff -r --no-dereference ../in .`);
  });
});

test('store takes patterns, at any depth', async () => {
  const fs = MemMapFs.from({
    '/a.png': prose(900),
    '/d/b.png': prose(MiB),
    '/d/c.txt': prose(900),
    '/media/e': prose(900),
  });
  const bytes = await archiveOf(ZIP, fs, { store: ['*.png', 'media/'] });
  expect(names((await zipEntries(bytes)).filter(({ method }) => method === 8))).toEqual(['d/c.txt']);
  expect(await contents(ZipFs.openSync(bytes))).toEqual(await contents(fs));
});
