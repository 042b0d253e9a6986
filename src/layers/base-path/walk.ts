// The jail's namespace, for paths that need resolving.
import type { Pin } from '../../core/driver/driver';
import { checkName, isLiteral } from '../../core/driver/literal-names';
import { Fault } from '../../core/fault';
import { baseName, below, dirName, join, under } from '../../core/paths';
import { Entry, type Namespace } from '../../core/posix/resolve';
import { map, type Task } from '../../core/task';
import type { Base } from './base';

/**
 * One call's way through a jail. It keeps the folder it is in pinned and asks the source only about single names in
 * it, so a folder that is swapped for a link behind its back cannot lead it outside. It holds one pin at a time.
 */
export class JailWalk implements Namespace<Entry> {
  readonly confined = true;
  private pin: Pin | undefined;
  private at = '';

  constructor(private readonly base: Base) {}

  *directory(path: string): Task<Entry> {
    const inner = path === '/' ? this.base.path : join(yield* this.enter(path), '.');
    const info = yield* this.base.source.stat(inner, false);
    if (!info.isDirectory()) throw new Fault('ENOTDIR');
    return new Entry(path, info);
  }

  *shortcut(path: string): Task<Entry | undefined> {
    if (!isLiteral(this.base.source, path) || !(yield* this.jump(path))) return undefined;
    return new Entry(path, yield* this.base.source.stat((this.pin as Pin).path, true));
  }

  *child(dir: Entry, name: string): Task<Entry | undefined> {
    const { source } = this.base;
    const inner = yield* this.enter(dir.path);
    if (!isLiteral(source, name)) yield* checkName(source, inner, name);
    const info = yield* source.probe(join(inner, name), false);
    return info && new Entry(join(dir.path, name), info);
  }

  *checkSearch(dir: Entry): Task<unknown> {
    return yield* this.base.source.stat(join(yield* this.enter(dir.path), '.'), false);
  }

  *readTarget(link: Entry): Task<string> {
    return this.base.shownTarget(yield* this.base.source.readlink(yield* this.name(link.path)));
  }

  /** The source's name for the entry at the real path `path`, good until the next call. */
  *name(path: string): Task<string> {
    return path === '/' ? this.base.path : join(yield* this.enter(dirName(path)), baseName(path));
  }

  /** Pins the entry at the real path `path`, and returns the source's name for it. */
  *enter(path: string): Task<string> {
    const isNextDoor = this.pin && path !== '/' && dirName(path) === this.at;
    if (isNextDoor) yield* this.stepTo(path);
    else if (path !== this.at && !(yield* this.jump(path))) {
      // The whole path may be too long for the host, or have changed: go down again from the top.
      if (!(yield* this.jump('/'))) throw new Fault('ENOENT');
      for (const name of below('/', path).split('/')) yield* this.stepTo(join(this.at, name));
    }
    return (this.pin as Pin).path;
  }

  release(): void {
    this.moveTo('', undefined);
  }

  private jump(path: string): Task<boolean> {
    return map(this.base.source.pinDirectory(under(this.base.path, path)), (pin) => {
      if (pin) this.moveTo(path, pin);
      return pin !== undefined;
    });
  }

  private stepTo(path: string): Task<void> {
    return map(this.base.source.pinChild(this.pin as Pin, baseName(path)), (pin) => this.moveTo(path, pin));
  }

  private moveTo(path: string, pin: Pin | undefined): void {
    this.pin?.release();
    this.pin = pin;
    this.at = path;
  }
}
