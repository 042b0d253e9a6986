// Random change sets over a small tree in which every file has its own content, so that each can be traced.
import fc from 'fast-check';
import { MemMapFs } from 'stratafs';

export const BASE = ['/a/a/a', '/a/a/b', '/a/b', '/a/c/a', '/b/a', '/b/b/c', '/c', '/d'];

export function memory(uid, paths = []) {
  return MemMapFs.from(Object.fromEntries(paths.map((path) => [path, `was ${path}`])), { uid, umask: 0o022 });
}

const name = fc.constantFrom('a', 'b', 'c', 'd');
export const anyPath = fc
  .oneof(
    { weight: 3, arbitrary: fc.tuple(name) },
    { weight: 4, arbitrary: fc.tuple(name, name) },
    fc.tuple(name, name, name),
  )
  .map((names) => `/${names.join('/')}`);
const edit = (weight, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(parts[0]), ...parts.slice(1)) });

export const changeSet = fc.array(
  fc.oneof(
    edit(8, 'rename', anyPath, anyPath),
    edit(3, 'swap', anyPath, anyPath),
    edit(2, 'replace', anyPath, anyPath),
    edit(1, 'wrap', anyPath),
    edit(4, 'write', anyPath),
    edit(2, 'append', anyPath),
    edit(3, 'removeAll', anyPath),
    edit(2, 'mkdirAll', anyPath),
    edit(1, 'symlink', anyPath),
    edit(1, 'link', anyPath, anyPath),
    edit(1, 'chmod', anyPath, fc.constantFrom(0o555, 0o700)),
  ),
  { minLength: 1, maxLength: 12, size: 'max' },
);

let writes = 0;

/** Makes the edits that can be made. Each write is of a text that no other has. */
export function applyEdits(fs, edits) {
  const moves = (...pairs) => pairs.forEach(([from, to]) => void fs.renameSync(from, to));
  const actions = {
    rename: (from, to) => moves([from, to]),
    swap: (a, b) => fs.lstatSync(b) && moves([a, '/t'], [b, a], ['/t', b]),
    replace: (from, to) => fs.lstatSync(from) && (fs.removeAllSync(to) ?? moves([from, to])),
    wrap: (path) => moves([path, '/t']) ?? fs.mkdirSync(path) ?? moves(['/t', `${path}/a`]),
    write: (path) => fs.writeFileSync(path, `new ${++writes}`, { parents: true }),
    append: (path) => fs.appendFileSync(path, ` and ${++writes}`),
    removeAll: (path) => fs.removeAllSync(path),
    mkdirAll: (path) => fs.mkdirAllSync(path),
    symlink: (path) => fs.symlinkSync('/nowhere/at/all', path),
    link: (from, to) => fs.linkSync(from, to),
    chmod: (path, mode) => fs.chmodSync(path, mode),
  };
  for (const [action, ...args] of edits) {
    try {
      actions[action](...args);
    } catch (error) {
      if (!/^E[A-Z]+$/.test(error.code)) throw error;
    }
  }
}

/** Files, links and folders by path, with their modes. */
export function treeOf(fs, dir = '') {
  const entries = fs.readDirSync(`${dir}/`).flatMap(({ name, type }) => {
    const path = `${dir}/${name}`;
    if (type === 'symlink') return [[path, `-> ${fs.readlinkSync(path)}`]];
    const mode = (fs.statSync(path).mode & 0o777).toString(8);
    if (type === 'file') return [[path, `${mode} ${fs.readFileSync(path, 'utf8')}`]];
    return [[path, `${mode}/`], ...Object.entries(treeOf(fs, path))];
  });
  return Object.fromEntries(entries);
}

/** The paths in `tree` that hold what the base had at `path`, whole. */
export function placesOf(tree, path) {
  return Object.keys(tree).filter((place) => tree[place].slice(4) === `was ${path}`);
}
