import type { FileInfo } from '../file-info';
import { join } from '../paths';
import { Entry, type Namespace } from '../posix/resolve';
import { map, type Task } from '../task';

/** The part of a driver that looks at single entries. */
interface Lookups {
  readonly confined: boolean;
  stat(path: string, follow: boolean): Task<FileInfo>;
  probe(path: string, follow: boolean): Task<FileInfo | undefined>;
  readlink(path: string): Task<string>;
}

/** A driver's own tree, for the resolver to look into by real paths. */
export class SourceNamespace<Source extends Lookups = Lookups> implements Namespace<Entry> {
  constructor(protected readonly source: Source) {}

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
