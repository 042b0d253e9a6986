// The names by which a layer says what it hides. They are those of OCI image layers.
import { baseName, dirName, isNameTooLong, join } from '../../core/paths';

const WHITEOUT = '.wh.';
/** Starts every marker that is not a plain whiteout. */
const META = '.wh..wh.';
const LONG_WHITEOUT = `${META}long-`;

/** In a folder: nothing of the base's folder shows through. */
export const OPAQUE = `${META}.opq`;
export const JOURNAL = `/${META}stratafs`;
/** Start the names of copies that are not yet in place: in the layer's root, and in a commit's target. */
export const STAGED = `${META}copy-`;
export const COMMITTING = `${META}commit-`;

export function isMarker(name: string): boolean {
  return name.startsWith(WHITEOUT);
}

/** The marker that hides `name`. If the prefix would make it too long, it holds a hash, and the name is its content. */
export function whiteoutName(name: string): string {
  return isNameTooLong(WHITEOUT + name) ? LONG_WHITEOUT + fnv1a64(name) : WHITEOUT + name;
}

export function whiteoutPath(path: string): string {
  return join(dirName(path), whiteoutName(baseName(path)));
}

export function isLongWhiteout(marker: string): boolean {
  return marker.startsWith(LONG_WHITEOUT);
}

/** The name that a plain whiteout hides, or undefined for any other marker. */
export function hiddenName(marker: string): string | undefined {
  return marker.startsWith(META) ? undefined : marker.slice(WHITEOUT.length);
}

function fnv1a64(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16).padStart(16, '0');
}
