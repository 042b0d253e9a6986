// Converts between SFTP's attributes and ours.
import type { Attributes, InputAttributes } from 'ssh2';
import type { Capabilities } from '../../core/capabilities';
import type { Attributes as Wanted } from '../../core/driver/attributes';
import { DriverError, hasCode } from '../../core/driver-error';
import { describe, type FileInfo, typeOfMode } from '../../core/file-info';
import type { Task } from '../../core/task';

/** A server may leave out any attribute. */
export function infoOf(name: string, { mode, size, uid, gid, atime = 0, mtime = 0 }: Partial<Attributes>): FileInfo {
  const type = mode === undefined ? 'file' : typeOfMode(mode);
  return describe(name, { type, mode, size, uid, gid, atimeMs: atime * 1000, mtimeMs: mtime * 1000 });
}

const isInRange = (ms: number): boolean => ms >= 0 && ms < 2 ** 32 * 1000;

function seconds(ms: number): number {
  if (!isInRange(ms)) throw new DriverError('EINVAL', { detail: 'SFTP has times from 1970 to 2106 only' });
  return Math.floor(ms / 1000);
}

export function timeAttributes(atimeMs: number, mtimeMs: number): InputAttributes {
  return { atime: seconds(atimeMs), mtime: seconds(mtimeMs) };
}

/** Those of `wanted` that the server and the protocol take. Undefined if there are none. */
export function acceptedAttributes(can: Capabilities, { mode, times }: Wanted): InputAttributes | undefined {
  const hasTimes = can.times && times && isInRange(times.atimeMs) && isInRange(times.mtimeMs);
  const hasMode = can.permissions && mode !== undefined;
  if (!hasTimes && !hasMode) return undefined;
  return { ...(hasTimes && timeAttributes(times.atimeMs, times.mtimeMs)), ...(hasMode && { mode }) };
}

/** SFTP sets both ids or neither, so an id of -1 is filled in from `present`. */
export function* ownerAttributes(uid: number, gid: number, present: () => Task<FileInfo>): Task<InputAttributes> {
  if (uid !== -1 && gid !== -1) return { uid, gid };
  const info = yield* present();
  return { uid: uid === -1 ? info.uid : uid, gid: gid === -1 ? info.gid : gid };
}

/** A change of mode, owner or times that is denied on a file within reach was denied for not owning it. */
export function asNotOwner(error: unknown): unknown {
  return hasCode(error, 'EACCES') ? new DriverError('EPERM', (error as DriverError).options) : error;
}
