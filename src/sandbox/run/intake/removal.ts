// Takes a program's removals into the view, around whatever has to stay.
import type { Driver } from '../../../core/driver/driver';
import { isMissing } from '../../../core/driver-error';
import type { FileType } from '../../../core/file-info';
import { join } from '../../../core/paths';
import { quietly, type Task } from '../../../core/task';
import { modeOf, OWNER_BITS } from '../host';
import { type Gate, reasonOf } from './gate';

/** An entry of the view that the program has removed, with all that it holds. */
export interface Doomed {
  readonly path: string;
  readonly type: FileType;
  readonly children: readonly Doomed[];
  /** Whether it has been renamed in the view, and so needs no removal. */
  isMoved?: boolean;
}

/** `top` and all below it that has not been moved away. */
export function* remaining(top: Doomed): Generator<Doomed> {
  const stack = [top];
  for (let each = stack.pop(); each; each = stack.pop()) {
    if (each.isMoved) continue;
    yield each;
    for (const child of each.children) stack.push(child);
  }
}

export class Removal {
  constructor(
    private readonly view: Driver,
    private readonly gate: Gate,
  ) {}

  /** What the view has at `path`, if anything. */
  *survey(path: string): Task<Doomed | undefined> {
    const info = yield* this.view.probe(path, false);
    return info && (yield* this.list(path, info.type));
  }

  /** Returns whether nothing of `doomed` is left. */
  *remove(doomed: Doomed): Task<boolean> {
    const entries = [...remaining(doomed)];
    if (entries.length === 0) return true;
    const isFree = entries.every(({ path, type }) => !this.gate.forbids(path, type === 'directory'));
    if (!(isFree && (yield* this.removeAtOnce(doomed.path)))) return yield* this.removeOneByOne(doomed);
    for (const { path, type } of entries) if (type !== 'directory') yield* this.gate.noteConflict(path);
    return true;
  }

  private *list(path: string, type: FileType): Task<Doomed> {
    const children: Doomed[] = [];
    try {
      const entries = type === 'directory' ? yield* this.view.readDir(path) : [];
      for (const entry of entries) children.push(yield* this.list(join(path, entry.name), entry.type));
    } catch (error) {
      if (!isMissing(error) && !reasonOf(error)) throw error;
    }
    return { path, type, children };
  }

  private *removeAtOnce(path: string): Task<boolean> {
    try {
      yield* this.view.removeAll(path);
      return !(yield* this.view.exists(path, false));
    } catch (error) {
      if (reasonOf(error)) return false;
      throw error;
    }
  }

  private *removeOneByOne({ path, type, children }: Doomed): Task<boolean> {
    const { view, gate } = this;
    const isDirectory = type === 'directory';
    const info = yield* view.probe(path, false);
    if (!info) return true;
    let isEmpty = true;
    if (isDirectory && !gate.forbids(path, true)) {
      // The program must have unlocked the folder to empty it.
      const isLocked = (info.mode & OWNER_BITS) !== OWNER_BITS;
      if (isLocked) yield* quietly(() => view.chmod(path, modeOf(info) | OWNER_BITS));
      for (const child of children) if (!(yield* this.remove(child))) isEmpty = false;
      if (isLocked && !isEmpty) yield* quietly(() => view.chmod(path, modeOf(info)));
    }
    const isGone = isEmpty && (yield* gate.attempt(path, isDirectory, () => view.remove(path)));
    if (isGone && !isDirectory) yield* gate.noteConflict(path);
    return isGone;
  }
}
