// Requests that fail with SFTP's coarse codes.
import type { FileEntry, Stats } from 'ssh2';
import { type DirEntry, type FileInfo, sortByName } from '../../core/file-info';
import { baseName, isDots, isNameTooLong } from '../../core/paths';
import { map, quietly, type Task } from '../../core/task';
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
    const cannotExist = status === STATUS.BAD_MESSAGE && path.split('/').some(isNameTooLong);
    if (status === STATUS.NO_SUCH_FILE || cannotExist) return undefined;
    throw error;
  }
}

export function readlink(session: Session, path: string): Task<string> {
  return session.ask((sftp, answer) => sftp.readlink(path, answer));
}

/** Page by page: ssh2's own loop never calls back if the connection drops in the middle. */
export function* list(session: Session, path: string): Task<DirEntry[]> {
  const handle = yield* session.ask<Buffer>((sftp, answer) => sftp.opendir(path, answer));
  const entries: DirEntry[] = [];
  try {
    for (;;) {
      for (const { filename, attrs } of yield* session.ask<FileEntry[]>((sftp, answer) =>
        sftp.readdir(handle, answer),
      )) {
        // A name with a slash, from a hostile server, would lead a copy out of its folder.
        const isName = filename !== '' && !isDots(filename) && !/[/\0]/.test(filename);
        if (isName) entries.push({ name: filename, type: infoOf(filename, attrs).type });
      }
    }
  } catch (error) {
    if (statusOf(error) !== STATUS.EOF) throw error;
  } finally {
    yield* quietly(() => session.ask((sftp, answer) => sftp.close(handle, answer)));
  }
  return sortByName(entries);
}
