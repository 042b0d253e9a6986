// Writes the entries of a tree value to a driver.
import { checkPath } from '../arguments';
import type { Capabilities } from '../capabilities';
import type { Driver } from '../driver/driver';
import { hasCode, unsupported } from '../driver-error';
import { O_NOFOLLOW, REPLACE } from '../flags';
import { toFsError } from '../fs-error';
import { dirName } from '../paths';
import { nothing, recover, type Task } from '../task';
import type { FlatEntry } from './flatten';
import type { Attributes } from './values';

/**
 * Writes `entries` in order, and makes the folders on the way. A file or a link replaces a file or a link, and never
 * writes through one. A folder is merged with one that is there. Only `absent` removes a folder.
 * Errors name the entry's path. A bad path or a missing capability is found before the first change.
 */
export function* writeEntries(driver: Driver, entries: readonly FlatEntry[]): Task<void> {
  const folders: [real: string, entry: FlatEntry][] = [];
  let entry: FlatEntry | undefined;
  try {
    for (entry of entries) checkEntry(entry, driver.capabilities);
    let madeFolder: string | undefined;
    for (entry of entries) {
      const path = driver.absolute(entry.path);
      const { attributes } = entry;
      if (entry.type === 'absent') {
        if (yield* driver.exists(path, false)) yield* driver.removeAll(path);
        madeFolder = undefined;
        continue;
      }
      const parent = dirName(path);
      if (parent !== madeFolder) yield* driver.mkdirAll(parent, 0o777);
      madeFolder = parent;
      yield* create(driver, path, entry);
      if (attributes && entry.type === 'directory') folders.push([yield* driver.realpath(path), entry]);
      else if (attributes) yield* setAttributes(driver, path, attributes, entry.type);
    }
    // Last and deepest first: a folder's mode may shut out further changes, and each new entry moves its mtime.
    for (const [real, folder] of folders.sort(([a], [b]) => b.length - a.length)) {
      entry = folder;
      yield* setAttributes(driver, real, folder.attributes as Attributes, folder.type);
    }
  } catch (error) {
    throw toFsError(error, 'open', entry?.path);
  }
}

function checkEntry(entry: FlatEntry, can: Capabilities): void {
  checkPath(entry.path);
  if (entry.type === 'symlink') checkPath(entry.target, 'symlink');
  // A filesystem that cannot be written says so itself, with EROFS.
  if (!can.writable) return;
  if (entry.type === 'symlink' && !can.symlinks) unsupported('symbolic links');
  if (!entry.attributes) return;
  const { mode, atimeMs, uid, gid } = entry.attributes;
  // Windows has no modes, but takes the read-only attribute from one.
  if (mode !== undefined && !can.permissions && can.posixNames) unsupported('modes');
  if (atimeMs !== undefined && !can.times) unsupported('settable times');
  if ((uid ?? gid) !== undefined && !can.owners) unsupported('owners');
}

/** A mode is applied from the start, so that a private entry is never open to others. */
function create(driver: Driver, path: string, entry: FlatEntry): Task<unknown> {
  const mode = entry.attributes?.mode;
  switch (entry.type) {
    case 'file':
      return replacing(driver, path, 'ELOOP', () =>
        driver.writeFile(path, entry.content, REPLACE | O_NOFOLLOW, mode ?? 0o666),
      );
    case 'symlink':
      return replacing(driver, path, 'EEXIST', () => driver.symlink(entry.target, path));
    case 'directory':
      return driver.mkdirAll(path, (mode ?? 0o777) | 0o700);
    default:
      return nothing;
  }
}

/** Runs `make`, and again after unlinking `path` if it failed with `code`. */
function replacing(driver: Driver, path: string, code: 'ELOOP' | 'EEXIST', make: () => Task<void>): Task<void> {
  return recover(make, function* (error) {
    if (!hasCode(error, code)) throw error;
    yield* driver.unlink(path);
    yield* make();
  });
}

function* setAttributes(driver: Driver, path: string, attributes: Attributes, type: FlatEntry['type']): Task<void> {
  const { mode, atimeMs, mtimeMs, uid, gid } = attributes;
  // The owner comes first, because a change of owner clears the setuid bit.
  if ((uid ?? gid) !== undefined) yield* driver.chown(path, uid ?? -1, gid ?? -1, type !== 'symlink');
  if (atimeMs !== undefined) {
    yield* driver.utimes(path, atimeMs, mtimeMs ?? (yield* driver.stat(path, true)).mtimeMs, true);
  }
  if (mode !== undefined) yield* driver.chmod(path, mode);
}
