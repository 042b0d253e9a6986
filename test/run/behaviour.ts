// What `run` promises by either strategy. It is run once as the present user, and once as an ordinary one.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { fingerprint, ownTmpdir, processesWith, project, runAround, sandbox, treeOf } from './support';

const FILES = { 'a.txt': 'a\n', 'b.txt': 'b\n', 'src/x.js': 'x\n', 'src/lib/y.js': 'y\n', link: { symlink: 'a.txt' } };

/** Each is run in a sandbox and on a plain copy, and has to leave the same tree. */
const SCRIPTS = {
  'new files and folders': 'mkdir -p n/e/w empty; echo 1 > n/e/w/f; : > nothing',
  edits: 'echo more >> a.txt; echo new > b.txt; printf X | dd of=src/x.js conv=notrunc 2>/dev/null',
  'an edit that keeps the size and the mtime': 'cp -p a.txt old; echo z > a.txt; touch -r old a.txt; rm old',
  removals: 'rm a.txt link; rm -r src',
  'a folder that is made anew': 'rm -r src; mkdir -p src/lib; echo n > src/new.js',
  'changes of type':
    'rm a.txt; mkdir a.txt; : > a.txt/f; rm -r src; echo f > src; rm link; mkdir link; ln -sf src b.txt',
  'a folder in place of a link to one': 'ln -s src l; rm l; mkdir l; echo own > l/x.js',
  moves: 'mv a.txt src/a.txt; mv src lib; mv b.txt link',
  'a move, and then changes inside': 'mv src t; echo e >> t/x.js; rm t/lib/y.js; : > t/lib/z.js',
  'a move out of a folder that is then removed': 'mkdir -p new/deep; mv src/lib new/deep/lib; rm -r src',
  swaps: 'mv a.txt t; mv b.txt a.txt; mv t b.txt; mv src t; mv t/lib src; mv t src/lib',
  modes: 'chmod 755 a.txt; chmod 600 b.txt; chmod 700 src; umask 0; mkdir open; : > open/f; chmod 1777 open',
  'read-only results': 'mkdir -p ro/in; echo 1 > ro/in/f; chmod -R a-w ro src',
  links: 'ln -s nowhere dangling; ln -s /usr/bin/env absolute; ln -s ../a.txt src/up; rm link; ln -s b.txt link',
  'odd names': `touch -- '-rf' 'a b' "$(printf 'new\\nline')" é "$(printf 'caf\\351')"; mkdir "$(printf 'd\\377')"`,
  'a large file': 'seq 1 300000 > big; cp big src/big',
  'everything removed': 'rm -r a.txt b.txt link src',
};

