// What each operation is given besides its arguments.
import { type PlatformPath, posix, win32 } from 'node:path';
import { checkPath } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { OpenFile } from '../core/driver/open-file';
import { isAbsolute, isPlain, join } from '../core/paths';
import { map, type Task } from '../core/task';
import { fromWindowsPath, resolveWindowsPath, toWindowsPath } from '../core/windows-paths';
import { type DescriptorListener, DescriptorTable } from './descriptors';

const IS_WINDOWS_HOST = process.platform === 'win32';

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
  /** Whether callers spell paths as Windows does: on Windows, and over a filesystem with drives anywhere. */
  readonly isWindows: boolean;
  /** For work on paths as callers spell them. */
  readonly paths: PlatformPath;

  constructor(
    readonly driver: Driver,
    readonly surroundings: Surroundings = {},
    readonly form: Form = 'sync',
    readonly descriptors = new DescriptorTable(surroundings.descriptors),
  ) {
    this.isWindows = IS_WINDOWS_HOST || driver.pathType.hasDrives;
    this.paths = this.isWindows ? win32 : posix;
  }

  /** The same, for calls of another form. */
  in(form: Form): Context {
    return new Context(this.driver, this.surroundings, form, this.descriptors);
  }

  /** The caller's `path` with `/` as its only separator. */
  toPortable(path: string): string {
    if (!this.isWindows) return path;
    const portable = this.driver.pathType.toPortable(path);
    // A filesystem that knows nothing of Windows leaves the path as it is.
    return portable === path ? fromWindowsPath(path) : portable;
  }

  /** The caller's `path`, as the driver is to get it. */
  locate(path: string): string {
    const portable = this.toPortable(checkPath(path));
    const { cwd } = this.surroundings;
    // Windows takes `..` by the text, and the working directory gives its drive to a path that starts at a root.
    if (this.driver.pathType.hasDrives) {
      return resolveWindowsPath(portable, cwd ? this.toPortable(cwd()) : this.driver.absolute('.'));
    }
    if (cwd === undefined) return portable;
    return isAbsolute(portable) ? portable : join(this.toPortable(cwd()), portable);
  }

  /** As `path.resolve`, but portable: absolute, with `..` taken by the text and not by the links. */
  resolve(path: string): string {
    if (!this.isWindows && isPlain(path)) return path;
    const portable = this.toPortable(path);
    const { hasDrives } = this.driver.pathType;
    const start = isAbsolute(portable) && !hasDrives ? '/' : this.driver.absolute(this.locate('.'));
    return hasDrives ? resolveWindowsPath(portable, start) : posix.resolve(start, portable);
  }

  /** A portable, absolute path as callers spell it. */
  spell(path: string): string {
    if (!this.isWindows) return path;
    const spelled = toWindowsPath(path);
    // Node would give it a drive, which is right only if the filesystem takes it off again.
    const withDrive = IS_WINDOWS_HOST ? win32.resolve(spelled) : spelled;
    return this.toPortable(withDrive) === path ? withDrive : spelled;
  }

  /** A portable, relative path as callers spell it. */
  spellRelative(path: string): string {
    return this.isWindows ? path.replaceAll('/', '\\') : path;
  }

  openFile(path: string, flags: number, mode: number): Task<OpenFile> {
    return map(this.driver.open(this.locate(path), flags, mode), (handle) => new OpenFile(handle, flags));
  }
}
