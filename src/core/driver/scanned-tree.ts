// Turns a flat, deep listing into the nested one that `Driver.scan` gives.
import { describe, type EntryDescription, type ScannedEntry, sortByName } from '../file-info';

type Folder = Map<string, Node>;

interface Node {
  /** Absent on a folder that only the paths below it have shown. */
  known?: EntryDescription;
  children?: Folder;
}

/** Collects entries in any order. A name that is given as a file and also has entries below it is the file. */
export class ScannedTree {
  private readonly top: Node = {};

  /** `names` is the way from the scanned folder to the entry. */
  add(names: readonly string[], known: EntryDescription): void {
    let node = this.top;
    for (const name of names) {
      node.children ??= new Map();
      if (!node.children.has(name)) node.children.set(name, {});
      node = node.children.get(name) as Node;
    }
    if (!node.known || known.type !== 'directory') node.known = known;
  }

  entries(): ScannedEntry[] {
    const top: ScannedEntry[] = [];
    const pending: [Node, ScannedEntry[]][] = [[this.top, top]];
    for (const [{ children = new Map<string, Node>() }, listing] of pending) {
      for (const [name, node] of children) {
        const info = describe(name, node.known ?? { type: 'directory' });
        const entries = info.isDirectory() ? [] : undefined;
        if (entries) pending.push([node, entries]);
        listing.push({ name, type: info.type, info, entries });
      }
      sortByName(listing);
    }
    return top;
  }
}
