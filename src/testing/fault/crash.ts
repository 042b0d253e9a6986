import { MemoryDriver } from '../../backends/memory/driver';
import { type Settings, settingsFrom } from '../../backends/memory/settings';
import { MemoryTree } from '../../backends/memory/tree';
import type { Driver } from '../../core/driver/driver';
import { closing, writeFully } from '../../core/driver/handle';
import type { FileInfo } from '../../core/file-info';
import { REPLACE } from '../../core/flags';
import { join } from '../../core/paths';
import { ROOT } from '../../core/posix/permissions';
import { existing } from '../../core/posix/rules';
import type { Task } from '../../core/task';
import type { Edit, Tracked } from './tracked';
import { hasSeveralNames, inodeOf, type UndoLog } from './undo-log';

/** An entry to put at `path`. `from` is where the source has it now, if it still does. */
interface Survivor {
  readonly path: string;
  readonly from: string | undefined;
  readonly tracked: Tracked | undefined;
}

/** Builds the durable state in `image`: the source's tree, with what the journal has kept put back. */
class Recovery {
  private readonly source: Driver;
  private readonly locations = new Map<Tracked, string>();
  /** Where each entry that may have several names was first put. */
  private readonly placed = new Map<Tracked | string, string>();
  private readonly attributes: [string, FileInfo][] = [];
  private readonly current: Survivor[] = [];
  /** These go last, so that a folder that is durable under both its old and its new name gets the new one. */
  private readonly revived: Survivor[] = [];

  constructor(
    private readonly undoLog: UndoLog,
    private readonly image: MemoryDriver,
  ) {
    this.source = undoLog.source;
    if (undoLog.root) this.locate(undoLog.root, '/');
  }

  *run(): Task<void> {
    let next: Survivor | undefined = { path: '/', from: '/', tracked: this.undoLog.root };
    for (; next; next = this.current.pop() ?? this.revived.pop()) yield* this.restore(next);
    for (const [path, info] of this.attributes) this.restoreAttributes(path, info);
  }

  /** No call can set them all, so they go straight into the inode. */
  private restoreAttributes(path: string, info: FileInfo): void {
    const { tree } = this.image;
    const node = tree.store.edit(existing(tree.locate(path, 'nofollow')));
    const { mode, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs, version } = info;
    Object.assign(node, { mode, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs });
    if (typeof version === 'number') node.version = version;
  }

  private locate(entry: Tracked, path: string): void {
    this.locations.set(entry, path);
    for (const [name, child] of entry.children) this.locate(child, join(path, name));
  }

  private *restore({ path, from, tracked: known }: Survivor): Task<void> {
    const seen = known?.info ?? (yield* this.source.stat(from as string, false));
    const tracked = known ?? this.undoLog.linked.get(inodeOf(seen));
    const info = tracked?.info ?? seen;
    const identity = tracked ?? (hasSeveralNames(seen) ? inodeOf(seen) : undefined);
    const twin = identity && this.placed.get(identity);
    if (info.type === 'other' || (twin && info.isDirectory())) return;
    if (twin) return yield* this.image.link(twin, path);
    if (identity) this.placed.set(identity, path);
    this.attributes.push([path, info]);

    if (info.isDirectory()) yield* this.restoreFolder({ path, from, tracked });
    else if (info.isFile()) {
      const edits = tracked?.durable ?? [{ data: yield* this.source.readFile(from as string), position: 0 }];
      yield* this.restoreFile(path, edits);
    } else yield* this.image.symlink(tracked?.target ?? (yield* this.source.readlink(from as string)), path);
  }

  private *restoreFolder({ path, from, tracked }: Survivor): Task<void> {
    if (path !== '/') yield* this.image.mkdir(path, 0o700);
    for (const { name } of from === undefined ? [] : yield* this.source.readDir(from)) {
      if (tracked?.formerly.has(name)) continue;
      const child = tracked?.children.get(name);
      this.current.push({ path: join(path, name), from: join(from as string, name), tracked: child });
    }
    for (const [name, former] of tracked?.formerly ?? []) {
      if (former) this.revived.push({ path: join(path, name), from: this.locations.get(former), tracked: former });
    }
  }

  private *restoreFile(path: string, edits: readonly Edit[]): Task<void> {
    yield* closing(yield* this.image.open(path, REPLACE, 0o600), function* (file) {
      for (const edit of edits) {
        yield* 'size' in edit ? file.truncate(edit.size) : writeFully(file, edit.data, edit.position);
      }
    });
  }
}

function settingsLike(source: Driver): Settings {
  if (source instanceof MemoryDriver) return source.tree.settings;
  return { ...settingsFrom({ caseInsensitive: !source.capabilities.caseSensitive }), user: source.user };
}

/** What a power cut would leave of the journal's source, in memory. */
export function* crash(undoLog: UndoLog): Task<MemoryDriver> {
  if (undoLog.failure) throw undoLog.failure;
  const settings = settingsLike(undoLog.source);
  // Built as root, whom no mode keeps out.
  const tree = new MemoryTree({ ...settings, user: ROOT, maxBytes: Number.POSITIVE_INFINITY });
  yield* new Recovery(undoLog, new MemoryDriver(tree)).run();
  return new MemoryDriver(new MemoryTree(settings, tree.store));
}
