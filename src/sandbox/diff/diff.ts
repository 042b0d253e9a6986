// An overlay's changes as a patch: which files it holds, and what each was before and after.
import { finishAsync, finishSync, naming } from '../../core/api/boundary';
import { driverOf, type Fs, type SyncFs } from '../../core/api/fs';
import { CALLS_AT_ONCE, forEachLimited } from '../../core/concurrency';
import { DriverError } from '../../core/driver-error';
import { O_NOFOLLOW } from '../../core/flags';
import { encodeName } from '../../core/name-codec';
import type { Entry } from '../../core/posix/resolve';
import { map, type Task } from '../../core/task';
import { listTree } from '../../layers/copy-on-write/commit/conflicts';
import { type CopyOnWriteFs, reviewOf } from '../../layers/copy-on-write/copy-on-write-fs';
import { checkReviewOptions, type Paths } from '../../layers/copy-on-write/options';
import type { Overlay } from '../../layers/copy-on-write/overlay';
import type { Difference } from '../../layers/copy-on-write/review/differences';
import type { MergedEntry } from '../../layers/copy-on-write/view';
import { formatFilePatch, formatOmission, isRefusedByGit, type Side } from './git-patch';

const MAX_FILE_BYTES = 64 * 2 ** 20;
/** Well below the longest string that V8 can hold. */
const MAX_PATCH_LENGTH = 400 * 2 ** 20;

/** The options of {@link diff}. */
export interface DiffOptions {
  /** Show only what a commit of these paths would apply. */
  readonly paths?: Paths | undefined;
}

/** One file or link of the patch. */
interface Pair {
  before?: Entry | undefined;
  readonly after?: MergedEntry | undefined;
}

/**
 * The changes of any overlay as a patch that `git apply` takes. It is empty if no file or link has changed.
 *
 * @throws EFBIG if a changed file is larger than 64 MiB.
 */
export function diff(overlay: CopyOnWriteFs<boolean, boolean>, options?: DiffOptions | Paths): Promise<string> {
  return finishAsync('diff', undefined, () => makePatch(overlay, options));
}

/** The changes of any overlay as a patch that `git apply` takes. The blocking form of {@link diff}. */
export function diffSync(overlay: CopyOnWriteFs<boolean, boolean> & SyncFs, options?: DiffOptions | Paths): string {
  return finishSync(driverOf(overlay, 'overlay').capabilities.sync, 'diff', undefined, () =>
    makePatch(overlay, options),
  );
}

export function* makePatch(fs: Fs, options: DiffOptions | Paths | undefined): Task<string> {
  const review = reviewOf(fs);
  const { overlay } = review;
  const { paths } = checkReviewOptions<DiffOptions>(options, ['paths']);
  const pairs = yield* findPairs(overlay, yield* review.differences(false, paths));
  const texts = new Map<Pair, string>();
  const omitted = new Set(
    pairs.filter(({ before, after }) => [before, after].some((each) => each && isRefusedByGit(each.path))),
  );
  let length = 0;
  yield* forEachLimited(pairs, CALLS_AT_ONCE, (pair) =>
    naming('diff', pathOf(pair), function* () {
      const text = omitted.has(pair)
        ? formatOmission(pair.before?.path, pair.after?.path)
        : yield* format(overlay, pair);
      texts.set(pair, text);
      length += text.length;
      if (length > MAX_PATCH_LENGTH)
        throw new DriverError('EFBIG', { detail: 'the patch is too long; ask for fewer paths' });
    }),
  );
  return [...omitted, ...pairs.filter((pair) => !omitted.has(pair))].map((pair) => texts.get(pair)).join('');
}

function pathOf({ before, after }: Pair): string {
  return ((after ?? before) as Entry).path;
}

function isInPatch(entry: Entry | undefined): boolean {
  return entry?.type === 'file' || entry?.type === 'symlink';
}

/** A file that is added where its original is removed is a rename. One that takes another's place is an edit of that. */
function* findPairs({ base, view }: Overlay, differences: readonly Difference[]): Task<Pair[]> {
  const removed = new Map<string, Entry>();
  const pairs: Pair[] = [];
  for (const { kind, entry, occupant, losesOccupant } of differences) {
    if (!kind) continue;
    const isEdit = occupant?.type === entry?.type;
    if (occupant && losesOccupant && !(isEdit && isInPatch(occupant))) {
      const all = yield* listTree(base, occupant, (path) => !view.showsName(path.slice(path.lastIndexOf('/') + 1)));
      for (const each of all.filter(isInPatch)) removed.set(each.path, each);
    }
    if (isInPatch(entry)) pairs.push({ before: isEdit ? occupant : undefined, after: entry });
  }
  const added = new Set(pairs.map(pathOf));
  for (const pair of removed.size > 0 ? pairs.filter(({ before }) => !before) : []) {
    const original = yield* view.originalOf(pair.after as MergedEntry);
    if (!original || added.has(original.path) || removed.has(pathOf(pair))) continue;
    if (isRefusedByGit(original.path) !== isRefusedByGit(pathOf(pair))) continue;
    pair.before = removed.get(original.path);
    removed.delete(original.path);
  }
  // The sort keeps the order of equals, so a link that becomes a file is removed first.
  const all = [...Array.from(removed.values(), (before): Pair => ({ before })), ...pairs];
  return all.sort((a, b) => (pathOf(a) < pathOf(b) ? -1 : Number(pathOf(a) > pathOf(b))));
}

function* format({ base, view }: Overlay, { before, after }: Pair): Task<string> {
  const isOnlyMoved = before && after && !after.inLayer && after.inBase?.path === before.path;
  function* sideOf<E extends Entry>(
    entry: E | undefined,
    read: (entry: E) => Task<Uint8Array>,
  ): Task<Side | undefined> {
    if (!entry) return undefined;
    if (!isOnlyMoved && entry.info.size > MAX_FILE_BYTES)
      throw new DriverError('EFBIG', { detail: 'a patch holds files of up to 64 MiB; leave this one out with paths' });
    const mode = entry.type === 'symlink' ? '120000' : entry.mode & 0o100 ? '100755' : '100644';
    return { path: entry.path, mode, content: isOnlyMoved ? new Uint8Array() : yield* read(entry) };
  }
  return formatFilePatch(
    yield* sideOf(before, ({ path, type }) =>
      type === 'symlink' ? map(base.readlink(path), encodeName) : base.readFile(path, O_NOFOLLOW),
    ),
    yield* sideOf(after, (entry) =>
      entry.type === 'symlink' ? map(view.readlink(entry), encodeName) : view.readFile(entry),
    ),
  );
}
