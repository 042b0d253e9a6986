// Checks a call against the server's tree without making it.
import { DISK } from '../../core/capabilities';
import type { Handle } from '../../core/driver/handle';
import { ResolvingDriver } from '../../core/driver/resolving';
import { DirectoryHandle } from '../../core/driver/simple-handles';
import { type DirEntry, describe } from '../../core/file-info';
import { needsWrite } from '../../core/flags';
import { dirName, join, randomName } from '../../core/paths';
import type { Location } from '../../core/posix/path-walk';
import { Entry, realPathOf } from '../../core/posix/resolve';
import { done, map, quietly, type Task } from '../../core/task';
import { list, probe, readlink } from './plain-calls';
import type { Session } from './session';
import { checkRoom, checkSameVolume, checkWritable } from './volume';

const FOLDER = describe('', { type: 'directory' });
const UNUSED: Handle = new DirectoryHandle(FOLDER, () => done([]));

/**
 * Plays a call through against the server's tree by Linux's rules, and changes nothing.
 * SFTP says little more than "failure", so this is how the true code of a failed call is found.
 */
export class DryRunDriver extends ResolvingDriver {
  readonly name = 'SftpFs';
  readonly capabilities = DISK;

  constructor(protected readonly session: Session) {
    super();
  }

  directory(path: string): Task<Entry> {
    return done(new Entry(path, FOLDER));
  }

  /** A parent that is its own real path and a folder spares a request for each name on the way. */
  *shortcut(path: string): Task<Entry | undefined> {
    if (!(yield* probe(this.session, path, false))?.isDirectory()) return undefined;
    const real = yield* this.session.ask<string>((sftp, answer) => sftp.realpath(path, answer));
    return real === path ? new Entry(path, FOLDER) : undefined;
  }

  protected lookUp(dir: Entry, name: string): Task<Entry | undefined> {
    const path = join(dir.path, name);
    return map(probe(this.session, path, false), (info) => info && new Entry(path, info));
  }

  override readTarget(link: Entry): Task<string> {
    return readlink(this.session, link.path);
  }

  protected list(dir: Entry): Task<DirEntry[]> {
    return list(this.session, dir.path);
  }

  // The rules allow each call that gets this far, so only the storage can be what stood in its way.

  protected *openEntry(entry: Entry, flags: number): Task<Handle> {
    if (needsWrite(flags)) yield* checkWritable(this.session, entry.path);
    return UNUSED;
  }

  protected override createFile(location: Location<Entry>): Task<Handle> {
    return map(this.createDirectory(location), () => UNUSED);
  }

  protected override createDirectory({ parent }: Location<Entry>): Task<void> {
    return checkRoom(this.session, parent.path);
  }

  protected override createSymlink = this.createDirectory;

  protected override createLink({ parent }: Location<Entry>, existing: Entry): Task<void> {
    return checkSameVolume(this.session, dirName(existing.path), parent.path);
  }

  protected override *removeEntry(_entry: Entry, parent: Entry): Task<void> {
    yield* checkWritable(this.session, parent.path);
  }

  protected override moveEntry(_entry: Entry, parent: Entry, to: Location<Entry>): Task<void> {
    return checkSameVolume(this.session, parent.path, to.parent.path);
  }
}

/** A rename for a server without OpenSSH's, whose own refuses to replace anything. The rules are applied here. */
export class StepwiseRename extends DryRunDriver {
  /** What is replaced is set aside until `entry` has taken its place, so a failure loses nothing. */
  protected override *moveEntry(entry: Entry, _parent: Entry, to: Location<Entry>): Task<void> {
    const move = (from: string, to: string): Task<void> =>
      this.session.ask((sftp, answer) => sftp.rename(from, to, answer));
    const target = realPathOf(to);
    if (!to.node) return yield* move(entry.path, target);
    const aside = join(to.parent.path, `.${randomName()}.tmp`);
    yield* move(target, aside);
    try {
      yield* move(entry.path, target);
    } catch (error) {
      yield* quietly(() => move(aside, target));
      throw error;
    }
    yield* this.session.ask((sftp, answer) => sftp[entry.type === 'directory' ? 'rmdir' : 'unlink'](aside, answer));
  }
}
