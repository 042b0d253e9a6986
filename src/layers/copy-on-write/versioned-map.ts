// A map whose present state can be kept in constant time, for checkpoints.

export interface Version<K, V> {
  readonly earlier: Version<K, V> | undefined;
  /** Undefined stands for a removal. */
  readonly changes: ReadonlyMap<K, V | undefined>;
}

export class VersionedMap<K, V> {
  private readonly present = new Map<K, V>();
  private changes = new Map<K, V | undefined>();

  /** Starts as the map was at `earlier`. */
  constructor(private earlier?: Version<K, V>) {
    const versions: Version<K, V>[] = [];
    for (let version = earlier; version; version = version.earlier) versions.push(version);
    for (const { changes } of versions.reverse()) {
      for (const [key, value] of changes) {
        if (value === undefined) this.present.delete(key);
        else this.present.set(key, value);
      }
    }
  }

  get(key: K): V | undefined {
    return this.present.get(key);
  }

  set(key: K, value: V): void {
    this.present.set(key, value);
    this.changes.set(key, value);
  }

  delete(key: K): void {
    if (!this.present.delete(key)) return;
    if (this.earlier) this.changes.set(key, undefined);
    else this.changes.delete(key);
  }

  version(): Version<K, V> {
    this.earlier = { earlier: this.earlier, changes: this.changes };
    this.changes = new Map();
    return this.earlier;
  }
}
