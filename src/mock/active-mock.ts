// One mock, as the patches see it: its node:fs, its working directory and its lifetime.
import { devNull } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Fs } from '../core/api/fs';
import { checkPath } from '../core/arguments';
import type { Driver } from '../core/driver/driver';
import { DriverError } from '../core/driver-error';
import { toFsError } from '../core/fs-error';
import { EXECUTE } from '../core/posix/permissions';
import { runSync } from '../core/task';
import { createAdapter, type NodeFs } from '../node/adapter';
import { endRunsInMock, runInMock } from '../sandbox/run/mock';
import type { RunOptions, RunResult } from '../sandbox/run/options';
import { withoutFaults } from '../testing/fault/driver';
import type { Backing } from './backing';
import { isNode } from './host';
import { handOver } from './late-work';
import { hookImport } from './modules/import-hooks';
import { MockModules } from './modules/mock-modules';
import type { OwnPaths } from './own-paths';
import { stubOf } from './patch';
import { DriverPaths, hostPathOf } from './paths';
import { endOfJestFile } from './runners/jest';
import { endOfVitestFile } from './runners/vitest';
import { currentScope, innermostMock, leave, onDisk } from './scopes';
import { callReal, type Mock, state } from './state';
import { moveRealDirectory, patchProcess } from './working-directory';

/** A filesystem in memory cannot hold a device, and what is written to these changes no file. */
const STANDARD_DEVICES: readonly unknown[] = [devNull, '/dev/null', '/dev/stdin', '/dev/stdout', '/dev/stderr'];

export class ActiveMock implements Mock {
  readonly serial = ++state.serial;
  readonly scope = currentScope();
  readonly hasOutlivedItsFile = endOfJestFile() ?? endOfVitestFile();
  /** The filesystem as the mock itself uses it: past the rules and the record of a FaultFs. */
  readonly driver: Driver;
  readonly paths: DriverPaths;
  readonly nodeFs: NodeFs;
  readonly modules: MockModules;
  /** The working directory as the host spells it, if it is not simply the process's. */
  directory: string | undefined;
  isRestored = false;
  private hasRunPrograms = false;
  private readonly firstDirectory = process.cwd();
  private unhookImports: (() => void) | undefined;

  constructor(
    readonly backing: Backing,
    readonly ownPaths: OwnPaths,
    readonly allowsWorkerWrites: boolean,
  ) {
    this.driver = withoutFaults(backing.driver);
    this.paths = new DriverPaths(this.driver);
    this.modules = new MockModules(this.driver, ownPaths, this.serial);
    const descriptors = {
      opened: (fd: number) => void state.descriptors.set(fd, this),
      closed: (fd: number) => void state.descriptors.delete(fd),
    };
    this.nodeFs = createAdapter(new Fs(backing.driver), { cwd: () => process.cwd(), descriptors, stubOf }).fs;
  }

  get fs(): Fs {
    const fs = this.backing.fs();
    if ((state.latestOn.get(fs)?.serial ?? 0) < this.serial) state.latestOn.set(fs, this);
    return fs;
  }

  /** The driver's form of `path`, from this mock's working directory, even when the mock is not on. */
  resolve(path: string): string {
    return new DriverPaths(this.driver, this.directory ?? this.firstDirectory).resolve(path);
  }

  /** The host's portable path that an argument of node:fs names, if it plainly names one. */
  locate(subject: unknown): string | undefined {
    if (typeof subject === 'string') return hostPathOf(subject);
    const url = subject as URL | undefined;
    return url?.protocol === 'file:' && url.host === '' && !/%2f|%5c/i.test(url.pathname)
      ? hostPathOf(fileURLToPath(url))
      : undefined;
  }

  /** Whether the mock has an entry at `path` and the disk has none. */
  aloneHas(path: string): boolean {
    try {
      return (
        this.ownPaths.has(hostPathOf(path)) &&
        this.driver.capabilities.sync &&
        runSync(this.driver.exists(this.paths.locate(path), false))
      );
    } catch {
      return false;
    }
  }

  /** Whether opening `path` reaches the real system even so. A file of the mock's own takes a device's place. */
  letsThrough(path: unknown): boolean {
    if (!STANDARD_DEVICES.includes(path)) return false;
    const { driver } = this;
    if (!driver.capabilities.sync || !(path as string).startsWith('/')) return true;
    return runSync(driver.probe(this.paths.locate(path as string), false))?.type !== 'file';
  }

  /** As `process.chdir`. On a filesystem that cannot block, the folder is taken on trust. */
  chdir(directory: unknown): void {
    try {
      const { driver } = this;
      let path = this.paths.locate(checkPath(directory, 'directory'));
      if (driver.capabilities.sync) {
        path = runSync(driver.realpath(path));
        if (!runSync(driver.stat(path, true)).isDirectory()) throw new DriverError('ENOTDIR');
        runSync(driver.access(path, EXECUTE));
      }
      this.directory = this.paths.toNative(path);
    } catch (error) {
      throw toFsError(error, 'chdir', process.cwd(), directory as string);
    }
    patchProcess();
    if (this.scope === state.process && !this.isRestored) moveRealDirectory();
  }

  /** Runs a program in the working directory as this mock shows it. */
  run(command: string, args?: readonly string[], options?: RunOptions): Promise<RunResult> {
    this.hasRunPrograms = true;
    const mocked = { fs: this.fs, cwd: this.resolve('.'), overlays: this.backing.overlays() };
    const running = onDisk(() => runInMock(mocked, command, args, options));
    // After `restore()` nothing else would remove the temp copy.
    return this.isRestored ? running.finally(() => this.tidyUp()) : running;
  }

  hookImports(): void {
    if (isNode) this.unhookImports ??= hookImport(this.modules);
  }

  /** Takes back what the mock has changed in the process as a whole. */
  tidyUp(): void {
    this.modules.unload();
    if (this.hasRunPrograms) callReal(() => endRunsInMock(this.fs));
    this.unhookImports?.();
    this.unhookImports = undefined;
    if (this.directory === undefined) return;
    patchProcess();
    moveRealDirectory();
  }

  /** Ends the mock for all but the work that began under it. */
  end(): void {
    this.isRestored = true;
    leave(this);
    this.tidyUp();
  }

  /** Ends the mock, for the running code too. */
  restore(): void {
    if (this.isRestored) return;
    this.end();
    handOver(this, innermostMock(this.scope));
  }
}