export function describeBehaviour(strategy) {
  const sh = (box, script, options?) => box.run('sh', ['-ec', script], { strategy, ...options });
  const output = async (box, script, options?) => {
    const { exitCode, stdout, stderr } = await sh(box, script, options);
    expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: '' });
    return stdout;
  };

  describe(`${strategy}: what the program sees`, () => {
    test('pending changes of every kind', async () => {
      const dir = project({ ...FILES, 'gone/f': '', 'was-file': '', 'was-folder/f': '', 'old/in/f': 'moved' });
      const box = await sandbox(dir);
      await box.writeFile('/a.txt', 'edited\n');
      await box.chmod('/src/x.js', 0o755);
      for (const path of ['/b.txt', '/gone', '/was-file', '/was-folder', '/src/lib']) await box.removeAll(path);
      await box.writeFile('/was-file/f', 'in', { parents: true });
      await box.writeFile('/was-folder', 'flat');
      await box.mkdir('/src/lib');
      await box.rename('/old', '/src/new');
      await box.symlink('src/new', '/latest');
      const before = await box.changes();

      const seen = project();
      const result = await box.run('cp', ['-RPp', '.', seen], { strategy });
      const quiet = { exitCode: 0, signal: null, stdout: '', stderr: '', timedOut: false, strategy, refused: [] };
      expect(result).toEqual(quiet);
      expect(treeOf(seen)).toEqual(treeOf(box));
      expect(await box.changes()).toEqual(before);
    });

    test('each run starts from the present state of both the sandbox and the disk', async () => {
      const dir = project(FILES);
      const box = await sandbox(dir);
      await output(box, 'echo 1 > a.txt; mkdir made; rm b.txt');
      expect(await output(box, 'cat a.txt; ls')).toBe('1\na.txt\nlink\nmade\nsrc\n');
      await box.discard();
      fs.writeFileSync(join(dir, 'src/x.js'), 'X\n');
      fs.rmSync(join(dir, 'src/lib'), { recursive: true });
      expect(await output(box, 'cat a.txt b.txt src/*; ls')).toBe('a\nb\nX\na.txt\nb.txt\nlink\nsrc\n');
      expect(await box.changes()).toEqual([]);
    });

    test('exact times, also of a file that was only touched', async () => {
      const box = await sandbox(project(FILES));
      await box.chtimes('/a.txt', 1e12, 1e12);
      await output(box, 'touch -r a.txt stamp; : > first; sleep 0.02; touch b.txt');
      expect((await box.stat('/stamp')).mtimeMs).toBe(1e12);
      expect(await output(box, 'find b.txt src/x.js -newer first')).toBe('b.txt\n');
    });

    test('its own user, the working directory and the variables', async () => {
      const dir = project(FILES);
      const box = await sandbox(dir);
      expect(await output(box, 'id -u')).toBe(`${process.getuid()}\n`);
      expect(await output(box, 'ls', { cwd: 'src/lib' })).toBe('y.js\n');
      expect(await output(box, 'basename "$PWD"')).toBe(`${basename(dir)}\n`);
      const env = { 'odd-name': 'a\nb', HOME: undefined };
      const script = 'JSON.stringify([process.env["odd-name"], process.env.HOME, Boolean(process.env.PATH)])';
      const node = (options) => box.run(process.execPath, ['-p', script], { strategy, env, ...options });
      expect(JSON.parse((await node({})).stdout)).toEqual(['a\nb', null, true]);
      expect(JSON.parse((await node({ extendEnv: false })).stdout)).toEqual(['a\nb', null, false]);
      await expect(sh(box, ':', { cwd: '/nope' })).rejects.toMatchObject({ code: 'ENOENT', path: '/nope' });
      await expect(sh(box, ':', { cwd: '/a.txt' })).rejects.toMatchObject({ code: 'ENOTDIR' });
    });

    test('its arguments, untouched by any shell', async () => {
      const box = await sandbox(project(FILES));
      const args = ['$(touch x)', '; rm a.txt', '*', '', '--', '--target=1', '"\'\\', 'a\nb'];
      const { stdout } = await box.run('printf', ['[%s]', ...args], { strategy });
      expect(stdout).toBe(args.map((arg) => `[${arg}]`).join(''));
    });

    test('a program that exists only in the sandbox, by its path or through PATH', async () => {
      const dir = project({}, 'plain');
      const box = await sandbox(dir);
      await box.writeFile('/bin/hello', '#!/bin/sh\necho hello', { parents: true, mode: 0o755 });
      expect((await box.run('./bin/hello', [], { strategy })).stdout).toBe('hello\n');
      expect((await box.run('hello', [], { strategy, env: { PATH: `${dir}/bin` } })).stdout).toBe('hello\n');
    });
  });

  describe(`${strategy}: what the program writes`, () => {
    test.each(Object.entries(SCRIPTS))('%s', async (_name, script) => {
      const [dir, plain] = [project(FILES), project(FILES)];
      const before = fingerprint(dir);
      execFileSync('sh', ['-ec', script], { cwd: plain });
      const box = await sandbox(dir);
      expect(await sh(box, script)).toMatchObject({ exitCode: 0, stderr: '', refused: [] });
      expect(treeOf(box)).toEqual(treeOf(plain));
      expect(fingerprint(dir)).toEqual(before);

      const seen = project();
      await box.run('cp', ['-RPp', '.', seen], { strategy });
      expect(treeOf(seen)).toEqual(treeOf(plain));
      await box.commit();
      expect(treeOf(dir)).toEqual(treeOf(plain));
    });

    test('only real changes are listed', async () => {
      const box = await sandbox(project(FILES));
      await output(box, ': >> a.txt; echo b > b.txt; : > t; rm t; echo e >> src/x.js; rm src/lib/y.js; : > new');
      expect(await box.changes()).toEqual([
        { path: '/new', kind: 'added' },
        { path: '/src/lib/y.js', kind: 'removed' },
        { path: '/src/x.js', kind: 'modified' },
      ]);
      expect(await box.diff()).toContain(' x\n+e\n');
    });

    test('a move is a rename, and takes no room', async () => {
      const box = await sandbox(project({ ...FILES, 'src/big': 'x'.repeat(300_000) }), { maxBytes: 100_000 });
      await output(box, 'mv src lib; mv a.txt c.txt; echo e >> lib/x.js');
      expect(await box.changes({ renames: true })).toEqual([
        { path: '/c.txt', kind: 'renamed', from: '/a.txt' },
        { path: '/lib', kind: 'renamed', from: '/src' },
        { path: '/lib/x.js', kind: 'modified' },
      ]);
    });

    test('another file of the same size and time is no rename', async () => {
      const box = await sandbox(project(FILES));
      await output(box, 'echo z > c.txt; touch -r a.txt c.txt; rm a.txt');
      expect((await box.changes({ renames: true })).map(({ kind }) => kind)).toEqual(['removed', 'added']);
    });

    test('hard links stay one file', async () => {
      const box = await sandbox(project(FILES));
      await output(box, 'ln a.txt second; echo n > n1; ln n1 src/n2');
      expect((await box.stat('/second')).ino).toBe((await box.stat('/a.txt')).ino);
      expect((await box.stat('/n1')).nlink).toBe(2);
      await output(box, 'echo other > t; mv t n1');
      expect(await box.readFile('/src/n2', 'utf8')).toBe('n\n');
    });

    test('entries that it has locked, in this run and the next', async () => {
      const box = await sandbox(project(FILES));
      await output(
        box,
        'mkdir ro shut; echo 1 > ro/f; echo 2 > shut/f; echo 3 > secret; chmod a-w ro/f ro; chmod 0 secret shut',
      );
      await output(box, 'chmod u+w ro; rm -f ro/f; echo 4 > ro/g; chmod u-w ro');
      expect((await box.readDir('/ro')).map(({ name }) => name)).toEqual(['g']);
      const modes = ['/ro', '/shut', '/secret'].map((path) => box.statSync(path).mode & 0o777);
      expect(modes).toEqual([0o555, 0, 0]);
      await sh(box, 'chmod 700 secret shut');
      await box.chmod('/secret', 0o700);
      await box.chmod('/shut', 0o700);
      expect(box.readFileSync('/shut/f', 'utf8') + box.readFileSync('/secret', 'utf8')).toBe('2\n3\n');
    });

    test('a pipe is refused, and one of the folder is left alone', async () => {
      const dir = project(FILES);
      execFileSync('mkfifo', [join(dir, 'old-pipe')]);
      const box = await sandbox(dir);
      expect((await sh(box, 'mkfifo pipe; : > f')).refused).toEqual([{ path: '/pipe', reason: 'unsupported' }]);
      expect(await box.changes()).toEqual([{ path: '/f', kind: 'added' }]);
    });

    test('a checkpoint undoes it', async () => {
      const box = await sandbox(project(FILES));
      await box.writeFile('/a.txt', 'mine');
      const [checkpoint, before] = [await box.checkpoint(), treeOf(box)];
      await output(box, 'rm -r a.txt src; : > new');
      await box.rollback(checkpoint);
      expect(treeOf(box)).toEqual(before);
      expect(await output(box, 'cat a.txt src/x.js; test ! -e new')).toBe('minex\n');
    });

    test('a written file gets the time of the commit, and one with a set time keeps that', async () => {
      const dir = project(FILES);
      const box = await sandbox(dir);
      await output(box, 'echo new > a.txt; echo old > b.txt; touch -t 200101010000 b.txt');
      await sleep(30);
      const built = project({ out: '' });
      await box.commit();
      expect(fs.statSync(join(dir, 'a.txt')).mtimeMs).toBeGreaterThanOrEqual(fs.statSync(join(built, 'out')).mtimeMs);
      expect(fs.statSync(join(dir, 'b.txt')).mtime.getFullYear()).toBe(2001);
    });

    test.each([{ maxBytes: 100_000 }, { maxEntries: 20 }])(
      'a result past %o leaves the sandbox as it was',
      async (quota) => {
        const box = await sandbox(project(FILES), quota);
        await box.writeFile('/a.txt', 'mine');
        const before = treeOf(box);
        const script = 'echo ran; rm a.txt; echo e >> b.txt; for i in $(seq 40); do seq 2000 > f$i; done';
        await expect(sh(box, script)).rejects.toMatchObject({
          code: 'ENOSPC',
          result: { exitCode: 0, stdout: 'ran\n' },
        });
        expect(treeOf(box)).toEqual(before);
        expect(await output(box, 'cat a.txt b.txt; test ! -e f1')).toBe('mineb\n');
      },
    );

    test('a result that fits the quota is taken, in whatever order it was written', async () => {
      const box = await sandbox(project(), { maxBytes: 400_000 });
      await box.writeFile('/z', 'z'.repeat(300_000));
      await output(box, 'tr z a < z > a; : > z');
      await output(box, 'tr a b < a > 0; rm a');
      expect((await box.stat('/0')).size).toBe(300_000);
    });

    test('nothing reaches the folder by its absolute path or through a link', async () => {
      const dir = project(FILES);
      const outside = dirname(dir);
      fs.mkdirSync(join(outside, 'sibling/deep'), { recursive: true });
      fs.symlinkSync(dir, join(outside, 'sibling/deep/back'));
      fs.symlinkSync(dir, join(outside, 'alias'));
      const links = {
        absolute: join(dir, 'src'),
        around: `../${basename(dir)}/src`,
        aliased: join(outside, 'alias/src'),
        dangling: join(dir, 'src/new'),
        sibling: '../sibling',
        winding: `sibling/../${basename(dir)}/src`,
        parent: '..',
        root: '/',
      };
      for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, join(dir, name));
      const before = fingerprint(dir);
      const box = await sandbox(dir);
      const script = `for l in absolute around aliased winding; do : > $l/$l; done; : > dangling
        : > "$1/src/argument"; : > "$DIR/src/variable"; ln -s "$PWD/a.txt" made; mv around moved
        set +e; touch sibling/deep/back/1 "parent/$(basename "$PWD")/2" "root$(cat)/3" 2>/dev/null; :`;
      const result = await box.run('sh', ['-ec', script, 'sh', dir], { strategy, env: { DIR: dir }, input: dir });
      expect(result).toMatchObject({ exitCode: 0, stderr: '' });
      expect(fingerprint(dir)).toEqual(before);
      const names = (await box.readDir('/src')).map(({ name }) => name);
      expect(names.join(' ')).toBe('absolute aliased argument around lib new variable winding x.js');
      expect([await box.readlink('/made'), await box.readlink('/moved')]).toEqual([join(dir, 'a.txt'), links.around]);
    });

    test('a link to something outside still leads there', async () => {
      const dir = project({ tool: { symlink: '../tools/bin' }, null: { symlink: '/dev/null' } });
      fs.mkdirSync(join(dir, '../tools/bin'), { recursive: true });
      fs.writeFileSync(join(dir, '../tools/bin/f'), 'outside');
      const box = await sandbox(dir);
      expect(await output(box, 'cat tool/f; echo x > null')).toBe('outside');
      expect(await box.changes()).toEqual([]);
    });
  });

  describe(`${strategy}: hidden and read-only paths`, () => {
    const SECRETS = {
      ...FILES,
      '.env': 'SECRET',
      'src/lib/k.pem': 'SECRET',
      'keys/id': 'SECRET',
      peek: { symlink: '.env' },
    };
    const hide = ['.env', '*.pem', 'keys/'];

    test('hidden entries are not there, even those that appear between runs', async () => {
      const dir = project(SECRETS);
      const box = await sandbox(dir, { hide });
      const look = 'find . | sort | xargs; grep -rs SECRET . peek .env keys/id || :';
      const listing = '. ./a.txt ./b.txt ./link ./peek ./src ./src/lib ./src/lib/y.js ./src/x.js\n';
      expect(await output(box, look, { env: { LC_ALL: 'C' } })).toBe(listing);
      fs.writeFileSync(join(dir, 'src/late.pem'), 'SECRET');
      expect(await output(box, look, { env: { LC_ALL: 'C' } })).toBe(listing);
      expect(await box.changes()).toEqual([]);
    });

    test('they cannot be made, replaced or lost', async () => {
      const dir = project(SECRETS);
      const box = await sandbox(dir, { hide });
      const { refused } = await sh(box, 'echo x > peek; mkdir keys; : > keys/id; : > new.pem; rm -r src');
      expect(refused.map(({ path }) => path)).toEqual(expect.arrayContaining(['/.env', '/keys', '/new.pem']));
      expect(new Set(refused.map(({ reason }) => reason))).toEqual(new Set(['hidden']));
      await box.commit();
      const left = ['.env', 'keys/id', 'src/lib/k.pem'].map((path) => fs.readFileSync(join(dir, path), 'utf8'));
      expect(left).toEqual(['SECRET', 'SECRET', 'SECRET']);
      expect(['new.pem', 'src/x.js'].filter((path) => fs.existsSync(join(dir, path)))).toEqual([]);
    });

    test('a folder for saved state is not there either', async () => {
      const dir = project(FILES);
      const box = await sandbox(dir, { state: join(dir, 'src/state') });
      await box.writeFile('/new', '');
      expect(await output(box, 'ls -A src; cat new; : > made')).toBe('lib\nx.js\n');
      expect((await box.changes()).map(({ path }) => path)).toEqual(['/made', '/new']);
    });

    test('changes to read-only paths are dropped and named, and the rest are kept', async () => {
      const files = { ...FILES, 'v/1': '1', 'v/2': '2', 'v/3': '3', 'v/4': '4', 'v/d/5': '5', 'src/lib/p.lock': '' };
      const box = await sandbox(project(files), { readOnly: ['/v', '*.lock'] });
      const script = 'echo x > v/1; rm -r v/2 v/d; chmod 700 v/3; : >> v/4; mkdir v/n; : > v/n/f; rm -r src; : > kept';
      const paths = ['/src/lib/p.lock', '/v/1', '/v/2', '/v/3', '/v/d', '/v/n'];
      expect((await sh(box, script)).refused).toEqual(paths.map((path) => ({ path, reason: 'readOnly' })));
      expect((await box.changes()).map(({ path }) => path)).toEqual(['/kept', '/src/lib/y.js', '/src/x.js']);
      expect(await output(box, 'cat v/1 v/2 v/d/5; test ! -e v/n')).toBe('125');
    });

    test('a file that is moved to such a path stays where it was', async () => {
      const box = await sandbox(project({ ...FILES, v: null }), { hide, readOnly: ['/v'] });
      const { refused } = await sh(box, 'mv a.txt .env; mv src v/src');
      expect(refused).toEqual([
        { path: '/.env', reason: 'hidden' },
        { path: '/a.txt', reason: 'hidden' },
        ...['/src/lib/y.js', '/src/x.js', '/v/src'].map((path) => ({ path, reason: 'readOnly' })),
      ]);
      expect(await box.changes()).toEqual([]);
    });
  });

  describe(`${strategy}: changes by others during a run`, () => {
    const save = (path) => (dir) => fs.writeFileSync(join(dir, path), 'P\n');
    const swapFolder = (dir) => {
      fs.renameSync(join(dir, 'src'), join(dir, 'src-old'));
      fs.renameSync(join(dir, '../other'), join(dir, 'src'));
    };
    test.each([
      ['edited', 'echo e >> a.txt', save('a.txt'), ':', '/a.txt'],
      ['read before the save and written after it', 'old=$(cat a.txt)', save('a.txt'), 'echo $old e > a.txt', '/a.txt'],
      ['removed', 'rm a.txt', save('a.txt'), ':', '/a.txt'],
      ['moved and edited', 'mv src lib; echo e >> lib/x.js', save('src/x.js'), ':', '/src/x.js'],
      ['created too', 'echo e > new', save('new'), ':', '/new'],
      ['in a folder that is removed', 'rm -r src', save('src/lib/new'), ':', '/src/lib/new'],
      ['in a folder that the person moves into place', 'echo e >> src/x.js', swapFolder, ':', '/src/x.js'],
    ])("a person's file that the program has %s is a conflict", async (_name, before, act, after, path) => {
      const dir = project({ ...FILES, '../other/x.js': 'P\n' });
      const box = await sandbox(dir);
      await runAround(box, strategy, before, () => act(dir), after);
      expect((await box.conflicts()).map((conflict) => conflict.path)).toEqual([path]);
      await expect(box.commit()).rejects.toMatchObject({ code: 'ESTALE' });
      expect(fs.readFileSync(join(dir, path), 'utf8')).toBe('P\n');
    });

    test("a person's changes to other files are neither conflicts nor undone", async () => {
      const dir = project(FILES);
      const box = await sandbox(dir);
      await runAround(box, strategy, 'echo e >> a.txt; echo e >> src/x.js', () => {
        for (const path of ['b.txt', 'new', 'src/new']) save(path)(dir);
        fs.rmSync(join(dir, 'src/lib'), { recursive: true });
      });
      expect((await box.changes()).map(({ path }) => path)).toEqual(['/a.txt', '/src/x.js']);
      expect(await box.conflicts()).toEqual([]);
    });

    test("a write to the sandbox is kept, and the program's is refused", async () => {
      const box = await sandbox(project(FILES));
      await box.writeFile('/b.txt', 'first');
      const { refused } = await runAround(
        box,
        strategy,
        'echo e > a.txt; echo e > b.txt; rm -r src; : > own',
        async () => {
          for (const path of ['/a.txt', '/b.txt', '/src/new', '/other']) await box.writeFile(path, 'later');
        },
      );
      expect(refused).toEqual(['/a.txt', '/b.txt', '/src/new'].map((path) => ({ path, reason: 'changed' })));
      expect(await output(box, 'cat a.txt b.txt src/* other own')).toBe('later'.repeat(4));
    });

    test('runs take turns, and one that is aborted while it waits never starts', async () => {
      const box = await sandbox(project());
      const aborter = new AbortController();
      const runs = [1, 2, 3].map((n) => sh(box, `echo ${n} >> log`, { signal: n === 2 ? aborter.signal : undefined }));
      aborter.abort(new Error('no'));
      expect((await Promise.allSettled(runs)).map(({ status }) => status)).toEqual([
        'fulfilled',
        'rejected',
        'fulfilled',
      ]);
      expect(await box.readFile('/log', 'utf8')).toBe('1\n3\n');
    });
  });

  describe(`${strategy}: input and output`, () => {
    test('input is text, bytes or a stream, and otherwise ends at once', async () => {
      const box = await sandbox(project());
      const inputs = [
        'é',
        new Uint8Array([195, 169]),
        Readable.from([Buffer.of(195), Buffer.of(169)]),
        new Blob(['é']).stream(),
      ];
      for (const input of inputs) expect(await output(box, 'cat', { input })).toBe('é');
      expect(await output(box, 'cat')).toBe('');
      expect(await output(box, 'echo deaf', { input: 'x'.repeat(1e6) })).toBe('deaf\n');
    });

    test('a slow stream gets all of the output, and stays open', async () => {
      const box = await sandbox(project());
      let size = 0;
      const slow = new Writable({
        write(chunk, _encoding, done) {
          size += chunk.length;
          setTimeout(done, 20);
        },
      });
      const result = await sh(box, 'head -c 500000 /dev/zero; echo e >&2', {
        stdio: ['ignore', slow, 'pipe'],
        maxBuffer: 2,
      });
      expect(result).toMatchObject({ stdout: '', stderr: 'e\n' });
      await new Promise((resolve) => slow.end('!', resolve));
      expect(size).toBe(500_001);
    });

    test('a stream that fails ends the run', async () => {
      const box = await sandbox(project());
      const error = new Error('broken');
      const sink = new Writable({ write: (_chunk, _encoding, done) => done(error) });
      await expect(sh(box, ': > f; yes', { stdio: ['ignore', sink, 'pipe'] })).rejects.toBe(error);
      const input = new Readable({ read: () => input.destroy(error) });
      await expect(sh(box, 'cat > f', { input })).rejects.toBe(error);
      expect(await box.changes()).toEqual([]);
    });
  });

  describe(`${strategy}: how it ends`, () => {
    /** Runs `use` on a new sandbox, closes it, and checks that nothing is left of the run. */
    async function leavingNothing(use, options?) {
      const dir = project(FILES);
      const tmp = ownTmpdir();
      // A duration that no other process has in its command line.
      const nap = `sleep 600.${Math.random().toString().slice(2)}`;
      const box = await sandbox(dir, options);
      await use(box, nap);
      expect(processesWith(nap)).toEqual([]);
      if (strategy === 'copy') await box.close();
      expect(fs.readdirSync(tmp)).toEqual([]);
      expect([...processesWith(tmp), ...processesWith(dir)]).toEqual([]);
      if (process.platform === 'linux')
        expect(fs.readFileSync('/proc/self/mountinfo', 'utf8')).not.toContain(dirname(dir));
    }

    /** Calls `act` once the program has printed something. */
    const onOutput = (act) => ['ignore', new PassThrough().once('data', act), 'pipe'];

    test('an exit code or a signal is a result, and the changes are kept', () =>
      leavingNothing(async (box) => {
        expect(await sh(box, ': > one; echo no >&2; exit 127')).toMatchObject({
          exitCode: 127,
          signal: null,
          stderr: 'no\n',
        });
        expect(await sh(box, ': > two; kill -9 $$')).toMatchObject({
          exitCode: null,
          signal: 'SIGKILL',
          timedOut: false,
        });
        expect((await box.changes()).map(({ path }) => path)).toEqual(['/one', '/two']);
      }));

    test('a program that cannot be started is an error that names it', () =>
      leavingNothing(async (box) => {
        const failure = (command) => box.run(command, [], { strategy }).catch((error) => error);
        expect(await failure('no-such-program')).toMatchObject({
          code: 'ENOENT',
          syscall: 'spawn',
          path: 'no-such-program',
        });
        expect((await failure('ls -l')).message).toContain('give the arguments as an array');
        expect(await failure('./a.txt')).toMatchObject({ code: 'EACCES', path: './a.txt' });
        expect(await failure('./src')).toMatchObject({ code: 'EACCES' });
      }));

    test('a timeout ends the program and its children', () =>
      leavingNothing(async (box, nap) => {
        const result = await sh(box, `${nap} & ${nap}`, { timeout: 100, killSignal: 'SIGHUP' });
        expect(result).toMatchObject({ exitCode: null, signal: 'SIGHUP', timedOut: true });
      }));

    test('an abort drops the changes, and kills a program that ignores the signal', () =>
      leavingNothing(async (box, nap) => {
        const [aborter, reason] = [new AbortController(), new Error('enough')];
        const options = { signal: aborter.signal, stdio: onOutput(() => aborter.abort(reason)) };
        await expect(sh(box, `trap '' TERM; : > f; echo; ${nap}`, options)).rejects.toBe(reason);
        await expect(sh(box, ': > f', options)).rejects.toBe(reason);
        expect(await box.changes()).toEqual([]);
        expect(await output(box, 'ls')).toBe('a.txt\nb.txt\nlink\nsrc\n');
      }));

    test('what it leaves running is ended', () =>
      leavingNothing(async (box, nap) => {
        const daemon = process.platform === 'linux' ? `setsid ${nap} &` : '';
        expect(await output(box, `env -i ${nap} & ${daemon} echo done`)).toBe('done\n');
      }));

    test('output past maxBuffer is an error', () =>
      leavingNothing(async (box) => {
        const error = await sh(box, ': > f; yes', { maxBuffer: 5 }).catch((each) => each);
        expect(error).toMatchObject({ code: 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER', result: { stdout: 'y\ny\ny' } });
        expect(await box.changes()).toEqual([]);
      }));

    test('a full quota', () =>
      leavingNothing((box) => expect(sh(box, 'seq 100000 > f')).rejects.toMatchObject({ code: 'ENOSPC' }), {
        maxBytes: 50_000,
      }));

    test('closing the sandbox cancels the run', () =>
      leavingNothing(async (box, nap) => {
        let closing: Promise<void> | undefined;
        const stdio = onOutput(() => (closing = box.close()));
        await expect(sh(box, `echo; ${nap}`, { stdio })).rejects.toMatchObject({ code: 'ECANCELED' });
        await closing;
      }));
  });
}
