import type { Capabilities } from '../capabilities';
import type { DirEntry, FileInfo } from '../file-info';
import type { PathType } from '../path-type';
import type { User } from '../posix/permissions';
import { done, type Task } from '../task';
import { type Address, Driver } from './driver';
import { Handle } from './handle';

/** A driver over one source, from which it takes its working directory, user and capabilities. */
export abstract class LayerDriver extends Driver {
  constructor(protected readonly source: Driver) {
    super();
  }

  get capabilities(): Capabilities {
    return this.source.capabilities;
  }

  override get confined(): boolean {
    return this.source.confined;
  }

  override get isHostRoot(): boolean {
    return this.source.isHostRoot;
  }

  override get canDisconnect(): boolean {
    return this.source.canDisconnect;
  }

  override get user(): User {
    return this.source.user;
  }

  override get tempDirectory(): string | undefined {
    return this.source.tempDirectory;
  }

  override get pathType(): PathType {
    return this.source.pathType;
  }

  override absolute(path: string): string {
    return this.source.absolute(path);
  }

  override beneath(path: string): Task<Address> {
    return done({ driver: this.source, path });
  }
}

/** Passes every call to `inner`. Override what is to differ. */
export class ForwardingHandle extends Handle {
  constructor(protected inner: Handle) {
    super();
  }

  stat(): Task<FileInfo> {
    return this.inner.stat();
  }
  read(buffer: Uint8Array, position: number): Task<number> {
    return this.inner.read(buffer, position);
  }
  override seekData(position: number): Task<number> {
    return this.inner.seekData(position);
  }
  override write(data: Uint8Array, position: number): Task<number> {
    return this.inner.write(data, position);
  }
  override expect(size: number): void {
    this.inner.expect(size);
  }
  override truncate(size: number): Task<void> {
    return this.inner.truncate(size);
  }
  override readDir(): Task<DirEntry[]> {
    return this.inner.readDir();
  }
  override chmod(mode: number): Task<void> {
    return this.inner.chmod(mode);
  }
  override chown(uid: number, gid: number): Task<void> {
    return this.inner.chown(uid, gid);
  }
  override utimes(atimeMs: number, mtimeMs: number): Task<void> {
    return this.inner.utimes(atimeMs, mtimeMs);
  }
  override sync(): Task<void> {
    return this.inner.sync();
  }
  override close(): Task<void> {
    return this.inner.close();
  }
  override abort(): Task<void> {
    return this.inner.abort();
  }
}
