// The numbers by which callers know their open files.
import nodeFs from 'node:fs';
import type { OpenFile } from '../core/driver/open-file';
import { DriverError } from '../core/driver-error';
import type { Task } from '../core/task';
import { MAX_INT32 } from './arguments';

/** The kernel hands out the lowest free number, and never one as high as this. */
const FIRST_DESCRIPTOR = 2 ** 30;
const COUNTER = Symbol.for('stratafs.nextDescriptor');

// Kept on node:fs, so that every copy of this package in the process draws from one series.
if (!(COUNTER in nodeFs)) Reflect.defineProperty(nodeFs, COUNTER, { value: { next: FIRST_DESCRIPTOR } });
const counter: { next: number } = Reflect.get(nodeFs, COUNTER);

/** Is told of each descriptor as it is given out and taken back. */
export interface DescriptorListener {
  opened(fd: number): void;
  closed(fd: number): void;
}

/** The open files of one adapter. Numbers are not reused, so a stale one gives EBADF and never another file. */
export class DescriptorTable {
  private readonly files = new Map<number, OpenFile>();
  private abandoned: WeakSet<OpenFile> | undefined;

  constructor(private readonly listener?: DescriptorListener) {}

  /** Gives `file` a descriptor. */
  add(file: OpenFile): number {
    let fd: number;
    do {
      fd = counter.next;
      counter.next = fd === MAX_INT32 ? FIRST_DESCRIPTOR : fd + 1;
    } while (this.files.has(fd));
    this.files.set(fd, file);
    this.listener?.opened(fd);
    return fd;
  }

  has(fd: unknown): boolean {
    return this.files.has(fd as number);
  }

  get(fd: number): OpenFile {
    const file = this.files.get(fd);
    if (!file) throw new DriverError('EBADF');
    return file;
  }

  /** Takes the number back, and leaves the file open. */
  delete(fd: number): void {
    if (this.files.delete(fd)) this.listener?.closed(fd);
  }

  /** Marks the file as cut short: a backend whose writes appear on close will drop them. */
  abandon(fd: number): void {
    const file = this.files.get(fd);
    this.abandoned ??= new WeakSet();
    if (file) this.abandoned.add(file);
  }

  close(fd: number): Task<void> {
    const file = this.get(fd);
    this.delete(fd);
    return file.close(this.abandoned?.has(file));
  }
}
