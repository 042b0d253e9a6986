// `readdir` and `opendir`.
import type { Dirent } from 'node:fs';
import { types } from 'node:util';
import { realFs } from '../../backends/os/real-fs';
import { type DirEntry, type FileType, S_IFMT, TYPE_BITS } from '../../core/file-info';
import { encodeName } from '../../core/name-codec';
import { join } from '../../core/paths';
import { andThen, done, type Task } from '../../core/task';
import { asBoolean, asInteger, asOptions, asPath, MAX_UINT32, type TextOptions } from '../arguments';
import { type NodeCall, onPath, step } from '../call';
import type { Context } from '../context';
import { Dir } from '../dir';
import { encoded, toText } from '../names';
import { NODE } from '../versions';
import { lookQuietly } from './status';

/** The type bits of a mode, in the order of libuv's numbers for them, which start at 1. */
const DIRENT_TYPES = [0o100000, 0o040000, 0o120000, 0o010000, 0o140000, 0o020000, 0o060000];

/** A path as Node hands it back: a Buffer if it was given as one. */
type ShownPath = string | Uint8Array;

const NodeDirent = realFs.Dirent as new (name: string | Buffer, type: number, parentPath: ShownPath) => Dirent;

/** A folder to list. */
interface Folder {
  readonly path: string;
  /** What its entries have as `parentPath`. */
  readonly shown: ShownPath;
  /** The way to it from the top of the listing, with a closing separator. */
  readonly prefix: string;
}

function topFolder(given: unknown): Folder {
  const path = asPath(given);
  return { path, shown: typeof given !== 'string' && types.isUint8Array(given) ? given : path, prefix: '' };
}

export function toDirent(name: string | Buffer, mode: number, parentPath: ShownPath): Dirent {
  return new NodeDirent(name, DIRENT_TYPES.indexOf(mode & S_IFMT) + 1, parentPath);
}

function direntType(type: FileType): number {
  return type === 'file' ? 1 : DIRENT_TYPES.indexOf(TYPE_BITS[type]) + 1;
}

function toDirents(context: Context, dir: Folder, entries: DirEntry[], { encoding }: TextOptions): Task<Dirent[]> {
  const dirents = entries.map(({ name, type }) => new NodeDirent(encoded(name, encoding), direntType(type), dir.shown));
  return entries.some(({ type }) => type === 'other') ? tellOthersApart(context, dir, entries, dirents) : done(dirents);
}

/** A listing does not say whether an entry is a pipe, a socket or a device. */
function* tellOthersApart(context: Context, dir: Folder, entries: DirEntry[], dirents: Dirent[]): Task<Dirent[]> {
  for (const [index, { name, type }] of entries.entries()) {
    const info = type === 'other' && (yield* context.driver.probe(context.locate(join(dir.path, name)), false));
    if (info) dirents[index] = toDirent((dirents[index] as Dirent).name, info.mode, dir.shown);
  }
  return dirents;
}

/** Dirents, or paths from the top of the listing. */
function present(context: Context, dir: Folder, entries: DirEntry[], options: TextOptions): Task<unknown[]> {
  if (options.withFileTypes) return toDirents(context, dir, entries, options);
  return done(entries.map(({ name }) => encoded(dir.prefix + name, options.encoding)));
}

function subfolder({ paths }: Context, dir: Folder, name: string, { encoding }: TextOptions): Folder {
  const path = paths.join(dir.path, name);
  const isBytes = encoding === 'buffer' || typeof dir.shown !== 'string';
  return { path, shown: isBytes ? encodeName(path) : toText(path), prefix: `${dir.prefix}${name}${paths.sep}` };
}

/** All that is below `top`, folder by folder, in the order of the running Node. */
function* listTree(context: Context, syscall: string, top: Folder, options: TextOptions): Task<unknown[]> {
  const isNative = NODE.readdirRecursesNatively;
  const isOldPromise = context.form === 'promise' && !isNative;
  const direntsFollowLinks = syscall === 'scandir' && NODE.direntsFollowLinks && !isOldPromise;
  const followsLinks = !options.withFileTypes || direntsFollowLinks;
  const found: unknown[][] = [];
  const pending = [top];
  for (let next = 0; next < pending.length; ) {
    const dir = (isOldPromise ? pending.pop() : pending[next++]) as Folder;
    const entries = yield* step(onPath(syscall, dir.path, () => context.driver.readDir(context.locate(dir.path))));
    found.push(yield* present(context, dir, entries, options));
    for (const { name, type } of entries) {
      const isLink = type === 'symlink' && followsLinks;
      const target = isLink ? yield* lookQuietly(context.driver, context.locate(join(dir.path, name))) : undefined;
      if ((target?.type ?? type) === 'directory') pending.push(subfolder(context, dir, name, options));
    }
  }
  return found.flat();
}

export function readdir(context: Context, given: unknown, givenOptions: unknown): NodeCall<unknown[]> {
  const options = asOptions(givenOptions);
  const top = topFolder(given);
  const { recursive, withFileTypes, encoding } = options;
  if (context.form !== 'promise') asBoolean(recursive ?? false, 'options.recursive');
  // A copy, because the caller may change the options before the call ends.
  const wanted = { withFileTypes, encoding };
  return onPath<unknown[]>('scandir', top.path, () =>
    recursive
      ? listTree(context, 'scandir', top, wanted)
      : andThen(context.driver.readDir(context.locate(top.path)), (entries) => present(context, top, entries, wanted)),
  );
}

export function opendir(context: Context, given: unknown, givenOptions: unknown): NodeCall<Dir> {
  const top = topFolder(given);
  const options = asOptions(givenOptions);
  if ('bufferSize' in options) asInteger(options.bufferSize, 'options.bufferSize', 1, MAX_UINT32);
  const wanted = { withFileTypes: true, encoding: options.encoding };
  // The error of the blocking form names no path.
  return onPath('opendir', context.form === 'sync' ? undefined : top.path, function* () {
    const dirents = options.recursive
      ? yield* listTree(context, 'opendir', top, wanted)
      : yield* toDirents(context, top, yield* context.driver.readDir(context.locate(top.path)), wanted);
    return new Dir(top.shown, dirents as Dirent[]);
  });
}
