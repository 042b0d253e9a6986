// Looks up and describes the entries behind the browser's handles.
import { DriverError, hasCode } from '../../core/driver-error';
import { describe, type FileInfo } from '../../core/file-info';
import { baseName } from '../../core/paths';
import { Entry } from '../../core/posix/resolve';
import { map, type Task } from '../../core/task';
import { browser } from './errors';

export class OpfsEntry extends Entry {
  constructor(
    path: string,
    info: FileInfo,
    readonly handle: FileSystemHandle,
  ) {
    super(path, info);
  }

  get folder(): FileSystemDirectoryHandle {
    return this.handle as FileSystemDirectoryHandle;
  }

  get file(): FileSystemFileHandle {
    return this.handle as FileSystemFileHandle;
  }
}

export function folderEntry(path: string, handle: FileSystemDirectoryHandle): OpfsEntry {
  return new OpfsEntry(path, describe(baseName(path), { type: 'directory' }), handle);
}

export function describeFile({ name, size, lastModified }: File): FileInfo {
  return describe(name, { type: 'file', size, mtimeMs: lastModified });
}

/** What `dir` holds under the last name of `path`. */
export function* entryIn(dir: FileSystemDirectoryHandle, path: string): Task<OpfsEntry | undefined> {
  const name = baseName(path);
  if (isSwapName(name)) return undefined;
  try {
    try {
      const handle = yield* browser(() => dir.getFileHandle(name));
      return new OpfsEntry(path, describeFile(yield* browser(() => handle.getFile())), handle);
    } catch (error) {
      if (!hasCode(error, 'ENOTDIR')) throw error;
    }
    return folderEntry(path, yield* browser(() => dir.getDirectoryHandle(name)));
  } catch (error) {
    // Nothing can have a name that the browser refuses.
    if (hasCode(error, 'ENOENT', 'EINVAL')) return undefined;
    throw error;
  }
}

/** Chromium holds what is being written to `name` in `name.crswap`, and lists that like any file. */
export function isSwapName(name: string): boolean {
  return name.endsWith('.crswap');
}

/** `name`, which is about to be given to an entry. */
export function checkName(name: string): string {
  if (isSwapName(name))
    throw new DriverError('EINVAL', { detail: 'the browser keeps names that end in .crswap for itself' });
  // Firefox would take it, and Chromium does not.
  if (name.includes('\\')) throw new DriverError('EINVAL', { detail: 'a name in OPFS cannot hold a backslash' });
  return name;
}

function everythingIn(dir: FileSystemDirectoryHandle): Task<FileSystemHandle[]> {
  return browser(async () => {
    const handles: FileSystemHandle[] = [];
    for await (const handle of dir.values()) handles.push(handle);
    return handles;
  });
}

export function handlesIn(dir: FileSystemDirectoryHandle): Task<FileSystemHandle[]> {
  return map(everythingIn(dir), (handles) => handles.filter(({ name }) => !isSwapName(name)));
}

/** Removes a folder that lists as empty, with any swap files that a crash has left in it. */
export function* removeFolder(dir: FileSystemDirectoryHandle, parent: FileSystemDirectoryHandle): Task<void> {
  for (const { name } of yield* everythingIn(dir)) if (isSwapName(name)) yield* browser(() => dir.removeEntry(name));
  yield* browser(() => parent.removeEntry(dir.name));
}
