import type { DirEntry, FileInfo } from '../../core/file-info';
import { Entry } from '../../core/posix/resolve';
import { io, runSync, start, type Task } from '../../core/task';
import type { Copy } from './store';

/** What the source said of an entry. */
export class Known extends Entry {
  constructor(
    readonly node: Node,
    info: FileInfo,
    /** Equal stamps mean that the source shows no change. */
    readonly stamp: string,
    private readonly version: number,
  ) {
    super(node.path, info);
  }

  /** False once the entry may have changed. Nothing fetched on the strength of this answer may be kept then. */
  get isCurrent(): boolean {
    return this.version === this.node.version;
  }
}

export type Absence = 'ENOENT' | 'ENOTDIR';

/** All that the cache holds for one real path. */
export class Node {
  state: Known | Absence | undefined = undefined;
  checkedAt = 0;
  /** When this was last seen to be a folder with no link on the way to it. */
  realAt: number | undefined = undefined;
  target: string | undefined = undefined;
  listing: { readonly entries: readonly DirEntry[]; readonly at: number } | undefined = undefined;
  copy: Copy | undefined = undefined;
  /** The groups of `MetadataTree` that it is in for being one of the names of a file. */
  groups: readonly string[] = [];
  children: Set<Node> | undefined = undefined;
  version = 0;
  private flights: Map<string, Promise<unknown>> | undefined = undefined;

  constructor(
    readonly path: string,
    readonly parent: Node | undefined,
  ) {}

  /** It is known to be missing, or to be something else. */
  get isNoFolder(): boolean {
    return this.state !== undefined && (typeof this.state === 'string' || this.state.type !== 'directory');
  }

  /** The next use has to ask the source, and may not join a request that is already under way. */
  expire(): void {
    this.version++;
    this.state = this.target = this.listing = this.flights = undefined;
  }

  /** Runs `fetch` once for all async callers that ask for `what` meanwhile. A blocking caller fetches for itself. */
  share<T>(what: string, fetch: () => Task<T>): Task<T> {
    return io(
      () => runSync(fetch()),
      () => (this.flights?.get(what) as Promise<T> | undefined) ?? this.launch(what, fetch),
    );
  }

  private launch<T>(what: string, fetch: () => Task<T>): T | Promise<T> {
    const result = start(fetch());
    if (!(result instanceof Promise)) return result;
    const flights = this.flights ?? new Map();
    const flight = result.finally(() => {
      flights.delete(what);
      if (flights.size === 0 && this.flights === flights) this.flights = undefined;
    });
    this.flights = flights.set(what, flight);
    return flight;
  }
}
