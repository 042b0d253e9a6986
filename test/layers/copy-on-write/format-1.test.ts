// fixtures/layer-0.1.0.json is a base, the layer that release 0.1.0 wrote over it, and what that release then showed.
import { readFileSync } from 'node:fs';
import { BasePathFs, CopyOnWriteFs, MemMapFs, OsFs } from 'stratafs';
import { describe, expect, test } from 'vitest';
import { errorOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';

const released = JSON.parse(readFileSync(new URL('fixtures/layer-0.1.0.json', import.meta.url), 'utf8'));
const JOURNAL = '/.wh..wh.stratafs';
const USER = { uid: 7, umask: 0o022 };

function unpack(layer) {
  const names = new Map();
  for (const { path, type, mode, text, target, inode } of released.layer) {
    if (names.has(inode)) layer.linkSync(names.get(inode), path);
    else if (type === 'directory') layer.mkdirSync(path, mode);
    else if (type === 'symlink') layer.symlinkSync(target, path);
    else layer.writeFileSync(path, text, { mode });
    if (inode) names.set(inode, path);
  }
  for (const { path, type, mtimeMs } of released.layer) if (type === 'file') layer.chtimesSync(path, mtimeMs, mtimeMs);
  return layer;
}

function viewOf(fs, dir = '') {
  return fs.readDirSync(`${dir}/`).flatMap(({ name, type }) => {
    const path = `${dir}/${name}`;
    const entry = { path, type, mode: fs.lstatSync(path).mode & 0o7777 };
    if (type === 'directory') return [entry, ...viewOf(fs, path)];
    return {
      ...entry,
      ...(type === 'file' ? { text: fs.readFileSync(path, 'utf8') } : { target: fs.readlinkSync(path) }),
    };
  });
}

const makeBase = () => MemMapFs.from(released.base, { ...USER, now: () => 1000 });

describe('a layer that release 0.1.0 wrote', () => {
  const open = (base = makeBase()) => {
    const layer = unpack(new MemMapFs({ ...USER, now: () => 9000 }));
    // A memory file's version is a counter of its process, so these stand for the same files in this one.
    const renumber = (_, start, path) => `${start}"version":${base.lstatSync(path).version}`;
    layer.writeFileSync(
      JOURNAL,
      layer.readFileSync(JOURNAL, 'utf8').replace(/("path":"([^"]+)"[^}]*)"version":\d+/g, renumber),
    );
    return { base, layer, fs: new CopyOnWriteFs(base, layer) };
  };

  test('shows and lists what it did then, and commits it', async () => {
    const { base, layer, fs } = open();
    expect([viewOf(fs), await fs.changes(), await fs.conflicts()]).toEqual([released.view, released.changes, []]);
    await fs.commit();
    expect([viewOf(base), layer.toJSON()]).toEqual([released.view, {}]);
    expect([base.statSync('/dated').mtimeMs, base.statSync('/twin').nlink]).toEqual([2000, 2]);
  });

  test('still knows what the base held', async () => {
    const { base, fs } = open();
    for (const path of ['/edited', '/tree/x', '/added']) base.writeFileSync(path, 'theirs');
    expect((await errorOf(fs.commit())).conflicts.map(({ path }) => path)).toEqual(['/added', '/edited', '/tree/x']);
  });

  test('becomes format 2 with its first rename, and loses nothing by it', async () => {
    const { base, layer, fs } = open();
    await fs.rename('/kept', '/to/kept');
    expect(layer.readFileSync(JOURNAL, 'utf8')).toMatch(/^\{"format":2/);
    const reopened = new CopyOnWriteFs(base, layer);
    await reopened.rename('/to/kept', '/kept');
    expect([viewOf(reopened), await reopened.changes()]).toEqual([released.view, released.changes]);
  });

  test('opens from the disk too, and is emptied by a discard', async () => {
    const layer = unpack(new BasePathFs(new OsFs(), tempFolder()));
    const fs = new CopyOnWriteFs(makeBase(), layer);
    expect(viewOf(fs)).toEqual(released.view);
    await fs.discard();
    expect(await layer.readDir('/')).toEqual([]);
  });
});
