// Requests that fail with SFTP's coarse codes.
import type { FileEntry, Stats } from 'ssh2';
import { type DirEntry, type FileInfo, type ScannedEntry, sortByName } from '../../core/file-info';
import { baseName, isDots, isNameTooLong } from '../../core/paths';
import { map, type Task, wait } from '../../core/task';
import { infoOf } from './attributes';
import { type Session, STATUS, statusOf } from './session';

export function stat(session: Session, path: string, follow: boolean): Task<FileInfo> {
  const stats = session.ask<Stats>((sftp, answer) => sftp[follow ? 'stat' : 'lstat'](path, answer));
  return map(stats, (attributes) => infoOf(baseName(path), attributes));
}

export function* probe(session: Session, path: string, follow: boolean): Task<FileInfo | undefined> {
  try {
    return yield* stat(session, path, follow);
  } catch (error) {
    const status = statusOf(error);
    const cannotExist =
      (status === STATUS.BAD_MESSAGE || status === STATUS.FAILURE) && path.split('/').some(isNameTooLong);
    if (status === STATUS.NO_SUCH_FILE || cannotExist) return undefined;
    throw error;
  }
}

export function readlink(session: Session, path: string): Task<string> {
  return session.ask((sftp, answer) => sftp.readlink(path, answer));
}

/** Closes a handle that was only read from, which nobody need wait for. */
export function release(session: Session, handle: Buffer): void {
  session.send((sftp, answer) => sftp.close(handle, answer)).catch(() => {});
}

/**
 * Page by page: ssh2's own loop never calls back if the connection drops in the middle.
 * It stops early once it has `enough` entries.
 */
export function* scan(session: Session, path: string, enough = Number.POSITIVE_INFINITY): Task<ScannedEntry[]> {
  const handle = yield* session.ask<Buffer>((sftp, answer) => sftp.opendir(path, answer));
  const entries: ScannedEntry[] = [];
  const pages: Promise<FileEntry[]>[] = [];
  try {
    while (entries.length < enough) {
      // The end is one more request, which can be on its way already.
      while (pages.length < (session.keepsOrder ? 2 : 1)) {
        pages.push(session.send<FileEntry[]>((sftp, answer) => sftp.readdir(handle, answer)));
        pages.at(-1)?.catch(() => {});
      }
      for (const { filename: name, attrs } of yield* wait(() => pages.shift() ?? [])) {
        // A name with a slash, from a hostile server, would lead a copy out of its folder.
        if (name === '' || isDots(name) || /[/\0]/.test(name)) continue;
        const info = infoOf(name, attrs);
        const isWhole = attrs.mode !== undefined && attrs.size !== undefined && attrs.mtime !== undefined;
        entries.push({ name, type: info.type, info: isWhole ? info : undefined });
      }
    }
  } catch (error) {
    if (statusOf(error) !== STATUS.EOF) throw error;
  } finally {
    release(session, handle);
  }
  return sortByName(entries);
}

export function list(session: Session, path: string): Task<DirEntry[]> {
  return map(scan(session, path), (entries) => entries.map(({ name, type }) => ({ name, type })));
}
