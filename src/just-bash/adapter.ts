// Any Fs as the filesystem of the just-bash shell.
import type { FsStat, IFileSystem } from 'just-bash';
import { MemMapFs } from '../backends/memory/mem-map-fs';
import { driverOf, type Fs } from '../core/api/fs';
import type { Data, Encoding } from '../core/bytes';
import { hasCode } from '../core/driver-error';
import { type DirEntry, type FileInfo, PERMISSION_BITS } from '../core/file-info';
import { FsError } from '../core/fs-error';
import { dirName, isAbsolute, join } from '../core/paths';
import { copy } from '../tree/copy/copy';
import { trusted } from './trusted';

type EncodingOption = Parameters<IFileSystem['readFile']>[1];

/** What the shell expects under /dev. It passes the output of `<(...)` through files in /dev/fd. */
const DEVICES = ['/dev/null', '/dev/zero', '/dev/stdin', '/dev/stdout', '/dev/stderr'];
const DESCRIPTORS = /^\/dev\/fd(?:\/|$)/;

function encodingOf(option: EncodingOption): Encoding {
  return (typeof option === 'string' ? option : option?.encoding) ?? 'utf8';
}

function kindOf({ type }: DirEntry): Pick<FsStat, 'isFile' | 'isDirectory' | 'isSymbolicLink'> {
  return { isFile: type === 'file', isDirectory: type === 'directory', isSymbolicLink: type === 'symlink' };
}

function statOf(info: FileInfo): FsStat {
  const { size, dev, ino } = info;
  const identity = ino === 0 ? {} : { dev, ino };
  return { ...kindOf(info), mode: info.mode & PERMISSION_BITS, size, mtime: new Date(info.mtimeMs), ...identity };
}

/** `path` from `base`, with dots worked out by spelling alone, as the shell's own filesystems do it. */
function resolvePath(base: string, path: string): string {
  const names: string[] = [];
  for (const name of (isAbsolute(path) ? path : join(base, path)).split('/')) {
    if (name === '..') names.pop();
    else if (name !== '' && name !== '.') names.push(name);
  }
  return `/${names.join('/')}`;
}

/** Runs `make`, and again after making the folders above `path`. The shell's commands count on that. */
async function withParents(fs: Fs, path: string, make: () => Promise<void>): Promise<void> {
  try {
    await make();
  } catch (error) {
    if (!hasCode(error, 'ENOENT') || (await fs.exists(dirName(path)))) throw error;
    await fs.mkdirAll(dirName(path));
    await make();
  }
}

function allPaths(fs: Fs<true>): string[] {
  const paths = ['/'];
  const folders = ['/'];
  for (const folder of folders) {
    try {
      for (const { name, type } of fs.readDirSync(folder)) {
        paths.push(join(folder, name));
        if (type === 'directory') folders.push(join(folder, name));
      }
    } catch (error) {
      if (!hasCode(error, 'EACCES', 'ENOENT')) throw error;
    }
  }
  return paths;
}

/**
 * `fs` in the form that just-bash takes: `new Bash({ fs: toJustBashFs(fs), cwd: '/' })`. The shell's `/` is that of
 * `fs`. Nothing is written to `fs` but what a script writes, and /dev/null and its kin are kept apart from it.
 */
export function toJustBashFs(fs: Fs): IFileSystem {
  driverOf(fs);
  const devices = MemMapFs.from({ ...Object.fromEntries(DEVICES.map((path) => [path, ''])), '/dev/fd': null });
  const at = (path: string): Fs => (DEVICES.includes(path) || DESCRIPTORS.test(path) ? devices : fs);

  const write = async (path: string, data: Data, option: EncodingOption, flag: 'w' | 'a'): Promise<void> => {
    if (DEVICES.includes(path)) return;
    await withParents(at(path), path, () => at(path).writeFile(path, data, { flag, encoding: encodingOf(option) }));
  };

  const cp: IFileSystem['cp'] = async (from, to, options) => {
    const info = await (options?.recursive ? at(from).lstat(from) : at(from).stat(from));
    if (info.isDirectory() && !options?.recursive) throw new FsError('EISDIR', { syscall: 'cp', path: from });
    if (!info.isFile()) return copy(at(from), from, at(to), to);
    if (DEVICES.includes(to)) return;
    // As cp(1) does, it writes into a file that is there, which keeps its mode and its other names.
    const data = await at(from).readFile(from);
    await withParents(at(to), to, () => at(to).writeFile(to, data, { mode: info.mode & 0o777 }));
  };

  return trusted({
    readFile: (path, option) => at(path).readFile(path, encodingOf(option)),
    readFileBuffer: (path) => at(path).readFile(path),
    writeFile: (path, data, option) => write(path, data, option, 'w'),
    appendFile: (path, data, option) => write(path, data, option, 'a'),
    exists: (path) =>
      at(path)
        .exists(path)
        .catch((error) => (hasCode(error, 'EACCES', 'ELOOP', 'ENAMETOOLONG') ? false : Promise.reject(error))),
    stat: async (path) => statOf(await at(path).stat(path)),
    lstat: async (path) => statOf(await at(path).lstat(path)),
    mkdir: (path, options) => (options?.recursive ? at(path).mkdirAll(path) : at(path).mkdir(path)),
    createExclusive: (path, { mode, directory }) =>
      directory ? at(path).mkdir(path, mode) : at(path).writeFile(path, '', { flag: 'wx', mode }),
    readdir: async (path) => (await at(path).readDir(path)).map(({ name }) => name),
    readdirWithFileTypes: async (path) =>
      (await at(path).readDir(path)).map((entry) => ({ name: entry.name, ...kindOf(entry) })),
    async rm(path, options) {
      if (DEVICES.includes(path)) throw new FsError('EPERM', { syscall: 'unlink', path });
      try {
        await at(path).lstat(path);
        await (options?.recursive ? at(path).removeAll(path) : at(path).remove(path));
      } catch (error) {
        if (!options?.force || !hasCode(error, 'ENOENT', 'ENOTDIR')) throw error;
      }
    },
    cp,
    async mv(from, to) {
      if (at(from) !== fs || at(to) !== fs) throw new FsError('EPERM', { syscall: 'rename', path: from, dest: to });
      await fs.lstat(from);
      try {
        await withParents(fs, to, () => fs.rename(from, to));
      } catch (error) {
        if (!hasCode(error, 'EXDEV')) throw error;
        await copy(fs, from, fs, to);
        await fs.removeAll(from);
      }
    },
    resolvePath,
    getAllPaths: () => (fs.capabilities.sync && !driverOf(fs).isHostRoot ? allPaths(fs as Fs<true>) : []),
    chmod: (path, mode) => at(path).chmod(path, mode),
    symlink: (target, path) => withParents(at(path), path, () => at(path).symlink(target, path)),
    link: (existing, path) => fs.link(existing, path),
    readlink: (path) => at(path).readlink(path),
    realpath: (path) => at(path).realpath(path),
    utimes: (path, atime, mtime) => at(path).chtimes(path, atime, mtime),
  });
}
