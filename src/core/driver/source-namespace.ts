import { join } from '../paths';
import { Entry, type Namespace } from '../posix/resolve';
import { map, type Task } from '../task';
import type { Driver } from './driver';

/** A driver's own tree, for the resolver to look into by real paths. */
export class SourceNamespace implements Namespace<Entry> {
  constructor(protected readonly source: Driver) {}

  get confined(): boolean {
    return this.source.confined;
  }

  directory(path: string): Task<Entry> {
    return map(this.source.stat(path, false), (info) => new Entry(path, info));
  }

  child(dir: Entry, name: string): Task<Entry | undefined> {
    const path = join(dir.path, name);
    return map(this.source.probe(path, false), (info) => info && new Entry(path, info));
  }

  checkSearch(dir: Entry): Task<unknown> {
    return this.source.stat(join(dir.path, '.'), false);
  }

  readTarget(link: Entry): Task<string> {
    return this.source.readlink(link.path);
  }
}
