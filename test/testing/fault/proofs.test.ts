// Atomic writes and commits, broken at each of their calls in turn.
import { CopyOnWriteFs, MemMapFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, test } from 'vitest';

const FAILURES = [
  ['one call fails', 1],
  ['every call from one on fails', Number.POSITIVE_INFINITY],
];

/** Runs `act` on a fresh `setUp()` with its first call failing, then its second, until a run meets no fault. */
async function atEveryCall(times, setUp, act, check) {
  for (let nth = 1; ; nth++) {
    const state = setUp();
    const rule = state.faulty.fail({ nth, times });
    const error = await act(state).catch((caught) => caught);
    const where = `at ${JSON.stringify(state.faulty.calls.findLast((call) => call.error === 'EIO'))}, call ${nth}`;
    rule.remove();
    if (error) expect(error.code, where).toBe('EIO');
    await check(state, error, where);
    if (rule.hits === 0) return expect(nth).toBeGreaterThan(5);
  }
}

/** Files, links and folders by path, with the modes. */
function treeOf(fs, dir = '') {
  const entries = fs.readDirSync(`${dir}/`).flatMap(({ name, type }) => {
    const path = `${dir}/${name}`;
    if (type === 'symlink') return [[path, `-> ${fs.readlinkSync(path)}`]];
    const mode = (fs.statSync(path).mode & 0o777).toString(8);
    if (type === 'file') return [[path, `${mode} ${fs.readFileSync(path, 'utf8')}`]];
    return [[path, `${mode}/`], ...Object.entries(treeOf(fs, path))];
  });
  return Object.fromEntries(entries);
}

describe.each(FAILURES)('writeFile({ atomic }) when %s', (_name, times) => {
  test.each([
    ['replacing a file', '/d/f', {}, '640 old', '640 new content'],
    ['through a link', '/link', {}, '640 old', '640 new content'],
    ['making a file', '/d/new', {}, undefined, '644 new content'],
    ['making a file with wx', '/d/new', { flag: 'wx' }, undefined, '644 new content'],
    ['making its folders', '/d/x/y/new', { parents: true }, undefined, '644 new content'],
  ])('%s', (_case, path, options, before, after) => {
    const real = path === '/link' ? '/d/f' : path;
    const setUp = () => {
      const source = MemMapFs.from({ '/d/f': 'old', '/link': { symlink: 'd/f' } }, { umask: 0o022 });
      source.chmodSync('/d/f', 0o640);
      const faulty = new FaultFs(source);
      faulty.shorten({ bytes: 4 });
      return { source, faulty };
    };
    const write = ({ faulty }) => faulty.writeFile(path, 'new content', { ...options, atomic: true });
    return atEveryCall(times, setUp, write, async ({ source, faulty }, error, where) => {
      for (const fs of [source, faulty.crash()]) {
        const tree = treeOf(fs);
        expect(error ? [before, after] : [after], where).toContain(tree[real]);
        if (times === 1 || !error) expect(Object.keys(tree).join(), where).not.toContain('.tmp');
      }
      if (options.flag) return;
      await write({ faulty });
      expect(treeOf(faulty.crash())[real], `a second try, ${where}`).toBe(after);
    });
  });
});

const BASE = {
  '/edited': 'old',
  '/run.sh': 'script',
  '/gone': 'gone',
  '/tree/a': 'a',
  '/tree/sub/b': 'b',
  '/from/moved': 'moved',
  '/to-folder': 'file',
  '/to-file/inner': 'inner',
  '/emptied/old': 'old',
  '/deep/er/edited': 'old',
  '/link': { symlink: 'edited' },
};

function edit(fs) {
  fs.writeFileSync('/edited', 'new content');
  fs.appendFileSync('/deep/er/edited', ' and more');
  fs.chmodSync('/run.sh', 0o755);
  fs.renameSync('/from', '/to');
  for (const path of ['/gone', '/tree', '/to-folder', '/to-file', '/emptied', '/link']) fs.removeAllSync(path);
  for (const path of ['/to-folder/f', '/to-file', '/emptied/new', '/new/er/f'])
    fs.writeFileSync(path, 'added', { parents: true });
  fs.symlinkSync('run.sh', '/link');
  fs.linkSync('/new/er/f', '/twin');
  fs.chmodSync('/new/er', 0o500);
}

describe.each(FAILURES)('commit() when %s', (_name, times) => {
  describe.each([0, 1000])('for user %i', (uid) => {
    const memory = (files = {}) => MemMapFs.from(files, { uid, umask: 0o022 });
    const before = treeOf(memory(BASE));
    const model = memory(BASE);
    edit(model);
    const after = treeOf(model);

    function overlayOn(base, layer) {
      const overlay = new CopyOnWriteFs(base, layer);
      edit(overlay);
      return overlay;
    }

    function expectEachFileOldOrNew(fs, where) {
      const tree = treeOf(fs);
      for (const path of new Set([...Object.keys(before), ...Object.keys(after)])) {
        const changesKind = before[path]?.endsWith('/') !== after[path]?.endsWith('/');
        if (tree[path]?.endsWith('/') || (changesKind && tree[path] === undefined)) continue;
        expect([before[path], after[path]], `${path} ${where}`).toContain(tree[path]);
      }
    }

    async function expectToFinish(overlay, base, where) {
      expect(treeOf(overlay), where).toEqual(after);
      await expect(overlay.commit(), where).resolves.toBeUndefined();
      expect(treeOf(base), where).toEqual(after);
      expect(treeOf(overlay), where).toEqual(after);
      expect(await overlay.changes(), where).toEqual([]);
    }

    function withFaultyBase() {
      const layer = memory();
      const faulty = new FaultFs(memory(BASE));
      return { faulty, layer, overlay: overlayOn(faulty, layer) };
    }

    const commit = ({ overlay }) => overlay.commit();

    test('in the base, a second commit finishes, durably', () =>
      atEveryCall(times, withFaultyBase, commit, async ({ faulty, overlay }, error, where) => {
        expectEachFileOldOrNew(faulty, where);
        if (!error) expect(treeOf(faulty.crash()), where).toEqual(after);
        await expectToFinish(overlay, faulty, where);
        expect(treeOf(faulty.crash()), where).toEqual(after);
      }));

    test('in the layer, a second commit finishes', () => {
      const setUp = () => {
        const [base, faulty] = [memory(BASE), new FaultFs(memory())];
        return { base, faulty, overlay: overlayOn(base, faulty) };
      };
      return atEveryCall(times, setUp, commit, ({ base, overlay }, _error, where) => {
        expectEachFileOldOrNew(base, where);
        return expectToFinish(overlay, base, where);
      });
    });

    test('and the base then loses power, a new overlay on the layer finishes', () =>
      atEveryCall(times, withFaultyBase, commit, ({ faulty, layer }, _error, where) => {
        const base = faulty.crash();
        expectEachFileOldOrNew(base, where);
        return expectToFinish(new CopyOnWriteFs(base, layer), base, where);
      }));
  });
});
