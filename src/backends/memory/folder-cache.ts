// Remembers which folder the first part of a path leads to, so that most lookups take one step.

/** Past this many folders it starts over, which bounds its memory. */
const MAX_FOLDERS = 8192;

/**
 * Inode numbers by the text that led to a folder through no link, up to and with its last slash.
 * It is the tree's counterpart of the kernel's dentry cache.
 */
export class FolderCache {
  /** Made on first need, which keeps a fork cheap. */
  private folders: Map<string, number> | undefined = undefined;
  /** Programs often work folder by folder, and comparing a text is quicker than hashing it. */
  private lastText = '';
  private lastFolder = 0;

  get(text: string): number | undefined {
    if (text === this.lastText) return this.lastFolder;
    const folder = this.folders?.get(text);
    if (folder !== undefined) {
      this.lastText = text;
      this.lastFolder = folder;
    }
    return folder;
  }

  set(text: string, folder: number): void {
    if (!this.folders || this.folders.size >= MAX_FOLDERS) this.folders = new Map();
    this.folders.set(text, folder);
    this.lastText = text;
    this.lastFolder = folder;
  }

  /** Call it when any folder is moved or removed, or its permissions change. The empty text leads to the root. */
  clear(): void {
    this.folders = undefined;
    this.lastText = '';
    this.lastFolder = 0;
  }
}
