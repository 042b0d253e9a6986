// Watching an overlay.
import { Lock } from '../../core/concurrency';
import type { ChangeKind, Watcher, WatchListener } from '../../core/driver/watchers';
import { join } from '../../core/paths';
import { isStagingName } from '../../core/staging';
import { runAsync, runSync, type Task } from '../../core/task';
import type { Overlay } from './overlay';
import type { MergedEntry } from './view';

/** Reports the overlay's own changes, and those of the base that show through. */
export function* watchOverlay(
  overlay: Overlay,
  entry: MergedEntry,
  recursive: boolean,
  listener: WatchListener,
): Task<Watcher> {
  const { base, layer, watchers } = overlay;
  const inOrder = new Lock();

  function* passOn(kind: ChangeKind, relative: string): Task<void> {
    try {
      if (relative.split('/').some(isStagingName)) return;
      if (!(yield* layer.covers(relative ? join(entry.path, relative) : entry.path))) listener.change(kind, relative);
    } catch (error) {
      listener.fail(error);
    }
  }

  const change = (kind: ChangeKind, relative: string): void => {
    const run = layer.driver.capabilities.sync ? runSync : runAsync;
    run(inOrder.run(() => passOn(kind, relative)));
  };
  const below =
    entry.inBase?.path === entry.path && base.capabilities.watch
      ? yield* base.watch(entry.path, recursive, { change, fail: (error) => listener.fail(error) })
      : undefined;
  const own = watchers.add(entry.path, recursive, listener);
  return {
    close() {
      own.close();
      below?.close();
    },
    keepAlive: (keep) => below?.keepAlive?.(keep),
  };
}
