import assert from 'node:assert/strict';
import { chmodSync, closeSync, openSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BasePathFs, CopyOnWriteFs, OsFs } from 'stratafs';
import { openSandbox } from 'stratafs/sandbox';
import { filesIn, outcomeOf, plant, shortName } from './support';

const PROJECT = { 'src/a.ts': 'a\r\n', 'src/lib/b.ts': 'b', 'build/out.js': 'out', 'README.md': 'readme' };
const EDITED = { 'src/a.ts': 'new\r\n', 'lib/b.ts': 'b', 'docs/new/page.md': 'page', 'README.md': 'readme!' };

async function edit(box, root = '/') {
  await box.writeFile(join(root, 'SRC', 'a.ts'), 'new\r\n');
  await box.writeFile(join(root, 'docs', 'new', 'page.md'), 'page', { parents: true });
  await box.appendFile(join(root, 'readme.md'), '!');
  await box.rename(join(root, 'src', 'lib'), join(root, 'lib'));
  await box.removeAll(join(root, 'build'));
}

async function changeReadOnlyFiles(dir, options) {
  plant(dir, { unlocked: 'old', removed: 'old', locked: 'old', replaced: 'old' });
  for (const name of ['unlocked', 'removed', 'replaced']) chmodSync(name, 0o444);
  await using box = await openSandbox(dir, options);
  assert.equal(await outcomeOf(() => box.writeFile('/unlocked', 'new')), 'EPERM');
  await box.chmod('/unlocked', 0o644);
  await box.writeFile('/unlocked', 'new');
  await box.chmod('/locked', 0o444);
  await box.remove('/removed');
  await box.remove('/replaced');
  await box.writeFile('/replaced', 'new');
  await box.commit();
  assert.deepEqual(filesIn(dir), { unlocked: 'new', locked: 'old', replaced: 'new' });
  const modes = ['unlocked', 'locked', 'replaced'].map((name) => statSync(name).mode & 0o777);
  assert.deepEqual(modes, [0o666, 0o444, 0o666]);
}

export default {
  async 'changes are reviewed and committed'(dir) {
    plant(dir, PROJECT);
    await using box = await openSandbox(dir);
    await edit(box);
    assert.deepEqual(filesIn(dir), PROJECT);
    assert.match(await box.diff(), /^--- a\/src\/a\.ts\n\+\+\+ b\/src\/a\.ts\n.*\n-a\r\n\+new\r\n/m);
    assert.doesNotMatch(await box.diff(), /old mode/);
    await box.commit({ paths: [join('src', 'a.ts')] });
    assert.deepEqual(filesIn(dir), { ...PROJECT, 'src/a.ts': 'new\r\n' });
    await box.commit();
    assert.deepEqual(filesIn(dir), EDITED);
    assert.deepEqual(await box.changes(), []);
  },

  async 'an overlay on the whole disk commits by native paths'(dir) {
    plant(dir, PROJECT);
    const overlay = new CopyOnWriteFs(new OsFs());
    await edit(overlay, dir);
    overlay.commitSync();
    assert.deepEqual(filesIn(dir), EDITED);
  },

  async 'so does one whose layer is on the disk'(dir) {
    plant(join(dir, 'project'), PROJECT);
    await new OsFs().mkdir('layer');
    const overlay = new CopyOnWriteFs(new BasePathFs(new OsFs(), 'project'), new BasePathFs(new OsFs(), 'layer'));
    await edit(overlay);
    await overlay.commit();
    assert.deepEqual(filesIn(join(dir, 'project')), EDITED);
  },

  async 'saved state is locked, and opened again'(dir) {
    plant(join(dir, 'project'), PROJECT);
    const open = () => openSandbox('.\\project', { state: join(dir, 'state', 'one') });
    {
      await using first = await open();
      await edit(first);
      assert.equal(await outcomeOf(open), 'EBUSY');
    }
    await using second = await open();
    await second.commit();
    assert.deepEqual(filesIn(join(dir, 'project')), EDITED);
  },

  async "a person's edit is a conflict"(dir) {
    plant(dir, PROJECT);
    await using box = await openSandbox(dir);
    await box.readFile('/readme.md');
    writeFileSync('README.md', 'saved by hand');
    await box.writeFile('/README.md', 'from the sandbox');
    assert.equal(await outcomeOf(() => box.commit()), 'ESTALE');
    assert.equal(filesIn(dir)['README.md'], 'saved by hand');
  },

  async 'a file that is open is replaced or removed'(dir) {
    plant(dir, { replaced: 'old', removed: 'old' });
    await using box = await openSandbox(dir);
    await box.writeFile('/replaced', 'new');
    await box.remove('/removed');
    const held = [openSync('replaced', 'r'), openSync('removed', 'r')];
    await box.commit();
    for (const fd of held) closeSync(fd);
    assert.deepEqual(filesIn(dir), { replaced: 'new' });
  },

  'the read-only attribute binds, and a change to it is committed': (dir) => changeReadOnlyFiles(dir),

  'so it is with saved state': (dir) => changeReadOnlyFiles(dir, { state: `${dir}-state` }),

  async 'a change of letter case is committed'(dir) {
    plant(dir, { 'src/readme': 'text' });
    await using box = await openSandbox(dir);
    await box.rename('/src/readme', '/src/README');
    await box.rename('/src', '/Src');
    await box.commit();
    assert.deepEqual(filesIn(dir), { 'Src/README': 'text' });
  },

  async 'a name that Windows cannot hold never stops a commit halfway'(dir) {
    plant(dir, PROJECT);
    for (const path of ['/a?b', '/new/a:b', '/new/NUL', '/new/dot.', '/new/a|b/c']) {
      await using box = await openSandbox(dir);
      await edit(box);
      const outcome = await outcomeOf(async () => {
        await box.writeFile(path, '', { parents: true });
        await box.commit();
      });
      assert.match(outcome, /^E[A-Z]+$/, path);
      assert.deepEqual(filesIn(dir), PROJECT, path);
    }
  },

  async 'no spelling gets past hide or readOnly'(dir) {
    const files = { '.env.local': 'key', 'conf/keys/id.pem': 'key', 'generated files/[id].js': 'kept' };
    plant(dir, files);
    const hide = ['.env.local', join('conf', 'keys', '*.pem')];
    await using box = await openSandbox(dir, { hide, readOnly: 'generated files/\\[id\\].js' });
    const spellings = (path) => [
      path,
      path.toUpperCase(),
      `${path}.`,
      `${path} `,
      `${path}::$DATA`,
      join('x', '..', path),
    ];
    const hidden = [...spellings('.env.local'), ...spellings('conf/keys/id.pem'), shortName(dir, '.env.local')];
    for (const path of hidden) assert.match(await outcomeOf(() => box.readFile(path)), /^(ENOENT|EACCES)$/, path);
    const guarded = [...spellings('generated files/[id].js'), `${shortName(dir, 'generated files')}\\[id].js`];
    for (const path of [...hidden, ...guarded]) {
      assert.match(await outcomeOf(() => box.writeFile(path, 'x')), /^E[A-Z]+$/, path);
      assert.match(await outcomeOf(() => box.remove(path)), /^E[A-Z]+$/, path);
    }
    await box.commit();
    assert.deepEqual(filesIn(dir), files);
  },

  async 'a pattern with a drive is refused, since it would match nothing'(dir) {
    await assert.rejects(openSandbox(dir, { hide: [join(dir, '.env')] }), TypeError);
  },
};
