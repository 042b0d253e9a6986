// What the base held at a path when the overlay took it over, and how to tell whether it still does.
import type { Driver } from '../../core/driver/driver';
import { hasCode, isMissing } from '../../core/driver-error';
import type { FileInfo, FileType } from '../../core/file-info';
import { O_NOFOLLOW } from '../../core/flags';
import { encodeName } from '../../core/name-codec';
import type { Task } from '../../core/task';

/** A larger file is never read just to be compared later, and a change to it is kept as a patch. */
export const LARGE_FILE = 16 * 2 ** 20;
/** The same limit for a base where each read is a download. */
const LARGE_DOWNLOAD = 2 ** 20;

export interface Fingerprint {
  readonly type: FileType;
  readonly size: number;
  readonly mode?: number | undefined;
  readonly uid?: number | undefined;
  readonly gid?: number | undefined;
  /** Absent where the times prove nothing, and only the digest can tell. */
  readonly mtimeMs?: number | undefined;
  readonly ctimeMs?: number | undefined;
  readonly version?: string | number | undefined;
  readonly digest?: string | undefined;
  /** It was taken within a clock tick of a write, so a second write could leave the same times. */
  readonly racy?: true | undefined;
}

/** Null stands for "nothing was there". */
export type Baseline = Fingerprint | null;

/** A baseline that no entry has, and that a missing one does not have either. */
export const OUTDATED: Fingerprint = { type: 'file', size: -1 };

/** A 64-bit checksum that tells an edit from a save of the same bytes. It is no defence against forgery. */
export class Digest {
  private low = 0x811c9dc5 | 0;
  private high = 0x2545f491;

  update(bytes: Uint8Array): this {
    let { low, high } = this;
    for (let index = 0; index < bytes.length; index++) {
      const byte = bytes[index] as number;
      low = Math.imul(low ^ byte, 0x01000193);
      high = Math.imul(((high << 13) | (high >>> 19)) + byte, 0x9e3779b1);
    }
    this.low = low;
    this.high = high;
    return this;
  }

  toString(): string {
    return `${(this.high >>> 0).toString(36)}.${(this.low >>> 0).toString(36)}`;
  }
}

export function digestOf(bytes: Uint8Array): string {
  return new Digest().update(bytes).toString();
}

/** The digest of a file's content or a link's target. Undefined if it cannot be read. */
export function* readDigest(driver: Driver, path: string, { type, size }: FileInfo): Task<string | undefined> {
  try {
    if (type === 'symlink') return digestOf(encodeName(yield* driver.readlink(path)));
    return type === 'file' && size <= LARGE_FILE ? digestOf(yield* driver.readFile(path, O_NOFOLLOW)) : undefined;
  } catch (error) {
    if (isMissing(error) || hasCode(error, 'EACCES', 'ELOOP', 'EISDIR', 'EINVAL', 'ENOTSUP', 'EIO')) return undefined;
    throw error;
  }
}

/** Whether a digest is worth a read of its own. A version that is text, such as an ETag, serves in its place. */
export function isWorthDigest(driver: Driver, { size, version }: FileInfo): boolean {
  return typeof version !== 'string' && size <= (driver.capabilities.sync ? LARGE_FILE : LARGE_DOWNLOAD);
}

export function fingerprintOf(info: FileInfo, digest?: string): Fingerprint {
  const { type, size, mode, uid, gid, mtimeMs, version } = info;
  // A file's ctime also moves when another of its names goes, which a commit itself may cause.
  const ctimeMs = info.nlink <= 1 ? info.ctimeMs : undefined;
  const tickMs = info.ctimeMs % 1000 === 0 ? 2000 : 20;
  const isRacy = digest !== undefined && version === undefined && Math.abs(Date.now() - info.ctimeMs) < tickMs;
  return { type, size, mode, uid, gid, mtimeMs, ctimeMs, version, digest, racy: isRacy || undefined };
}

/** `fingerprint` as it holds after a rename, which moves an entry's ctime and may change its version. */
export function afterMove(fingerprint: Fingerprint): Fingerprint {
  const isCopied = typeof fingerprint.version === 'string';
  return { ...fingerprint, ctimeMs: undefined, ...(isCopied && { mtimeMs: undefined }) };
}

function agrees(known: Fingerprint, info: FileInfo, fields: readonly (keyof Fingerprint & keyof FileInfo)[]): boolean {
  return fields.every((field) => known[field] === undefined || known[field] === info[field]);
}

/** Whether `info` alone shows that the entry is as it was. A folder counts as the same whatever is in it. */
export function matches(baseline: Baseline | undefined, info: FileInfo | undefined): boolean {
  if (!baseline || !info) return baseline === null && !info;
  if (baseline.type !== info.type) return false;
  if (info.isDirectory()) return true;
  if (!agrees(baseline, info, ['size', 'mode', 'uid', 'gid'])) return false;
  if (typeof info.version === 'string' && baseline.version !== undefined) return baseline.version === info.version;
  return baseline.mtimeMs !== undefined && agrees(baseline, info, ['mtimeMs', 'ctimeMs', 'version']);
}

/** Whether the entry at `path`, which `info` describes, is as it was, or has only been saved with the same bytes. */
export function* isUnchanged(
  driver: Driver,
  path: string,
  baseline: Baseline,
  info: FileInfo | undefined,
): Task<boolean> {
  if (matches(baseline, info) && !baseline?.racy) return true;
  if (!baseline?.digest || !info || !agrees(baseline, info, ['type', 'size', 'mode', 'uid', 'gid'])) return false;
  return (yield* readDigest(driver, path, info)) === baseline.digest;
}
