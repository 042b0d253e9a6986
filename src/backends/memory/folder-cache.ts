// Remembers which folder the first part of a path leads to, so that most lookups take one step.
import type { Inode } from './inode';
import { extendHash } from './name-table';

/** Past this many folders it starts over, which bounds its memory. */
const MAX_FOLDERS = 8192;
/** How many characters at the end of a text choose its slot. */
const TAIL = 8;
const SLOTS_PER_FOLDER = 4;

interface Known {
  readonly text: string;
  /** It may have been copied since. */
  readonly folder: Inode;
}

/**
 * Folders by the text that led to them through no link, up to and with its last slash.
 * It is the tree's counterpart of the kernel's dentry cache.
 */
export class FolderCache {
  /** Made on first need, which keeps a fork cheap. */
  private all: Map<string, Known> | undefined = undefined;
  /**
   * The last hit for each length and tail of a text. Comparing a text is quicker than hashing all of it, and folders
   * that end alike merely take turns here. The length of this array is a power of two.
   */
  private recent: (Known | undefined)[] = [];

  /** The folder that `path` leads to up to `end`. */
  get(path: string, end: number): Inode | undefined {
    const { all, recent } = this;
    if (!all) return undefined;
    let hash = end;
    for (let at = Math.max(0, end - TAIL); at < end - 1; at++) hash = extendHash(hash, path.charCodeAt(at));
    const slot = hash & (recent.length - 1);
    const text = path.slice(0, end);
    let known = recent[slot];
    if (known === undefined || known.text !== text) {
      known = all.get(text);
      if (known) recent[slot] = known;
    }
    return known?.folder;
  }

  set(text: string, folder: Inode): void {
    if (!this.all || this.all.size >= MAX_FOLDERS) {
      this.all = new Map();
      this.recent = new Array(SLOTS_PER_FOLDER);
    }
    this.all.set(text, { text, folder });
    if (this.all.size * SLOTS_PER_FOLDER > this.recent.length) this.recent = new Array(this.recent.length * 4);
  }

  /** Call it when any folder is moved or removed, or its permissions change. */
  clear(): void {
    this.all = undefined;
    this.recent.length = 0;
  }
}
