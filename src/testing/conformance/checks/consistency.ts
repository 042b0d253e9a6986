// Checks that need no known content, and so suit any filesystem.
import type { Fs } from '../../../core/api/fs';
import { decode } from '../../../core/bytes';
import { hasCode } from '../../../core/driver-error';
import { type DirEntry, type FileType, typeOfMode } from '../../../core/file-info';
import { join } from '../../../core/paths';
import { group } from '../check';
import type { Trial } from '../trial';

const MAX_ENTRIES = 500;
const MAX_FILE_SIZE = 1024 * 1024;

interface Found extends DirEntry {
  readonly path: string;
}

/** Runs `work`, which may meet something that its user is not allowed to read. */
async function ifAllowed<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, 'EACCES')) return undefined;
    throw error;
  }
}

/** The entries nearest to the root. */
export async function sample(fs: Fs): Promise<Found[]> {
  const found: Found[] = [{ path: '/', name: '/', type: 'directory' }];
  for (const { path, type } of found) {
    if (type !== 'directory' || found.length >= MAX_ENTRIES) continue;
    const entries = (await ifAllowed(fs.readDir(path))) ?? [];
    for (const { name, type } of entries.slice(0, MAX_ENTRIES - found.length)) {
      found.push({ name, type, path: join(path, name) });
    }
  }
  return found;
}

async function checkInfo({ fs, equal }: Trial, { path, name, type }: Found): Promise<void> {
  const info = await fs.lstat(path);
  if (path !== '/') equal(info.name, name, `the name of ${path}`);
  equal([info.type, typeOfMode(info.mode)], [type, type], `the type of ${path}, and that of its mode,`);
  const answers = [info.isFile(), info.isDirectory(), info.isSymbolicLink()];
  equal(answers, [type === 'file', type === 'directory', type === 'symlink'], `what the info of ${path} answers`);
  for (const field of ['size', 'ino', 'nlink', 'uid', 'gid', 'atimeMs', 'mtimeMs', 'ctimeMs', 'birthtimeMs'] as const) {
    equal(Number.isFinite(info[field]), true, `whether the ${field} of ${path} is a number`);
  }
}

const CONTENT_CHECKS: Record<FileType, (trial: Trial, path: string) => Promise<void>> = {
  async file({ fs, equal, read }, path) {
    const { size } = await fs.stat(path);
    if (size > MAX_FILE_SIZE) return;
    const content = decode(await fs.readFile(path), 'latin1');
    equal(size, content.length, `the size of ${path}`);
    const file = await fs.open(path);
    equal((await file.stat()).size, size, `the size of ${path} when open`);
    equal(await read(file, size + 1), content, `${path}, read through a handle,`);
    equal(await read(file, size, size >> 1), content.slice(size >> 1), `the second half of ${path}`);
    await file.close();
  },
  async directory({ fs, equal }, path) {
    const names = (await fs.readDir(path)).map((entry) => entry.name);
    const valid = [...new Set(names)].filter((name) => !/^\.{0,2}$|\//.test(name));
    equal(names, valid.sort(), `the listing of ${path}`);
    const dir = await fs.open(path);
    equal(await dir.readDirNames(), names, `${path}, listed through a handle,`);
    await dir.close();
    equal(await fs.exists(join(path, 'checkfs-no-such-name')), false);
  },
  async symlink({ fs, can, equal }, path) {
    equal(can.symlinks, true, `capabilities.symlinks, though ${path} is a link,`);
    equal((await fs.readlink(path)).length > 0, true, `whether ${path} has a target`);
  },
  async other({ fs, equal }, path) {
    equal(await fs.exists(path), true);
  },
};

export const consistency = group('consistency', [
  {
    name: 'listings, stat and content agree',
    async run(trial) {
      for (const found of await sample(trial.fs)) {
        await ifAllowed(checkInfo(trial, found));
        await ifAllowed(CONTENT_CHECKS[found.type](trial, found.path));
      }
    },
  },
]);
