// A set of paths that each stand for all that is below them.

/** Calls tend to go back and forth between a few trees, as from sources to outputs. */
const RECENT = 4;

/** Paths are portable and absolute, and are compared as text. */
export class Subtrees {
  private readonly roots = new Set<string>();
  private readonly recent: string[] = [];

  /** The root that is `path` or lies above it. */
  rootOf(path: string): string | undefined {
    const { recent } = this;
    for (const root of recent) {
      if ((path.length === root.length || path[root.length] === '/') && path.startsWith(root)) return root;
    }
    for (let end = path.length; end > 0; end = path.lastIndexOf('/', end - 1)) {
      const root = path.slice(0, end);
      if (!this.roots.has(root)) continue;
      if (recent.unshift(root) > RECENT) recent.pop();
      return root;
    }
    return undefined;
  }

  add(root: string): void {
    this.roots.add(root);
  }

  delete(root: string): void {
    if (this.roots.delete(root)) this.recent.length = 0;
  }

  clear(): void {
    this.roots.clear();
    this.recent.length = 0;
  }
}
