import type { ChangeKind, Watcher, WatchListener } from '../../core/driver/watchers';
import { baseName, join } from '../../core/paths';
import type { Entry } from '../../core/posix/resolve';
import type { VolumeLike } from './volume';

/**
 * memfs says `rename` for both an addition and a removal, at times before the change is made. So events are held until
 * the running code yields, and told apart then: a name's last one matches what is there, and those before it alternate.
 */
export function watchVolume(volume: VolumeLike, watched: Entry, recursive: boolean, listener: WatchListener): Watcher {
  const held: [event: string, filename: string][] = [];

  function isThere(path: string): boolean {
    try {
      return Boolean(volume.lstatSync(path));
    } catch {
      return false;
    }
  }

  /** memfs names a change to the watched entry itself as it would name one to a child of that name. */
  function relativeOf(event: string, filename: string): string {
    if (watched.type !== 'directory') return '';
    if (filename !== baseName(watched.path)) return filename;
    return isThere(event === 'change' ? join(watched.path, filename) : watched.path) ? filename : '';
  }

  function flush(): void {
    const wasThere = new Map<string, boolean>();
    const classify = ([event, filename]: [string, string]): [ChangeKind, string] => {
      const relative = relativeOf(event, filename);
      if (event === 'change') return ['modified', relative];
      const isAdded = wasThere.get(relative) ?? isThere(relative ? join(watched.path, relative) : watched.path);
      wasThere.set(relative, !isAdded);
      return [isAdded ? 'added' : 'removed', relative];
    };
    for (const change of held.splice(0).reverse().map(classify).reverse()) listener.change(...change);
  }

  const watcher = volume.watch(watched.path, { recursive, persistent: false }, (event, filename) => {
    if (held.push([event, filename]) === 1) void Promise.resolve().then(flush);
  });
  return {
    close(): void {
      watcher.close();
      held.length = 0;
    },
  };
}
