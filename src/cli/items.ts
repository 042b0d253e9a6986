// Groups a sandbox's changes into the items that a person is asked about.
import { baseName, isWithin } from '../core/paths';
import type { Change as PlainChange, RenameChange } from '../layers/copy-on-write/index';
import type { Sandbox } from '../sandbox/sandbox';

type Change = PlainChange | RenameChange;

/** A new folder with more entries than this is offered as a whole. */
const MANY = 20;

/** One or more changes that are kept or dropped together. */
export interface Item {
  readonly path: string;
  /** For a rename, the old path. */
  readonly from?: string | undefined;
  readonly title: string;
  /** Whether its diff is left out, as too long or of no use to read. */
  readonly isSummary: boolean;
  /** The items that it can be split into. */
  readonly parts: readonly Item[];
}

export const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

/** A path of the sandbox as it is typed in the folder. */
export const shown = (path: string): string => path.slice(1) || '.';

function titleOf(change: Change, inside: number): string {
  const what = 'from' in change ? `${shown(change.from)} -> ${shown(change.path)}` : shown(change.path);
  return `${change.kind} ${what}${inside > 0 ? `, with ${count(inside, 'change')} inside` : ''}`;
}

/** The repository folder that `path` lies in. Part of a repository's changes would leave it broken. */
function repositoryOf(path: string): string | undefined {
  return /^(.*?\/\.git)\//s.exec(path)?.[1];
}

/** `changes` are in the order of a walk, so that what a folder holds comes right after it. */
function group(changes: readonly Change[]): Item[] {
  const items: Item[] = [];
  for (let start = 0, end = 0; start < changes.length; start = end) {
    const first = changes[start] as Change;
    const repository = repositoryOf(first.path);
    const path = repository ?? first.path;
    while (end < changes.length && isWithin(path, (changes[end] as Change).path)) end++;
    const inside = changes.slice(repository ? start : start + 1, end);
    const change: Change = repository ? { path, kind: 'modified' } : first;
    const isRepository = baseName(path) === '.git' && inside.length > 0;
    const parts = change.kind === 'added' && !isRepository ? group(inside) : [];
    if (parts.length > 0 && inside.length <= MANY) items.push(...parts);
    else {
      const from = 'from' in change ? change.from : undefined;
      items.push({
        path,
        from,
        title: titleOf(change, inside.length),
        isSummary: isRepository || parts.length > 0,
        parts,
      });
    }
  }
  return items;
}

export async function itemsOf(box: Sandbox): Promise<Item[]> {
  const key = ({ path }: Change): string => path.replaceAll('/', '\0');
  const changes: Change[] = await box.changes({ renames: true });
  return group(changes.sort((a, b) => (key(a) < key(b) ? -1 : 1)));
}
