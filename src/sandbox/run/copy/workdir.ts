// The copy strategy. A temp folder mirrors the workspace, and is kept from run to run so that only differences move.
import type { FileInfo } from '../../../core/file-info';
import { baseName, dirName, join, under } from '../../../core/paths';
import {
  disk,
  hasChangedSince,
  isSameVersion,
  listFolder,
  lookAt,
  OWNER_BITS,
  type Pacer,
  removeSteps,
  toHost,
  unlock,
} from '../host';
import type { RunRequest } from '../options';
import { Placer } from '../place';
import type { Launch } from '../processes';
import { Scratch } from '../scratch';
import type { Snapshot } from '../snapshot';
import type { Edit, Workdir } from '../workdir';
import type { Workspace } from '../workspace';
import { Links } from './links';
import { redirector } from './redirect';

/** An entry of the copy, as it was when a program started. */
interface Copied {
  readonly source: FileInfo;
  readonly copy: FileInfo;
  /** False if the source could change again without a new ctime, or could not be read. */
  readonly isReusable?: boolean;
  /** For a folder, what it holds. */
  readonly names?: readonly string[];
}

/** The temp copy between runs. */
export class Mirror {
  readonly scratch: Scratch;
  /** It has the folder's own name, from which tools take a project's. */
  readonly root: string;
  entries = new Map<string, Copied>();

  constructor({ folder, aliases }: Workspace) {
    this.scratch = new Scratch(folder);
    const name = baseName(folder ?? aliases?.[0] ?? '/');
    this.root = join(this.scratch.path, `copy/${/^\/$|:$/.test(name) ? 'root' : name}`);
  }
}

export class CopyWorkdir implements Workdir {
  readonly strategy = 'copy';
  readonly scratch: Scratch;
  readonly contentRoot: string;
  readonly launch: Launch;
  startedAt = 0;
  private readonly entries = new Map<string, Copied>();
  private readonly placer: Placer;
  private readonly links: Links;

  private constructor(
    private readonly snapshot: Snapshot,
    mirror: Mirror,
    request: RunRequest,
    private readonly pacer: Pacer,
  ) {
    this.scratch = mirror.scratch;
    this.contentRoot = mirror.root;
    this.placer = new Placer(snapshot);
    this.links = new Links(snapshot, this.placer, mirror.root, pacer);
    const { folder, aliases = [] } = snapshot.workspace;
    const redirect = redirector(folder === undefined ? aliases : [folder, ...aliases], mirror.root);
    const cwd = toHost(under(mirror.root, request.cwd));
    const env = Object.fromEntries(Object.entries(request.env).map(([name, value]) => [name, redirect(value)]));
    this.launch = {
      command: redirect(request.command),
      args: request.args.map(redirect),
      cwd,
      env: { ...env, PWD: cwd },
    };
  }

  /** Brings `mirror` up to `snapshot`. Both sides are looked at, so it does not matter what was done to the copy. */
  static async open(snapshot: Snapshot, mirror: Mirror, request: RunRequest, pacer: Pacer): Promise<Workdir> {
    const workdir = new CopyWorkdir(snapshot, mirror, request, pacer);
    if (!lookAt(dirName(mirror.root))) disk.mkdirSync(dirName(mirror.root));
    workdir.startedAt = await mirror.scratch.tick();
    await workdir.refresh('/', mirror.entries, true);
    mirror.entries = workdir.entries;
    workdir.startedAt = await mirror.scratch.tick();
    return workdir;
  }

  async edits(): Promise<Edit> {
    const info = lookAt(this.contentRoot);
    if (info?.isDirectory()) return (await this.scan('/', info)) ?? { path: '/', info, children: [], removed: [] };
    const { copy, names = [] } = this.entries.get('/') as Copied;
    return { path: '/', info: copy, children: [], removed: names.map((name) => `/${name}`) };
  }

  wasSaved(path: string, hostPath: string): boolean {
    const info = lookAt(hostPath);
    return info?.type !== 'other' && !isSameVersion(this.entries.get(path)?.source, info);
  }

  async release(): Promise<void> {}

  /** Makes the copy's entry at `path` match the snapshot's. Returns whether there is one. */
  private async refresh(path: string, earlier: ReadonlyMap<string, Copied>, mayExist: boolean): Promise<boolean> {
    const to = under(this.contentRoot, path);
    const source = this.snapshot.look(path);
    const there = mayExist ? lookAt(to) : undefined;
    const known = earlier.get(path);
    if (known?.isReusable && isSameVersion(known.source, source) && isSameVersion(known.copy, there)) {
      this.entries.set(path, known);
      return true;
    }
    const folder = source?.isDirectory() && there?.isDirectory() ? there : undefined;
    if (there && !folder) await this.pacer.finish(removeSteps(to, there));
    if (!source || source.type === 'other') return false;

    let names: string[] | undefined;
    if (source.isDirectory()) names = await this.refreshFolder(path, earlier, folder);
    else if (source.isSymbolicLink()) disk.symlinkSync(await this.links.inCopy(path), to);
    else if (!(await this.placer.file(path, source, to))) return false;
    if (!source.isFile()) this.placer.attributes(to, source);

    const isSettled = source.version !== undefined || !hasChangedSince(source, this.startedAt);
    const isReusable = source.isFile() && isSettled && !this.snapshot.unreadable.has(path);
    this.entries.set(path, { source, copy: disk.lstatSync(to), isReusable, names });
    return true;
  }

  private async refreshFolder(path: string, earlier: ReadonlyMap<string, Copied>, there?: FileInfo): Promise<string[]> {
    const to = under(this.contentRoot, path);
    if (there) unlock(to, there);
    else disk.mkdirSync(to, OWNER_BITS);
    const wanted = new Set(this.snapshot.list(path));
    const present = new Set(there ? disk.readDirSync(to).map(({ name }) => name) : []);
    for (const name of present) if (!wanted.has(name)) await this.pacer.finish(removeSteps(join(to, name)));
    const names: string[] = [];
    for (const name of wanted) {
      if (await this.refresh(join(path, name), earlier, present.has(name))) names.push(name);
      if (this.pacer.isDue) await this.pacer.rest();
    }
    return names;
  }

  /** The edit of the folder at `path`, or undefined if nothing in it has changed. */
  private async scan(path: string, info: FileInfo): Promise<Edit | undefined> {
    const folder = under(this.contentRoot, path);
    const known = this.entries.get(path);
    unlock(folder, info);
    const names = new Set(listFolder(folder)?.map(({ name }) => name) ?? known?.names);
    const removed = (known?.names ?? []).filter((name) => !names.has(name)).map((name) => join(path, name));
    const children: Edit[] = [];
    for (const name of names) {
      const child = join(path, name);
      const now = lookAt(join(folder, name));
      if (now?.isDirectory()) {
        const edit = await this.scan(child, now);
        if (edit) children.push(edit);
      } else if (now && !isSameVersion(this.entries.get(child)?.copy, now)) {
        const target = now.isSymbolicLink() ? this.links.inWorkspace(disk.readlinkSync(join(folder, name))) : undefined;
        children.push({ path: child, info: now, target, children: [], removed: [] });
      }
      if (this.pacer.isDue) await this.pacer.rest();
    }
    const isSame = known?.copy.mode === info.mode && known.copy.uid === info.uid && known.copy.gid === info.gid;
    return isSame && children.length + removed.length === 0 ? undefined : { path, info, children, removed };
  }
}
