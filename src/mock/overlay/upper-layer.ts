// The memory of a mock over the disk, for as long as it can do without an overlay.
//
// Most tests only add entries to real folders, and work inside those. Such entries need no merging with the disk: they
// lie in a memory tree, below copies of the real folders that lead to them. That tree is also a valid overlay layer.
import { MemoryDriver } from '../../backends/memory/driver';
import { MemMapFs } from '../../backends/memory/mem-map-fs';
import { MemoryTree } from '../../backends/memory/tree';
import { driverOf } from '../../core/api/fs';
import type { Driver } from '../../core/driver/driver';
import { isDriverError } from '../../core/driver-error';
import {
  amended,
  type DirEntry,
  type FileInfo,
  type FileType,
  PERMISSION_BITS,
  sortByName,
} from '../../core/file-info';
import { REPLACE } from '../../core/flags';
import { dirName, isAbsolute, join } from '../../core/paths';
import { EXECUTE, permits, SETGID, type User, WRITE } from '../../core/posix/permissions';
import { runSync } from '../../core/task';
import { Subtrees } from '../subtrees';

/**
 * Where a path lies, in overlayfs's terms. `upper`: in the memory tree. `lower`: on the disk, which has a file there or
 * nothing. `merged`: in both, since it is a real folder. Undefined: only an overlay can tell.
 */
export type Layer = 'upper' | 'lower' | 'merged' | undefined;

/** `..`, a stray slash, or a name that an overlay keeps for itself. */
const NEEDS_RESOLVER = /\/(?:\/|\.\.(?:\/|$)|\.wh\.)/i;
const DOT = /\/\.(?=\/|$)/g;
/** In an overlay's layer, it says that nothing of the base's folder shows in this one. */
const OPAQUE = '.wh..wh..opq';

/** Not `ROOT`, by which a filesystem says that it knows no owners. */
const SUPERUSER: User = { uid: 0, gid: 0, groups: [] };

function tidy(path: string): string {
  return path.replace(DOT, '').replace(/\/$/, '') || '/';
}

function asRoot({ tree }: MemoryDriver, store = tree.store): MemoryDriver {
  return new MemoryDriver(new MemoryTree({ ...tree.settings, user: SUPERUSER }, store));
}

/** A path that meets a symbolic link is the overlay's, so the text of any other says where it leads. */
export class UpperLayer {
  readonly memory: MemoryDriver;
  /** The memory as it was when the fixture had been written. */
  private fixture: MemoryDriver | undefined;
  private readonly own = new Subtrees();
  /** Those of the fixture. */
  private links: Subtrees | undefined;
  /** The real folders that have been passed through, and whether each has a copy in memory. */
  private readonly folders = new Map<string, { readonly info: FileInfo; isCopied: boolean }>();
  /** The folders from which an entry of the fixture has been removed. */
  private readonly opaqueFolders = new Set<string>();

  constructor(private readonly disk: Driver) {
    this.memory = driverOf(new MemMapFs({ caseInsensitive: !disk.capabilities.caseSensitive })) as MemoryDriver;
  }

  /** `creating` is the type of an entry that is about to be made. Its parent folders are then copied up. */
  layerOf(path: string, creating?: FileType): Layer {
    if (!isAbsolute(path) || NEEDS_RESOLVER.test(path) || this.links?.rootOf(tidy(path))) return undefined;
    if (this.own.rootOf(path) !== undefined) return 'upper';
    const plain = path.replace(DOT, '');
    if (plain !== path && this.own.rootOf(plain) !== undefined) return 'upper';
    try {
      return this.walk(plain, creating, plain === path || !path.endsWith('/.'));
    } catch (error) {
      if (isDriverError(error)) return undefined;
      throw error;
    }
  }

  noteLink(path: string): void {
    this.links ??= new Subtrees();
    this.links.add(tidy(path));
  }

  /** From here on, the user's rights in real folders count, and what is written is a change. */
  endFixture(): void {
    this.fixture = asRoot(this.memory, this.memory.tree.store.fork());
  }

  /** Readies the removal of the memory's entry at `path`, or with `moves` its renaming. False if that takes an overlay. */
  mayRemove(path: string, moves: boolean): boolean {
    if (this.layerOf(path) !== 'upper') return false;
    const plain = tidy(path);
    const real = this.folders.get(dirName(plain));
    if (real && !permits(this.memory.user, real.info, WRITE)) return false;
    if (this.isInFixture(plain)) {
      if (moves || real) return false;
      this.opaqueFolders.add(dirName(plain));
    }
    // If it stays after all, the next walk finds it again.
    this.own.delete(plain);
    return true;
  }

