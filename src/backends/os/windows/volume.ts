// A disk under Windows as the resolver sees it: a tree whose root is a drive or a share.
import type { Driver } from '../../../core/driver/driver';
import { SourceNamespace } from '../../../core/driver/source-namespace';
import type { FollowMode, Location } from '../../../core/posix/path-walk';
import { type Entry, resolve } from '../../../core/posix/resolve';
import { map, nothing, type Task } from '../../../core/task';
import { volumeOf } from '../../../core/windows-paths';

class VolumeNamespace extends SourceNamespace<Driver> {
  private volume = '';

  /** Moves to the volume that `path` names, if it names one, and returns the rest. */
  enter(path: string): string {
    const volume = volumeOf(path);
    this.volume = volume || this.volume;
    return path.slice(volume.length) || '/';
  }

  /** Nothing lies above a volume. */
  override directory(path: string): Task<Entry> {
    return super.directory(volumeOf(path) ? path : this.volume);
  }

  override checkSearch(): Task<unknown> {
    return nothing;
  }

  override readTarget(link: Entry): Task<string> {
    return map(super.readTarget(link), (target) => this.enter(target));
  }
}

/** Resolves `path`, which starts with a volume, as Linux would. `disk` is asked only about plain paths. */
export function resolveOnVolume(disk: Driver, path: string, followMode: FollowMode): Task<Location<Entry>> {
  const names = new VolumeNamespace(disk);
  return resolve(names, names.enter(path), followMode);
}
