// A driver that passes every call on, for small layers to change a few of.
import type { Data } from '../bytes';
import type { DirEntry, FileInfo, ScannedEntry } from '../file-info';
import type { Task } from '../task';
import type { Attributes, NewFile } from './attributes';
import type { PathHandle, Space } from './driver';
import { LayerDriver } from './forwarding';
import type { Handle } from './handle';
import type { Watcher, WatchListener } from './watchers';

export abstract class PassThroughDriver extends LayerDriver {
  stat(path: string, follow: boolean): Task<FileInfo> {
    return this.source.stat(path, follow);
  }
  override probe(path: string, follow: boolean): Task<FileInfo | undefined> {
    return this.source.probe(path, follow);
  }
  readDir(path: string): Task<DirEntry[]> {
    return this.source.readDir(path);
  }
  override scan(path: string): Task<readonly ScannedEntry[]> {
    return this.source.scan(path);
  }
  readlink(path: string): Task<string> {
    return this.source.readlink(path);
  }
  override realpath(path: string): Task<string> {
    return this.source.realpath(path);
  }
  override access(path: string, wanted: number): Task<void> {
    return this.source.access(path, wanted);
  }
  override space(path: string): Task<Space | undefined> {
    return this.source.space(path);
  }
  override watch(path: string, recursive: boolean, listener: WatchListener): Task<Watcher> {
    return this.source.watch(path, recursive, listener);
  }
  override holdDirectory(path: string): Task<PathHandle | undefined> {
    return this.source.holdDirectory(path);
  }
  override readFile(path: string, flags?: number): Task<Uint8Array> {
    return this.source.readFile(path, flags);
  }
  open(path: string, flags: number, mode: number): Task<Handle> {
    return this.source.open(path, flags, mode);
  }
  override writeFile(path: string, data: Data, flags: number, mode: number): Task<void> {
    return this.source.writeFile(path, data, flags, mode);
  }
  override writeNew(path: string, data: Uint8Array, file: NewFile): Task<void> {
    return this.source.writeNew(path, data, file);
  }
  mkdir(path: string, mode: number): Task<void> {
    return this.source.mkdir(path, mode);
  }
  symlink(target: string, path: string): Task<void> {
    return this.source.symlink(target, path);
  }
  link(existing: string, path: string): Task<void> {
    return this.source.link(existing, path);
  }
  rename(from: string, to: string): Task<void> {
    return this.source.rename(from, to);
  }
  unlink(path: string): Task<void> {
    return this.source.unlink(path);
  }
  rmdir(path: string): Task<void> {
    return this.source.rmdir(path);
  }
  override removeAll(path: string): Task<void> {
    return this.source.removeAll(path);
  }
  chmod(path: string, mode: number): Task<void> {
    return this.source.chmod(path, mode);
  }
  chown(path: string, uid: number, gid: number, follow: boolean): Task<void> {
    return this.source.chown(path, uid, gid, follow);
  }
  utimes(path: string, atimeMs: number, mtimeMs: number, follow: boolean): Task<void> {
    return this.source.utimes(path, atimeMs, mtimeMs, follow);
  }
  override setAttributes(path: string, attributes: Attributes): Task<void> {
    return this.source.setAttributes(path, attributes);
  }
}
