import { layout } from './layout.js';

const { folders, files } = layout();
const KIB = Buffer.alloc(1024, 'x');
export const LARGE = Buffer.alloc(64 * 2 ** 20, 'x');
export const LARGE_FILE = 'writing and reading 64 MiB';
const LINE = Buffer.alloc(100, 'x');
export const COUNT = files.length;

/** The same files, in an order where no two in a row share a folder. */
const scattered = files.map((_, index) => files[(index * 7919) % COUNT]);

export function setUp(make, filled, isScattered) {
  const order = isScattered ? scattered : files;
  const side = make();
  const spell = (suffix) => JSON.parse(JSON.stringify(order.map((path) => side.root + path + suffix)));
  const state = { ...side, paths: spell(''), others: spell('.new') };
  for (const folder of folders) side.mkdirAll(side.root + folder);
  // With strings of its own, so that nobody profits from a hash or an identity that the timed ones got here.
  if (filled) for (const path of spell('')) side.fs.writeFileSync(path, KIB);
  return state;
}

function sum(paths, each) {
  let total = 0;
  for (let index = 0; index < paths.length; index++) total += each(paths[index], index);
  return total;
}

async function sumLater(paths, each) {
  let total = 0;
  for (const path of paths) total += await each(path);
  return total;
}

const filesIn = ({ countFiles, root }) => countFiles(`${root}/src`);
const allWritten = (state) => filesIn(state) === COUNT && KIB.equals(state.fs.readFileSync(state.paths.at(-1)));

/** `run` is timed, and `done` says whether it did the work. */
export const MAIN = {
  write: { empty: true, run: ({ fs, paths }) => sum(paths, (path) => fs.writeFileSync(path, KIB)), done: allWritten },
  read: {
    run: ({ fs, paths }) => sum(paths, (path) => fs.readFileSync(path).length),
    done: (_, total) => total === COUNT * 1024,
  },
  stat: {
    run: ({ fs, paths }) => sum(paths, (path) => Number(fs.statSync(path).isFile())),
    done: (_, total) => total === COUNT,
  },
  'exists, missing': {
    run: ({ fs, others }) => sum(others, (path) => (fs.existsSync(path) ? 0 : 1)),
    done: (_, total) => total === COUNT,
  },
  walk: { run: filesIn, done: (_, total) => total === COUNT },
  rename: {
    run: ({ fs, paths, others }) => sum(paths, (path, index) => fs.renameSync(path, others[index])),
    done: ({ fs, paths, others }) => others.every((path) => fs.existsSync(path)) && !fs.existsSync(paths[0]),
  },
};

export const AGAINST_MEMFS = {
  '100-byte appends': {
    empty: true,
    run: ({ fs, paths }) => sum(paths, () => fs.appendFileSync(paths[0], LINE)),
    done: ({ fs, paths }) => fs.statSync(paths[0]).size === COUNT * 100,
  },
  'removing a tree': { run: ({ removeAll }) => removeAll('/src'), done: ({ fs }) => !fs.existsSync('/src') },
  [LARGE_FILE]: {
    empty: true,
    run: ({ fs, paths }) => fs.writeFileSync(paths[0], LARGE) ?? fs.readFileSync(paths[0]),
    done: (_, content) => LARGE.equals(content),
  },
  'async write': {
    empty: true,
    run: ({ promises, paths }) => sumLater(paths, (path) => promises.writeFile(path, KIB)),
    done: allWritten,
  },
  'async read': {
    run: ({ promises, paths }) => sumLater(paths, async (path) => (await promises.readFile(path)).length),
    done: (_, total) => total === COUNT * 1024,
  },
  'async stat': {
    run: ({ promises, paths }) => sumLater(paths, async (path) => (await promises.stat(path)).size),
    done: (_, total) => total === COUNT * 1024,
  },
};
