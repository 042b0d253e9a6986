// `cp`, which copies a file, a link or a tree.
import { posix } from 'node:path';
import { types } from 'node:util';
import type { Driver } from '../../core/driver/driver';
import { type FileInfo, isSameFile, PERMISSION_BITS } from '../../core/file-info';
import { isWithin } from '../../core/paths';
import { io, recover, type Task } from '../../core/task';
import { asBoolean, asFunction, asInteger, asObject, asPath } from '../arguments';
import { type NodeCall, onPath, step } from '../call';
import type { Context } from '../context';
import { coded, nativeError, refusal } from '../errors';
import { toText } from '../names';
import { toStats } from '../stats';
import { NODE } from '../versions';
import { copyChecked } from './copy-file';
import { makeFolders, makeLink, spellTarget } from './entries';
import { lookQuietly, noneIfAbsent } from './status';

const SWITCHES = {
  dereference: false,
  errorOnExist: false,
  force: true,
  preserveTimestamps: false,
  recursive: false,
  verbatimSymlinks: false,
};

type CpOptions = typeof SWITCHES & { mode?: number; filter?: (src: string, dest: string) => unknown };

function asCpOptions(given: unknown): CpOptions {
  const options: CpOptions = { ...SWITCHES, ...asObject(given) };
  for (const name of Object.keys(SWITCHES)) asBoolean(Reflect.get(options, name), `options.${name}`);
  asInteger(options.mode ?? 0, 'mode', 0, 7);
  if (options.dereference && options.verbatimSymlinks) {
    const message = 'Option "dereference" cannot be used in combination with option "verbatimSymlinks"';
    throw coded(TypeError, 'ERR_INCOMPATIBLE_OPTION_PAIR', message);
  }
  if (options.filter !== undefined) asFunction(options.filter, 'options.filter');
  return options;
}

export function cp(context: Context, src: unknown, dest: unknown, options: unknown): NodeCall<void> {
  const copier = new Copier(context, asCpOptions(options));
  const from = asPath(src, 'src');
  const to = asPath(dest, 'dest');
  return onPath('cp', from, () => copier.copy(from, to, true));
}

type Words = (from: string, to: string) => string;

const slashed = (path: string): string => (path.endsWith('/') ? path : `${path}/`);

/** Each reason to refuse a copy: its code, then its words in Node's JavaScript and in its native `cpSync`. */
const REFUSALS = {
  same: [
    'ERR_FS_CP_EINVAL',
    () => 'src and dest cannot be the same',
    (_, to) => `src and dest cannot be the same ${to}`,
  ],
  folderOntoFile: [
    'ERR_FS_CP_DIR_TO_NON_DIR',
    (from, to) => `cannot overwrite non-directory ${to} with directory ${from}`,
    (from, to) => `Cannot overwrite non-directory ${to} with directory ${from}`,
  ],
  fileOntoFolder: [
    'ERR_FS_CP_NON_DIR_TO_DIR',
    (from, to) => `cannot overwrite directory ${to} with non-directory ${from}`,
    (from, to) => `Cannot overwrite directory ${to} with non-directory ${from}`,
  ],
  intoItself: [
    'ERR_FS_CP_EINVAL',
    (from, to) => `cannot copy ${from} to a subdirectory of self ${to}`,
    (from, to) => `Cannot copy ${slashed(from)} to a subdirectory of self ${to}`,
  ],
  notRecursive: [
    'ERR_FS_EISDIR',
    (from) => `${from} is a directory (not copied)`,
    (from) => `Recursive option not enabled, cannot copy a directory: ${slashed(from)}`,
  ],
  socket: [
    'ERR_FS_CP_SOCKET',
    (_, to) => `cannot copy a socket file: ${to}`,
    (_, to) => `Cannot copy a socket file: ${to}`,
  ],
  pipe: [
    'ERR_FS_CP_FIFO_PIPE',
    (_, to) => `cannot copy a FIFO pipe: ${to}`,
    (_, to) => `Cannot copy a FIFO pipe: ${to}`,
  ],
} as const satisfies Record<string, readonly [string, Words, Words]>;

/** A link that is about to be replaced by another. */
interface Relinking {
  readonly target: string;
  readonly replaced: string;
  readonly isInNativeTree: boolean;
}

class Copier {
  private readonly isSync: boolean;

