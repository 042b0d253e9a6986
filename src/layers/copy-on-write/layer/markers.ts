// The files by which a layer says what it hides and what it has moved. Whiteouts are those of OCI image layers.
import { decodeName, encodeName } from '../../../core/name-codec';
import { baseName, dirName, isNameTooLong, isPlain, join, randomName } from '../../../core/paths';

const WHITEOUT = '.wh.';
/** Starts every reserved name that is not a plain whiteout. */
export const META = '.wh..wh.';
const LONG_WHITEOUT = `${META}long-`;
const SCRATCH = `${META}copy-`;

/** The marker inside a folder, which speaks for the folder itself. */
export const OPAQUE = `${META}.opq`;
export const JOURNAL = `/${META}stratafs`;
export const CHECKPOINTS = `/${META}checkpoints`;
export const PATCH = `/${META}patch-`;

/** Says that a name shows another path of the base than its own. */
export interface Redirect {
  readonly from: string;
  /** How many renames commits had made in the base when `from` was written down. */
  readonly after: number;
  /** The id of the patch that holds the changes to a large file. */
  readonly patch?: string | undefined;
}

/** Null is a whiteout: the name shows nothing of the base. */
export type Marker = Redirect | null;

export function isReserved(name: string): boolean {
  return name.startsWith(WHITEOUT);
}

/** Whether the reserved name `name` is the marker of an entry beside it. */
export function isNameMarker(name: string): boolean {
  return isReserved(name) && (!name.startsWith(META) || name.startsWith(LONG_WHITEOUT));
}

/** A place in the layer's root for something that is not yet, or no longer, to be seen. */
export function scratchPath(): string {
  return `/${SCRATCH}${randomName()}`;
}

/** Whether `path` is the journal, or the next one while it is written. */
export function isJournal(path: string): boolean {
  return path.startsWith(JOURNAL);
}

export function isScratch(name: string): boolean {
  return name.startsWith(SCRATCH);
}

/** The name of the marker for `name`. If the prefix would make it too long, it holds a hash of the name. */
export function markerName(name: string): string {
  return isNameTooLong(WHITEOUT + name) ? LONG_WHITEOUT + fnv1a64(name) : WHITEOUT + name;
}

export function markerPath(path: string): string {
  return join(dirName(path), markerName(baseName(path)));
}

/** The content of the marker for `name`, which is `''` for the marker inside a folder. */
export function encodeMarker(name: string, marker: Marker): Uint8Array {
  if (marker) return encodeName(JSON.stringify({ name, ...marker }));
  return encodeName(markerName(name).startsWith(LONG_WHITEOUT) ? name : '');
}

/** What the marker file called `fileName` says, and of which name. Content that is no redirect means a whiteout. */
export function decodeMarker(fileName: string, content: Uint8Array): { name: string; marker: Marker } {
  const text = decodeName(content);
  // A name holds no slash, and a redirect always does.
  if (text.includes('/')) {
    try {
      const { name, from, after, patch } = JSON.parse(text);
      const isValid = typeof name === 'string' && isPlain(from) && Number.isInteger(after) && /^\w*$/.test(patch ?? '');
      if (isValid) return { name, marker: { from, after, patch } };
    } catch {}
  }
  return { name: fileName.startsWith(LONG_WHITEOUT) ? text : fileName.slice(WHITEOUT.length), marker: null };
}

function fnv1a64(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of encodeName(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16).padStart(16, '0');
}
