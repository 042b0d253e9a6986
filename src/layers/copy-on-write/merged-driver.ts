import type { Capabilities } from '../../core/capabilities';
import type { Handle } from '../../core/driver/handle';
import { ResolvingDriver } from '../../core/driver/resolving';
import type { DirEntry } from '../../core/file-info';
import { needsWrite, O_CREAT, O_EXCL, O_NOFOLLOW, O_TRUNC } from '../../core/flags';
import { baseName, dirName, join, randomName } from '../../core/paths';
import type { Ending, Place } from '../../core/posix/path-walk';
import type { User } from '../../core/posix/permissions';
import { realPathOf } from '../../core/posix/resolve';
import { done, type Task } from '../../core/task';
import { Edits } from './edits';
import { OverlayHandle } from './handle';
import type { Overlay } from './overlay';
import type { Merged } from './view';

/** An overlay's merged tree as a plain store, for callers that come one at a time. */
export class MergedDriver extends ResolvingDriver<Merged> {
  readonly name = 'CopyOnWriteFs';
  readonly capabilities: Capabilities;
  protected readonly edits: Edits;

  constructor(readonly overlay: Overlay) {
    super();
    const { sync } = overlay.base.capabilities;
    const { capabilities } = overlay.layer.driver;
    this.capabilities = Object.freeze({ ...capabilities, sync: sync && capabilities.sync, watch: true });
    this.edits = new Edits(overlay);
  }

  override get confined(): boolean {
    return this.overlay.base.confined;
  }

  override get isHostRoot(): boolean {
    return this.overlay.base.isHostRoot;
  }

  override get user(): User {
    return this.overlay.layer.driver.user;
  }

  override get tempDirectory(): string | undefined {
    return this.overlay.base.tempDirectory;
  }

  override absolute(path: string): string {
    return this.overlay.base.absolute(path);
  }

  directory(path: string): Task<Merged> {
    return this.overlay.view.directory(path);
  }

  shortcut(path: string): Task<Merged | undefined> {
    const { view } = this.overlay;
    // A folder that has just been made is not remembered yet, but its parent is.
    const dir = view.remembered(path) ?? view.remembered(dirName(path));
    return done(dir?.reachable ? dir : undefined);
  }

  /** Folders on the way may be remembered ones. What the call acts on is looked up afresh. */
  protected override *locate(path: string, ending: Ending): Task<Place<Merged>> {
    const { view } = this.overlay;
    for (;;) {
      const place = yield* super.locate(path, ending);
      const parent =
        place.parent.remembered && (ending === 'entry' || ending === 'create')
          ? yield* view.at(place.parent.path)
          : place.parent;
      const node = place.node?.remembered ? yield* view.at(place.node.path) : place.node;
      if (parent?.type === 'directory' && node?.type === place.node?.type) return { ...place, parent, node };
      view.forget();
    }
  }

  /** Where case does not count, a new spelling is given by way of a third name. */
  override *rename(from: string, to: string): Task<void> {
    yield* super.rename(from, to);
    if (this.capabilities.caseSensitive) return;
    const { parent, name, node } = yield* this.locate(to, 'entry');
    if (!node || baseName(node.path) === name) return;
    const between = join(parent.path, randomName());
    yield* super.rename(node.path, between);
    yield* super.rename(between, join(parent.path, name));
  }

  protected lookUp(dir: Merged, name: string): Task<Merged | undefined> {
    const { view } = this.overlay;
    const known = view.remembered(join(dir.path, name));
    return known ? done(known) : view.lookUp(dir, name);
  }

  protected list(dir: Merged): Task<DirEntry[]> {
    return this.overlay.view.list(dir);
  }

  override readTarget(link: Merged): Task<string> {
    return (link.inLayer ? this.overlay.layer : this.overlay.base).readlink(link.path);
  }

  protected *openEntry(entry: Merged, flags: number): Task<Handle> {
    const { base, layer, watchers } = this.overlay;
    const plain = (flags & ~(O_CREAT | O_EXCL)) | O_NOFOLLOW;
    const writes = needsWrite(flags);
    if (writes) yield* this.edits.copyUp.require([entry], (flags & O_TRUNC) !== 0);
    const inLayer = writes || entry.inLayer !== undefined;
    const inner = yield* (inLayer ? layer : base).open(entry.path, plain, 0);
    if (flags & O_TRUNC) watchers.report('modified', entry.path);
    return new OverlayHandle(this.overlay, this.edits, inner, entry, inLayer);
  }

  protected override *createFile(place: Place<Merged>, flags: number, mode: number): Task<Handle> {
    const inner = yield* this.edits.create(place, (layer, path) => layer.open(path, flags | O_NOFOLLOW, mode), 'file');
    return new OverlayHandle(this.overlay, this.edits, inner, { path: realPathOf(place), type: 'file' }, true);
  }

  protected override *createDirectory(place: Place<Merged>, mode: number): Task<void> {
    yield* this.edits.create(place, (layer, path) => layer.mkdir(path, mode), 'directory');
  }

  protected override createSymlink(place: Place<Merged>, target: string): Task<void> {
    return this.edits.create(place, (layer, path) => layer.symlink(target, path), 'symlink');
  }

  protected override *createLink(place: Place<Merged>, existing: Merged): Task<void> {
    yield* this.edits.copyUp.require([existing]);
    yield* this.edits.create(place, (layer, path) => layer.link(existing.path, path), 'link');
  }

  protected override removeEntry(entry: Merged, parent: Merged): Task<void> {
    return this.edits.remove([entry], parent);
  }

  protected override moveEntry(entry: Merged, parent: Merged, to: Place<Merged>): Task<void> {
    return this.edits.move(entry, parent, to);
  }

  protected override setMode(entry: Merged, mode: number): Task<void> {
    return this.edits.setMode(entry, mode);
  }

  protected override setOwner(entry: Merged, uid: number, gid: number): Task<void> {
    return this.edits.setOwner(entry, uid, gid);
  }

  protected override setTimes(entry: Merged, atimeMs: number, mtimeMs: number): Task<void> {
    return this.edits.setTimes(entry, atimeMs, mtimeMs);
  }
}
