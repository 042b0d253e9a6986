import type { FSWatcher } from 'node:fs';
import type { Driver } from '../../core/driver/driver';
import type { ChangeKind } from '../../core/driver/watchers';
import { hasCode, isMissing, toDriverError } from '../../core/driver-error';
import { type FileInfo, isSameFile } from '../../core/file-info';
import { join } from '../../core/paths';
import { runSync } from '../../core/task';
import { decodeFromHost } from './host-names';
import { toSystem } from './host-paths';
import { hasPathDescriptors } from './path-handles';
import { realFs } from './real-fs';

const IS_WINDOWS = process.platform === 'win32';

/** What the folders of one watch share. Paths are real. */
export interface WatchScope {
  readonly disk: Driver;
  /** Whether the watch keeps the process running. */
  readonly persistent: boolean;
  readonly recursive: boolean;
  /** Whether the entries of `folder` are watched too. */
  enters(folder: string): boolean;
  report(kind: ChangeKind, path: string): void;
  /** Runs the answer to one event of the system's. If it throws, the watch fails. */
  handle(work: () => void): void;
}

interface Seen {
  info: FileInfo;
  readonly folder: WatchedFolder | undefined;
}

/** Why a name is looked at: its content was written, it may have come or gone, or the whole folder is being checked. */
type Reason = 'change' | 'rename' | 'scan';

/** Disks hand out a freed inode number again at once. Where they keep no birth time, the change time stands in. */
function isSameEntry(a: FileInfo, b: FileInfo): boolean {
  return a.type === b.type && isSameFile(a, b) && (a.birthtimeMs === b.birthtimeMs || b.birthtimeMs === b.ctimeMs);
}

function differs(a: FileInfo, b: FileInfo): boolean {
  return a.ctimeMs !== b.ctimeMs || a.mtimeMs !== b.mtimeMs || a.size !== b.size || a.mode !== b.mode;
}

/** Runs `work`, unless what it looks at has gone or may not be read. */
function ifReachable(work: () => void): void {
  try {
    work();
  } catch (error) {
    if (!isMissing(error) && !hasCode(error, 'EACCES', 'EPERM')) throw error;
  }
}

/** One folder's watch, with its entries as they were last seen. The folder is held open for every look into it. */
export class WatchedFolder {
  private readonly entries = new Map<string, Seen>();
  private watcher: FSWatcher | undefined;

  /** With `onlyName`, all other entries are ignored. */
  constructor(
    private readonly scope: WatchScope,
    private readonly path: string,
    private readonly onlyName?: string,
    /** Whether its events come through the watch of a folder above it. */
    private readonly isCovered = false,
  ) {}

  /** Starts listening, then reports how the folder differs from what was seen. In that order, nothing is missed. */
  open(): void {
    const names = this.heldFolder((inner) => {
      if (!this.isCovered) this.listen(inner);
      return this.onlyName ? [this.onlyName] : runSync(this.scope.disk.readDir(inner)).map(({ name }) => name);
    });
    for (const name of new Set([...this.entries.keys(), ...(names ?? [])])) ifReachable(() => this.check(name, 'scan'));
  }

  refresh(): void {
    ifReachable(() => this.open());
  }

  /** Visits this folder and all that are watched below it, parents first. */
  eachFolder(visit: (folder: WatchedFolder) => void): void {
    visit(this);
    for (const { folder } of this.entries.values()) folder?.eachFolder(visit);
  }

  keepAlive(keep: boolean): void {
    if (keep) this.watcher?.ref();
    else this.watcher?.unref();
  }

  close(): void {
    this.eachFolder((folder) => folder.watcher?.close());
  }

  /** The folder has gone. Events about its entries may still be queued, and go with the watch. */
  private abandon(): void {
    this.watcher?.close();
    for (const [name, { folder }] of this.entries) {
      folder?.abandon();
      this.scope.report('removed', join(this.path, name));
    }
  }

