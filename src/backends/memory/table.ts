/** Marks what one tree may change in place. A fork gives both sides a new one, which freezes all they share. */
export type Owner = object;

const BITS = 6;
const MASK = (1 << BITS) - 1;
const OWNER = 0;

/** Its owner, and then its slots. One array is one step less for each level than an object that holds one. */
type Branch = unknown[];

/** An array that is copied in constant time: a trie whose branches are shared until one side writes to them. */
export class Table<T> {
  constructor(
    private root: Branch,
    private shift: number,
  ) {}

  static empty<T>(owner: Owner): Table<T> {
    return new Table([owner], 0);
  }

  copy(): Table<T> {
    return new Table(this.root, this.shift);
  }

  /** `index` must have been set. */
  get(index: number): T {
    let branch = this.root;
    for (let shift = this.shift; shift > 0; shift -= BITS) branch = branch[slotOf(index, shift)] as Branch;
    return branch[slotOf(index, 0)] as T;
  }

  set(index: number, value: T | undefined, owner: Owner): void {
    while (index >> this.shift > MASK) {
      this.root = [owner, this.root];
      this.shift += BITS;
    }
    if (this.root[OWNER] !== owner) this.root = copyFor(owner, this.root);
    let branch = this.root;
    for (let shift = this.shift; shift > 0; shift -= BITS) {
      const slot = slotOf(index, shift);
      const child = branch[slot] as Branch | undefined;
      if (child?.[OWNER] !== owner) branch[slot] = copyFor(owner, child);
      branch = branch[slot] as Branch;
    }
    branch[slotOf(index, 0)] = value;
  }
}

function slotOf(index: number, shift: number): number {
  return ((index >> shift) & MASK) + 1;
}

function copyFor(owner: Owner, branch: Branch | undefined): Branch {
  const copy = branch ? branch.slice() : new Array(MASK + 2);
  copy[OWNER] = owner;
  return copy;
}
