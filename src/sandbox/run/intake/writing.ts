// Takes what a program has written into the view: folders, files, links, modes, owners and times.
import type { Driver } from '../../../core/driver/driver';
import type { FileInfo } from '../../../core/file-info';
import { O_EXCL, REPLACE } from '../../../core/flags';
import { under } from '../../../core/paths';
import { permits, processUser, READ, WRITE } from '../../../core/posix/permissions';
import type { Task } from '../../../core/task';
import { copyBetween, type FileAt, haveSameContent } from '../content';
import { disk, diskDriver, modeOf, OWNER_BITS } from '../host';
import type { Edit, Workdir } from '../workdir';
import type { Workspace } from '../workspace';
import type { Gate } from './gate';
import type { Removal } from './removal';

/** A time loses less than this on the way through a copy. */
const TIME_SLIP_MS = 0.01;

/** An edit, with the entry of the same type that the view has at its path. */
interface Pair {
  readonly edit: Edit;
  readonly there: FileInfo | undefined;
}

export class Writing {
  private readonly view: Driver;
  private readonly keepsModes: boolean;
  private readonly keepsOwners: boolean;
  /** Each comes after those that it holds. */
  private readonly folders: Edit[] = [];
  private readonly files: Pair[] = [];
  /** For each written file with several names, the name that the view has first. */
  private readonly firstNames = new Map<number, string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly workdir: Workdir,
    private readonly endedAt: number,
    private readonly gate: Gate,
    private readonly removal: Removal,
  ) {
    this.view = workspace.view;
    const bothKeep = (what: 'permissions' | 'owners'): boolean =>
      disk.capabilities[what] && this.view.capabilities[what];
    this.keepsModes = bothKeep('permissions');
    this.keepsOwners = bothKeep('owners') && processUser().uid === 0 && this.view.user.uid === 0;
  }

  *write(root: Edit): Task<void> {
    yield* this.makeFolders(root, false);
    // Files that shrink go first, so that a result which fits the quota is not refused on the way.
    const growth = ({ edit, there }: Pair): number => Math.min(0, edit.info.size - (there?.size ?? 0));
    for (const pair of this.files.sort((a, b) => growth(a) - growth(b))) {
      yield* pair.edit.info.isFile() ? this.writeFile(pair) : this.writeLink(pair);
    }
    for (const edit of this.folders) yield* this.finishFolder(edit);
  }

  private *makeFolders(folder: Edit, isNew: boolean): Task<void> {
    const { view, gate } = this;
    for (const edit of folder.children) {
      const { path, info } = edit;
      const blocked = info.type === 'other' ? 'unsupported' : gate.blocks(path, info.isDirectory());
      if (blocked) {
        gate.refuse(path, blocked);
        continue;
      }
      let there = isNew ? undefined : yield* view.probe(path, false);
      if (there && there.type !== info.type) {
        if (!(yield* this.makeRoom(edit))) continue;
        there = undefined;
      }
      if (!info.isDirectory()) this.files.push({ edit, there });
      else if (there || (yield* gate.attempt(path, true, () => view.mkdir(path, modeOf(info) | OWNER_BITS)))) {
        yield* this.makeFolders(edit, !there);
      }
    }
    this.folders.push(folder);
  }

  /** Removes an entry of another type than the edit's. */
  private *makeRoom({ path, info }: Edit): Task<boolean> {
    const reason = this.gate.forbids(path, info.isDirectory());
    if (reason) this.gate.refuse(path, reason);
    const doomed = reason ? undefined : yield* this.removal.survey(path);
    return !reason && (!doomed || (yield* this.removal.remove(doomed)));
  }

  private *finishFolder({ path, info }: Edit): Task<void> {
    const there = yield* this.view.stat(path, false);
    if (this.hasSameAccess(info, there)) return;
    if (yield* this.gate.attempt(path, true, () => this.setAccess(path, info, there)))
      yield* this.gate.noteConflict(path);
  }

  private *writeLink({ edit: { path, target = '' }, there }: Pair): Task<void> {
    const { view, gate } = this;
    if (there && (yield* view.readlink(path)) === target) return;
    const isMade = yield* gate.attempt(path, false, function* () {
      if (there) yield* view.unlink(path);
      yield* view.symlink(target, path);
    });
    if (isMade) yield* gate.noteConflict(path);
  }

  private *writeFile({ edit, there }: Pair): Task<void> {
    const { view, gate } = this;
    const { path, info } = edit;
    const written = { driver: diskDriver, path: under(this.workdir.contentRoot, path) };
    if (disk.capabilities.permissions && !permits(processUser(), info, READ)) disk.chmodSync(written.path, 0o400);

    const first = info.nlink > 1 && view.capabilities.hardLinks ? this.firstNames.get(info.ino) : undefined;
    const isSame = there?.size === info.size && (yield* haveSameContent({ driver: view, path }, written, info.size));
    const isUntouched = isSame && this.hasSameAccess(info, there) && this.hasSameTime(info, there);
    if (first !== undefined || !isUntouched) {
      const change = (): Task<void> =>
        first === undefined ? this.fill(edit, written, there, isSame) : this.link(first, path, there);
      if (!(yield* gate.attempt(path, false, change))) return;
      yield* gate.noteConflict(path);
    }
    if (info.nlink > 1 && first === undefined) this.firstNames.set(info.ino, path);
  }

  private *link(first: string, path: string, there: FileInfo | undefined): Task<void> {
    if (there) yield* this.view.unlink(path);
    yield* this.view.link(first, path);
  }

  private *fill({ path, info }: Edit, written: FileAt, there: FileInfo | undefined, isSame: boolean): Task<void> {
    const { view } = this;
    // Otherwise the program has put a new file in the old one's place, or may have: other names keep the old content.
    const isOwn = there !== undefined && (view.user.uid === 0 || there.uid === view.user.uid || !this.keepsModes);
    const inPlace = isOwn && there.nlink <= 1 && (isSame || permits(view.user, there, WRITE));
    if (there && !inPlace) yield* view.unlink(path);
    if (!isSame || !inPlace)
      yield* copyBetween(written, { driver: view, path }, info.size, REPLACE | (inPlace ? 0 : O_EXCL), modeOf(info));
    yield* this.setAccess(path, info, yield* view.stat(path, false));
    yield* this.setTimes(path, info);
  }

  private hasSameAccess(info: FileInfo, there: FileInfo): boolean {
    return (!this.keepsModes || modeOf(info) === modeOf(there)) && this.hasSameOwner(info, there);
  }

  private hasSameOwner(info: FileInfo, there: FileInfo): boolean {
    return !this.keepsOwners || (info.uid === there.uid && info.gid === there.gid);
  }

  private hasSameTime(info: FileInfo, there: FileInfo): boolean {
    return !this.view.capabilities.times || Math.abs(info.mtimeMs - there.mtimeMs) < TIME_SLIP_MS;
  }

  private *setAccess(path: string, info: FileInfo, there: FileInfo): Task<void> {
    if (!this.hasSameOwner(info, there)) yield* this.view.chown(path, info.uid, info.gid, false);
    if (this.keepsModes && !this.hasSameAccess(info, there)) yield* this.view.chmod(path, modeOf(info));
  }

  /** The exact time is kept, since make compares times. One from outside the run was set on purpose, as by `cp -p`. */
  private *setTimes(path: string, { atimeMs, mtimeMs }: FileInfo): Task<void> {
    const { workspace, view } = this;
    const isOfWrite = mtimeMs >= this.workdir.startedAt && mtimeMs <= this.endedAt;
    if (!view.capabilities.times) return;
    if (isOfWrite && workspace.setWriteTimes) yield* workspace.setWriteTimes(path, atimeMs, mtimeMs);
    else yield* view.utimes(path, atimeMs, mtimeMs, false);
  }
}
