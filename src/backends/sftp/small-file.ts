// Reads a small file in two round trips, where the general way takes five.
import type { Stats } from 'ssh2';
import { allocate, asBytes, CHUNK_SIZE } from '../../core/bytes';
import { infoOf } from './attributes';
import { release } from './plain-calls';
import { Reader } from './reader';
import type { Session } from './session';

/** Undefined if `path` is anything but a small file, or a request fails. The general way then gives the answer. */
export async function readSmallFile(session: Session, path: string, follow: boolean): Promise<Uint8Array | undefined> {
  const [stats, opened] = await Promise.allSettled([
    session.send<Stats>((sftp, answer) => sftp[follow ? 'stat' : 'lstat'](path, answer)),
    session.send<Buffer>((sftp, answer) => sftp.open(path, 'r', answer)),
  ]);
  if (opened.status === 'rejected') return undefined;
  try {
    const info = stats.status === 'fulfilled' ? infoOf('', stats.value) : undefined;
    if (!info?.isFile() || info.size > CHUNK_SIZE) return undefined;
    // The one byte more shows if the file that was opened is longer than the one that was measured.
    const room = allocate(info.size + 1);
    const count = await new Reader(session, opened.value).read(room, 0);
    return count === info.size ? asBytes(room.subarray(0, count)) : undefined;
  } catch {
    return undefined;
  } finally {
    release(session, opened.value);
  }
}
