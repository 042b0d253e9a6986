/** Marks what one tree may change in place. A fork gives both sides a new one, which freezes all they share. */
export type Owner = object;

const BITS = 6;
const MASK = (1 << BITS) - 1;

interface Branch {
  readonly owner: Owner;
  readonly slots: unknown[];
}

/** An array that is copied in constant time: a trie whose branches are shared until one side writes to them. */
export class Table<T> {
  constructor(
    private root: Branch,
    private shift: number,
  ) {}

  static empty<T>(owner: Owner): Table<T> {
    return new Table({ owner, slots: [] }, 0);
  }

  copy(): Table<T> {
    return new Table(this.root, this.shift);
  }

  /** `index` must have been set. */
  get(index: number): T {
    let branch = this.root;
    for (let shift = this.shift; shift > 0; shift -= BITS) branch = branch.slots[(index >> shift) & MASK] as Branch;
    return branch.slots[index & MASK] as T;
  }

  set(index: number, value: T | undefined, owner: Owner): void {
    while (index >> this.shift > MASK) {
      this.root = { owner, slots: [this.root] };
      this.shift += BITS;
    }
    if (this.root.owner !== owner) this.root = copyFor(owner, this.root);
    let branch = this.root;
    for (let shift = this.shift; shift > 0; shift -= BITS) {
      const slot = (index >> shift) & MASK;
      const child = branch.slots[slot] as Branch | undefined;
      if (child?.owner !== owner) branch.slots[slot] = copyFor(owner, child);
      branch = branch.slots[slot] as Branch;
    }
    branch.slots[index & MASK] = value;
  }
}

function copyFor(owner: Owner, branch: Branch | undefined): Branch {
  return { owner, slots: branch ? branch.slots.slice() : [] };
}
