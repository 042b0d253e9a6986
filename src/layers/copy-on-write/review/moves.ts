// Gathers the layer's redirects: which entries of the base were moved, and where to.
import { dirName, join } from '../../../core/paths';
import { Entry } from '../../../core/posix/resolve';
import type { Task } from '../../../core/task';
import type { Redirect } from '../layer/markers';
import type { Overlay } from '../overlay';

/** Empty until `find` has run. */
export class Moves {
  /** By the key of the new path. */
  private readonly sources = new Map<string, Entry>();
  private readonly lost = new Map<string, string>();
  /** New paths, by the key of the base's path. */
  private readonly destinations = new Map<string, string>();

  constructor(private readonly overlay: Overlay) {}

  sourceOf(path: string): Entry | undefined {
    return this.sources.get(this.keyOf(path));
  }

  lostSourceOf(path: string): string | undefined {
    return this.lost.get(this.keyOf(path));
  }

  isSource(basePath: string): boolean {
    return this.destinations.has(this.keyOf(basePath));
  }

  *find(): Task<void> {
    const { layer } = this.overlay;
    const folders = ['/'];
    for (const dir of folders) {
      const { entries, markers } = yield* layer.list(dir);
      for (const { name, type } of entries) {
        if (type !== 'directory') continue;
        const path = join(dir, name);
        const marker = yield* layer.folderMarker(path);
        folders.push(path);
        markers.delete(name);
        if (marker) yield* this.add(path, marker, true);
      }
      for (const [name, marker] of markers) if (marker) yield* this.add(join(dir, name), marker, false);
    }
    for (const [key, source] of [...this.sources]) {
      if (!(yield* this.isShownAtOldName(source, key))) continue;
      this.sources.delete(key);
      this.destinations.delete(this.keyOf(source.path));
    }
  }

  private *add(path: string, redirect: Redirect, isFolder: boolean): Task<void> {
    const { base, view } = this.overlay;
    const from = view.targetOf(redirect);
    yield* base.refresh(from);
    const info = yield* base.probe(from, false);
    if (info?.isDirectory() !== isFolder) this.lost.set(this.keyOf(path), from);
    else if (!this.isSource(from)) {
      this.sources.set(this.keyOf(path), new Entry(from, info));
      this.destinations.set(this.keyOf(from), path);
    }
  }

  /** A crash in the middle of a rename leaves both names. The new one then counts as a copy. */
  private *isShownAtOldName(source: Entry, newKey: string): Task<boolean> {
    let moved = dirName(source.path);
    while (moved !== '/' && !this.isSource(moved)) moved = dirName(moved);
    const old =
      moved === '/' ? source.path : this.destinations.get(this.keyOf(moved)) + source.path.slice(moved.length);
    return this.keyOf(old) !== newKey && (yield* this.overlay.view.at(old))?.inBase?.path === source.path;
  }

  private keyOf(path: string): string {
    return this.overlay.view.keyOf(path);
  }
}
