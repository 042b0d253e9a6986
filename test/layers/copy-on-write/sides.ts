import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { tempFolder } from '../../support/temp';

function onDisk(files = {}) {
  const fs = new BasePathFs(new OsFs(), tempFolder());
  for (const [path, entry] of Object.entries(files)) {
    if (entry.symlink) fs.symlinkSync(entry.symlink, path);
    else fs.writeFileSync(path, entry, { parents: true });
  }
  return fs;
}

/** Ways to make a base or a layer that holds some files. */
export const SIDES = [
  ['in memory', (files = {}) => MemMapFs.from(files)],
  ['on disk', onDisk],
];

/** The text files and empty folders of `fs`, in the form of `MemMapFs.toJSON`. */
export function contentOf(fs, dir = '') {
  const entries = fs.readDirSync(`${dir}/`);
  if (dir && entries.length === 0) return { [dir]: null };
  const parts = entries.map(({ name, type }) => {
    const path = `${dir}/${name}`;
    return type === 'directory' ? contentOf(fs, path) : { [path]: fs.readFileSync(path, 'utf8') };
  });
  return Object.assign({}, ...parts);
}
