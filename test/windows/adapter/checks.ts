// The adapter against the node:fs of Windows Node, in how paths are taken and given back.
import { deepStrictEqual, strictEqual } from 'node:assert';
import realFs from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { createAdapter } from '../../../src/node/adapter';

const recursive = true;
const placed = (entries) => entries.map((entry) => `${entry.parentPath} ${entry.name}`).sort();

/** Each starts in `dir`, with `f` and `d\e\g`. */
const CALLS = {
  'mkdir gives the first folder made': (fs) => fs.mkdirSync('d/new/inner', { recursive }).replace(/^\\\\\?\\/, ''),
  mkdtemp: (fs, dir) => [fs.mkdtempSync('d/t-'), fs.mkdtempSync(join(dir, 't-'))].map((path) => path.slice(0, -6)),
  realpath: (fs) => [fs.realpathSync('d/e/../e/g'), fs.realpathSync.native('d\\e'), fs.realpathSync('\\')],
  'a path without a drive': (fs, dir) => fs.readFileSync(join(dir.slice(2), 'f'), 'utf8'),
  'a namespaced path, a URL and a Buffer': (fs, dir) =>
    [`\\\\?\\${dir}\\f`, pathToFileURL(join(dir, 'f')), Buffer.from('d\\e\\g')].map((path) =>
      fs.readFileSync(path, 'utf8'),
    ),
  'dots are taken by the text': (fs) => fs.readFileSync('missing\\..\\f', 'utf8'),
  'recursive readdir': (fs) => [
    fs.readdirSync('.', { recursive }).sort(),
    placed(fs.readdirSync('d', { recursive, withFileTypes: true })),
  ],
  glob: (fs, dir) =>
    ['**/g', 'D/*', 'd\\*\\G*', join(dir, '*', 'e'), '!(d)'].map((pattern) =>
      fs.globSync(pattern, { exclude: ['no'] }).sort(),
    ),
  'glob with exclude and cwd': (fs) => [
    fs.globSync('**', { exclude: ['d/e/**'] }).sort(),
    placed(fs.globSync('**/g', { cwd: resolve('d'), withFileTypes: true })),
  ],
  cp: async (fs) => {
    const asked = [];
    await fs.promises.cp('d', 'new\\copy', { recursive, filter: (...paths) => asked.push(paths) });
    return [asked, fs.readFileSync('new/copy/e/g', 'utf8')];
  },
  'cp into itself': (fs) => fs.promises.cp('d', 'd\\e\\new', { recursive }),
  rm: (fs) => {
    fs.rmSync('d', { recursive });
    return fs.readdirSync('.');
  },
  'chown does nothing': (fs) => [fs.chownSync('f', 5, 5), fs.lchownSync('missing', 5, 5)],
  'a missing file': (fs) => fs.readFileSync('d/missing'),
  'a missing folder': (fs) => fs.promises.readdir('missing'),
  'a failed rename': (fs) => fs.renameSync('missing', 'd\\other'),
  'a failed realpath': (fs) => fs.realpathSync('d/missing/below'),
  'a failed rm': (fs) => fs.rmSync('missing'),
  'a folder that is there': (fs) => fs.mkdirSync('d'),
  'a stream': async (fs) => (await fs.createReadStream('d\\e\\g', 'utf8').toArray()).join(),
};

async function outcomeOn(fs, dir, call) {
  fs.mkdirSync(join(dir, 'd/e'), { recursive });
  for (const path of ['f', 'd/e/g']) fs.writeFileSync(path, `text of ${path}`);
  try {
    return { result: await call(fs, dir) };
  } catch ({ code, errno, syscall, path, dest, message }) {
    return { code, errno, syscall, path, dest, message };
  } finally {
    for (const name of fs.readdirSync('.')) fs.rmSync(name, { recursive });
  }
}

const SUBJECTS = {
  'the disk': () => toNodeFs(new OsFs()),
  "platform: 'win32'": () => createAdapter(new MemMapFs({ platform: 'win32' }), { cwd: process.cwd }).fs,
};

const comparisons = Object.entries(SUBJECTS).flatMap(([subject, make]) =>
  Object.entries(CALLS).map(([name, call]) => [
    `over ${subject}: ${name}`,
    async (dir) => deepStrictEqual(await outcomeOn(make(), dir, call), await outcomeOn(realFs, dir, call)),
  ]),
);

/** What a program does that builds its paths with node:path. */
async function takesHostPaths(fs, top) {
  fs.mkdirSync(join(top, 'a', 'b'), { recursive });
  const watcher = fs.watch(top, { recursive });
  const changed = new Promise((tell) => watcher.once('change', (_, name) => tell(name)));
  fs.writeFileSync(join(top, 'a', 'b', 'f'), 'text');
  await changed;
  watcher.close();
  strictEqual(fs.readFileSync(fs.realpathSync(join(top, 'a', 'b', 'f')), 'utf8'), 'text');
  deepStrictEqual(fs.readdirSync(top, { recursive }), ['a', 'a\\b', 'a\\b\\f']);
  deepStrictEqual(fs.globSync('**/f', { cwd: top }), ['a\\b\\f']);
  return changed;
}

export default {
  ...Object.fromEntries(comparisons),
  'a plain MemMapFs takes the paths of the host': async () => {
    const fs = toNodeFs(new MemMapFs());
    strictEqual(await takesHostPaths(fs, resolve('/top')), 'a\\b\\f');
    strictEqual(fs.realpathSync('/top/a'), resolve('/top/a'));
  },
  'a jail takes backslashes': async (dir) => {
    const fs = toNodeFs(new BasePathFs(new OsFs(), dir));
    await takesHostPaths(fs, '\\top');
    strictEqual(fs.realpathSync('top/a'), '\\top\\a');
  },
};
