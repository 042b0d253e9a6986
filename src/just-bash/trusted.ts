// While a script runs, just-bash blocks `setTimeout`, `process.env`, `performance` and other globals, in case the script
// breaks out into JavaScript. A filesystem is the host's own code, and its backends need those globals.
import type { IFileSystem } from 'just-bash';
import * as justBash from 'just-bash';

/** The shell's build for browsers blocks nothing, and lacks this class. */
const { DefenseInDepthBox } = justBash as Partial<typeof justBash>;

type AsyncMethod = (...args: unknown[]) => Promise<unknown>;

/** `fs`, with the shell's blocks lifted for the length of each call. */
export function trusted(fs: IFileSystem): IFileSystem {
  if (!DefenseInDepthBox) return fs;
  const { resolvePath, getAllPaths, ...asyncMethods } = fs;
  const lifted = Object.entries(asyncMethods as Record<string, AsyncMethod>).map(([name, method]) => [
    name,
    (...args: unknown[]) => DefenseInDepthBox.runTrustedAsync(() => method(...args)),
  ]);
  return { ...Object.fromEntries(lifted), resolvePath, getAllPaths: () => DefenseInDepthBox.runTrusted(getAllPaths) };
}
