// Compares one entry of the overlay with one of the base.
import { sameBytes } from '../../../core/bytes';
import type { Capabilities } from '../../../core/capabilities';
import { closing, type Handle, readFully } from '../../../core/driver/handle';
import { hasCode } from '../../../core/driver-error';
import { amended, type FileInfo } from '../../../core/file-info';
import { O_NOFOLLOW, O_RDONLY } from '../../../core/flags';
import type { Entry } from '../../../core/posix/resolve';
import type { Task } from '../../../core/task';
import { digestOf, type Fingerprint, matches } from '../baseline';
import { BLOCK } from '../layer/patch';
import type { Overlay } from '../overlay';
import type { MergedEntry } from '../view';

/** Up to this size, a look at the layer's copy alone is quicker than opening the base's file. */
const SMALL_FILE = 2 ** 20;
const WRITABLE = 0o200;

export interface Comparison {
  /** With `content`, the base's entry has to be replaced. With `attributes`, it needs another mode or owner. */
  readonly differs?: 'content' | 'attributes' | undefined;
  /** It needs another modification time. */
  readonly retimed?: boolean | undefined;
}

/** `entry` against `other`, which has the same type. */
export function* compare(overlay: Overlay, entry: MergedEntry, other: Entry): Task<Comparison> {
  const { journal } = overlay;
  const { info } = entry;
  if (!entry.inLayer && entry.inBase?.path === other.path) return {};
  const baseline = journal.baseline(other.path);
  const hasOtherTime = entry.inLayer !== undefined && Math.abs(info.mtimeMs - other.info.mtimeMs) >= 1;
  const isAlike = hasSameAccess(overlay, info, other.info);
  if (info.isDirectory()) {
    // A folder that was only copied for the sake of its entries does not undo a later chmod in the base.
    const wasAlike = baseline?.type === 'directory' && hasSameAccess(overlay, info, asInfo(baseline, other.info));
    const retimed = hasOtherTime && journal.state.setTimes.has(info.mtimeMs);
    return { differs: isAlike || wasAlike ? undefined : 'attributes', retimed };
  }
  const isCurrent = matches(baseline, other.info);
  if (!isCurrent && (yield* isUntouched(overlay, entry, other.path))) return {};
  if (!(yield* hasSameContent(overlay, entry, other, isCurrent ? baseline?.digest : undefined)))
    return { differs: 'content' };
  const retimed = hasOtherTime && (isCurrent || journal.hasSetTime(info));
  // A chmod would reach the file's other names too.
  return { differs: isAlike ? undefined : other.info.nlink > 1 ? 'content' : 'attributes', retimed };
}

/** Whether the layer's `file` was copied from `basePath` and never changed, whatever has become of the original. */
export function* isUntouched(overlay: Overlay, file: MergedEntry, basePath: string): Task<boolean> {
  const baseline = overlay.journal.baseline(basePath);
  if (!baseline || !(Math.abs(file.info.mtimeMs - (baseline.mtimeMs ?? Number.NaN)) < 1)) return false;
  return hasSameAccess(overlay, file.info, asInfo(baseline, file.info)) && (yield* isPristine(overlay, file, basePath));
}

/** Whether the layer's `file` is known to hold the bytes that `basePath` held when it was copied. */
export function* isPristine({ journal, view }: Overlay, file: MergedEntry, basePath: string): Task<boolean> {
  const { patch, info } = file;
  const baseline = journal.baseline(basePath);
  if (!file.inLayer || !info.isFile() || baseline?.size !== info.size) return false;
  if (patch) return patch.slots.size === 0 && patch.kept === info.size;
  return baseline.digest !== undefined && baseline.digest === digestOf(yield* view.readFile(file));
}

function asInfo({ mode, uid, gid }: Fingerprint, rest: FileInfo): FileInfo {
  return amended(rest, { mode: mode ?? rest.mode, uid: uid ?? rest.uid, gid: gid ?? rest.gid });
}

function hasSameAccess({ base, layer, view }: Overlay, shown: FileInfo, inBase: FileInfo): boolean {
  const { capabilities, user } = layer.driver;
  // Windows keeps no modes, but knows whether a file is read-only.
  const keptBy = ({ permissions, posixNames }: Capabilities): number =>
    permissions ? ~0 : !posixNames && shown.isFile() ? WRITABLE : 0;
  const kept = keptBy(capabilities) & keptBy(base.capabilities);
  if (!shown.isSymbolicLink() && (shown.mode ^ inBase.mode) & kept) return false;
  const { uid, gid } = view.showBase(inBase);
  const couldChange = base.capabilities.owners && capabilities.owners && (user.uid === 0 || user.uid === uid);
  return !couldChange || (shown.uid === uid && shown.gid === gid);
}

/** `digest` is that of `other`, if it is known. */
function* hasSameContent(overlay: Overlay, entry: MergedEntry, other: Entry, digest?: string): Task<boolean> {
  const { base, view } = overlay;
  const { patch, info } = entry;
  if (info.isSymbolicLink()) return (yield* view.readlink(entry)) === (yield* base.readlink(other.path));
  if (!info.isFile() || info.size !== other.info.size) return false;
  const isOverOther = patch?.kept === info.size && entry.inBase?.path === other.path;
  try {
    if (digest && info.size <= SMALL_FILE && digestOf(yield* view.readFile(entry)) !== digest) return false;
    return yield* closing(yield* base.open(other.path, O_RDONLY | O_NOFOLLOW, 0), function* (theirs) {
      return yield* closing(yield* view.open(entry), function* (ours) {
        if (!isOverOther) return yield* isSameRange(ours, theirs, 0, info.size);
        for (const block of [...patch.slots.keys()])
          if (!(yield* isSameRange(ours, theirs, block * BLOCK, (block + 1) * BLOCK))) return false;
        return true;
      });
    });
  } catch (error) {
    if (hasCode(error, 'EACCES', 'ESTALE')) return false;
    throw error;
  }
}

export function* isSameRange(a: Handle, b: Handle, start: number, end: number): Task<boolean> {
  const length = Math.min(end - start, SMALL_FILE);
  const [left, right] = [new Uint8Array(length), new Uint8Array(length)];
  for (let position = start; position < end; ) {
    const counts = [yield* readFully(a, left, position), yield* readFully(b, right, position)];
    if (!sameBytes(left.subarray(0, counts[0]), right.subarray(0, counts[1]))) return false;
    position += length;
    if (position < end) position = Math.min(yield* a.seekData(position), yield* b.seekData(position));
  }
  return true;
}
