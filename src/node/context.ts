// What each operation is given besides its arguments.
import { posix } from 'node:path';
import { hostPaths } from '../backends/os/host-paths';
import { checkPath } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { OpenFile } from '../core/driver/open-file';
import { isAbsolute, join } from '../core/paths';
import { map, type Task } from '../core/task';
import { type DescriptorListener, DescriptorTable } from './descriptors';

const { fromHost } = hostPaths();

/** How a call was made. `handle` is a method of a `FileHandle`. Node's forms differ in more than their timing. */
export type Form = 'sync' | 'callback' | 'promise' | 'handle';

export type AnyFunction = (...args: unknown[]) => unknown;

export interface Surroundings {
  /** The folder that relative paths start from, asked at each call. Default: the filesystem's own. */
  readonly cwd?: (() => string) | undefined;
  /**
   * The stub or spy that has been put in the place of the function `name`, if any. The streams and the `flush` option
   * call it, as Node's own do.
   */
  readonly stubOf?: ((name: string) => AnyFunction | undefined) | undefined;
  readonly descriptors?: DescriptorListener | undefined;
}

/** What the kernel keeps for a process (its filesystem, working directory and descriptors), for calls of one form. */
export class Context {
  constructor(
    readonly driver: Driver,
    readonly surroundings: Surroundings = {},
    readonly form: Form = 'sync',
    readonly descriptors = new DescriptorTable(surroundings.descriptors),
  ) {}

  /** The same, for calls of another form. */
  in(form: Form): Context {
    return new Context(this.driver, this.surroundings, form, this.descriptors);
  }

  /** The caller's `path`, as the driver is to get it. */
  locate(path: string): string {
    const portable = fromHost(checkPath(path));
    const { cwd } = this.surroundings;
    return cwd === undefined || isAbsolute(portable) ? portable : join(fromHost(cwd()), portable);
  }

  /** As `path.resolve`: absolute, with `..` taken by the text and not by the links. */
  resolve(path: string): string {
    const portable = fromHost(path);
    return posix.resolve(isAbsolute(portable) ? '/' : this.driver.absolute(this.locate('.')), portable);
  }

  openFile(path: string, flags: number, mode: number): Task<OpenFile> {
    return map(this.driver.open(this.locate(path), flags, mode), (handle) => new OpenFile(handle, flags));
  }
}
