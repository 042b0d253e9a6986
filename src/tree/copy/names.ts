// Names that the target of a copy would take for something else than the source does.
import type { Driver } from '../../core/driver/driver';
import { isSameFile } from '../../core/file-info';
import { foldCase } from '../../core/paths';
import type { Task } from '../../core/task';
import { foldWindowsCase, hasReservedCharacter, isDeviceName } from '../../core/windows-names';
import type { Item } from './item';

/** Why `target` cannot be given an entry called `name`, if it cannot. A name such as `..\x` must never reach it. */
export function problemWithName(target: Driver, name: string): string | undefined {
  if (target.capabilities.posixNames) {
    const path = `./${name}`;
    return target.pathType.toPortable(path) === path ? undefined : 'the target would read this name as a path';
  }
  if (hasReservedCharacter(name)) return 'the name holds a character that Windows reserves';
  if (isDeviceName(name)) return 'Windows would read this name as a device';
  return /[. ]$/.test(name) ? 'Windows would drop the dot or space at the end of this name' : undefined;
}

/** Finds the entries that a target which ignores case would put in one place. */
export class CaseTwins {
  private readonly firsts = new Map<string, Item>();

  constructor(private readonly target: Driver) {}

  /** Notes `item`, and returns the earlier one whose path differs only in case, if there is one. */
  earlierThan(item: Item): Item | undefined {
    const { caseSensitive, posixNames } = this.target.capabilities;
    if (caseSensitive) return undefined;
    const key = posixNames ? foldCase(item.to) : foldWindowsCase(item.to);
    const first = this.firsts.get(key);
    if (!first) this.firsts.set(key, item);
    return first;
  }

  /** Whether `first`, which has been made, really stands in the place of `item`. Only a part of a target may fold. */
  *collide(first: Item, item: Item): Task<boolean> {
    const there = yield* this.target.probe(item.to, false);
    const made = there && (yield* this.target.probe(first.to, false));
    return there !== undefined && made !== undefined && (there.ino === 0 || isSameFile(there, made));
  }
}
