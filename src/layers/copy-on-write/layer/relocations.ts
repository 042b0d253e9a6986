// The renames that commits have made in the base since the layer was last emptied. Redirects are read through them,
// so a commit never has to rewrite a marker.
import { dirName } from '../../../core/paths';

export interface Relocation {
  readonly from: string;
  readonly to: string;
  readonly isFolder: boolean;
}

export class Relocations {
  readonly all: Relocation[] = [];
  /** For each path, the indexes of the renames that took an entry away from it, ascending. */
  private readonly departures = new Map<string, number[]>();

  constructor(private readonly keyOf: (path: string) => string) {}

  add(relocation: Relocation): void {
    const key = this.keyOf(relocation.from);
    this.departures.set(key, [...(this.departures.get(key) ?? []), this.all.length]);
    this.all.push(relocation);
  }

  /** Where the entry is now that was at `path` after the first `after` renames. */
  follow(path: string, after: number): string {
    let [now, next] = [path, after];
    while (next < this.all.length) {
      let [first, top] = [Number.POSITIVE_INFINITY, now];
      for (let dir = now; dir !== '/'; dir = dirName(dir)) {
        const index = this.departures.get(this.keyOf(dir))?.find((each) => each >= next);
        if (index !== undefined && index < first) [first, top] = [index, dir];
      }
      const relocation = this.all[first];
      if (!relocation) break;
      [now, next] = [relocation.to + now.slice(top.length), first + 1];
    }
    return now;
  }
}
