import { posix } from 'node:path';
import { types } from 'node:util';
import { hasCode } from '../../core/fault';
import { type FileInfo, isSameFile } from '../../core/file-info';
import { isAbsolute, isWithin } from '../../core/paths';
import { io, map, type Task } from '../../core/task';
import { asBoolean, asFunction, asInteger, asObject, asPath } from '../arguments';
import { type Call, onPath, step } from '../call';
import type { Context } from '../context';
import { coded, refusal } from '../errors';
import { Stats } from '../stats';
import { chmod, utimes } from './attributes';
import { copyFile } from './copy-file';
import { mkdir, readlink, symlink, unlink } from './entries';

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

export function cp(context: Context, src: unknown, dest: unknown, options: unknown): Call<void> {
  const copier = new Copier(context, asCpOptions(options));
  const from = asPath(src, 'src');
  const to = asPath(dest, 'dest');
  return onPath('cp', from, () => copier.copy(from, to, true));
}

function intoItself(from: string, to: string, path = to): Error {
  return refusal('ERR_FS_CP_EINVAL', 'cp', path, `cannot copy ${from} to a subdirectory of self ${to}`);
}

class Copier {
  constructor(
    private readonly context: Context,
    private readonly options: CpOptions,
  ) {}

  *copy(from: string, to: string, isTop = false): Task<void> {
    if (this.options.filter && !(yield* this.ask(this.options.filter, from, to))) return;
    const source = yield* this.look(from);
    const present = yield* this.lookIfThere(to);
    this.checkPair(source, present, from, to);
    if (isTop) yield* this.prepareParent(source, from, to);
    if (source.isDirectory()) yield* this.copyFolder(source, present, from, to);
    else if (source.isSymbolicLink()) yield* this.copyLink(present, from, to);
    else yield* this.copyLeaf(source, present, from, to);
  }

  private ask(filter: NonNullable<CpOptions['filter']>, from: string, to: string): Task<unknown> {
    const later = (): unknown => filter(from, to);
    return io(() => {
      const answer = later();
      if (!types.isPromise(answer)) return answer;
      const message = 'Expected boolean to be returned from the "filter" function but got an instance of Promise.';
      throw coded(TypeError, 'ERR_INVALID_RETURN_VALUE', message);
    }, later);
  }

  private look(path: string, follow = this.options.dereference): Task<FileInfo> {
    const { context } = this;
    return step(onPath(follow ? 'stat' : 'lstat', path, () => context.driver.stat(context.locate(path), follow)));
  }

  private *lookIfThere(path: string, follow = this.options.dereference): Task<FileInfo | undefined> {
    try {
      return yield* this.look(path, follow);
    } catch (error) {
      if (hasCode(error, 'ENOENT')) return undefined;
      throw error;
    }
  }

  private checkPair(source: FileInfo, present: FileInfo | undefined, from: string, to: string): void {
    const [fromPath, toPath] = [this.context.resolve(from), this.context.resolve(to)];
    if (present && (source.ino ? isSameFile(source, present) : fromPath === toPath)) {
      throw refusal('ERR_FS_CP_EINVAL', 'cp', to, 'src and dest cannot be the same');
    }
    if (present && source.isDirectory() && !present.isDirectory()) {
      throw refusal(
        'ERR_FS_CP_DIR_TO_NON_DIR',
        'cp',
        to,
        `cannot overwrite non-directory ${to} with directory ${from}`,
      );
    }
    if (present?.isDirectory() && !source.isDirectory()) {
      throw refusal(
        'ERR_FS_CP_NON_DIR_TO_DIR',
        'cp',
        to,
        `cannot overwrite directory ${to} with non-directory ${from}`,
      );
    }
    if (source.isDirectory() && isWithin(fromPath, toPath)) throw intoItself(from, to);
  }

  /** Makes the folder that `to` goes in, unless a link leads from there into the source: that copy would never end. */
  private *prepareParent(source: FileInfo, from: string, to: string): Task<void> {
    const { context } = this;
    if (source.isDirectory()) {
      let near = context.resolve(to);
      while (!(yield* this.lookIfThere(posix.dirname(near), true))) near = posix.dirname(near);
      const real = yield* context.driver.realpath(posix.dirname(near));
      if (isWithin(yield* context.driver.realpath(context.locate(from)), real)) throw intoItself(from, to);
    }
    const parent = posix.dirname(to);
    if (!(yield* this.lookIfThere(parent, true))) yield* step(mkdir(context, parent, { recursive: true }));
  }

  private *copyFolder(source: FileInfo, present: FileInfo | undefined, from: string, to: string): Task<void> {
    const { context } = this;
    if (!this.options.recursive) throw refusal('ERR_FS_EISDIR', 'cp', from, `${from} is a directory (not copied)`);
    if (!present) yield* step(mkdir(context, to, undefined));
    const entries = yield* step(onPath('opendir', from, () => context.driver.readDir(context.locate(from))));
    for (const { name } of entries) yield* this.copy(posix.join(from, name), posix.join(to, name));
    if (!present && context.driver.capabilities.permissions) yield* step(chmod(context, to, source.mode));
  }

  private *copyLeaf(source: FileInfo, present: FileInfo | undefined, from: string, to: string): Task<void> {
    const { context, options } = this;
    const kind = new Stats(source);
    if (kind.isSocket()) throw refusal('ERR_FS_CP_SOCKET', 'cp', to, `cannot copy a socket file: ${to}`);
    if (kind.isFIFO()) throw refusal('ERR_FS_CP_FIFO_PIPE', 'cp', to, `cannot copy a FIFO pipe: ${to}`);
    if (present && !options.force) {
      if (options.errorOnExist) throw refusal('ERR_FS_CP_EEXIST', 'cp', to, `${to} already exists`);
      return;
    }
    if (present) yield* step(unlink(context, to));
    yield* step(copyFile(context, from, to, options.mode));
    if (!options.preserveTimestamps) return;
    const { atimeMs, mtimeMs } = yield* this.look(from);
    yield* step(utimes(context, to, new Date(Math.round(atimeMs)), new Date(Math.round(mtimeMs))));
  }

  private targetOf(link: string, verbatim: boolean): Task<string> {
    return map(step(readlink(this.context, link)) as Task<string>, (target) =>
      verbatim || isAbsolute(target) ? target : this.context.resolve(posix.join(posix.dirname(link), target)),
    );
  }

  private *copyLink(present: FileInfo | undefined, from: string, to: string): Task<void> {
    const { context } = this;
    const target = yield* this.targetOf(from, this.options.verbatimSymlinks);
    if (present?.isSymbolicLink()) {
      const replaced = yield* this.targetOf(to, false);
      if ((yield* this.lookIfThere(from, true))?.isDirectory()) {
        const [ours, theirs] = [context.resolve(target), context.resolve(replaced)];
        if (isWithin(ours, theirs)) throw intoItself(target, replaced, to);
        if (isWithin(theirs, ours)) {
          throw refusal('ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY', 'cp', to, `cannot overwrite ${replaced} with ${target}`);
        }
      }
      yield* step(unlink(context, to));
    }
    yield* step(symlink(context, target, to));
  }
}
