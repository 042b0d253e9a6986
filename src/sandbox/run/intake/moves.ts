// Recognizes what a program has moved, and repeats it in the view as a rename, which copies nothing.
// Neither strategy sees a rename as such. But a moved file keeps its size, mtime and content, and a folder its names.
import type { Driver } from '../../../core/driver/driver';
import type { FileInfo } from '../../../core/file-info';
import { baseName, dirName, join, under } from '../../../core/paths';
import type { Task } from '../../../core/task';
import { haveSameContent } from '../content';
import { diskDriver } from '../host';
import type { Snapshot } from '../snapshot';
import type { Edit } from '../workdir';
import { type Gate, type Reason, reasonOf } from './gate';
import { type Doomed, type Removal, remaining } from './removal';

/** How many removed entries are tried as the source of one new entry. Packages have many files of one size and time. */
const MAX_CANDIDATES = 8;

const fileKey = (size: number, mtimeMs: number): string => `${size} ${Math.round(mtimeMs)}`;

/** A time loses its last digits on the way through a copy, so it may have been rounded either way. */
const fileKeys = ({ size, mtimeMs }: FileInfo): string[] => [
  ...new Set([0, -0.01, 0.01].map((slip) => fileKey(size, mtimeMs + slip))),
];

const folderKey = (children: readonly { path: string }[]): string =>
  `/${children
    .map(({ path }) => baseName(path))
    .sort()
    .join('/')}`;

export class Moves {
  private readonly view: Driver;
  private readonly parents = new Map<Doomed, Doomed>();
  private index: Map<string, Doomed[]> | undefined;

  /** `removed` grows by what a moved folder has lost. */
  constructor(
    private readonly snapshot: Snapshot,
    private readonly contentRoot: string,
    private readonly gate: Gate,
    private readonly removal: Removal,
    private readonly removed: Doomed[],
  ) {
    this.view = snapshot.workspace.view;
  }

  /** `refusal` is why the view will not take `folder`, and `isNew` says that the view has nothing there. */
  *repeat(folder: Edit, isNew = false, refusal?: Reason): Task<void> {
    for (const edit of folder.children) {
      const isDirectory = edit.info.isDirectory();
      const blocked = refusal ?? this.gate.blocks(edit.path, isDirectory);
      const there = isNew || blocked ? undefined : yield* this.view.probe(edit.path, false);
      const reason = blocked ?? this.gate.forbids(edit.path, isDirectory);
      if (isDirectory && there?.isDirectory()) yield* this.repeat(edit);
      else if (reason) yield* this.keepSource(edit, reason);
      else if (there) continue;
      else if (!(yield* this.move(edit)) && isDirectory) yield* this.repeat(edit, true);
    }
  }

  /** A file that was moved to where the view cannot follow stays where it was, or its content would be lost. */
  private *keepSource(edit: Edit, reason: Reason): Task<void> {
    if (edit.info.isDirectory()) return yield* this.repeat(edit, true, reason);
    const source = yield* this.sourceOf(edit);
    if (!source) return;
    this.gate.bar(source.path, reason);
    this.markUsed(source);
  }

  private *move(edit: Edit): Task<boolean> {
    const { view, gate } = this;
    const source = yield* this.sourceOf(edit);
    const isFree = ({ path, type }: Doomed): boolean =>
      !gate.forbids(path, type === 'directory') && !gate.wasSaved(path);
    if (!source || ![...remaining(source)].every(isFree) || !this.isAllowed(edit)) return false;
    try {
      yield* view.mkdirAll(dirName(edit.path), 0o777);
      yield* view.rename(source.path, edit.path);
    } catch (error) {
      if (reasonOf(error)) return false;
      throw error;
    }
    this.markUsed(source);
    source.isMoved = true;
    gate.noteMove(source.path, edit.path);
    yield* this.noteLosses(source, edit);
    return true;
  }

  private isAllowed(edit: Edit): boolean {
    return (
      !this.gate.forbids(edit.path, edit.info.isDirectory()) && edit.children.every((each) => this.isAllowed(each))
    );
  }

  /** Notes what the moved folder held and `edit` does not. */
  private *noteLosses(source: Doomed, edit: Edit): Task<void> {
    const kept = new Map(edit.children.map((each) => [baseName(each.path), each]));
    for (const child of source.children) {
      const name = baseName(child.path);
      const successor = kept.get(name);
      if (successor?.info.isDirectory()) yield* this.noteLosses(child, successor);
      const lost = successor ? undefined : yield* this.removal.survey(join(edit.path, name));
      if (lost) this.removed.push(lost);
    }
  }

  private *sourceOf(edit: Edit): Task<Doomed | undefined> {
    const { info, children } = edit;
    const keys = info.isFile() ? fileKeys(info) : children.length > 0 ? [folderKey(children)] : [];
    for (const key of keys) {
      const candidates = this.candidates(key);
      for (const candidate of candidates.slice(-MAX_CANDIDATES).reverse()) {
        if (this.parents.has(candidate) && (yield* this.resembles(candidate, edit))) return candidate;
      }
    }
    return undefined;
  }

  /** Whether a file is the very same, or a folder has such a file at the same place. */
  private *resembles(source: Doomed, edit: Edit): Task<boolean> {
    if (source.type !== edit.info.type) return false;
    if (source.type === 'file') {
      const info = this.snapshot.look(source.path);
      if (!info || !fileKeys(edit.info).includes(fileKey(info.size, info.mtimeMs))) return false;
      const written = { driver: diskDriver, path: under(this.contentRoot, edit.path) };
      return yield* haveSameContent({ driver: this.view, path: source.path }, written, info.size);
    }
    const sources = new Map(source.children.map((each) => [baseName(each.path), each]));
    for (const child of edit.children) {
      const counterpart = sources.get(baseName(child.path));
      if (counterpart && (yield* this.resembles(counterpart, child))) return true;
    }
    return false;
  }

  /** Takes `source`, what it holds and the folders above it out of the running. */
  private markUsed(source: Doomed): void {
    let above = this.parents.get(source);
    for (const each of remaining(source)) this.parents.delete(each);
    while (above) {
      const next = this.parents.get(above);
      this.parents.delete(above);
      above = next;
    }
  }

  /** The removed entries under `key`, with the likeliest last: both sides are gone through in the order of names. */
  private candidates(key: string): Doomed[] {
    this.index ??= this.buildIndex();
    const candidates = this.index.get(key) ?? [];
    while (candidates.length > 0 && !this.parents.has(candidates.at(-1) as Doomed)) candidates.pop();
    return candidates;
  }

  private buildIndex(): Map<string, Doomed[]> {
    const index = new Map<string, Doomed[]>();
    for (const top of this.removed.toReversed()) {
      this.parents.set(top, top);
      for (const each of remaining(top)) {
        for (const child of each.children) this.parents.set(child, each);
        const info = each.type === 'file' ? this.snapshot.look(each.path) : undefined;
        const key = info ? fileKey(info.size, info.mtimeMs) : folderKey(each.children);
        if (!index.get(key)?.push(each)) index.set(key, [each]);
      }
    }
    return index;
  }
}
