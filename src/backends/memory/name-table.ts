// A hash table of names. A `Map` would hash each name anew, outside compiled code, for every lookup, addition and
// removal. Here the hash is made once, while a path is searched backward for its last slash.

/** Unknown to callers, so that nobody can prepare names that collide. No result depends on it. */
export const EMPTY_HASH = Math.floor(Math.random() * 2 ** 30);

/** The hash of a name that has the character `code` in front of the one that gave `hash`. */
export function extendHash(hash: number, code: number): number {
  const product = Math.imul(hash ^ code, 0x2c1b3c6d);
  // Thirty bits fit in every engine's unboxed integers.
  return (product ^ (product >>> 15)) & 0x3fffffff;
}

export function hashName(name: string): number {
  let hash = EMPTY_HASH;
  for (let at = name.length - 1; at >= 0; at--) hash = extendHash(hash, name.charCodeAt(at));
  return hash;
}

// The cells of a row. NEXT is the next row of the same bucket, and a row that was deleted has no NAME.
const HASH = 0;
const NEXT = 1;
const NAME = 2;
const VALUE = 3;
const WIDTH = 4;

const NONE = -1;
const FIRST_CAPACITY = 4;
/** Up to this many names, sorting by insertion is quicker than the engine's sort. */
const SHORT_LIST = 64;

/** Shared by the tables that have never held a name. */
const NO_CELLS = [NONE];

/** Values by name, in order of addition. Each `hash` must be `hashName(name)`. */
export class NameTable<V> {
  size = 0;
  /**
   * The first row of each bucket, and then the rows, each known by the index of its first cell. They share an array
   * because a lookup spends most of its time waiting for memory.
   */
  private cells: unknown[] = NO_CELLS;
  /** A power of two. */
  private buckets = 1;
  private end = 1;

  get(name: string, hash: number): V | undefined {
    const { cells, buckets } = this;
    for (let row = cells[hash & (buckets - 1)] as number; row !== NONE; row = cells[row + NEXT] as number) {
      if (cells[row + HASH] === hash && cells[row + NAME] === name) return cells[row + VALUE] as V;
    }
    return undefined;
  }

  /** `name` must be free. */
  add(name: string, hash: number, value: V): void {
    if (this.end === this.cells.length) this.rebuild(this.rows(), this.size * 1.5);
    this.append(name, hash, value);
    this.size++;
  }

  delete(name: string, hash: number): void {
    const { cells, buckets } = this;
    const bucket = hash & (buckets - 1);
    for (let row = cells[bucket] as number, before = NONE; row !== NONE; row = cells[row + NEXT] as number) {
      if (cells[row + HASH] === hash && cells[row + NAME] === name) {
        if (before === NONE) cells[bucket] = cells[row + NEXT] as number;
        else cells[before + NEXT] = cells[row + NEXT];
        cells[row + NAME] = undefined;
        // A listing steps over deleted rows, so they must not outnumber the others by much.
        if (--this.size * 8 < buckets - SHORT_LIST) this.rebuild(this.rows(), this.size * 1.5);
        return;
      }
      before = row;
    }
  }

  forEach(visit: (value: V, name: string, hash: number) => void): void {
    const { cells, end } = this;
    for (let row = this.buckets; row < end; row += WIDTH) {
      const name = cells[row + NAME] as string | undefined;
      if (name !== undefined) visit(cells[row + VALUE] as V, name, cells[row + HASH] as number);
    }
  }

  /** Puts the names in the order of JavaScript's `<`, and returns the last. */
  sort(): string | undefined {
    const { cells } = this;
    const rows = this.rows();
    for (const row of rows) cells[row + NAME] = flatten(cells[row + NAME] as string);
    if (rows.length <= SHORT_LIST) sortByInsertion(rows, cells);
    else rows.sort((a, b) => ((cells[a + NAME] as string) < (cells[b + NAME] as string) ? -1 : 1));
    this.rebuild(rows, this.size);
    return this.size > 0 ? (this.cells[this.end - WIDTH + NAME] as string) : undefined;
  }

  copy(): NameTable<V> {
    const copy = new NameTable<V>();
    if (this.size === 0) return copy;
    copy.size = this.size;
    copy.cells = this.cells.slice();
    copy.end = this.end;
    copy.buckets = this.buckets;
    return copy;
  }

  private rows(): number[] {
    const { cells, end } = this;
    const rows = new Array<number>(this.size);
    for (let row = this.buckets, count = 0; row < end; row += WIDTH)
      if (cells[row + NAME] !== undefined) rows[count++] = row;
    return rows;
  }

  /** Keeps only `rows`, in that order, with room for `wanted` rows in all. */
  private rebuild(rows: readonly number[], wanted: number): void {
    const { cells } = this;
    let capacity = FIRST_CAPACITY;
    while (capacity < wanted) capacity *= 2;
    this.cells = new Array(capacity + capacity * WIDTH);
    this.buckets = capacity;
    this.end = capacity;
    for (let bucket = 0; bucket < capacity; bucket++) this.cells[bucket] = NONE;
    for (const row of rows)
      this.append(cells[row + NAME] as string, cells[row + HASH] as number, cells[row + VALUE] as V);
  }

  private append(name: string, hash: number, value: V): void {
    const { cells, buckets, end: row } = this;
    const bucket = hash & (buckets - 1);
    cells[row + HASH] = hash;
    cells[row + NEXT] = cells[bucket];
    cells[row + NAME] = name;
    cells[row + VALUE] = value;
    cells[bucket] = row;
    this.end = row + WIDTH;
  }
}

/** V8 keeps a part of a path that has 13 characters or more as a view of the path, and is slow to order such views. */
function flatten(name: string): string {
  return name.length < 13 ? name : [name.slice(0, 1), name.slice(1)].join('');
}

function sortByInsertion(rows: number[], cells: readonly unknown[]): void {
  for (let count = 1; count < rows.length; count++) {
    const row = rows[count] as number;
    const name = cells[row + NAME] as string;
    let low = 0;
    for (let high = count; low < high; ) {
      const middle = (low + high) >> 1;
      if (name < (cells[(rows[middle] as number) + NAME] as string)) high = middle;
      else low = middle + 1;
    }
    for (let at = count; at > low; at--) rows[at] = rows[at - 1] as number;
    rows[low] = row;
  }
}
