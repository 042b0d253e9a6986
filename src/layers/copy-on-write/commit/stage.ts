// The second step of a commit: write and flush all new content, under names that nobody looks at.
import { naming } from '../../../core/api/boundary';
import { CALLS_AT_ONCE, forEachLimited } from '../../../core/concurrency';
import { syncDirectory } from '../../../core/driver/atomic-write';
import { ifSupported } from '../../../core/driver/attributes';
import type { Driver } from '../../../core/driver/driver';
import { closing, copyContent } from '../../../core/driver/handle';
import { hasCode, isMissing } from '../../../core/driver-error';
import { O_EXCL, REPLACE } from '../../../core/flags';
import { dirName } from '../../../core/paths';
import { ROOT } from '../../../core/posix/permissions';
import { recover, type Task } from '../../../core/task';
import { changeAttributes } from '../attributes';
import { digestOf, type Fingerprint } from '../baseline';
import type { Overlay } from '../overlay';
import type { Write } from './layout';

/** A file up to this size is written in one call. */
const SMALL_FILE = 2 ** 20;

/** A change made to the overlay meanwhile has taken away something that the plan was to write. */
export class PlanOutdated {}

export interface WriteHooks {
  /** Called before each entry and each part of a large file. What it throws stops the writing. */
  proceed(): void;
  wrote(write: Write): void;
}

/** Makes the overlay's entries in the target. */
export class Writer {
  /** What was written of each small file, by its final path. */
  readonly fingerprints = new Map<string, Fingerprint>();
  /** Who owns what is made in a store with users of its own. */
  private newOwner: Write['owner'];

  constructor(
    private readonly overlay: Overlay,
    private readonly target: Driver,
    private readonly hooks: WriteHooks,
  ) {}

  *stage(writes: readonly Write[]): Task<void> {
    yield* this.each(writes, (write) => this.write(write, false));
    const folders = writes.flatMap(({ entry, at }) => (entry.type === 'directory' ? [at, dirName(at)] : [dirName(at)]));
    yield* forEachLimited([...new Set(folders)], CALLS_AT_ONCE, (dir) => syncDirectory(this.target, dir));
  }

  /** Runs `work` side by side, but on a folder before what it holds, and on a file before its hard links. */
  *each(writes: readonly Write[], work: (write: Write) => Task<void>): Task<void> {
    const { hooks } = this;
    const byDepth: Write[][] = [];
    const [files, links]: [Write[], Write[]] = [[], []];
    for (const write of writes) {
      const depth = write.entry.type === 'directory' ? write.path.split('/').length : 0;
      if (depth > 0) byDepth[depth] ??= [];
      (byDepth[depth] ?? (write.twin ? links : files)).push(write);
    }
    for (const group of [...byDepth.filter(Boolean), files, links]) {
      yield* forEachLimited(group, CALLS_AT_ONCE, function* (write) {
        hooks.proceed();
        yield* naming('commit', write.path, () => work(write));
        hooks.wrote(write);
      });
    }
  }

  /** With `replaces`, a file that is there is overwritten. */
  *write(write: Write, replaces: boolean): Task<void> {
    const { target } = this;
    const { view } = this.overlay;
    const { entry, at, twin, mode = 0 } = write;
    if (twin && (yield* tryToLink(target, twin, at))) return;
    if (entry.type === 'directory') yield* target.mkdir(at, mode & 0o777);
    else if (entry.type === 'symlink') yield* target.symlink(yield* current(() => view.readlink(entry)), at);
    else if (entry.info.size > SMALL_FILE) return yield* this.writeInParts(write, replaces);
    else {
      const content = yield* current(() => view.readFile(entry));
      this.fingerprints.set(write.path, { type: 'file', size: content.length, digest: digestOf(content) });
      if (replaces) yield* target.writeFile(at, content, REPLACE, mode & 0o777);
      else {
        yield* target.writeNew(at, content, { initialMode: mode & 0o777, mode, times: write.times, durable: true });
        if (!(yield* this.needsOwner(write))) return;
      }
    }
    const owner = (yield* this.needsOwner(write)) ? write.owner : undefined;
    yield* changeAttributes(target, { ...write, path: at, owner }, entry.type === 'file');
  }

  private *writeInParts(write: Write, replaces: boolean): Task<void> {
    const { target, hooks } = this;
    const { entry, at, mode = 0 } = write;
    const { liveHandles, randomWrite } = target.capabilities;
    const dress = function* (this: Writer): Task<void> {
      const owner = (yield* this.needsOwner(write)) ? write.owner : undefined;
      yield* changeAttributes(target, { ...write, path: at, owner }, false);
    }.bind(this);
    yield* closing(yield* current(() => this.overlay.view.open(entry)), function* (source) {
      yield* closing(yield* target.open(at, replaces ? REPLACE : REPLACE | O_EXCL, mode & 0o777), function* (copy) {
        yield* copyContent(source, copy, entry.info.size, { keepHoles: randomWrite, onPart: () => hooks.proceed() });
        if (liveHandles) yield* dress();
        yield* ifSupported(() => copy.sync());
      });
    });
    if (!liveHandles) yield* dress();
  }

  /** Whether the entry that has just been made may have another owner than it should. */
  private *needsOwner({ owner, folder, at }: Write): Task<boolean> {
    const { user, capabilities } = this.target;
    if (!owner || !capabilities.owners) return false;
    if (user !== ROOT) return owner.uid !== user.uid || owner.gid !== user.gid || folder.gid !== user.gid;
    this.newOwner ??= yield* this.target.stat(at, false);
    return owner.uid !== this.newOwner.uid || owner.gid !== this.newOwner.gid;
  }
}

function current<T>(read: () => Task<T>): Task<T> {
  return recover(read, (error) => {
    throw isMissing(error) || hasCode(error, 'EISDIR', 'ELOOP') ? new PlanOutdated() : error;
  });
}

/** Returns false for names on two mounts, which get a copy each. */
function* tryToLink(target: Driver, existing: string, path: string): Task<boolean> {
  try {
    yield* target.link(existing, path);
    return true;
  } catch (error) {
    if (hasCode(error, 'EXDEV')) return false;
    throw error;
  }
}
