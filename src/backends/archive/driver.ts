// An indexed archive as a read-only driver.
import { type Capabilities, only } from '../../core/capabilities';
import { Lock } from '../../core/concurrency';
import { ARCHIVE } from '../../core/driver/archive-mark';
import type { Driver } from '../../core/driver/driver';
import { checkWholeSize, Handle } from '../../core/driver/handle';
import { ReadOnlyDriver } from '../../core/driver/read-only';
import { ResolvingDriver } from '../../core/driver/resolving';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import { DriverError } from '../../core/driver-error';
import { type DirEntry, type FileInfo, type ScannedEntry, sortByName } from '../../core/file-info';
import { O_RDONLY } from '../../core/flags';
import { baseName, dirName, isPlain, join } from '../../core/paths';
import { followModeForOpen } from '../../core/posix/path-walk';
import { Entry } from '../../core/posix/resolve';
import { checkList, checkOpen } from '../../core/posix/rules';
import { andThen, done, nothing, type Task } from '../../core/task';
import type { Catalog, Member, Reader } from './member';
import type { Source } from './source';
import type { ArchiveTree } from './tree';

/** An indexed archive. Closing its filesystem closes `source`. */
export interface Archive {
  readonly name: string;
  readonly tree: ArchiveTree;
  readonly catalog: Catalog;
  readonly source: Source;
  readonly capabilities: Partial<Capabilities>;
}

export function archiveDriver(archive: Archive): Driver {
  return new ReadOnlyDriver(new ArchiveDriver(archive));
}

/** The archive that `driver`, a backend, shows. */
export function archiveOf(driver: Driver): Archive | undefined {
  return (driver as Partial<ArchiveDriver>)[ARCHIVE];
}

const MAX_KNOWN_FOLDERS = 4096;

class ArchiveEntry extends Entry {
  constructor(
    path: string,
    info: FileInfo,
    readonly node: number,
    readonly member: Member | undefined,
  ) {
    super(path, info);
  }
}

class ArchiveDriver extends ResolvingDriver<ArchiveEntry> {
  readonly name: string;
  readonly capabilities: Capabilities;
  readonly [ARCHIVE]: Archive;
  private readonly tree: ArchiveTree;
  private readonly source: Source;
  /** Folders that lookups have lately started from, by path. */
  private readonly folders = new Map<string, ArchiveEntry>();

  constructor(archive: Archive) {
    super();
    this[ARCHIVE] = archive;
    this.name = archive.name;
    this.tree = archive.tree;
    this.source = archive.source;
    this.capabilities = only({ symlinks: true, permissions: true, times: true, ...archive.capabilities });
  }

  override get prefersBlocking(): boolean {
    return this.capabilities.sync;
  }

  directory(path: string): Task<ArchiveEntry> {
    return done(this.folderAt(path) as ArchiveEntry);
  }

  shortcut(path: string): Task<ArchiveEntry | undefined> {
    return done(this.folderAt(path));
  }

  protected lookUp(dir: ArchiveEntry, name: string): Task<ArchiveEntry | undefined> {
    const node = this.tree.child(dir.node, name);
    return node === undefined ? nothing : done(this.entryAt(join(dir.path, name), name, node));
  }

  protected list(dir: ArchiveEntry): Task<DirEntry[]> {
    return done(sortByName(this.tree.list(dir.node)));
  }

  override readTarget(link: ArchiveEntry): Task<string> {
    return (link.member as Member).readTarget();
  }

  protected openEntry(entry: ArchiveEntry): Task<Handle> {
    if (entry.type === 'directory') return done(new DirectoryHandle(entry.info, () => this.list(entry)));
    return done(new MemberHandle(entry.info, readable(entry.member as Member), this.source));
  }

  override *scan(path: string): Task<readonly ScannedEntry[]> {
    const dir = yield* this.find(path, true);
    checkList(this.user, dir);
    return sortByName(this.tree.scan(dir.node));
  }

  override readFile(path: string, flags: number = O_RDONLY): Task<Uint8Array> {
    // Most paths lead straight to a file, of which nothing but the content is wanted.
    const dir = isPlain(path) ? this.folderAt(dirName(path)) : undefined;
    const node = dir && this.tree.child(dir.node, baseName(path));
    if (node !== undefined && this.tree.typeOf(node) === 'file') return contentOf(this.tree.memberOf(node) as Member);
    return andThen(this.locate(path, followModeForOpen(flags)), (location) => {
      const entry = checkOpen(this.user, location, flags) as ArchiveEntry;
      if (entry.type === 'directory') throw new DriverError('EISDIR', { syscall: 'read' });
      return contentOf(entry.member as Member);
    });
  }

  override close(): Task<void> {
    return this.source.close();
  }

  /** The folder at `path`, if no link lies on the way. */
  private folderAt(path: string): ArchiveEntry | undefined {
    const { folders, tree } = this;
    this.source.checkOpen();
    let folder = folders.get(path);
    if (folder) return folder;
    const node = tree.find(path);
    if (node === undefined || tree.typeOf(node) !== 'directory') return undefined;
    if (folders.size === MAX_KNOWN_FOLDERS) folders.clear();
    folder = this.entryAt(path, baseName(path), node);
    folders.set(path, folder);
    return folder;
  }

  private entryAt(path: string, name: string, node: number): ArchiveEntry {
    const member = this.tree.memberOf(node);
    return new ArchiveEntry(path, this.tree.describe(name, node, member), node, member);
  }
}

function readable(member: Member): Member {
  if (member.type === 'other')
    throw new DriverError('ENXIO', { detail: 'a device or pipe in an archive has no content' });
  member.checkReadable();
  return member;
}

function contentOf(member: Member): Task<Uint8Array> {
  checkWholeSize(readable(member).size);
  return member.readAll();
}

class MemberHandle extends Handle {
  private readonly lock = new Lock();
  private reader: Reader | undefined;

  constructor(
    private readonly info: FileInfo,
    private readonly member: Member,
    private readonly source: Source,
  ) {
    super();
  }

  stat(): Task<FileInfo> {
    return done(this.info);
  }

  *read(buffer: Uint8Array, position: number): Task<number> {
    this.source.checkOpen();
    const { size } = this.member;
    const count = Math.max(0, Math.min(buffer.length, size - position));
    if (count > 0) yield* this.lock.run(() => this.fill(buffer.subarray(0, count), position));
    // An entry whose size was damaged into 0 must still fail its checks.
    else if (size === 0) yield* this.member.readAll();
    return count;
  }

  private *fill(buffer: Uint8Array, position: number): Task<void> {
    // A blocking read that overtakes an async one finds the reader taken, and uses a new one.
    const reader = this.reader ?? this.member.reader();
    this.reader = undefined;
    try {
      yield* reader.fill(buffer, position);
    } finally {
      this.reader = reader;
    }
  }
}
