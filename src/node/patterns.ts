// Node's dialect of glob patterns, which is that of minimatch with these options.
import { Minimatch, type MinimatchOptions } from 'minimatch';
import type { Context } from './context';

export function compilePattern(context: Context, pattern: string, options?: MinimatchOptions): Minimatch {
  return new Minimatch(pattern, {
    platform: context.isWindows ? 'win32' : 'linux',
    nocase: context.isWindows || process.platform === 'darwin',
    windowsPathsNoEscape: true,
    nonegate: true,
    nocomment: true,
    optimizationLevel: 2,
    ...options,
  });
}
