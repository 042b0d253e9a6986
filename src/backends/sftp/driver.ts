// Detects the server's features at the first call, and then passes each call to the driver that suits it.
import type { Data } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import type { Attributes, NewFile } from '../../core/driver/attributes';
import type { FolderCache } from '../../core/driver/batch';
import { Driver, type Intent, type PathHandle, type Space } from '../../core/driver/driver';
import type { Handle } from '../../core/driver/handle';
import { DriverError, unsupported } from '../../core/driver-error';
import type { DirEntry, FileInfo, ScannedEntry } from '../../core/file-info';
import { hasRawBytes } from '../../core/name-codec';
import type { Entry } from '../../core/posix/resolve';
import { nothing, type Task, wait } from '../../core/task';
import { CheckedDriver } from './checked-driver';
import { DirectDriver } from './direct-driver';
import type { Connection } from './server';

/** What a call may need of the server, with the words for its lack. */
const NEEDS = {
  symlinks: 'symbolic links',
  hardLinks: 'hard links',
  permissions: 'modes',
  owners: 'owners',
  times: 'settable times',
  truncate: 'truncation',
} as const;

export class SftpDriver extends Driver {
  readonly name = 'SftpFs';
  private inner: Driver | undefined;
  private derived: { from: Capabilities; value: Capabilities } | undefined;

  /** `stated` overrides what is found out. A batch has a cache, `known`. */
  constructor(
    private readonly connection: Connection,
    private readonly stated: Partial<Capabilities>,
    private readonly known?: FolderCache<Entry>,
  ) {
    super();
  }

  get capabilities(): Capabilities {
    const from = this.connection.capabilities;
    if (this.derived?.from !== from) this.derived = { from, value: Object.freeze({ ...from, ...this.stated }) };
    return this.derived.value;
  }

  override get isHostRoot(): boolean {
    return true;
  }

  override batch(): Driver {
    // Where two spellings are one name, a change under one would go unnoticed under the other.
    if (this.known || !this.capabilities.caseSensitive) return this;
    return new SftpDriver(this.connection, this.stated, this.connection.folders.open());
  }

  override endBatch(): Task<void> {
    this.connection.folders.close(this.known);
    return nothing;
  }

  /** The driver for this server. */
  *connect(): Task<Driver> {
    if (this.inner) return this.inner;
    const { session, links, folders, reserved, uploads } = this.connection;
    const features = yield* wait(() => this.connection.detectFeatures());
    const { capabilities } = this;
    const server = { ...features, capabilities, session, links, folders, reserved, uploads };
    const known = capabilities.caseSensitive ? this.known : undefined;
    // A kernel would do what the user has ruled out.
    const isDirect = features.hasKernel && capabilities.randomWrite && capabilities.atomicCreate;
    this.inner ??= isDirect ? new DirectDriver(server, known) : new CheckedDriver(server, known);
    return this.inner;
  }

  private *pass<T>(paths: string[], call: (inner: Driver) => Task<T>, need?: keyof typeof NEEDS): Task<T> {
    // ssh2 would send U+FFFD for each such byte, and so name another file.
    if (paths.some(hasRawBytes)) throw new DriverError('EILSEQ', { detail: 'ssh2 sends only names that are UTF-8' });
    const inner = this.inner ?? (yield* this.connect());
    if (need && !inner.capabilities[need]) unsupported(NEEDS[need]);
    return yield* call(inner);
  }

  override checkIntent(intent: Intent): Task<void> {
    return this.pass([intent.path], () => super.checkIntent(intent));
  }
  stat(path: string, follow: boolean): Task<FileInfo> {
    return this.pass([path], (inner) => inner.stat(path, follow));
  }
  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    return this.pass([path], (inner) => inner.probe(path, follow));
  }
  readDir(path: string): Task<DirEntry[]> {
    return this.pass([path], (inner) => inner.readDir(path));
  }
  override scan(path: string): Task<readonly ScannedEntry[]> {
    return this.pass([path], (inner) => inner.scan(path));
  }
  readlink(path: string): Task<string> {
    return this.pass([path], (inner) => inner.readlink(path));
  }
  override realpath(path: string): Task<string> {
    return this.pass([path], (inner) => inner.realpath(path));
  }
  override holdDirectory(path: string): Task<PathHandle | undefined> {
    return this.pass([path], (inner) => inner.holdDirectory(path));
  }
  override access(path: string, wanted: number): Task<void> {
    return this.pass([path], (inner) => inner.access(path, wanted));
  }
  override space(path: string): Task<Space | undefined> {
    return this.pass([path], (inner) => inner.space(path));
  }
  open(path: string, flags: number, mode: number): Task<Handle> {
    return this.pass([path], (inner) => inner.open(path, flags, mode));
  }
  override readFile(path: string, flags?: number): Task<Uint8Array> {
    return this.pass([path], (inner) => inner.readFile(path, flags));
  }
  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.pass([path], (inner) => inner.writeFile(path, data, flags, mode));
  }
  override writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    return this.pass([path], (inner) => inner.writeNew(path, data, file));
  }
  override truncate(path: string, size: number): Task<void> {
    return this.pass([path], (inner) => inner.truncate(path, size), 'truncate');
  }
  mkdir(path: string, mode: number): Task<void> {
    return this.pass([path], (inner) => inner.mkdir(path, mode));
  }
  unlink(path: string): Task<void> {
    return this.pass([path], (inner) => inner.unlink(path));
  }
  rmdir(path: string): Task<void> {
    return this.pass([path], (inner) => inner.rmdir(path));
  }
  rename(from: string, to: string): Task<void> {
    return this.pass([from, to], (inner) => inner.rename(from, to));
  }
  symlink(target: string, path: string): Task<void> {
    return this.pass([target, path], (inner) => inner.symlink(target, path), 'symlinks');
  }
  link(existing: string, path: string): Task<void> {
    return this.pass([existing, path], (inner) => inner.link(existing, path), 'hardLinks');
  }
  chmod(path: string, mode: number): Task<void> {
    return this.pass([path], (inner) => inner.chmod(path, mode), 'permissions');
  }
  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.pass([path], (inner) => inner.chown(path, uid, gid, follow), 'owners');
  }
  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.pass([path], (inner) => inner.utimes(path, atimeMs, mtimeMs, follow), 'times');
  }
  override setAttributes(path: string, attributes: Attributes): Task<void> {
    return this.pass([path], (inner) => inner.setAttributes(path, attributes));
  }
}
