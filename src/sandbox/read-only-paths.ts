// Says that the entries which match a sandbox's `readOnly` patterns take no change. The overlay above asks before each.
import type { Driver, Intent } from '../core/driver/driver';
import { PassThroughDriver } from '../core/driver/pass-through';
import { DriverError } from '../core/driver-error';
import { join } from '../core/paths';
import type { Task } from '../core/task';
import type { Patterns } from './patterns';

export class ReadOnlyPaths extends PassThroughDriver {
  readonly name = 'Sandbox';

  constructor(
    source: Driver,
    private readonly patterns: Patterns,
  ) {
    super(source);
  }

  override batch(): Driver {
    const batch = this.source.batch();
    return batch === this.source ? this : new ReadOnlyPaths(batch, this.patterns);
  }

  override endBatch(): Task<void> {
    return this.source.endBatch();
  }

  override *checkIntent(intent: Intent): Task<void> {
    const { path, from, info } = intent;
    // First, so that a hidden entry stays hidden.
    yield* super.checkIntent(intent);
    this.check(path, info.isDirectory());
    if (from === undefined) return;
    this.check(from, info.isDirectory());
    if (info.isDirectory()) yield* this.checkBelow(from, path);
  }

  /** A folder takes along what it holds, which must be read-only at neither end. */
  private *checkBelow(top: string, to: string): Task<void> {
    const { patterns } = this;
    const folders = [top];
    for (const dir of folders) {
      const moved = to + dir.slice(top.length);
      const couldBecome = patterns.namesPlaceIn(moved);
      if (!couldBecome && !patterns.reachesInto(dir)) continue;
      for (const { name, type } of yield* this.source.readDir(dir)) {
        this.check(join(dir, name), type === 'directory');
        if (couldBecome) this.check(join(moved, name), type === 'directory');
        if (type === 'directory') folders.push(join(dir, name));
      }
    }
  }

  private check(path: string, isDirectory: boolean): void {
    if (this.patterns.matches(path, isDirectory))
      throw new DriverError('EROFS', { detail: 'a readOnly pattern protects it' });
  }
}
