import type { Driver } from '../core/driver/driver';
import { SourceNamespace } from '../core/driver/source-namespace';
import { DriverError } from '../core/driver-error';
import { foldCase } from '../core/paths';
import type { Entry } from '../core/posix/resolve';
import type { Task } from '../core/task';
import { volumeOf } from '../core/windows-paths';

/** A source's tree with each entry at the path that the source lists it under, so that no other spelling evades a rule. */
export class SpelledNamespace extends SourceNamespace<Driver> {
  override *child(dir: Entry, name: string): Task<Entry | undefined> {
    const entry = yield* super.child(dir, name);
    if (!entry || this.source.capabilities.caseSensitive) return entry;
    // No folder lists a drive, a server or a share.
    if (this.source.pathType.hasDrives && !volumeOf(dir.path)) return entry;
    const listed = yield* this.source.readDir(dir.path);
    if (listed.some((each) => each.name === name)) return entry;
    const folded = foldCase(name);
    const stored = listed.find((each) => foldCase(each.name) === folded);
    // Some other alias, such as a short name on Windows, says nothing of what it stands for.
    if (!stored) throw new DriverError('ENOENT');
    return yield* super.child(dir, stored.name);
  }
}
