const SMALL = 32;

/**
 * A folder's names. A large one is copied by sharing what it holds and recording only the differences, so the first
 * change after a fork does not cost the size of the folder, and a lookup never takes more than two steps.
 */
export class NameMap<V> {
  size = 0;
  /** Never changed: other copies use it too. */
  private shared: ReadonlyMap<string, V | null> | undefined = undefined;
  /** Null hides a shared name. */
  private own = new Map<string, V | null>();
  /** Set while one of the two maps holds all the names, in order. No name in it comes after this. */
  private lastInOrder: string | undefined = '';

  get(name: string): V | undefined {
    const value = this.own.get(name);
    return (value === undefined ? this.shared?.get(name) : value) ?? undefined;
  }

  /** `name` must be free. */
  add(name: string, value: V): void {
    this.own.set(name, value);
    this.size++;
    const { lastInOrder } = this;
    this.lastInOrder = lastInOrder !== undefined && !this.shared && lastInOrder < name ? name : undefined;
  }

  /** `name` must be there. */
  delete(name: string): void {
    if (this.shared?.has(name)) {
      this.own.set(name, null);
      this.lastInOrder = undefined;
    } else this.own.delete(name);
    this.size--;
  }

  /** All that it holds, in order of name. Good until the next change. */
  sorted(): ReadonlyMap<string, V> {
    if (this.lastInOrder === undefined) {
      const all = this.merged();
      const names = [...all.keys()].sort();
      this.own = new Map();
      for (const name of names) this.own.set(name, all.get(name) as V);
      this.shared = undefined;
      this.lastInOrder = names.at(-1) ?? '';
    }
    return (this.shared ?? this.own) as ReadonlyMap<string, V>;
  }

  values(): Iterable<V> {
    return this.merged().values() as Iterable<V>;
  }

  copy(): NameMap<V> {
    // Differences are copied each time, so fold them in once that costs more than folding would over time.
    if (this.own.size > SMALL && this.own.size ** 2 > (this.shared?.size ?? 0)) {
      this.shared = this.merged();
      this.own = new Map();
    }
    const copy = new NameMap<V>();
    copy.size = this.size;
    copy.shared = this.shared;
    copy.own = new Map(this.own);
    copy.lastInOrder = this.lastInOrder;
    return copy;
  }

  private merged(): ReadonlyMap<string, V | null> {
    if (!this.shared) return this.own;
    const all = new Map(this.shared);
    for (const [name, value] of this.own) {
      if (value === null) all.delete(name);
      else all.set(name, value);
    }
    return all;
  }
}
