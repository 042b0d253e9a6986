// A tree of files written as a plain value: its types, and the helpers that describe single entries.
import { checkData, checkId, checkMode, checkOptions, checkTime, wrongType, wrongValue } from '../arguments';
import { type Data, decode, fromBase64, sameBytes, toBytes } from '../bytes';

/** One entry in JSON: a file's text, null for an empty folder, bytes that are not UTF-8, or a link. */
export type JsonEntry =
  | string
  | null
  | {
      /** A file's bytes. */
      readonly base64: string;
    }
  | {
      /** A link's target. */
      readonly symlink: string;
    };

/** What a name in a `FileTree` may stand for. A nested object is a folder. */
export type TreeEntry = JsonEntry | Uint8Array | DescribedEntry | FileTree;

/** Entries by name or by path. Folders on the way are implied. */
export interface FileTree {
  readonly [path: string]: TreeEntry;
}

/** The attributes that `file` and `dir` can give an entry. */
export interface EntryOptions {
  /** The exact permission bits. The umask does not apply. */
  readonly mode?: number | undefined;
  /** A Date, or milliseconds since the epoch. */
  readonly mtime?: Date | number | undefined;
  /** Default: `mtime`, if that is given. */
  readonly atime?: Date | number | undefined;
  /** The owner. As on a disk, only root may give an entry to another user. */
  readonly uid?: number | undefined;
  /** The group. */
  readonly gid?: number | undefined;
}

/** What `file` and `dir` return, and what `absent` is. It has a meaning only inside a `FileTree`. */
export interface DescribedEntry {
  /** Tells this value from a plain object, which would be a folder. */
  readonly [Symbol.toStringTag]: 'TreeEntry';
  /** What is at the path. */
  readonly type: 'file' | 'directory' | 'absent';
}

/** `EntryOptions` after they have been checked. */
export interface Attributes {
  readonly mode?: number | undefined;
  readonly mtimeMs?: number | undefined;
  readonly atimeMs?: number | undefined;
  readonly uid?: number | undefined;
  readonly gid?: number | undefined;
}

type Description =
  | { readonly type: 'file'; readonly content: Data; readonly attributes: Attributes }
  | { readonly type: 'directory'; readonly entries: FileTree; readonly attributes: Attributes }
  | { readonly type: 'absent' };

// The tag, unlike a class, is recognized by every copy of this package and in every realm.
function described(description: Description): DescribedEntry {
  return Object.freeze({ [Symbol.toStringTag]: 'TreeEntry' as const, ...description });
}

/** What `value` describes, if it came from `file` or `dir` or is `absent`. */
export function descriptionOf(value: unknown): Description | undefined {
  return (value as DescribedEntry | undefined)?.[Symbol.toStringTag] === 'TreeEntry'
    ? (value as Description)
    : undefined;
}

function checkAttributes(options: EntryOptions | undefined): Attributes {
  const { mode, mtime, atime = mtime, uid, gid, ...others } = checkOptions(options);
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw wrongValue('options', 'made of mode, mtime, atime, uid and gid', unknown);
  return {
    mode: mode === undefined ? mode : checkMode(mode, 'options.mode'),
    mtimeMs: mtime === undefined ? mtime : checkTime(mtime, 'options.mtime'),
    atimeMs: atime === undefined ? atime : checkTime(atime, 'options.atime'),
    uid: uid === undefined ? uid : checkId(uid, 'options.uid'),
    gid: gid === undefined ? gid : checkId(gid, 'options.gid'),
  };
}

/**
 * A file with attributes, for a `FileTree`. Text is written as UTF-8.
 *
 * @example
 * MemMapFs.from({ 'bin/run': file('#!/bin/sh', { mode: 0o755, mtime: new Date(0) }) });
 */
export function file(content: Data = '', options?: EntryOptions): DescribedEntry {
  return described({ type: 'file', content: checkData(content, 'content'), attributes: checkAttributes(options) });
}

/**
 * A folder with attributes, for a `FileTree`. They are set after its entries are written, so it may be read-only.
 * Every key of `entries` is a name, even a lone `symlink` or `base64`.
 *
 * @example
 * MemMapFs.from({ private: dir({ key: 'k' }, { mode: 0o700 }) });
 */
export function dir(entries: FileTree = {}, options?: EntryOptions): DescribedEntry {
  if (!isFolderValue(entries)) throw wrongType('entries', 'an object of entries by name', entries);
  return described({ type: 'directory', entries, attributes: checkAttributes(options) });
}

/** A symbolic link, for a `FileTree`. `target` is stored as given and need not exist. */
export function symlink(target: string): { readonly symlink: string } {
  if (typeof target !== 'string') throw wrongType('target', 'a string', target);
  return { symlink: target };
}

/**
 * Says that nothing is at a path of a `FileTree`. `mockFs` hides what the disk has there, and `writeTree` removes it,
 * with all that is below it.
 */
export const absent: DescribedEntry = /* @__PURE__ */ described({ type: 'absent' });

/** Whether `value` is an object of names. Arrays, maps, dates and promises are not, and would pass for empty folders. */
export function isFolderValue(value: unknown): value is FileTree {
  const kind = Object.prototype.toString.call(value);
  return kind === '[object Object]' || kind === '[object Module]';
}

/** A file's content as JSON holds it: text if it is UTF-8, and otherwise base64. */
export function contentToJson(bytes: Uint8Array): JsonEntry {
  const text = decode(bytes);
  return !text.includes('\uFFFD') || sameBytes(toBytes(text), bytes) ? text : { base64: decode(bytes, 'base64') };
}

/** The bytes of a `{ base64 }` entry. `name` is the argument to blame. */
export function contentFromBase64(text: string, name: string): Uint8Array {
  try {
    return fromBase64(text);
  } catch {
    throw wrongValue(name, 'valid base64', text);
  }
}
