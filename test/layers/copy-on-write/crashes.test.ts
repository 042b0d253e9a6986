// Commits of random change sets, with a failure and a power cut at each of their calls in turn.
// COMMIT_RUNS and COMMIT_SEED ask for a longer or another run.
import { deepStrictEqual, ok } from 'node:assert';
import fc from 'fast-check';
import { CopyOnWriteFs, FilterFs, MemMapFs, MountFs, ReadOnlyFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';
import { anyPath, applyEdits, BASE, changeSet, memory, placesOf, treeOf } from './change-sets';

const RUNS = Number(process.env.COMMIT_RUNS ?? 5);
/** `examples` run first, besides the random cases. */
const check = ({ runs, examples = [] }, ...args) =>
  fc.assert(fc.asyncProperty(...args), {
    numRuns: runs + examples.length,
    examples,
    seed: Number(process.env.COMMIT_SEED ?? 1),
    includeErrorInReport: true,
  });
const user = fc.constantFrom(0, 1000);
const isLeftover = (path) => path.includes('.stratafs-commit');

/** Each file that the change set keeps is whole at its old path or a new one, or else waits under a staging name. */
function assertNothingLost(tree, after, mayWait, where) {
  for (const path of BASE) {
    const allowed = placesOf(after, path);
    const found = placesOf(tree, path);
    const isSafe = found.some((place) => place === path || allowed.includes(place) || (mayWait && isLeftover(place)));
    ok(allowed.length === 0 || isSafe, `${path} is at [${found}] ${where}`);
  }
}

/** The base's files that `view` still has. A hard link does not count: it is a new entry of the layer, as a copy is. */
function keptFiles(view, edits, uid) {
  // The edits are made again, since an overlay does not show a layer of its own.
  const layer = memory(uid);
  applyEdits(new CopyOnWriteFs(memory(uid, BASE), layer), edits);
  const isLink = (place) => edits.some(([action]) => action === 'link') && layer.existsSync(place);
  return BASE.filter((path) => !placesOf(view, path).every(isLink));
}

async function assertFinishes(overlay, base, after, where) {
  deepStrictEqual(treeOf(overlay), after, `the view ${where}`);
  await overlay.commit();
  deepStrictEqual([treeOf(base), treeOf(overlay), await overlay.changes()], [after, after, []], where);
}

describe('a commit of a random change set', () => {
  test.each([
    ['one call fails', 1],
    ['every call from one on fails', Number.POSITIVE_INFINITY],
  ])('loses nothing when %s, with or without a power cut', { timeout: RUNS * 60_000 }, async (_name, times) => {
    let failures = 0;
    const examples = [
      // A power cut brings back the file that was replaced.
      [[['rename', '/b/a', '/c']], 0],
      // It takes away a file that was added to a folder made anew.
      [
        [
          ['removeAll', '/b'],
          ['write', '/b/c'],
        ],
        0,
      ],
      // Another overlay ends the commit, and the file that moved is not to be found as it was.
      [
        [
          ['rename', '/d', '/b/a'],
          ['write', '/b/a'],
          ['write', '/d'],
        ],
        0,
      ],
      // Or it is to be found under both names.
      [
        [
          ['replace', '/c', '/b'],
          ['link', '/b', '/c'],
        ],
        0,
      ],
      // Entries of one size and time, which only their content tells apart.
      [[['swap', '/c', '/d']], 0],
      [[['swap', '/a/c', '/b/b']], 0],
    ];
    await check({ runs: RUNS, examples }, changeSet, user, async (edits, uid) => {
      for (let nth = 1; ; nth++) {
        const source = memory(uid, BASE);
        const [faulty, layer] = [new FaultFs(source), memory(uid)];
        const overlay = new CopyOnWriteFs(faulty, layer);
        applyEdits(overlay, edits);
        const [before, after] = [treeOf(source), treeOf(overlay)];
        const rule = faulty.fail({ nth, times });
        const error = await overlay.commit().catch((caught) => caught);
        const where = `at call ${nth}, ${JSON.stringify(faulty.calls.find((call) => call.error === 'EIO'))}`;
        rule.remove();
        if (error && error.code !== 'EIO') throw error;
        if (!error) deepStrictEqual(treeOf(faulty.crash()), after, where);

        // The process dies with its layer, and then the power goes too.
        for (const left of [source.fork(), faulty.crash()]) {
          assertNothingLost(treeOf(left), after, true, where);
          const shown = treeOf(new CopyOnWriteFs(left));
          assertNothingLost(shown, after, false, `${where}, recovered`);
          deepStrictEqual(treeOf(left), shown, `leftovers ${where}`);
          if (times > 1)
            expect([before, after], `all or nothing ${where}`).toContainEqual(withStaging(faulty, shown, after));
        }
        // The layer outlives the process, and another overlay may come to the base first.
        for (const [left, isSecond] of [[source.fork()], [faulty.crash()], [faulty.crash(), true]]) {
          if (isSecond) treeOf(new CopyOnWriteFs(left));
          await assertFinishes(new CopyOnWriteFs(left, layer.fork()), left, after, `${where}, reopened`);
        }
        await assertFinishes(overlay, faulty, after, where);
        if (rule.hits === 0) return;
        failures++;
      }
    });
    expect(failures).toBeGreaterThan(RUNS * 20);
  });

  test('is the same by parts, and each part loses nothing', () =>
    check(
      {
        runs: RUNS * 60,
        examples: [
          [
            [
              ['write', '/b/a'],
              ['removeAll', '/a/c'],
            ],
            [['write', '/a/c/a']],
            ['/a'],
            0,
          ],
        ],
      },
      changeSet,
      changeSet,
      fc.array(anyPath, { maxLength: 3 }),
      user,
      async (edits, more, paths, uid) => {
        const [base, layer] = [memory(uid, BASE), memory(uid)];
        const overlay = new CopyOnWriteFs(base, layer);
        applyEdits(overlay, edits);
        const view = treeOf(overlay);
        const kept = keptFiles(view, edits, uid);
        const error = await overlay.commit({ paths }).catch((caught) => caught);
        if (error && error.code !== 'EINVAL') throw error;
        const [tree, isNamed] = [treeOf(base), ([path]) => paths.some((top) => `${path}/`.startsWith(`${top}/`))];
        if (!error) deepStrictEqual(Object.entries(tree).filter(isNamed), Object.entries(view).filter(isNamed));
        for (const path of kept) ok(placesOf(tree, path).length > 0, path);
        deepStrictEqual(treeOf(overlay), view);
        applyEdits(overlay, more);
        await assertFinishes(new CopyOnWriteFs(base, layer), base, treeOf(overlay), 'after a part');
      },
    ));

  test('keeps the rest when a part is discarded, and returns to a checkpoint', () =>
    check(
      { runs: RUNS * 60 },
      changeSet,
      fc.array(anyPath, { maxLength: 3 }),
      user,
      fc.boolean(),
      async (edits, paths, uid, returns) => {
        const base = memory(uid, BASE);
        const overlay = new CopyOnWriteFs(base, uid ? memory(uid) : undefined);
        applyEdits(overlay, edits);
        const [view, checkpoint] = [treeOf(overlay), await overlay.checkpoint()];
        const kept = keptFiles(view, edits, uid);
        const error = await overlay.discard({ paths }).catch((caught) => caught);
        if (error && error.code !== 'EINVAL') throw error;
        const now = treeOf(overlay);
        if (error) deepStrictEqual(now, view);
        else
          deepStrictEqual(
            await overlay.changes({ renames: true }).then((all) => all.filter(({ path }) => paths.includes(path))),
            [],
          );
        for (const path of kept) ok(placesOf(now, path).length > 0, path);
        for (const [path, entry] of Object.entries(view)) {
          const isNamed = paths.some((top) => `${path}/`.startsWith(`${top}/`));
          if (entry.includes('new') && !isNamed) deepStrictEqual(now[path], entry, path);
        }
        if (returns) await overlay.rollback(checkpoint);
        await assertFinishes(overlay, base, returns ? view : now, 'after a discard');
      },
    ));

  test('keeps what someone else has saved meanwhile, or is refused with nothing changed', async () => {
    const outcomes = new Set();
    const contentsOf = (tree) => Object.values(tree).map((entry) => entry.slice(4));
    const isSaved = (content) => /^new | and /.test(content);
    await check({ runs: RUNS * 100 }, changeSet, changeSet, user, async (edits, theirs, uid) => {
      const base = memory(uid, BASE);
      const overlay = new CopyOnWriteFs(base);
      applyEdits(overlay, edits);
      applyEdits(base, theirs.slice(0, 3));
      const before = treeOf(base);
      const error = await overlay.commit().catch((caught) => caught);
      if (error && !error.conflicts) throw error;
      if (error) deepStrictEqual(treeOf(base), before);
      expect(contentsOf(treeOf(base))).toEqual(expect.arrayContaining(contentsOf(before).filter(isSaved)));
      outcomes.add(Boolean(error));
    });
    expect(outcomes.size).toBe(2);
  });

  test.each([
    [
      'a filter that hides some names',
      (source) => new FilterFs(source, (path, { name }) => name !== 'c' && path !== '/b/a' && name[0] !== '.'),
    ],
    ['a read-only mount', (source, uid) => new MountFs({ '/': source, '/b/b': new ReadOnlyFs(memory(uid, ['/c'])) })],
    ['a second mount', (source, uid) => new MountFs({ '/': source, '/b': memory(uid, ['/x', '/y/z']) })],
  ])('over %s is whole, or is refused with nothing changed', async (_name, wrap) => {
    const outcomes = new Set();
    await check({ runs: RUNS * 40 }, changeSet, user, async (edits, uid) => {
      const source = memory(uid, BASE);
      const base = wrap(source, uid);
      const overlay = new CopyOnWriteFs(base);
      const before = [treeOf(source), treeOf(base)];
      const hidden = BASE.filter((path) => !Object.values(before[1]).some((entry) => entry.endsWith(`was ${path}`)));
      applyEdits(overlay, edits);
      const [view, conflicts] = [treeOf(overlay), await overlay.conflicts()];
      const error = await overlay.commit().catch((caught) => caught);
      deepStrictEqual(error?.conflicts ?? error ?? [], conflicts);
      if (error) deepStrictEqual([treeOf(source), treeOf(base)], before);
      else deepStrictEqual(treeOf(base), view);
      deepStrictEqual([treeOf(overlay), Object.keys(treeOf(source)).filter(isLeftover)], [view, []]);
      for (const path of hidden) ok(placesOf(treeOf(source), path).length > 0, path);
      outcomes.add(Boolean(error));
    });
    expect(outcomes.size).toBe(2);
  });
});

test('a layer knows its edit of a moved file, also when the old name has a new file of the old size', async () => {
  for (let nth = 1, hasFailed = true; hasFailed; nth++) {
    let clock = 0;
    const faulty = new FaultFs(MemMapFs.from({ '/a': 'old a', '/b': 'b' }, { uid: 0, now: () => ++clock }));
    const layer = memory(0);
    const overlay = new CopyOnWriteFs(faulty, layer);
    overlay.renameSync('/a', '/b');
    overlay.appendFileSync('/b', ', edited');
    overlay.writeFileSync('/a', 'new a');
    const after = treeOf(overlay);
    const rule = faulty.fail({ nth, times: Number.POSITIVE_INFINITY });
    await overlay.commit().catch((error) => expect(error.code).toBe('EIO'));
    hasFailed = rule.hits > 0;
    rule.remove();
    const left = faulty.crash();
    treeOf(new CopyOnWriteFs(left));
    await assertFinishes(new CopyOnWriteFs(left, layer), left, after, `at call ${nth}`);
  }
});

/** A commit that only removes, or only sets modes, keeps no record, and so may stop halfway. */
function withStaging(faulty, shown, after) {
  return faulty.calls.some(({ op, path }) => op === 'mkdir' && isLeftover(path)) ? shown : after;
}
