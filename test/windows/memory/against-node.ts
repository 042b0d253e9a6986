// Runs on Windows Node: a MemMapFs with Windows' rules against the real fs, call by call and tree by tree.
import assert from 'node:assert/strict';
import nodeFs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { MemMapFs, readTreeSync, tempDirSync, walkSync, writeTreeSync } from 'stratafs';
import { toNodeFs } from 'stratafs/node';
import { CALLS, DIFFERENCES } from './calls';

function outcome(act) {
  try {
    return act();
  } catch (error) {
    if (!error.errno) throw error;
    return error.code;
  }
}

function treeOf(fs, dir) {
  return fs
    .readdirSync(dir)
    .sort()
    .map((name) => {
      const entry = `${dir}\\${name}`;
      const stats = fs.statSync(entry);
      return [name, stats.mode.toString(8), stats.isFile() ? fs.readFileSync(entry, 'utf8') : treeOf(fs, entry)];
    });
}

/** The same small tree on both sides, under one path. */
class Pair {
  model = toNodeFs(new MemMapFs({ platform: 'win32' }));
  descriptors = [];

  constructor(parent, withOpenFiles) {
    this.root = nodeFs.mkdtempSync(`${parent}\\`);
    for (const fs of [nodeFs, this.model]) {
      for (const folder of ['full', 'empty', 'busy']) fs.mkdirSync(this.at(folder), { recursive: true });
      for (const file of ['file', 'kept.', 'full\\inner', 'open', 'busy\\open']) fs.writeFileSync(this.at(file), file);
      fs.writeFileSync(this.at('locked'), 'locked', { mode: 0o444 });
      for (const file of withOpenFiles ? ['open', 'busy\\open'] : []) {
        this.descriptors.push([fs, fs.openSync(this.at(file), 'r')]);
      }
    }
  }

  at = (relative) => `${this.root}\\${relative}`;

  isComparable(call, ...names) {
    return !DIFFERENCES.some(({ applies }) => applies(this.model, call, ...names.map(this.at)));
  }

  /** What the model and the disk give. */
  run(call, ...names) {
    return [this.model, nodeFs].map((fs) => outcome(() => CALLS[call](fs, ...names.map(this.at))));
  }

  trees() {
    return [this.model, nodeFs].map((fs) => treeOf(fs, this.root));
  }

  close() {
    for (const [fs, fd] of this.descriptors) fs.closeSync(fd);
  }
}

const same = ([model, disk]) => JSON.stringify(model) === JSON.stringify(disk);
const show = (step, [model, disk]) => `${step.join(' ')}: ${JSON.stringify(model)}, not ${JSON.stringify(disk)}`;

const ENTRIES = [
  'file',
  'locked',
  'open',
  'empty',
  'full',
  'busy',
  'new',
  'FULL/Inner',
  'full\\new',
  'file\\x',
  'no\\x',
];
const SPELLINGS = ['FILE\\', 'new/', 'no\\..\\file', 'file\\..\\.\\empty', 'full\\\\inner', 'dot.', 'space '];
const BAD_NAMES = ['a?b', 'a<b', 'a>b', 'a"b', 'a|b', 'a*b', 'a\x01b', 'a:b', 'a?b\\c', 'x'.repeat(256)];

function* everyStep() {
  for (const [call, run] of Object.entries(CALLS)) {
    for (const name of [...ENTRIES, ...SPELLINGS, ...BAD_NAMES]) {
      // Under Wine, Node's recursive mkdir never ends on a name that is too long.
      if (call === 'mkdirAll' && name.length > 255) continue;
      if (run.length === 2) yield [call, name];
      else
        for (const other of ['file', 'full', 'new'])
          yield* [
            [call, name, other],
            [call, other, name],
          ];
    }
  }
}

function randomFrom(seed) {
  let state = seed;
  return (choices) => {
    state = (Math.imul(state, 1103515245) + 12345) >>> 0;
    return choices[Math.floor((state / 2 ** 32) * choices.length)];
  };
}

