// The layer behind `FaultFs`: it records each step, fails those that a rule matches, and can simulate a power cut.
import type { Driver, Space } from '../../core/driver/driver';
import { LayerDriver } from '../../core/driver/forwarding';
import type { Handle } from '../../core/driver/handle';
import { InterceptedHandle } from '../../core/driver/intercepted-handle';
import type { Watcher, WatchListener } from '../../core/driver/watchers';
import type { DirEntry, FileInfo } from '../../core/file-info';
import type { Operation } from '../../core/operations';
import { normalize } from '../../core/paths';
import { map, type Task } from '../../core/task';
import { Gate } from './gate';
import { Rules } from './rules';
import { UndoLog } from './undo-log';

/** It takes none of the source's short cuts, so that a rule can strike between any two steps. */
export class FaultDriver extends LayerDriver {
  readonly name = 'FaultFs';
  readonly rules = new Rules((path) => normalize(this.absolute(path)));
  readonly gate = new Gate(this.rules);
  readonly undoLog: UndoLog;

  constructor(source: Driver) {
    super(source);
    this.undoLog = new UndoLog(source);
  }

  stat(path: string, follow: boolean): Task<FileInfo> {
    return this.pass('stat', path, () => this.source.stat(path, follow));
  }
  override access(path: string, wanted: number): Task<void> {
    return this.pass('access', path, () => this.source.access(path, wanted));
  }
  override space(path: string): Task<Space | undefined> {
    return this.pass('stat', path, () => this.source.space(path));
  }
  readDir(path: string): Task<DirEntry[]> {
    return this.pass('readDir', path, () => this.source.readDir(path));
  }
  readlink(path: string): Task<string> {
    return this.pass('readlink', path, () => this.source.readlink(path));
  }
  override realpath(path: string): Task<string> {
    return this.pass('realpath', path, () => this.source.realpath(path));
  }
  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return this.pass('watch', path, () => this.source.watch(path, recursive, listener));
  }

  open(path: string, flags: number, mode: number): Task<Handle> {
    const name = this.rules.absolute(path);
    const opening = this.pass('open', path, () => this.undoLog.open(path, flags, mode));
    return map(
      opening,
      (handle) => new InterceptedHandle(handle, (op, act, length) => this.gate.pass({ op, path: name }, act, length)),
    );
  }

  mkdir(path: string, mode: number): Task<void> {
    return this.pass('mkdir', path, () => this.undoLog.create(path, () => this.source.mkdir(path, mode)));
  }
  symlink(target: string, path: string): Task<void> {
    return this.pass('symlink', path, () => this.undoLog.create(path, () => this.source.symlink(target, path)));
  }
  link(existing: string, path: string): Task<void> {
    return this.pass('link', existing, () => this.undoLog.link(existing, path), path);
  }
  rename(from: string, to: string): Task<void> {
    return this.pass('rename', from, () => this.undoLog.rename(from, to), to);
  }

  unlink(path: string): Task<void> {
    return this.removing(path, () => this.source.unlink(path));
  }
  rmdir(path: string): Task<void> {
    return this.removing(path, () => this.source.rmdir(path));
  }
  override remove(path: string): Task<void> {
    return this.removing(path, () => this.source.remove(path));
  }

  chmod(path: string, mode: number): Task<void> {
    return this.amending('chmod', path, true, () => this.source.chmod(path, mode));
  }
  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.amending('chown', path, follow, () => this.source.chown(path, uid, gid, follow));
  }
  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.amending('chtimes', path, follow, () => this.source.utimes(path, atimeMs, mtimeMs, follow));
  }

  private removing(path: string, act: () => Task<void>): Task<void> {
    return this.pass('remove', path, () => this.undoLog.remove(path, act));
  }

  private amending(op: Operation, path: string, follow: boolean, act: () => Task<void>): Task<void> {
    return this.pass(op, path, () => this.undoLog.amend(path, follow, act));
  }

  private pass<T>(op: Operation, path: string, act: () => Task<T>, dest?: string): Task<T> {
    const { absolute } = this.rules;
    return this.gate.pass({ op, path: absolute(path), ...(dest !== undefined && { dest: absolute(dest) }) }, act);
  }
}

/** What is below `driver` if it is a FaultFs, for set-up that is to meet no rule and leave no record. */
export function withoutFaults(driver: Driver): Driver {
  // By name, since it may come from the package's other build.
  return driver.name === 'FaultFs' ? withoutFaults((driver as FaultDriver).undoLog.source) : driver;
}

/** Has the rules of `driver`, if it is a FaultFs, also match their paths as `locate` gives them. */
export function findRulePathsWith(driver: Driver, locate: (path: string) => string): void {
  // By name, since it may come from the package's other build.
  if (driver.name !== 'FaultFs') return;
  const { rules, undoLog } = driver as FaultDriver;
  rules.locate = locate;
  findRulePathsWith(undoLog.source, locate);
}
