// A mock's files as a module loader needs them, and which of them the disk does not have.
import { hostPaths } from '../../backends/os/host-paths';
import { realFs } from '../../backends/os/real-fs';
import { naming } from '../../core/api/boundary';
import { sameBytes } from '../../core/bytes';
import type { Driver } from '../../core/driver/driver';
import { runSync } from '../../core/task';
import { DriverPaths } from '../paths';

const { fromHost, toHost } = hostPaths();

/** Paths are the host's portable ones. A filesystem that cannot block has no modules. */
export class ModuleFiles {
  private readonly paths: DriverPaths;

  constructor(private readonly driver: Driver) {
    this.paths = new DriverPaths(driver);
  }

  isFile(path: string): boolean {
    try {
      return this.driver.capabilities.sync && runSync(this.driver.probe(this.inDriver(path), true))?.type === 'file';
    } catch {
      return false;
    }
  }

  realpath(path: string): string {
    const real = runSync(naming('realpath', path, () => this.driver.realpath(this.inDriver(path))));
    return fromHost(this.paths.toNative(real));
  }

  read(path: string): string {
    return runSync(naming('open', path, () => this.driver.readText(this.inDriver(path)))).replace(/^\uFEFF/, '');
  }

  /** Whether the disk has no file at `path`, or one with other content. */
  isOwn(path: string): boolean {
    try {
      const real = realFs.statSync(toHost(path), { throwIfNoEntry: false });
      const mocked = runSync(this.driver.stat(this.inDriver(path), true));
      if (real?.size !== mocked.size) return true;
      if (real.ino === mocked.ino && real.ctimeMs === mocked.ctimeMs) return false;
      return !sameBytes(realFs.readFileSync(toHost(path)), runSync(this.driver.readFile(this.inDriver(path))));
    } catch {
      return true;
    }
  }

  private inDriver(path: string): string {
    return this.paths.locate(toHost(path));
  }
}
