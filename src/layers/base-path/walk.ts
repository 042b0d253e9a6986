// The jail's namespace, for paths that need resolving.
import type { PathHandle } from '../../core/driver/driver';
import { checkName, isLiteral } from '../../core/driver/literal-names';
import { DriverError } from '../../core/driver-error';
import { baseName, below, dirName, join, under } from '../../core/paths';
import { Entry, type Namespace } from '../../core/posix/resolve';
import { map, type Task } from '../../core/task';
import type { Base } from './base';

/**
 * One call's way through a jail. It keeps the folder it is in open and asks the source only about single names in
 * it, so a folder that is swapped for a link behind its back cannot lead it outside. It holds one handle at a time.
 */
export class JailWalk implements Namespace<Entry> {
  readonly confined = true;
  private pathHandle: PathHandle | undefined;
  private at = '';

  constructor(private readonly base: Base) {}

  *directory(path: string): Task<Entry> {
    const inner = path === '/' ? this.base.path : join(yield* this.enter(path), '.');
    const info = yield* this.base.source.stat(inner, false);
    if (!info.isDirectory()) throw new DriverError('ENOTDIR');
    return new Entry(path, info);
  }

  *shortcut(path: string): Task<Entry | undefined> {
    if (!isLiteral(this.base.source, path) || !(yield* this.jump(path))) return undefined;
    return new Entry(path, yield* this.base.source.stat((this.pathHandle as PathHandle).path, true));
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

  /** Holds the entry at the real path `path`, and returns the source's name for it. */
  *enter(path: string): Task<string> {
    const isNextDoor = this.pathHandle && path !== '/' && dirName(path) === this.at;
    if (isNextDoor) yield* this.stepTo(path);
    else if (path !== this.at && !(yield* this.jump(path))) {
      // The whole path may be too long for the host, or have changed: go down again from the top.
      if (!(yield* this.jump('/'))) throw new DriverError('ENOENT');
      for (const name of below('/', path).split('/')) yield* this.stepTo(join(this.at, name));
    }
    return (this.pathHandle as PathHandle).path;
  }

  release(): void {
    this.moveTo('', undefined);
  }

  private jump(path: string): Task<boolean> {
    return map(this.base.source.holdDirectory(under(this.base.path, path)), (pathHandle) => {
      if (pathHandle) this.moveTo(path, pathHandle);
      return pathHandle !== undefined;
    });
  }

  private stepTo(path: string): Task<void> {
    return map(this.base.source.holdChild(this.pathHandle as PathHandle, baseName(path)), (pathHandle) =>
      this.moveTo(path, pathHandle),
    );
  }

  private moveTo(path: string, pathHandle: PathHandle | undefined): void {
    this.pathHandle?.release();
    this.pathHandle = pathHandle;
    this.at = path;
  }
}
