import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import {
  BasePathFs,
  CacheOnReadFs,
  CopyOnWriteFs,
  copy,
  defineLayer,
  FsError,
  MemMapFs,
  MountFs,
  OsFs,
  readTree,
} from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { openSandbox } from 'stratafs/sandbox';
import { FaultFs } from 'stratafs/testing';
import { writeZip, ZipFs } from 'stratafs/zip';
import { describe, expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';
import { cipher, gzip } from './support';

const failsWith = (call, code) => expect(call).rejects.toMatchObject({ code });
const disk = (folder = tempFolder()) => new BasePathFs(new OsFs(), folder);

async function readByCopy(fs, to) {
  await copy(fs, '/d', to, '/out');
  return to.readFile('/out/f', 'utf8');
}

const READS = {
  readFile: (fs) => fs.readFile('/d/f', 'utf8'),
  readFileSync: async (fs) => fs.readFileSync('/d/f', 'utf8'),
  'a web stream': async (fs) => text((await fs.open('/d/f')).readable),
  'a Node stream': (fs) => text(toNodeFs(fs).createReadStream('/d/f')),
  'the adapter': (fs) => toNodeFs(fs).promises.readFile('/d/f', 'utf8'),
  'copy to the disk': (fs) => readByCopy(fs, disk()),
  'copy within the layer': (fs) => readByCopy(fs, fs),
  'a jail above': (fs) => new BasePathFs(fs, '/d').readFile('/f', 'utf8'),
  'a cache above': (fs) => new CacheOnReadFs(fs).readFile('/d/f', 'utf8'),
  'a mount above': (fs) => new MountFs({ '/m': fs }).readFile('/m/d/f', 'utf8'),
  'an overlay above': (fs) => new CopyOnWriteFs(fs).readFile('/d/f', 'utf8'),
  async 'a program in a sandbox above'(fs) {
    await using box = await openSandbox(fs);
    const { stdout } = await box.run('cat', ['d/f']);
    // A file that may not be read is shown empty, with mode 0.
    if (stdout === '') throw new FsError('EACCES');
    return stdout;
  },
  async 'an archive of it'(fs) {
    const out = new MemMapFs();
    await writeZip(fs, '/', await out.create('/a.zip'));
    return (await ZipFs.open(await out.readFile('/a.zip'))).readFile('/d/f', 'utf8');
  },
};

const WRITES = {
  writeFile: (fs) => fs.writeFile('/d/f', 'new text'),
  'an atomic write': (fs) => fs.writeFile('/d/f', 'new text', { atomic: true }),
  'a Node stream': (fs) => pipeline(Readable.from(['new ', 'text']), toNodeFs(fs).createWriteStream('/d/f')),
  async 'an edit in place'(fs) {
    await using file = await fs.open('/d/f', 'r+');
    await file.writeAt('new', 0);
  },
  async 'copy from the disk'(fs) {
    const from = disk();
    await from.writeFile('/f', 'new text');
    await copy(from, '/f', fs, '/d/f', { overwrite: true });
  },
  async commit(fs) {
    const overlay = new CopyOnWriteFs(fs);
    await overlay.writeFile('/d/f', 'new text');
    await overlay.commit();
  },
};

async function filled(hooks) {
  const folder = tempFolder();
  const fs = defineLayer(disk(folder), hooks);
  await fs.mkdir('/d');
  await fs.writeFile('/d/f', 'old text');
  return { fs, stored: () => readFileSync(`${folder}/d/f`) };
}

describe('every route passes through the hooks', () => {
  test.each(Object.keys(READS))('reading by %s is decoded, and can be refused', async (route) => {
    let allowed = true;
    const { fs } = await filled({ ...cipher(), before: ({ op }) => allowed || op !== 'read' });
    expect(await READS[route](fs)).toBe('old text');
    allowed = false;
    await failsWith(READS[route](fs), 'EACCES');
  });

  test.each(Object.keys(WRITES))('writing by %s is encoded, and can be refused', async (route) => {
    let allowed = true;
    const hooks = cipher();
    const { fs, stored } = await filled({ ...hooks, before: ({ modifies }) => allowed || !modifies });
    allowed = false;
    await failsWith(WRITES[route](fs), 'EACCES');
    expect(await readTree(fs)).toEqual({ 'd/f': 'old text' });
    allowed = true;
    await WRITES[route](fs);
    expect(String(hooks.decode(stored()))).toBe('new text');
  });

  test('an archive below is not read behind their back', async () => {
    const out = new MemMapFs();
    await writeZip(MemMapFs.from({ '/d/f': 'text' }), '/', await out.create('/a.zip'));
    const upper = { encode: (bytes) => bytes, decode: (bytes) => Buffer.from(String(bytes).toUpperCase()) };
    const fs = defineLayer(await ZipFs.open(await out.readFile('/a.zip')), upper);
    expect(await READS['an archive of it'](fs)).toBe('TEXT');
    expect(await readByCopy(fs, disk())).toBe('TEXT');
  });
});

describe('before', () => {
  const closed = (source) => defineLayer(source, { before: ({ path }) => !path.startsWith('/secret/') });

  test.each(['/link/key', '/x/../secret/key', 'secret//key', '/SECRET/Key', '/secret/missing/key'])(
    'sees %s for what it is',
    async (path) => {
      const tree = { '/secret/key': 'k', '/x': null, '/link': { symlink: 'secret' } };
      await failsWith(closed(MemMapFs.from(tree, { caseInsensitive: true })).readFile(path), 'EACCES');
    },
  );

  test('is asked about each entry of a tree that is removed', async () => {
    const source = MemMapFs.from({ '/secret/key': 'k' });
    await failsWith(closed(source).removeAll('/secret'), 'EACCES');
    expect(source.existsSync('/secret/key')).toBe(true);
  });

  test('stops a commit before its first change, and shows in conflicts()', async () => {
    const source = MemMapFs.from({ '/secret': null, '/a': 'old' });
    const before = ({ path, modifies }) => !(modifies && path.startsWith('/secret/'));
    const overlay = new CopyOnWriteFs(defineLayer(source, { before }));
    await overlay.writeFile('/a', 'new');
    await overlay.writeFile('/secret/key', 'k');
    expect((await overlay.conflicts()).map(({ path }) => path)).toEqual(['/secret/key']);
    await failsWith(overlay.commit(), 'EACCES');
    expect(await readTree(source)).toEqual({ a: 'old', secret: null });
  });

  test("its error keeps its code and names the caller's path; any other passes as it is", async () => {
    const bug = new RangeError('bug');
    const fs = defineLayer(new MemMapFs(), {
      before({ op }) {
        throw op === 'mkdir' ? new FsError('EROFS') : bug;
      },
    });
    await expect(fs.mkdir('/a')).rejects.toMatchObject({ code: 'EROFS', syscall: 'mkdir', path: '/a' });
    await expect(fs.stat('/')).rejects.toBe(bug);
  });

  test('an async one takes the blocking forms away, and a promise in a blocking call never lets it through', async () => {
    const source = new MemMapFs();
    expect(defineLayer(source, { before: async () => true }).capabilities.sync).toBe(false);
    const fs = defineLayer(source, { before: () => Promise.resolve(false) });
    expect(() => fs.mkdirSync('/a')).toThrow(/Declare it as an async function/);
    await failsWith(fs.mkdir('/a'), 'EACCES');
    expect(source.existsSync('/a')).toBe(false);
  });
});

test('after hears the counts and the failures', async () => {
  const heard = [];
  const fs = defineLayer(new MemMapFs(), { after: (result) => heard.push(result) });
  await fs.writeFile('/a', 'four');
  await failsWith(fs.remove('/no/such'), 'ENOENT');
  expect(heard).toEqual([
    { op: 'open', path: '/a', modifies: true },
    { op: 'write', path: '/a', modifies: true, bytes: 4 },
    { op: 'close', path: '/a', modifies: false },
    { op: 'remove', path: '/no/such', modifies: true, error: 'ENOENT' },
  ]);
});

test('a file is closed if after throws on its opening', async () => {
  const source = new FaultFs(MemMapFs.from({ '/a': '' }));
  const fs = defineLayer(source, {
    after() {
      throw new FsError('ENOSPC');
    },
  });
  await failsWith(fs.open('/a'), 'ENOSPC');
  expect(source.calls.map(({ op }) => op).slice(-2)).toEqual(['open', 'close']);
});

describe('encoded files', () => {
  test('appends from many callers at once all arrive', async () => {
    const { fs } = await filled(gzip);
    await Promise.all(Array.from({ length: 20 }, (_, index) => fs.appendFile('/d/log', `${index}\n`)));
    const lines = (await fs.readFile('/d/log', 'utf8')).trim().split('\n').map(Number);
    expect(lines.sort((a, b) => a - b)).toEqual([...Array(20).keys()]);
  });

  test('an append that finds the disk full leaves the old content', async () => {
    const fs = defineLayer(new MemMapFs({ maxBytes: 200 }), cipher());
    await fs.writeFile('/f', 'old');
    await failsWith(fs.appendFile('/f', 'x'.repeat(500)), 'ENOSPC');
    expect(await readTree(fs)).toEqual({ f: 'old' });
  });

  test('a file that cannot be decoded gives EIO with the cause, is not overwritten by an append, and can be removed', async () => {
    const source = MemMapFs.from({ '/f': 'not gzip' });
    const fs = defineLayer(source, gzip);
    await expect(fs.readFile('/f')).rejects.toMatchObject({ code: 'EIO', cause: { code: 'Z_DATA_ERROR' } });
    await failsWith(fs.appendFile('/f', 'more'), 'EIO');
    expect(source.readFileSync('/f', 'utf8')).toBe('not gzip');
    await fs.removeAll('/f');
    expect(source.existsSync('/f')).toBe(false);
  });
});

test.each([
  [{ befor() {} }, /no hook "befor"/],
  [{ readFile() {} }, /no hook "readFile"/],
  [{ encode: gzip.encode }, /both "encode" and "decode"/],
  [{ before: true }, /hooks\.before/],
  [undefined, /"hooks"/],
])('hooks that would be skipped are refused: %o', (hooks, message) => {
  expect(() => defineLayer(new MemMapFs(), hooks)).toThrow(message);
});