  /** Undefined if the folder has gone, or the way to it now leads through a link. */
  private heldFolder<T>(use: (inner: string) => T): T | undefined {
    const pathHandle = runSync(this.scope.disk.holdDirectory(this.path));
    try {
      return pathHandle && use(pathHandle.path);
    } finally {
      pathHandle?.release();
    }
  }

  /** Windows cannot rename a folder while one inside it is held open, so there one watch covers a whole tree. */
  private get coversTree(): boolean {
    return IS_WINDOWS && this.onlyName === undefined && this.scope.recursive;
  }

  private listen(inner: string): void {
    const previous = this.watcher;
    // Windows gives each watch a queue of its own, which a new one would lose.
    if (previous && IS_WINDOWS) return;
    // Events about the folder itself carry the last name of this path, and no entry can be called ".".
    const host = hasPathDescriptors() ? `${inner}/.` : toSystem(inner);
    const options = { persistent: this.scope.persistent, recursive: this.coversTree, encoding: 'buffer' } as const;
    try {
      this.watcher = realFs.watch(host, options, (reason, name) =>
        this.scope.handle(() => this.notice(reason, name ? decodeFromHost(name) : null)),
      );
    } catch (error) {
      throw toDriverError(error);
    }
    this.watcher.on('error', (error) =>
      this.scope.handle(() => {
        // Windows says EPERM when a watched folder is removed, which the parent reports.
        if (!hasCode(error, 'EPERM')) throw toDriverError(error);
      }),
    );
    // Closed last: the two share the system's watch, and so the events that are still queued.
    previous?.close();
  }

  private notice(reason: Reason, name: string | null): void {
    if (name === null) this.refreshCovered();
    else if (this.coversTree && name.includes('\\')) this.passDown(reason, name);
    else if (name !== '.' && name === (this.onlyName ?? name)) ifReachable(() => this.check(name, reason));
  }

  /** Hands an event about `sub\name` to the watch of `sub`. */
  private passDown(reason: Reason, path: string): void {
    const end = path.indexOf('\\');
    const name = path.slice(0, end);
    const folder = this.entries.get(name)?.folder;
    if (folder) folder.notice(reason, path.slice(end + 1));
    else ifReachable(() => this.check(name, 'scan'));
  }

  /** The system has dropped events. */
  private refreshCovered(): void {
    if (this.coversTree) this.eachFolder((folder) => folder.refresh());
    else this.refresh();
  }

  private check(name: string, reason: Reason): void {
    const path = join(this.path, name);
    const seen = this.entries.get(name);
    const info = this.heldFolder((inner) => runSync(this.scope.disk.probe(join(inner, name), false)));
    if (seen && info && isSameEntry(seen.info, info)) {
      // A folder's times move with its entries, so only an event about the folder itself counts.
      const counts = reason !== 'scan' || !info.isDirectory();
      // Windows calls it a change of a folder when an entry of it comes or goes.
      if (IS_WINDOWS && reason === 'change' && info.isDirectory() && info.mode === seen.info.mode) return;
      if (reason === 'change' || (counts && differs(seen.info, info))) this.scope.report('modified', path);
      seen.info = info;
      // It may have become readable, or be a new folder that cannot be told from the old.
      if (reason === 'rename') seen.folder?.refresh();
      return;
    }
    if (seen) {
      seen.folder?.abandon();
      this.entries.delete(name);
      // A file that another is renamed onto is never absent.
      if (!info || info.isDirectory() || seen.info.isDirectory()) this.scope.report('removed', path);
    }
    if (!info) return;
    const isEntered = info.isDirectory() && this.scope.enters(path);
    const folder = isEntered ? new WatchedFolder(this.scope, path, undefined, this.coversTree) : undefined;
    this.entries.set(name, { info, folder });
    this.scope.report('added', path);
    folder?.refresh();
  }
}
