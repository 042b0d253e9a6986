import { hashName, NameTable } from './name-table';

const SMALL = 32;

/**
 * A folder's names. A large one is copied by sharing what it holds and recording only the differences, so the first
 * change after a fork does not cost the size of the folder, and a lookup never takes more than two steps.
 * A caller that has the hash of a name passes it on.
 */
export class NameMap<V> {
  size = 0;
  /** Never changed: other copies use it too. */
  private shared: NameTable<V | null> | undefined = undefined;
  /** Set while one of the two tables holds all the names, in order. No name in it comes after this. */
  private lastInOrder: string | undefined = '';

  /** In `own`, null hides a shared name. */
  constructor(private own = new NameTable<V | null>()) {}

  get(name: string, hash = hashName(name)): V | undefined {
    const value = this.own.get(name, hash);
    return (value === undefined ? this.shared?.get(name, hash) : value) ?? undefined;
  }

  /** `name` must be free. */
  add(name: string, value: V, hash = hashName(name)): void {
    if (this.shared) this.own.delete(name, hash);
    this.own.add(name, hash, value);
    this.size++;
    const { lastInOrder } = this;
    this.lastInOrder = lastInOrder !== undefined && !this.shared && lastInOrder < name ? name : undefined;
  }

  /** `name` must be there. */
  delete(name: string, hash = hashName(name)): void {
    this.own.delete(name, hash);
    if (this.shared?.get(name, hash) !== undefined) {
      this.own.add(name, hash, null);
      this.lastInOrder = undefined;
    }
    this.size--;
  }

  /** All that it holds, in order of name. Good until the next change. */
  sorted(): NameTable<V> {
    if (this.lastInOrder === undefined) {
      this.own = this.merged();
      this.shared = undefined;
      this.lastInOrder = this.own.sort() ?? '';
    }
    return (this.shared ?? this.own) as NameTable<V>;
  }

  /** All that it holds, in any order. Good until the next change. */
  unsorted(): NameTable<V> {
    return this.merged() as NameTable<V>;
  }

  copy(): NameMap<V> {
    // Differences are copied each time, so fold them in once that costs more than folding would over time.
    if (this.own.size > SMALL && this.own.size ** 2 > (this.shared?.size ?? 0)) {
      this.shared = this.merged();
      this.own = new NameTable();
    }
    const copy = new NameMap<V>(this.own.copy());
    copy.size = this.size;
    copy.shared = this.shared;
    copy.lastInOrder = this.lastInOrder;
    return copy;
  }

  private merged(): NameTable<V | null> {
    if (!this.shared) return this.own;
    const all = this.shared.copy();
    this.own.forEach((value, name, hash) => {
      all.delete(name, hash);
      if (value !== null) all.add(name, hash, value);
    });
    return all;
  }
}