  constructor(
    private readonly context: Context,
    private readonly options: CpOptions,
  ) {
    this.isSync = context.form === 'sync';
  }

  *copy(from: string, to: string, isTop = false): Task<void> {
    if (this.options.filter && !(yield* this.ask(this.options.filter, from, to))) return;
    const source = yield* this.look(from);
    const present = yield* this.lookIfThere(to);
    this.checkPair(source, present, from, to);
    if (isTop) yield* this.prepareParent(source, from, to);
    if (source.isDirectory()) yield* this.copyFolder(source, present, from, to);
    else if (source.isSymbolicLink()) yield* this.copyLink(present, from, to, isTop);
    else yield* this.copyLeaf(source, present, from, to);
  }

  private get isNative(): boolean {
    return this.isSync && NODE.cpSyncIsNative;
  }

  private refuse(reason: keyof typeof REFUSALS, from: string, to: string): Error {
    const [code, words, nativeWords] = REFUSALS[reason] as readonly [(typeof REFUSALS)[typeof reason][0], Words, Words];
    if (this.isNative) return nativeError(Error, code, nativeWords(from, to));
    if (reason !== 'notRecursive') return refusal(code, 'cp', to, words(from, to));
    // The blocking form gives this one the number of EINVAL.
    return Object.assign(refusal(code, 'cp', from, words(from, to)), this.isSync && { errno: 22 });
  }

  /** One system call on `path`, which an error then names. */
  private on<T>(syscall: string, path: string, act: (driver: Driver, located: string) => Task<T>): Task<T> {
    return step(onPath(syscall, path, () => act(this.context.driver, this.context.locate(path))));
  }

  private ask(filter: NonNullable<CpOptions['filter']>, from: string, to: string): Task<unknown> {
    const later = (): unknown => filter(toText(from), toText(to));
    return io(() => {
      const answer = later();
      if (!types.isPromise(answer)) return answer;
      const message = 'Expected boolean to be returned from the "filter" function but got an instance of Promise.';
      throw coded(TypeError, 'ERR_INVALID_RETURN_VALUE', message);
    }, later);
  }

  private look(path: string, follow = this.options.dereference): Task<FileInfo> {
    return this.on(follow ? 'stat' : 'lstat', path, (driver, at) => driver.stat(at, follow));
  }

  private lookIfThere(path: string, follow = this.options.dereference): Task<FileInfo | undefined> {
    return recover<FileInfo | undefined>(() => this.look(path, follow), noneIfAbsent);
  }

  private checkPair(source: FileInfo, present: FileInfo | undefined, from: string, to: string): void {
    const [fromPath, toPath] = [this.context.resolve(from), this.context.resolve(to)];
    if (present && (source.ino ? isSameFile(source, present) : fromPath === toPath)) {
      throw this.refuse('same', from, to);
    }
    if (present && source.isDirectory() !== present.isDirectory()) {
      throw this.refuse(source.isDirectory() ? 'folderOntoFile' : 'fileOntoFolder', from, to);
    }
    if (source.isDirectory() && isWithin(fromPath, toPath)) throw this.refuse('intoItself', from, to);
  }

  /** Makes the folder that `to` goes in, unless a link leads from there into the source: that copy would never end. */
  private *prepareParent(source: FileInfo, from: string, to: string): Task<void> {
    const { context } = this;
    if (source.isDirectory()) {
      let near = context.resolve(to);
      while (!(yield* this.lookIfThere(posix.dirname(near), true))) near = posix.dirname(near);
      const real = yield* context.driver.realpath(posix.dirname(near));
      const realSource = yield* context.driver.realpath(context.locate(from));
      if (isWithin(realSource, real)) throw this.refuse('intoItself', from, to);
      // The native code refuses this before it makes any folder, and the JavaScript after.
      if (this.isNative && !this.options.recursive) return;
    }
    const parent = context.paths.dirname(to);
    if (!(yield* this.lookIfThere(parent, true)))
      yield* this.on('mkdir', parent, () => makeFolders(context, parent, 0o777));
  }

