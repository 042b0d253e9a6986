// Gives each link in a temp copy a target that means the same there, and through which no write reaches the real folder.
import { below, dirName, isAbsolute, isWithin, join, under } from '../../../core/paths';
import { disk, listFolder, lookAt, type Pacer } from '../host';
import type { Placer } from '../place';
import type { Snapshot } from '../snapshot';

const MAX_LINKS_FOLLOWED = 40;
/** How many entries outside the folder are searched, for each link, for a way back into it. */
const MAX_SEARCHED = 200_000;
/** The name that a cut link points to, beside the copy. Nothing can be made through it, since no such folder exists. */
const CUT = 'link-cut-to-protect-the-real-folder/target';

/** Whether `target` stays inside the root by its spelling alone: any `..` come first, and do not climb past it. */
function staysInside(path: string, target: string): boolean {
  const [, climb = '', rest = ''] = /^((?:\.\.(?:\/|$))*)(.*)$/s.exec(target) ?? [];
  const depth = path.split('/').length - 2;
  return !isAbsolute(target) && Math.ceil(climb.length / 3) <= depth && !rest.split('/').includes('..');
}

/** The links of one run. Paths called `outer` are spelled as the host does, with the root at its own path. */
export class Links {
  private readonly root: string;
  private readonly originals = new Map<string, string>();
  /** Folders outside from which no way leads back. */
  private readonly harmless = new Set<string>();
  private readonly verdicts = new Map<string, boolean>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly placer: Placer,
    private readonly copy: string,
    private readonly pacer: Pacer,
  ) {
    const { folder, aliases } = snapshot.workspace;
    this.root = folder ?? aliases?.[0] ?? '/';
  }

  /** The target for the copy of the link at `path`. */
  async inCopy(path: string): Promise<string> {
    const target = await this.placer.target(path);
    if (staysInside(path, target)) return target;
    const outer = await this.resolve(under(this.root, dirName(path)), target);
    let replacement = join(dirName(this.copy), CUT);
    if (outer !== undefined && isWithin(this.root, outer)) replacement = under(this.copy, this.inner(outer));
    else if (outer !== undefined && (await this.isSafe(outer))) replacement = outer;
    if (replacement === target) return target;
    // A `/./` changes nothing, but marks the target as a replacement, and tells apart those of different spellings.
    do replacement = replacement.replace(/\/(?=[^/]*$)/, '/./');
    while ((this.originals.get(replacement) ?? target) !== target);
    this.originals.set(replacement, target);
    return replacement;
  }

  /** The target to store for a link that a program has made or moved in the copy. */
  inWorkspace(target: string): string {
    const original = this.originals.get(target);
    if (original !== undefined) return original;
    return isWithin(this.copy, target) ? under(this.root, `/${below(this.copy, target)}`) : target;
  }

  private inner(outer: string): string {
    return `/${below(this.root, outer)}`;
  }

  /** Where `target` leads from the folder `from`. Names that do not exist are taken as written. Undefined for a loop. */
  private async resolve(from: string, target: string): Promise<string | undefined> {
    const names = target.split('/').reverse();
    let outer = isAbsolute(target) ? '/' : from;
    for (let followed = 0, name = names.pop(); name !== undefined; name = names.pop()) {
      if (name === '' || name === '.') continue;
      const next = name === '..' ? dirName(outer) : join(outer, name);
      const text = await this.readlink(next);
      if (text === undefined) outer = next;
      else if (++followed > MAX_LINKS_FOLLOWED) return undefined;
      else {
        names.push(...text.split('/').reverse());
        if (isAbsolute(text)) outer = '/';
      }
    }
    return outer;
  }

  private async readlink(outer: string): Promise<string | undefined> {
    if (isWithin(this.root, outer)) {
      const path = this.inner(outer);
      return this.snapshot.look(path)?.isSymbolicLink() ? this.placer.target(path) : undefined;
    }
    const isLink = this.snapshot.workspace.folder !== undefined && lookAt(outer)?.isSymbolicLink();
    return isLink ? disk.readlinkSync(outer) : undefined;
  }

  /** Whether a link may lead to `outer`, which lies outside the root. Without a real folder, nothing does. */
  private async isSafe(outer: string): Promise<boolean> {
    if (this.snapshot.workspace.folder === undefined) return false;
    const verdict = this.verdicts.get(outer) ?? !(await this.leadsBack(outer));
    this.verdicts.set(outer, verdict);
    return verdict;
  }

  private async leadsBack(start: string): Promise<boolean> {
    const reached = new Set([start]);
    let searched = 0;
    for (const outer of reached) {
      if (isWithin(outer, this.root) || isWithin(this.root, outer) || searched > MAX_SEARCHED) return true;
      for (const { name, type } of this.harmless.has(outer) ? [] : (listFolder(outer) ?? [])) {
        searched++;
        if (type === 'directory') reached.add(join(outer, name));
        const target = type === 'symlink' ? await this.resolveOnDisk(outer, name) : undefined;
        if (target !== undefined) reached.add(target);
      }
      if (this.pacer.isDue) await this.pacer.rest();
    }
    for (const outer of reached) this.harmless.add(outer);
    return false;
  }

  /** As `resolve`, for a link that stays as it is. It would pass through the real folder, not through the view. */
  private async resolveOnDisk(dir: string, name: string): Promise<string | undefined> {
    try {
      return disk.realpathSync(join(dir, name));
    } catch {
      return this.resolve(dir, name);
    }
  }
}
