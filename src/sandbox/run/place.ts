// Writes a snapshot's entries into a temp folder, with their modes, owners and times.
import { realFs } from '../../backends/os/real-fs';
import { finishAsync } from '../../core/api/boundary';
import { hasCode, isMissing } from '../../core/driver-error';
import type { FileInfo } from '../../core/file-info';
import { O_EXCL, REPLACE } from '../../core/flags';
import { encodeName, hasRawBytes } from '../../core/name-codec';
import { processUser, SETGID, SETUID } from '../../core/posix/permissions';
import { runSync, type Task } from '../../core/task';
import { atOnce, copyBetween } from './content';
import { disk, diskDriver, modeOf, toHost } from './host';
import type { Snapshot } from './snapshot';

/** From this size on a file is copied in the background. */
const LARGE_FILE = 1024 * 1024;

const forNode = (path: string): string | Buffer => (hasRawBytes(path) ? encodeName(path) : toHost(path));

export class Placer {
  private readonly user = processUser();

  constructor(private readonly snapshot: Snapshot) {}

  /** Makes `to` a copy of the file at `path`. Returns false if the file has gone since it was seen. */
  async file(path: string, info: FileInfo, to: string): Promise<boolean> {
    const { snapshot } = this;
    const { view } = snapshot.workspace;
    const from = snapshot.onDisk(path);
    try {
      if (from === undefined) {
        const target = { driver: diskDriver, path: to };
        await this.inView(path, () => copyBetween({ driver: view, path }, target, info.size, REPLACE | O_EXCL));
      } else {
        const { COPYFILE_EXCL, COPYFILE_FICLONE } = realFs.constants;
        const call = [forNode(from), forNode(to), COPYFILE_EXCL | COPYFILE_FICLONE] as const;
        if (info.size < LARGE_FILE) realFs.copyFileSync(...call);
        else await new Promise((done, fail) => realFs.copyFile(...call, (error) => (error ? fail(error) : done(0))));
      }
    } catch (error) {
      if (isMissing(error)) return false;
      if (!hasCode(error, 'EACCES')) throw error;
      snapshot.unreadable.add(path);
      disk.writeFileSync(to, '', { mode: 0 });
      return true;
    }
    // The system's copy has the mode already, but for the bits that a write or a new owner clears.
    this.attributes(to, info, from === undefined || (info.mode & (SETUID | SETGID)) !== 0);
    return true;
  }

  /** The target of the link at `path`. */
  async target(path: string): Promise<string> {
    const { view } = this.snapshot.workspace;
    const from = this.snapshot.onDisk(path);
    return from === undefined ? this.inView(path, () => view.readlink(path)) : disk.readlinkSync(from);
  }

  /** Gives `to` the attributes in `info`. For a folder, call it once the folder is filled. */
  attributes(to: string, info: FileInfo, withMode = true): void {
    const isLink = info.isSymbolicLink();
    if (this.user.uid === 0 && disk.capabilities.owners && (info.uid !== 0 || info.gid !== this.user.gid)) {
      try {
        runSync(diskDriver.chown(to, info.uid, info.gid, false));
      } catch (error) {
        // Root in a container may lack the right, or the ids.
        if (!hasCode(error, 'EPERM', 'EINVAL')) throw error;
      }
    }
    runSync(diskDriver.utimes(to, info.atimeMs, info.mtimeMs, !isLink));
    if (withMode && !isLink && disk.capabilities.permissions) disk.chmodSync(to, modeOf(info));
  }

  private inView<T>(path: string, work: () => Task<T>): Promise<T> {
    return finishAsync('run', path, () => atOnce(this.snapshot.workspace.view, work));
  }
}