  private *copyFolder(source: FileInfo, present: FileInfo | undefined, from: string, to: string): Task<void> {
    const { context, options } = this;
    if (!options.recursive) throw this.refuse('notRecursive', from, to);
    const refusesExisting = this.isSync ? NODE.cpSyncRefusesExistingFolder : NODE.cpRefusesExistingFolder;
    if (present && refusesExisting && options.errorOnExist && !options.force) throw alreadyExists(to);
    if (!present) yield* this.on('mkdir', to, (driver, at) => driver.mkdir(at, 0o777));
    const entries = yield* this.on('opendir', from, (driver, at) => driver.readDir(at));
    for (const { name } of entries) yield* this.copy(context.paths.join(from, name), context.paths.join(to, name));
    if (NODE.cpKeepsFolderTimes) yield* this.copyTimes(from, to);
    if (present || !context.driver.capabilities.permissions) return;
    yield* this.on('chmod', to, (driver, at) => driver.chmod(at, source.mode & PERMISSION_BITS));
  }

  private *copyLeaf(source: FileInfo, present: FileInfo | undefined, from: string, to: string): Task<void> {
    const { context, options } = this;
    const kind = source.type === 'other' ? toStats(source, false) : undefined;
    if (kind?.isSocket()) throw this.refuse('socket', from, to);
    if (kind?.isFIFO()) throw this.refuse('pipe', from, to);
    if (present && !options.force) {
      if (options.errorOnExist) throw alreadyExists(to);
      return;
    }
    if (present) yield* this.on('unlink', to, (driver, at) => driver.unlink(at));
    yield* step(copyChecked(context, from, to, options.mode ?? 0));
    yield* this.copyTimes(from, to);
  }

  private *copyTimes(from: string, to: string): Task<void> {
    if (!this.options.preserveTimestamps) return;
    const { atimeMs, mtimeMs } = yield* this.look(from);
    yield* this.on('utime', to, (driver, at) => driver.utimes(at, Math.round(atimeMs), Math.round(mtimeMs), true));
  }

  private *targetOf(link: string, verbatim: boolean): Task<string> {
    const { context } = this;
    const target = spellTarget(context, yield* this.on('readlink', link, (driver, at) => driver.readlink(at)));
    if (verbatim || context.paths.isAbsolute(target)) return target;
    return context.spell(context.resolve(context.paths.join(context.paths.dirname(link), target)));
  }

  private *copyLink(present: FileInfo | undefined, from: string, to: string, isTop: boolean): Task<void> {
    const { context } = this;
    const target = yield* this.targetOf(from, this.options.verbatimSymlinks);
    if (present?.isSymbolicLink()) {
      const replaced = yield* this.targetOf(to, false);
      const isInNativeTree = this.isSync && NODE.cpSyncCopiesTreesNatively && !isTop && !this.options.filter;
      // The native code compares targets as they are written, so it never finds fault with a relative one.
      const isChecked = !isInNativeTree || context.paths.isAbsolute(yield* this.targetOf(from, true));
      if (isChecked) yield* this.checkLinks(from, to, { target, replaced, isInNativeTree });
      yield* this.on('unlink', to, (driver, at) => driver.unlink(at));
    }
    yield* step(makeLink(context, target, to));
  }

  /** Refuses to replace a link that leads to `replaced` with one that leads to `target`, if one holds the other. */
  private *checkLinks(from: string, to: string, { target, replaced, isInNativeTree }: Relinking): Task<void> {
    const { context } = this;
    const [ours, theirs] = [context.resolve(target), context.resolve(replaced)];
    const refuse = (code: 'ERR_FS_CP_EINVAL' | 'ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY', words: string): Error =>
      isInNativeTree ? nativeError(Error, code, words) : refusal(code, 'cp', to, words);
    const leadsToFolder = (yield* lookQuietly(context.driver, context.locate(from)))?.isDirectory();
    if (isWithin(ours, theirs) && (leadsToFolder || !(NODE.cpReplacesLinksToFiles || isInNativeTree))) {
      const verb = isInNativeTree ? 'Cannot' : 'cannot';
      throw refuse('ERR_FS_CP_EINVAL', `${verb} copy ${target} to a subdirectory of self ${replaced}`);
    }
    const other = isInNativeTree ? yield* this.lookIfThere(to, true) : yield* this.look(this.isSync ? to : from, true);
    if (other?.isDirectory() && isWithin(theirs, ours)) {
      throw refuse('ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY', `cannot overwrite ${replaced} with ${target}`);
    }
  }
}

function alreadyExists(path: string): Error {
  return refusal('ERR_FS_CP_EEXIST', 'cp', path, `${path} already exists`);
}
