// What the storage under a path says about a refused change. Without statvfs there is nothing to find.
import { DriverError } from '../../core/driver-error';
import type { Task } from '../../core/task';
import { type Session, STATUS, statusOf } from './session';

export type Volume = Record<'f_frsize' | 'f_blocks' | 'f_bavail' | 'f_files' | 'f_favail' | 'f_sid' | 'f_flag', number>;

const READ_ONLY = 1;

/** A disk refuses a write while it still reports a few free blocks. */
const NEARLY_FULL = 256 * 1024;

export function* volumeOf(session: Session, path: string): Task<Volume | undefined> {
  if (!session.has('statvfs')) return undefined;
  try {
    return yield* session.ask<Volume>((sftp, answer) => sftp.ext_openssh_statvfs(path, answer));
  } catch (error) {
    // Go's library announces the extension whether or not the server has it.
    if (statusOf(error) === STATUS.UNSUPPORTED) return undefined;
    throw error;
  }
}

export function* checkWritable(session: Session, path: string): Task<Volume | undefined> {
  const volume = yield* volumeOf(session, path);
  if (volume && volume.f_flag & READ_ONLY) throw new DriverError('EROFS');
  return volume;
}

export function* checkRoom(session: Session, path: string): Task<void> {
  const volume = yield* checkWritable(session, path);
  if (!volume) return;
  // A total of 0 means that the storage keeps no count.
  const lacksBlocks = volume.f_blocks > 0 && volume.f_bavail * volume.f_frsize < NEARLY_FULL;
  if (lacksBlocks || (volume.f_files > 0 && volume.f_favail === 0)) throw new DriverError('ENOSPC');
}

/** For a name in the folder `from` that is to be moved or linked into the folder `to`. */
export function* checkSameVolume(session: Session, from: string, to: string): Task<void> {
  if ((yield* volumeOf(session, from))?.f_sid !== (yield* volumeOf(session, to))?.f_sid) throw new DriverError('EXDEV');
  yield* checkRoom(session, to);
}
