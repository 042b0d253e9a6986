import { type Capabilities, common } from '../../core/capabilities';
import { DefinedDriver } from '../../core/driver/defined/driver';
import type { Driver } from '../../core/driver/driver';
import { ReadOnlyDriver } from '../../core/driver/read-only';
import { DriverError } from '../../core/driver-error';
import { type DirEntry, sortByName } from '../../core/file-info';
import { baseName, below, dirName, isWithin } from '../../core/paths';

/** A filesystem, and the plain path at which its root shows. */
export interface Mount {
  readonly path: string;
  readonly source: Driver;
}

/** The real path `path`, as the filesystem of `mount` names it. */
export function innerPath(mount: Mount, path: string): string {
  return `/${below(mount.path, path)}`;
}

/**
 * What any mount can do, the table can do somewhere. But a promise, and whatever callers use without being asked to
 * (modes, owners, times, hard links), must hold on every mount that it could matter for.
 */
function combine(all: readonly Capabilities[]): Capabilities {
  const writable = all.filter((each) => each.writable);
  const some = (name: keyof Capabilities): boolean => all.some((each) => each[name]);
  return Object.freeze({
    ...common(writable.length > 0 ? writable : all),
    sync: all.every((each) => each.sync),
    caseSensitive: all.every((each) => each.caseSensitive),
    posixNames: all.every((each) => each.posixNames),
    symlinks: some('symlinks'),
    fsync: some('fsync'),
    watch: some('watch') && writable.every((each) => each.watch),
  });
}

/** Which filesystem each path belongs to. */
export class MountTable {
  readonly mounts = new Map<string, Mount>();
  /** Holds nothing but the folders on the way to mount points. It stands in where no mount has such a folder. */
  readonly scaffold: Mount;
  /** For each folder on the way to a mount point, the names in it that lead on. */
  private ways = new Map<string, Set<string>>();
  private combined: { from: readonly Capabilities[]; value: Capabilities } | undefined;
  private isCombining = false;

  constructor() {
    const folders = new DefinedDriver({
      sync: true,
      stat: (path) => (this.leadsToMount(path) ? { type: 'directory', nlink: 2 } : undefined),
      readDir: () => [],
      readFile: () => '',
    });
    this.scaffold = { path: '/', source: new ReadOnlyDriver(folders) };
  }

  get root(): Mount {
    return this.mounts.get('/') ?? this.scaffold;
  }

  /** Gives ELOOP if the table is among what it mounts. */
  get capabilities(): Capabilities {
    if (this.isCombining) throw new DriverError('ELOOP', { detail: 'a mount table cannot be mounted in itself' });
    this.isCombining = true;
    try {
      const from: Capabilities[] = [];
      for (const { source } of this.mounts.values()) from.push(source.capabilities);
      if (from.length === 0) from.push(this.scaffold.source.capabilities);
      const known = this.combined?.from;
      if (known?.length !== from.length || from.some((each, index) => each !== known[index])) {
        this.combined = { from, value: combine(from) };
      }
      return (this.combined as { value: Capabilities }).value;
    } finally {
      this.isCombining = false;
    }
  }

  add(mount: Mount): void {
    if (this.mounts.has(mount.path))
      throw new DriverError('EBUSY', { detail: 'a filesystem is already mounted there' });
    this.mounts.set(mount.path, mount);
    try {
      void this.capabilities;
    } catch (error) {
      this.mounts.delete(mount.path);
      throw error;
    }
    this.addWay(mount.path);
  }

  remove(path: string): void {
    if (!this.mounts.delete(path)) throw new DriverError('EINVAL', { detail: 'no filesystem is mounted there' });
    this.ways = new Map();
    for (const other of this.mounts.keys()) this.addWay(other);
  }

  /** The innermost mount that holds the real path `path`. */
  ownerOf(path: string): Mount {
    let owner = this.root;
    for (const mount of this.mounts.values()) {
      if (mount.path.length > owner.path.length && isWithin(mount.path, path)) owner = mount;
    }
    return owner;
  }

  /** Whether there is a mount point below `path`. */
  leadsToMount(path: string): boolean {
    return this.ways.has(path);
  }

  /** Whether there is a mount point at or below `path`. */
  holdsMount(path: string): boolean {
    return this.ways.has(path) || this.mounts.has(path);
  }

  /** The entries of the folder `dir`, with those that lead to mount points put in. */
  merge(dir: string, entries: DirEntry[]): DirEntry[] {
    const names = this.ways.get(dir);
    if (!names) return entries;
    const folders = Array.from(names, (name): DirEntry => ({ name, type: 'directory' }));
    return sortByName([...entries.filter(({ name }) => !names.has(name)), ...folders]);
  }

  private addWay(point: string): void {
    for (let path = point; path !== '/'; path = dirName(path)) {
      this.ways.set(dirName(path), (this.ways.get(dirName(path)) ?? new Set<string>()).add(baseName(path)));
    }
  }
}
