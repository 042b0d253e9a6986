// The two forms that a test's path takes. They differ only where Windows is involved: a MemMapFs there takes the
// working directory's drive for its root, so `C:\a` is `/C:/a` to the host and `/a` to the driver.
import { resolve, sep } from 'node:path';
import { hostPaths } from '../backends/os/host-paths';
import type { Driver } from '../core/driver/driver';
import { isAbsolute, join } from '../core/paths';
import { Context } from '../node/context';

const { fromHost } = hostPaths();

/** The host's portable form of `path`, made absolute. */
export function hostPathOf(path: string, cwd?: string): string {
  const portable = fromHost(path);
  return isAbsolute(portable) ? portable : join(fromHost(cwd ?? process.cwd()), portable);
}

/** Paths as one driver takes them, which is how the node:fs adapter gives them to it. */
export class DriverPaths {
  private readonly context: Context;

  /** Without `cwd`, relative paths start at the working directory of the moment, mocked or not. */
  constructor(driver: Driver, cwd?: string) {
    this.context = new Context(driver, { cwd: () => cwd ?? process.cwd() });
  }

  /** Absolute, with `..` left for the driver. */
  locate(path: string): string {
    return this.context.locate(path);
  }

  /** As `path.resolve`: absolute, with `..` taken by the text. */
  resolve(path: string): string {
    return this.context.resolve(path);
  }

  /** An absolute path of the driver, as the host's `node:path` takes it. */
  toNative(path: string): string {
    return resolve(sep === '/' ? path : this.context.spell(path));
  }
}
