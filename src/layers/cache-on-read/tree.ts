import type { Driver } from '../../core/driver/driver';
import type { FileInfo } from '../../core/file-info';
import { baseName, dirName, foldCase } from '../../core/paths';
import { type Absence, Known, Node } from './node';
import type { ContentStore, Copy } from './store';

/** How many paths are remembered besides those of the files in the cache. */
const MAX_SPARE_NODES = 200_000;

/** The group of all files that have several names. */
const LINKED = 'linked';

/** What is known of the source, by real path, and how it is forgotten. */
export class MetadataTree {
  /** Counts what has been forgotten, and `learned` the answers that were stored. */
  changes = 0;
  learned = 0;
  private readonly nodes = new Map<string, Node>();
  /** Nodes that may stand for one entry: the spellings of a path, or the names of a file. */
  private readonly groups = new Map<string, Set<Node>>();
  private limit = MAX_SPARE_NODES;

  constructor(
    private readonly source: Driver,
    private readonly store: ContentStore,
  ) {}

  get(path: string): Node | undefined {
    return this.nodes.get(path);
  }

  /** The node for `path`, made if need be. */
  at(path: string): Node {
    if (this.nodes.size > this.limit) this.prune();
    let node = this.nearest(path) ?? this.add('/', undefined);
    while (node.path !== path) {
      const end = path.indexOf('/', node.path.length + 1);
      node = this.add(end < 0 ? path : path.slice(0, end), node);
    }
    return node;
  }

  /** The node for `path`, or else for the closest folder above it that has one. */
  nearest(path: string): Node | undefined {
    for (let way = path; ; way = dirName(way)) {
      const node = this.nodes.get(way);
      if (node || way === '/') return node;
    }
  }

  stampOf({ size, mode, ino, uid, gid, mtimeMs, ctimeMs, version }: FileInfo): string {
    return JSON.stringify([this.source.name, size, mode, ino, uid, gid, mtimeMs, ctimeMs, version]);
  }

  /** What all names of a file have in common. Without inode numbers, other files may have it too. */
  identityOf(info: FileInfo | undefined): string | undefined {
    if (!info || info.type === 'directory') return undefined;
    if (info.ino !== 0) return `${info.dev}:${info.ino}`;
    return this.source.capabilities.hardLinks ? `${info.size}@${info.mtimeMs}` : undefined;
  }

  /** `path` as it has to be compared. */
  keyOf(path: string): string {
    return this.source.capabilities.caseSensitive ? path : foldCase(path);
  }

  /** Stores the source's answer for `node`, and gives up whatever disagrees with it. */
  learn(node: Node, answer: FileInfo | Absence, time: number): Known | Absence {
    const info = typeof answer === 'string' ? undefined : answer;
    const stamp = info ? this.stampOf(info) : '';
    const old = node.state;
    if (node.isNoFolder || info?.type !== 'directory') for (const child of node.children ?? []) this.remove(child);
    if (typeof old === 'object' && old.stamp !== stamp) node.expire();
    // Without a time or a version, nothing shows that a file is still the same.
    const isProven = node.copy?.stamp === stamp && (info?.mtimeMs !== 0 || info.version !== undefined);
    if (!isProven) this.giveCopy(node, undefined);

    const identity = this.identityOf(info);
    this.regroup(node, identity === undefined ? [] : (info as FileInfo).nlink > 1 ? [identity, LINKED] : [identity]);
    node.state = info ? new Known(node, info, stamp, node.version) : (answer as Absence);
    node.checkedAt = time;
    node.target = undefined;
    if (info?.type !== 'directory') node.realAt = undefined;
    this.learned++;
    return node.state;
  }

  giveCopy(node: Node, copy: Copy | undefined): void {
    this.store.discard(node.copy);
    node.copy = copy;
  }

  /** Forgets the entry at `path` and the listing it is in, but nothing below it. */
  forgetEntry(path: string): void {
    for (const node of this.unsettle(path)) {
      node.expire();
      this.giveCopy(node, undefined);
    }
  }

  /** Forgets `path` and all below it. */
  forgetTree(path: string): void {
    for (const node of this.unsettle(path)) this.remove(node);
  }

  /** Has everything at and below `path` checked again before it is used. */
  doubtTree(path: string): void {
    for (const top of this.unsettle(path)) {
      for (const node of subtree(top)) {
        node.expire();
        node.realAt = undefined;
      }
    }
  }

  /** Forgets every name of the file that `info` describes. */
  forgetFile(info: FileInfo | undefined): void {
    for (const node of this.groups.get(this.identityOf(info) ?? '') ?? []) {
      node.expire();
      this.giveCopy(node, undefined);
    }
  }

  /** Has the link counts of all files checked again. */
  doubtLinkCounts(): void {
    for (const node of this.groups.get(LINKED) ?? []) node.expire();
  }

  /** Expires what a change at `path` affects above it, and returns the nodes for every spelling of `path`. */
  private unsettle(path: string): Node[] {
    this.changes++;
    const nodes = this.spellings(this.at(path));
    for (const parent of this.spellings(nodes[0]?.parent)) parent.expire();
    // Folders on the way may have been made behind the cache's back, and must not hide the change.
    for (let node of nodes) {
      for (; node.parent; node = node.parent) if (!mayHold(node.parent, node)) node.parent.expire();
    }
    return nodes;
  }

  private spellings(node: Node | undefined): Node[] {
    if (!node) return [];
    return this.source.capabilities.caseSensitive ? [node] : [...(this.groups.get(foldCase(node.path)) ?? [node])];
  }

  private add(path: string, parent: Node | undefined): Node {
    const node = new Node(path, parent);
    this.nodes.set(path, node);
    if (parent) parent.children = (parent.children ?? new Set<Node>()).add(node);
    if (!this.source.capabilities.caseSensitive) this.join(foldCase(path), node);
    return node;
  }

  private remove(top: Node): void {
    top.parent?.children?.delete(top);
    for (const node of subtree(top)) {
      node.expire();
      node.realAt = undefined;
      this.giveCopy(node, undefined);
      this.regroup(node, []);
      if (!this.source.capabilities.caseSensitive) this.leave(foldCase(node.path), node);
      this.nodes.delete(node.path);
    }
  }

  private prune(): void {
    // Children come after their parents.
    for (const node of [...this.nodes.values()].reverse()) {
      if (!node.copy?.kept && !node.children?.size) this.remove(node);
    }
    this.limit = this.nodes.size + MAX_SPARE_NODES;
  }

  private regroup(node: Node, groups: readonly string[]): void {
    for (const group of node.groups) this.leave(group, node);
    for (const group of groups) this.join(group, node);
    node.groups = groups;
  }

  private join(group: string, node: Node): void {
    this.groups.set(group, (this.groups.get(group) ?? new Set<Node>()).add(node));
  }

  private leave(group: string, node: Node): void {
    const members = this.groups.get(group);
    if (members?.delete(node) && members.size === 0) this.groups.delete(group);
  }
}

function subtree(top: Node): Node[] {
  const all = [top];
  for (const node of all) for (const child of node.children ?? []) all.push(child);
  return all;
}

/** Whether what is known of `dir` leaves room for `child`. */
function mayHold({ isNoFolder, listing }: Node, child: Node): boolean {
  if (isNoFolder) return false;
  if (!listing) return true;
  const name = baseName(child.path);
  return listing.entries.some((entry) => entry.name === name && entry.type === 'directory');
}