export default {
  'each call on each kind of path gives what Node gives, and leaves the same tree'(dir) {
    const mismatches = [];
    let pair = null;
    let pristine = null;
    let compared = 0;
    for (const step of everyStep()) {
      pair ??= new Pair(dir, true);
      pristine ??= treeOf(pair.model, pair.root);
      if (!pair.isComparable(...step)) continue;
      compared++;
      const results = pair.run(...step);
      if (!same(results)) mismatches.push(show(step, results));
      // A new pair costs far more than a call, so one is kept until it has changed.
      if (same(results) && step[0] !== 'link' && same([treeOf(pair.model, pair.root), pristine])) continue;
      if (!same(pair.trees())) mismatches.push(show(step, pair.trees()));
      pair.close();
      pair = null;
    }
    if (pair) assert.deepEqual(...pair.trees());
    pair?.close();
    assert.deepEqual(mismatches, []);
    assert.ok(compared > 900, `only ${compared} calls were compared`);
  },

  'random sequences give what Node gives'(dir) {
    const pick = randomFrom(1);
    const names = [
      'file',
      'FILE',
      'full',
      'Full',
      'empty',
      'locked',
      'inner',
      'é',
      'É',
      'e\u0301',
      'ß',
      'SS',
      'a.',
      '.',
    ];
    const anyPath = () => Array.from({ length: pick([1, 1, 1, 2, 2, 3]) }, () => pick(names)).join(pick(['/', '\\']));
    const calls = [...Object.keys(CALLS), 'write', 'write', 'mkdirAll', 'mkdirAll', 'rename', 'rename', 'rename'];
    for (let sequence = 0; sequence < 40; sequence++) {
      const pair = new Pair(dir, false);
      const history = [];
      while (history.length < 50) {
        const call = pick(calls);
        const step = CALLS[call].length === 2 ? [call, anyPath()] : [call, anyPath(), anyPath()];
        const isRoot = step.slice(1).some((name) => path.resolve(pair.at(name)) === pair.root);
        if (isRoot || !pair.isComparable(...step)) continue;
        history.push(step.join(' '));
        const results = pair.run(...step);
        assert.ok(same(results), `${history.join('; ')}\n${show(step, results)}`);
      }
      assert.deepEqual(...pair.trees(), history.join('; '));
    }
  },

  'each stated difference from Wine is one'(dir) {
    const stale = DIFFERENCES.filter(({ name, example, gives }) => {
      const pair = new Pair(dir, true);
      const results = pair.run(...example);
      const isSame = same(results) && same(pair.trees());
      pair.close();
      if (gives instanceof RegExp) assert.match(results[0], gives, name);
      else assert.equal(results[0], gives, name);
      return isSame;
    });
    assert.deepEqual(
      stale.map(({ name }) => name),
      [],
    );
  },

  'drives are as Node has them'(dir) {
    const model = toNodeFs(new MemMapFs({ platform: 'win32' }));
    const otherDrive = nodeFs.mkdtempSync(path.join(tmpdir(), 'stratafs-'));
    assert.notEqual(otherDrive[0], dir[0]);
    const [ours, real] = [model, nodeFs].map((fs) => {
      for (const folder of [dir, otherDrive]) fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(`\\\\?\\${dir}\\f`, 'x');
      return [
        () => fs.readFileSync(`${dir[0].toLowerCase()}:/../..${dir.slice(2)}/F`, 'utf8'),
        () => fs.readFileSync(`\\\\.\\${dir}\\f`, 'utf8'),
        () => fs.writeFileSync('Q:\\f', ''),
        () => fs.mkdirSync('Q:\\d'),
        () => CALLS.stat(fs, 'C:\\'),
        () => fs.readFileSync('C:\\'),
        () => fs.chownSync(`${dir}\\f`, 5, 5) ?? CALLS.stat(fs, `${dir}\\f`),
      ].map(outcome);
    });
    nodeFs.rmdirSync(otherDrive);
    assert.deepEqual(ours, real);
  },

  async 'a plain MemMapFs takes what path.join, path.resolve and os.tmpdir give'() {
    const fs = MemMapFs.from({ '/etc/app.json': '{}', [path.join('src', 'a.ts')]: 'a' });
    await fs.mkdirAll(path.join('/a', 'b'));
    assert.deepEqual(await fs.readDir('/a'), [{ name: 'b', type: 'directory' }]);
    assert.equal(await fs.readFile(path.resolve('/etc', 'app.json'), 'utf8'), '{}');
    assert.equal((await fs.stat(path.resolve('/src/a.ts'))).name, 'a.ts');
    await fs.symlink(path.join('..', 'etc'), path.join('a', 'link'));
    assert.equal(await fs.realpath(path.join('/a', 'link', 'app.json')), '/etc/app.json');

    const temp = path.join(tmpdir(), 'job', 'out.txt');
    await fs.writeFile(temp, 'out', { parents: true, atomic: true });
    assert.equal(await fs.readFile(path.resolve(await fs.realpath(temp)), 'utf8'), 'out');
    const folder = tempDirSync(fs, tmpdir());
    writeTreeSync(fs, folder, { d: { f: 'x' } });
    assert.deepEqual(readTreeSync(fs, path.join(folder, 'd')), { f: 'x' });
    assert.deepEqual(
      [...walkSync(fs, path.dirname(temp))].map(({ entry }) => entry.name),
      ['job', 'out.txt'],
    );
    assert.equal(toNodeFs(fs).readFileSync(path.resolve('/etc/app.json'), 'utf8'), '{}');
    await fs.removeAll(tmpdir());
    assert.equal(await fs.exists(temp), false);
  },

  "a plain MemMapFs keeps Linux's rules, and with platform linux its spellings too"() {
    const fs = MemMapFs.from({ '/a?': '', '/A?': '', '/nul': '' });
    assert.equal(fs.readDirSync('/').length, 3);
    assert.equal(fs.statSync('/nul').mode, 0o100644);
    assert.deepEqual(MemMapFs.from({ 'a\\b': '' }, { platform: 'linux' }).toJSON(), { '/a\\b': '' });
  },
};
