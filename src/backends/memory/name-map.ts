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
  private sorted: readonly string[] | undefined = undefined;

  get(name: string): V | undefined {
    const value = this.own.get(name);
    return (value === undefined ? this.shared?.get(name) : value) ?? undefined;
  }

  /** `name` must be free. */
  add(name: string, value: V): void {
    this.own.set(name, value);
    this.size++;
    this.sorted = undefined;
  }

  /** `name` must be there. */
  delete(name: string): void {
    if (this.shared?.has(name)) this.own.set(name, null);
    else this.own.delete(name);
    this.size--;
    this.sorted = undefined;
  }

  names(): readonly string[] {
    this.sorted ??= [...this.merged().keys()].sort();
    return this.sorted;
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
    copy.sorted = this.sorted;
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
