// A store whose files appear whole, as an object store's do, but which also has links.
import fc from 'fast-check';
import { CopyOnWriteFs, copy, defineFs, MemMapFs } from 'stratafs';
import { expect, test } from 'vitest';
import { methodsOver } from '../../testing/conformance/stores';

function linkedTree() {
  const memory = MemMapFs.from(
    { '/a': 'a', '/d/a': 'da', '/l': { symlink: 'a' }, '/m': { symlink: 'd' }, '/d/l': { symlink: 'no' } },
    { uid: 0 },
  );
  memory.linkSync('/a', '/h');
  return memory;
}

function withWriters(memory) {
  const openWriter = (path, mode) => {
    const parts = [];
    const commit = () => memory.writeFileSync(path, Buffer.concat(parts), { mode });
    return { write: (part) => parts.push(part), commit, abort() {} };
  };
  return defineFs({ ...methodsOver(memory), openWriter });
}

const CALLS = {
  write: (fs, path, other) => fs.writeFile(path, other),
  replace: (fs, path, other) => fs.removeAll(path).then(() => fs.writeFile(path, other)),
  relink: (fs, path, other) => fs.removeAll(path).then(() => fs.symlink(other, path)),
  folder: (fs, path) => fs.removeAll(path).then(() => fs.mkdir(path)),
  rename: (fs, path, other) => fs.rename(path, other),
  link: (fs, path, other) => fs.link(path, other),
  chmod: (fs, path) => fs.chmod(path, 0o700),
};

test('a commit leaves the same tree as it does in memory', async () => {
  const path = fc.constantFrom('/a', '/h', '/l', '/m', '/d', '/d/a', '/d/l', '/m/a', '/n');
  const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(CALLS)), path, path), { maxLength: 5 });
  const play = async (wrap, calls) => {
    const memory = linkedTree();
    const overlay = new CopyOnWriteFs(wrap(memory));
    for (const [name, ...paths] of calls) await CALLS[name](overlay, ...paths).catch(() => {});
    await overlay.commit();
    return memory.toJSON();
  };
  const agree = async (calls) => {
    expect(await play(withWriters, calls)).toEqual(await play((fs) => fs, calls));
  };
  await fc.assert(fc.asyncProperty(steps, agree), { seed: 17, numRuns: 300 });
});

test('a copy replaces only the names that it was given', async () => {
  const memory = linkedTree();
  await copy(MemMapFs.from({ '/h': 'new', '/l': 'new' }), '/', withWriters(memory), '/');
  expect(memory.toJSON()).toMatchObject({ '/a': 'a', '/h': 'new', '/l': 'new' });
});
