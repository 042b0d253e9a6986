import type { Driver } from '../../core/driver/driver';
import type { ChangeKind, Watcher, WatchListener } from '../../core/driver/watchers';
import { isDriverError } from '../../core/driver-error';
import { baseName, below, dirName, join } from '../../core/paths';
import type { Entry } from '../../core/posix/resolve';
import { nothing, recover, runAsync, type Task } from '../../core/task';
import type { FilteredTree } from './filtered-tree';
import type { Rule } from './rule';

/** What has become unreachable, for whatever reason, is treated as gone. */
function unlessGone<T>(work: () => Task<T>): Task<T | undefined> {
  return recover<T | undefined>(work, (error) => {
    if (isDriverError(error)) return nothing;
    throw error;
  });
}

/**
 * Passes on the events for entries that are shown. An entry that has been removed can no longer be judged, so the watch
 * keeps the names of those that are shown.
 */
export class FilterWatch implements Watcher {
  /** The names that are shown in each watched folder that is shown. */
  private readonly shown = new Map<string, Set<string>>();
  private waiting: [ChangeKind, string][] = [];
  private isDraining = true;
  private isClosed = false;
  private inner: Watcher | undefined;

  constructor(
    private readonly source: Driver,
    private readonly rule: Rule,
    private readonly view: FilteredTree,
    private readonly top: Entry,
    private readonly recursive: boolean,
    private readonly listener: WatchListener,
  ) {}

  *start(): Task<Watcher> {
    this.inner = yield* this.source.watch(this.top.path, this.recursive, {
      change: (kind, relative) => {
        this.waiting.push([kind, relative ? join(this.top.path, relative) : this.top.path]);
        this.schedule();
      },
      fail: (error) => this.listener.fail(error),
    });
    try {
      if (this.top.type === 'directory') yield* this.survey(this.top.path);
    } catch (error) {
      this.close();
      throw error;
    }
    this.isDraining = false;
    this.schedule();
    return this;
  }

  keepAlive(keep: boolean): void {
    this.inner?.keepAlive?.(keep);
  }

  close(): void {
    this.isClosed = true;
    this.inner?.close();
  }

  /** The source reports from the middle of a change, when it must not be called. */
  private schedule(): void {
    if (this.isDraining) return;
    this.isDraining = true;
    Promise.resolve()
      .then(() => runAsync(this.drain()))
      .catch((error) => this.listener.fail(error));
  }

  private *drain(): Task<void> {
    while (this.waiting.length > 0) {
      for (const [kind, path] of this.waiting.splice(0)) if (!this.isClosed) yield* this.judge(kind, path);
    }
    this.isDraining = false;
  }

  private *judge(kind: ChangeKind, path: string): Task<void> {
    const isTop = path === this.top.path;
    const siblings = isTop ? new Set([baseName(path)]) : this.shown.get(dirName(path));
    if (!siblings) return;
    const wasShown = siblings.has(baseName(path));
    const info = kind === 'removed' ? undefined : yield* unlessGone(() => this.source.probe(path, false));
    let isShown = kind !== 'removed';
    if (info) isShown = path === '/' || this.rule.shows(path, info);
    else if (isShown && !wasShown) isShown = this.showsAnyType(path);

    if (isShown) {
      siblings.add(baseName(path));
      const mayBeFolder = !info || info.isDirectory();
      if ((isTop || this.recursive) && mayBeFolder && !this.shown.has(path)) yield* this.survey(path);
      this.listener.change(wasShown ? kind : 'added', below(this.top.path, path));
    } else if (wasShown) {
      siblings.delete(baseName(path));
      this.forget(path);
      this.listener.change('removed', below(this.top.path, path));
    }
  }

  private showsAnyType(path: string): boolean {
    return (['file', 'directory', 'symlink'] as const).every((type) => this.rule.showsUnseen(path, type));
  }

  private *survey(top: string): Task<void> {
    const folders = [top];
    for (let dir = folders.pop(); dir !== undefined && !this.isClosed; dir = folders.pop()) {
      const path = dir;
      const entries = yield* this.view.select(path, (yield* unlessGone(() => this.source.readDir(path))) ?? []);
      this.shown.set(path, new Set(entries.map(({ name }) => name)));
      for (const { name, type } of entries) if (this.recursive && type === 'directory') folders.push(join(path, name));
    }
  }

  private forget(top: string): void {
    const folders = [top];
    for (const dir of folders) {
      for (const name of this.shown.get(dir) ?? []) folders.push(join(dir, name));
      this.shown.delete(dir);
    }
  }
}
