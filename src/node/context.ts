import nodeFs from 'node:fs';
import { posix } from 'node:path';
import { hostPaths } from '../backends/os/host-paths';
import { checkPath } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { OpenFile } from '../core/driver/open-file';
import { Fault } from '../core/fault';
import { isAbsolute, join } from '../core/paths';
import { map, type Task } from '../core/task';
import { MAX_INT32 } from './arguments';

const { fromHost } = hostPaths();

/** The kernel hands out the lowest free number, and never one as high as this. */
const FIRST_DESCRIPTOR = 2 ** 30;
const COUNTER = Symbol.for('stratafs.nextDescriptor');

// Kept on node:fs, so that every copy of this package in the process draws from one series.
if (!(COUNTER in nodeFs)) Reflect.defineProperty(nodeFs, COUNTER, { value: { next: FIRST_DESCRIPTOR } });
const counter: { next: number } = Reflect.get(nodeFs, COUNTER);

/** What the kernel keeps for a process: its filesystem, its working directory and its open descriptors. */
export class Context {
  private readonly files = new Map<number, OpenFile>();

  constructor(
    readonly driver: Driver,
    private readonly cwd: (() => string) | undefined,
  ) {}

  /** The caller's `path`, as the driver is to get it. */
  locate(path: string): string {
    const portable = fromHost(checkPath(path));
    return this.cwd === undefined || isAbsolute(portable) ? portable : join(fromHost(this.cwd()), portable);
  }

  /** As `path.resolve`: absolute, with `..` taken by the text and not by the links. */
  resolve(path: string): string {
    const portable = fromHost(path);
    return posix.resolve(isAbsolute(portable) ? '/' : this.driver.absolute(this.locate('.')), portable);
  }

  openFile(path: string, flags: number, mode: number): Task<OpenFile> {
    return map(this.driver.open(this.locate(path), flags, mode), (handle) => new OpenFile(handle, flags));
  }

  /** Gives `file` a descriptor. Numbers are not reused, so a stale one gives EBADF and never another file. */
  admit(file: OpenFile): number {
    let fd: number;
    do {
      fd = counter.next;
      counter.next = fd === MAX_INT32 ? FIRST_DESCRIPTOR : fd + 1;
    } while (this.files.has(fd));
    this.files.set(fd, file);
    return fd;
  }

  owns(fd: unknown): boolean {
    return this.files.has(fd as number);
  }

  file(fd: number): OpenFile {
    const file = this.files.get(fd);
    if (!file) throw new Fault('EBADF');
    return file;
  }

  /** With `abort`, a backend whose writes appear on close drops them. */
  close(fd: number, abort = false): Task<void> {
    const file = this.file(fd);
    this.files.delete(fd);
    return file.close(abort);
  }
}
