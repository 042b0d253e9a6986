// How work on a whole tree says that it has left an entry out.
import { checkFunction } from '../arguments';
import { type FileInfo, S_IFMT } from '../file-info';

/** An entry that was left out, because the destination cannot hold it. */
export interface SkippedEntry {
  /** As a path of the source. */
  readonly path: string;
  /** Why it was left out, in words for a person. */
  readonly reason: string;
}

export interface SkipOptions {
  /**
   * Is told of each entry that the destination cannot hold, such as a device, which is then left out. Without it such
   * an entry is an error, except that a device or pipe from an archive is left out with a process warning.
   * `writeZip` and `writeTar` skip only devices, pipes and sockets.
   */
  readonly onSkip?: ((entry: SkippedEntry) => void) | undefined;
}

const KINDS = new Map([
  [0o010000, 'a pipe'],
  [0o020000, 'a character device'],
  [0o060000, 'a block device'],
  [0o140000, 'a socket'],
]);

/** What an entry of the type `'other'` is. */
export function kindOf({ mode }: FileInfo): string {
  return KINDS.get(mode & S_IFMT) ?? 'a special file';
}

export class Skipper {
  constructor(private readonly onSkip: SkipOptions['onSkip']) {
    if (onSkip !== undefined) checkFunction(onSkip, 'options.onSkip');
  }

  /** Reports `entry` if it may be left out, and returns whether it may. */
  skips(entry: SkippedEntry, isFromArchive: boolean): boolean {
    if (this.onSkip) this.onSkip(entry);
    else if (!isFromArchive) return false;
    // Archives are read only where there is a process. The name is quoted because it may hold control characters.
    else
      globalThis.process.emitWarning(`Skipped ${JSON.stringify(entry.path)}: ${entry.reason}`, {
        code: 'STRATAFS_SKIPPED',
      });
    return true;
  }
}
