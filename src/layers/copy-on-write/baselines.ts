// Notes what the base holds as the overlay reads it and takes it over, so that a commit can tell what others changed.
import type { Driver } from '../../core/driver/driver';
import { baseName, join } from '../../core/paths';
import type { Entry } from '../../core/posix/resolve';
import { nothing, type Task } from '../../core/task';
import { type Fingerprint, fingerprintOf, isUnchanged, isWorthDigest, matches, readDigest } from './baseline';
import type { Journal } from './layer/journal';
import type { Line } from './layer/journal-state';
import type { MergedEntry } from './view';

/** The files of a larger tree are not read when it is removed. */
const MAX_DIGESTED_ENTRIES = 256;

export class Baselines {
  constructor(
    private readonly base: Driver,
    private readonly journal: Journal,
  ) {}

  /** Call it before `entries` are copied or removed. `digest` is that of the only one, if it is known. */
  *takeOver(entries: readonly MergedEntry[], digest?: string): Task<void> {
    const lines: Line[] = [];
    for (const { inLayer, inBase } of entries) {
      if (inLayer || !inBase) continue;
      const base = yield* this.fingerprint(inBase, digest, entries.length <= MAX_DIGESTED_ENTRIES);
      lines.push({ path: inBase.path, base });
    }
    yield* this.journal.record(lines);
  }

  /** Call it before an entry is made at `path`, a name in `dir` that neither side holds. */
  claim(dir: MergedEntry, path: string): Task<void> {
    return dir.inBase ? this.journal.record([{ path: join(dir.inBase.path, baseName(path)), base: null }]) : nothing;
  }

  /** Undoes `claim`, so that the journal does not grow with every temp file that has come and gone. */
  disclaim(dir: MergedEntry, path: string): Task<void> {
    const basePath = dir.inBase && join(dir.inBase.path, baseName(path));
    return basePath && this.journal.baseline(basePath) === null ? this.journal.note([{ path: basePath }]) : nothing;
  }

  /** Whether the last read of `file` saw it as it is. */
  hasRead({ path, info }: Entry): boolean {
    const seen = this.lastRead(path);
    return matches(seen, info) && !seen?.racy;
  }

  noteRead({ path, info }: Entry, digest?: string): Task<void> {
    return this.journal.note([{ read: path, saw: fingerprintOf(info, digest) }]);
  }

  private lastRead(path: string): Fingerprint | undefined {
    const { reads, keyOf } = this.journal.state;
    return reads.get(keyOf(path));
  }

  /** A change is made to the file as it was last read, even if the base has moved on. */
  private *fingerprint({ path, info }: Entry, known: string | undefined, mayRead: boolean): Task<Fingerprint> {
    const { base } = this;
    const seen = info.isDirectory() ? undefined : this.lastRead(path);
    if (seen && !(yield* isUnchanged(base, path, seen, info))) return seen;
    const digest = known ?? seen?.digest;
    const reads = digest === undefined && mayRead && isWorthDigest(base, info);
    return fingerprintOf(info, reads ? yield* readDigest(base, path, info) : digest);
  }
}
