import type { Driver } from '../../core/driver/driver';
import { Fault } from '../../core/fault';
import type { FileInfo, FileType, StatFields } from '../../core/file-info';
import { APPEND, REPLACE } from '../../core/flags';
import { foldCase, randomName } from '../../core/paths';
import type { Task } from '../../core/task';
import { JOURNAL, STAGED } from './markers';

const FORMAT = 1;
/** How many outdated lines are put up with before the file is written anew. */
const SLACK = 1000;

/** What the base held at a path when the overlay took that path over. Null for nothing. */
export type Stamp =
  | (Pick<StatFields, 'size' | 'mode' | 'uid' | 'gid' | 'mtimeMs' | 'version'> & { type: FileType; ctimeMs?: number })
  | null;

export function stampOf(info: FileInfo | undefined): Stamp {
  if (!info) return null;
  const { type, size, mode, uid, gid, mtimeMs, ctimeMs, version } = info;
  // A file's ctime also moves when another of its names goes, which a commit itself may cause.
  return { type, size, mode, uid, gid, mtimeMs, version, ...(info.nlink <= 1 && { ctimeMs }) };
}

/** Whether the base still holds what `stamp` describes. A folder counts as the same whatever is in it. */
export function matches(stamp: Stamp, info: FileInfo | undefined): boolean {
  if (!stamp || !info) return !stamp && !info;
  if (stamp.type !== info.type) return false;
  return info.isDirectory() || Object.entries(stamp).every(([field, value]) => info[field as keyof FileInfo] === value);
}

/** A line without `base` forgets its path. `former` is what a commit replaced, which a power cut may bring back. */
type Line =
  | { format: number; id: string }
  | { root: Partial<StatFields> }
  | { path: string; base?: Stamp | undefined; former?: Stamp | undefined };

/** What an overlay knows that whiteouts cannot say, kept in its layer as lines of JSON. docs/copy-on-write.md has the format. */
export class Journal {
  /** Tells this layer's temp files in a commit's target from those of other layers. */
  id = randomName();
  /** What was changed of the root, whose counterpart in the layer is the user's own folder and is left alone. */
  root: Partial<StatFields> = {};
  private readonly stamps = new Map<string, Stamp>();
  private readonly formers = new Map<string, Stamp>();
  private loaded = false;
  /** Lines in the file; 0 if it is missing or cannot be added to. */
  private lines = 0;

  constructor(private readonly layer: Driver) {}

  *load(): Task<void> {
    if (this.loaded) return;
    const text = (yield* this.layer.exists(JOURNAL, false)) ? yield* this.layer.readText(JOURNAL) : '';
    if (this.loaded) return;
    // A last line without its line end was cut short by a crash, before the change it was written for.
    const lines = text.split('\n').slice(0, -1).map(parse);
    for (const line of lines) this.apply(line);
    this.lines = text.endsWith('\n') ? lines.length : 0;
    this.loaded = true;
  }

  /** Undefined if nothing is known, as for a layer that another tool made. */
  get(path: string): Stamp | undefined {
    return this.stamps.get(this.keyOf(path));
  }

  /** Records stamps, or forgets a path given undefined. Call it before the change that they belong to. */
  record(stamps: readonly (readonly [path: string, stamp: Stamp | undefined])[]): Task<void> {
    return this.add(stamps.map(([path, base]) => ({ path, base })));
  }

  /** Records that a commit has put `base` in the place of `former`. */
  recordCommitted(path: string, base: Stamp, former: Stamp): Task<void> {
    return this.add([{ path, base, former }]);
  }

  /** What the base held at `path` before an unfinished commit changed it. */
  former(path: string): Stamp | undefined {
    return this.formers.get(this.keyOf(path));
  }

  changeRoot(changes: Partial<StatFields>): Task<void> {
    return this.add([{ root: { ...this.root, ...changes } }]);
  }

  *clear(): Task<void> {
    yield* this.layer.removeAll(JOURNAL);
    this.stamps.clear();
    this.formers.clear();
    this.root = {};
    this.lines = 0;
    this.loaded = true;
  }

  private keyOf(path: string): string {
    return this.layer.capabilities.caseSensitive ? path : foldCase(path);
  }

  private apply(line: Line): void {
    if ('format' in line) this.id = line.id;
    else if ('root' in line) this.root = line.root;
    else if (line.base === undefined) this.stamps.delete(this.keyOf(line.path));
    else this.stamps.set(this.keyOf(line.path), line.base);
    if ('path' in line && line.former !== undefined) this.formers.set(this.keyOf(line.path), line.former);
    else if ('path' in line) this.formers.delete(this.keyOf(line.path));
  }

  private *add(added: Line[]): Task<void> {
    if (added.length === 0) return;
    const { lines } = this;
    const appends = lines > 0 && lines < this.stamps.size * 2 + SLACK && this.layer.capabilities.randomWrite;
    // Until the write is known to be whole, the next one must not build on it.
    this.lines = 0;
    if (appends) yield* this.layer.writeFile(JOURNAL, spell(added), APPEND, 0o600);
    else {
      const kept = Array.from(this.stamps, ([path, base]) => ({ path, base, former: this.formers.get(path) }));
      const staged = `/${STAGED}journal`;
      yield* this.layer.writeFile(
        staged,
        spell([{ format: FORMAT, id: this.id }, { root: this.root }, ...kept, ...added]),
        REPLACE,
        0o600,
      );
      yield* this.layer.rename(staged, JOURNAL);
    }
    this.lines = (appends ? lines : this.stamps.size + 2) + added.length;
    for (const line of added) this.apply(line);
  }
}

function spell(lines: readonly Line[]): string {
  return lines.map((line) => `${JSON.stringify(line)}\n`).join('');
}

function parse(text: string): Line {
  let line: unknown;
  try {
    line = JSON.parse(text);
  } catch {}
  if (typeof line !== 'object' || line === null) {
    throw new Fault('EIO', {
      detail: `the layer's ${JOURNAL.slice(1)} is damaged; remove it to go on without conflict checks`,
    });
  }
  if ('format' in line && line.format !== FORMAT)
    throw new Fault('ENOTSUP', { detail: 'the layer is from a later release' });
  return line as Line;
}