  /** Readies `path` to be the target of a rename. False if that takes an overlay. */
  mayReplace(path: string): boolean {
    if (this.layerOf(path, 'file') !== 'upper') return false;
    const plain = tidy(path);
    const real = this.folders.get(dirName(plain));
    if (real && !permits(this.memory.user, real.info, WRITE)) return false;
    if (!real && this.isInFixture(plain)) this.opaqueFolders.add(dirName(plain));
    return !real || !this.isInFixture(plain) || !this.isFolder(this.memory, plain);
  }

  /** `info` of a real folder, with the times of the last change that the memory has made in it. */
  describeFolder(path: string, info: FileInfo): FileInfo {
    if (this.ownEntries(path).length === 0) return info;
    const { mtimeMs, ctimeMs } = runSync(this.memory.stat(path, false));
    return amended(info, { mtimeMs, ctimeMs });
  }

  /** The `entries` of a real folder, with the memory's. */
  listFolder(path: string, entries: DirEntry[]): DirEntry[] {
    const own = this.ownEntries(path);
    const { tree } = this.memory;
    const taken = new Set(own.map(({ name }) => tree.keyOf(name)));
    return sortByName(entries.filter(({ name }) => !taken.has(tree.keyOf(name))).concat(own));
  }

  /** Turns the memory into the layers of two overlays: one of the fixture, which acts as root, and one on top of it. */
  toLayers(): [fixture: MemMapFs, top: MemMapFs] {
    const fixture = this.fixture as MemoryDriver;
    const top = asRoot(this.memory);
    for (const dir of this.opaqueFolders) {
      const info = this.isFolder(top, dir) && runSync(top.stat(dir, false));
      if (!info) continue;
      runSync(top.writeFile(join(dir, OPAQUE), '', REPLACE, 0o644));
      runSync(top.chown(join(dir, OPAQUE), this.memory.user.uid, this.memory.user.gid, false));
      runSync(top.utimes(dir, info.atimeMs, info.mtimeMs, false));
    }
    for (const [dir, { info, isCopied }] of this.folders) {
      if (!isCopied || dir === '/') continue;
      for (const layer of [fixture, top].filter((each) => this.isFolder(each, dir))) {
        const { atimeMs, mtimeMs } = this.ownEntries(dir, layer).length > 0 ? runSync(layer.stat(dir, false)) : info;
        // An overlay has to own all of its layer, and shows the base's owner by itself.
        runSync(layer.chown(dir, layer === fixture ? info.uid : -1, info.gid, false));
        runSync(layer.chmod(dir, info.mode & PERMISSION_BITS));
        runSync(layer.utimes(dir, atimeMs, mtimeMs, false));
      }
    }
    return [new MemMapFs(fixture), new MemMapFs(this.memory)];
  }

  private walk(path: string, creating: FileType | undefined, mayEndInFile: boolean): Layer {
    let dir = '/';
    let parent = this.folders.get(dir) ?? this.enter(dir, runSync(this.disk.stat(dir, false)));
    const names = path.split('/').filter(Boolean);
    for (const [at, name] of names.entries()) {
      if (!parent) return undefined;
      const way = join(dir, name);
      const known = this.folders.get(way);
      if (!known && parent.isCopied && runSync(this.memory.exists(way, false))) {
        this.own.add(way);
        return 'upper';
      }
      const info = known?.info ?? runSync(this.disk.probe(way, false));
      if (info?.type !== 'directory') {
        const isFile = info?.type !== 'symlink' && at === names.length - 1 && mayEndInFile && !path.endsWith('/');
        if (info && !isFile) return undefined;
        if (!creating) return 'lower';
        // A file of the fixture takes the place of a real one, where a later write would have to start from it.
        if (info && (this.fixture || creating !== 'file')) return undefined;
        if (this.fixture && !permits(this.memory.user, parent.info, WRITE)) return undefined;
        this.copyFolder(dir);
        return 'upper';
      }
      dir = way;
      parent = known ?? this.enter(dir, info);
    }
    return parent && 'merged';
  }

  private enter(dir: string, info: FileInfo) {
    if (info.mode & SETGID || !permits(this.memory.user, info, EXECUTE)) return undefined;
    const folder = { info, isCopied: dir === '/' };
    this.folders.set(dir, folder);
    return folder;
  }

  private copyFolder(dir: string): void {
    const folder = this.folders.get(dir);
    if (!folder || folder.isCopied) return;
    this.copyFolder(dirName(dir));
    runSync(this.memory.mkdir(dir, 0o777));
    folder.isCopied = true;
  }

  private ownEntries(path: string, memory: Driver = this.memory): DirEntry[] {
    const dir = tidy(path);
    if (!this.folders.get(dir)?.isCopied) return [];
    return runSync(memory.readDir(dir)).filter(({ name }) => !this.folders.has(join(dir, name)));
  }

  private isInFixture(path: string): boolean {
    return this.fixture === undefined || runSync(this.fixture.exists(path, false));
  }

  private isFolder(memory: Driver, path: string): boolean {
    return runSync(memory.probe(path, false))?.type === 'directory';
  }
}
