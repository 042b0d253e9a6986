// The names of an archive's tree: a hash table from a folder and a name to a node, outside the JavaScript heap.
import { randomInt } from 'node:crypto';
import { DriverError } from '../../core/driver-error';
import { Table } from './table';

const [PARENT, START, LENGTH, HASH, NEXT_IN_BUCKET, FIRST_CHILD, NEXT_SIBLING, IS_REPLACED] = [0, 1, 2, 3, 4, 5, 6, 7];
const MAX_LETTERS = 2 ** 28;

/** Nodes are numbered as they are added. The root is 0 and is nobody's child, so 0 also ends each chain. */
export class NameTable {
  private readonly nodes = new Table(Int32Array, 8);
  private buckets = new Int32Array(16);
  /** Every name in UTF-16, which holds lone surrogates too. */
  private text = Buffer.allocUnsafe(1024);
  private textEnd = 0;
  /** Random, so that an archive cannot be made whose names all collide. */
  private readonly seed = randomInt(2 ** 31);

  constructor() {
    this.nodes.add();
  }

  find(parent: number, name: string): number | undefined {
    const { nodes, buckets } = this;
    const hash = this.hash(parent, name);
    for (let node = buckets[hash & (buckets.length - 1)] as number; node; node = nodes.get(node, NEXT_IN_BUCKET)) {
      if (nodes.get(node, HASH) === hash && nodes.get(node, PARENT) === parent && this.isNamed(node, name)) return node;
    }
    return undefined;
  }

  /** Adds a node, which takes the place of `replaced` if that had the name until now. */
  add(parent: number, name: string, replaced: number | undefined): number {
    const { nodes } = this;
    const node = nodes.add();
    if (replaced !== undefined) nodes.set(replaced, IS_REPLACED, 1);
    nodes.set(node, PARENT, parent);
    nodes.set(node, START, this.keep(name));
    nodes.set(node, LENGTH, name.length);
    nodes.set(node, HASH, this.hash(parent, name));
    nodes.set(node, NEXT_SIBLING, nodes.get(parent, FIRST_CHILD));
    nodes.set(parent, FIRST_CHILD, node);
    if (node < this.buckets.length) this.chain(node);
    else {
      this.buckets = new Int32Array(this.buckets.length * 4);
      for (let each = 1; each <= node; each++) if (!nodes.get(each, IS_REPLACED)) this.chain(each);
    }
    return node;
  }

  hasChildren(parent: number): boolean {
    return this.nodes.get(parent, FIRST_CHILD) !== 0;
  }

  /** In the order that they were added. */
  children(parent: number): number[] {
    const { nodes } = this;
    const children: number[] = [];
    for (let node = nodes.get(parent, FIRST_CHILD); node; node = nodes.get(node, NEXT_SIBLING)) {
      if (!nodes.get(node, IS_REPLACED)) children.push(node);
    }
    return children.reverse();
  }

  nameOf(node: number): string {
    const start = this.nodes.get(node, START);
    return this.text.toString('utf16le', start, start + 2 * this.nodes.get(node, LENGTH));
  }

  /** A node goes before those that it replaces, and so hides them. */
  private chain(node: number): void {
    const bucket = this.nodes.get(node, HASH) & (this.buckets.length - 1);
    this.nodes.set(node, NEXT_IN_BUCKET, this.buckets[bucket] as number);
    this.buckets[bucket] = node;
  }

  private hash(parent: number, name: string): number {
    let hash = Math.imul(this.seed ^ parent, 0x85ebca6b);
    for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ name.charCodeAt(at), 0x9e3779b1);
    return hash ^ (hash >>> 16);
  }

  private isNamed(node: number, name: string): boolean {
    if (this.nodes.get(node, LENGTH) !== name.length) return false;
    const start = this.nodes.get(node, START);
    for (let at = 0; at < name.length; at++) {
      if (this.text.readUInt16LE(start + 2 * at) !== name.charCodeAt(at)) return false;
    }
    return true;
  }

  private keep(name: string): number {
    const start = this.textEnd;
    this.textEnd += 2 * name.length;
    if (this.textEnd > 2 * MAX_LETTERS) {
      throw new DriverError('EFBIG', { detail: `the names in the archive come to over ${MAX_LETTERS} characters` });
    }
    if (this.textEnd > this.text.length) {
      const larger = Buffer.allocUnsafe(Math.min(2 * this.textEnd, 2 * MAX_LETTERS));
      this.text.copy(larger, 0, 0, start);
      this.text = larger;
    }
    this.text.write(name, start, 'utf16le');
    return start;
  }
}
