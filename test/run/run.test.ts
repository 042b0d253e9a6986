// What does not depend on the strategy, the choice between the two, and what only one of them does.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { defineFs, MemMapFs } from 'stratafs';
import { describe, expect, test, vi } from 'vitest';
import { installInto } from '../support/project';
import { tempFolder } from '../support/temp';
import { canMountOverlay, ownTmpdir, processesWith, project, runAround, sandbox, strategies } from './support';

const noOverlay = !canMountOverlay();
const COPY = { strategy: 'copy' };

test.each([
  ['an empty command', ['']],
  ['options in place of the arguments', ['ls', { cwd: '/' }]],
  ['arguments as one string', ['ls', '-l']],
  ['an argument that is no string', ['ls', [1]]],
  ['a null byte', ['ls', ['a\0']]],
  ...Object.entries({
    shell: true,
    cwd: 1,
    env: { A: 1 },
    extendEnv: 'no',
    input: 1,
    signal: {},
    timeout: -1,
    killSignal: 'TERM',
    stdio: ['pipe'],
    maxBuffer: 2 ** 31,
    strategy: 'fuse',
  }).map(([name, value]) => [`a bad ${name}`, ['ls', [], { [name]: value }]]),
  ['input with nowhere to go', ['cat', [], { input: 'x', stdio: ['inherit', 'pipe', 'pipe'] }]],
])('%s is refused', async (_name, args) => {
  const box = await sandbox(project());
  await expect(box.run(...args)).rejects.toMatchObject({ code: expect.stringMatching(/^ERR_(INVALID_ARG|OUT_OF)/) });
});

/** A script that has the built package, in a process of its own. `prefix` is a command to run it under. */
function startScript(source, args, { prefix = [], env = {} } = {}) {
  const home = tempFolder();
  installInto(home);
  fs.writeFileSync(join(home, 'script.js'), `import { openSandbox } from 'stratafs/sandbox';\n${source}`);
  const [command, ...rest] = [...prefix, process.execPath, join(home, 'script.js'), ...args];
  return spawn(command, rest, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'inherit'] });
}

const textOf = async (child) => (await child.stdout.toArray()).join('');

describe.skipIf(noOverlay)('the choice of a strategy', () => {
  test("it is the overlay, at the folder's own path and for the program alone", async () => {
    const dir = project({ f: 'base' });
    const box = await sandbox(dir);
    await box.writeFile('/f', 'pending');
    let meanwhile: string;
    const look = () => {
      meanwhile = fs.readFileSync(join(dir, 'f'), 'utf8');
    };
    const result = await runAround(box, undefined, `pwd -P >&2; cat '${dir}/f' >&2`, look);
    expect(result).toMatchObject({ strategy: 'overlay', stderr: `${dir}\npending` });
    expect(meanwhile).toBe('base');
  });

  test('nothing of the base is copied', async () => {
    const dir = project({ big: 'x'.repeat(1e6), 'gone/big': 'x'.repeat(1e6) });
    const tmp = ownTmpdir();
    const box = await sandbox(dir);
    await box.removeAll('/gone');
    const { stdout } = await box.run('sh', ['-c', 'wc -c < big; find "$0" -size +100k 2>/dev/null', tmp]);
    expect(stdout).toBe('1000000\n');
  });

  const TRY_BOTH = `
    const box = await openSandbox(process.argv[2]);
    const refusal = await box.run('true', [], { strategy: 'overlay' }).catch((error) => error.message);
    const { strategy, stdout } = await box.run('sh', ['-c', 'cat volume/f; : > new']);
    console.log(JSON.stringify({ refusal, strategy, stdout, changes: await box.changes() }));`;
  const changes = [{ path: '/new', kind: 'added' }];
  // Each limit and mount holds only inside a namespace of the test's own.
  const inNamespace = (setUp, dir) => ['unshare', '-Urm', 'sh', '-ec', `${setUp}; exec "$@"`, dir];

  test('it is the copy where namespaces are switched off', async () => {
    const dir = project({ 'volume/f': 'seen' });
    const prefix = inNamespace('echo 0 > /proc/sys/user/max_mnt_namespaces', dir);
    const outcome = JSON.parse(await textOf(startScript(TRY_BOTH, [dir], { prefix })));
    expect(outcome).toEqual({
      refusal: expect.stringMatching(/^ENOTSUP.*unshare/),
      strategy: 'copy',
      stdout: 'seen',
      changes,
    });
  });

  test('it is the copy when another file system is mounted inside the folder', async () => {
    const dir = project({ volume: null });
    const prefix = inNamespace('mount -n -t tmpfs none "$0/volume"; printf seen > "$0/volume/f"', dir);
    const outcome = JSON.parse(await textOf(startScript(TRY_BOTH, [dir], { prefix })));
    expect(outcome).toEqual({
      refusal: expect.stringContaining('mounted inside'),
      strategy: 'copy',
      stdout: 'seen',
      changes,
    });
  });

  test('the two can take turns on one sandbox', async () => {
    const box = await sandbox(project({ log: '' }));
    for (const strategy of ['copy', 'overlay', 'copy', 'overlay'])
      await box.run('sh', ['-c', `echo ${strategy} >> log`], { strategy });
    expect(await box.readFile('/log', 'utf8')).toBe('copy\noverlay\ncopy\noverlay\n');
  });
});

describe.each(strategies())('%s', (strategy) => {
  test.each(['SIGKILL', 'SIGINT'])('nothing is left when this process dies of %s', async (signal) => {
    const [dir, tmp, nap] = [project({ f: '' }), tempFolder(), `600.${Math.random().toString().slice(2)}`];
    const source = `
      const box = await openSandbox(process.argv[2]);
      const script = 'mkdir shut; : > shut/f; chmod 0 shut; sleep $0 & echo started; sleep $0';
      await box.run('sh', ['-c', script, process.argv[3]], { strategy: '${strategy}', stdio: ['ignore', process.stdout, 'ignore'] });`;
    const child = startScript(source, [dir, nap], { env: { TMPDIR: tmp } });
    await once(child.stdout, 'data');
    expect(fs.readdirSync(tmp)).toHaveLength(1);
    child.kill(signal);
    const left = () => [...fs.readdirSync(tmp), ...[nap, tmp, dir].flatMap(processesWith)];
    await vi.waitFor(() => expect(left()).toEqual([]), { timeout: 60_000, interval: 100 });
    expect(fs.readdirSync(dir)).toEqual(['f']);
  });

  test('a sandbox that is never closed neither keeps the process alive nor leaves its temp folder', async () => {
    const tmp = tempFolder();
    const source = `await (await openSandbox(process.argv[2])).run('echo', ['shared'], { strategy: '${strategy}', stdio: 'inherit' });`;
    const child = startScript(source, [project()], { env: { TMPDIR: tmp } });
    expect(await Promise.all([textOf(child), once(child, 'exit')])).toEqual(['shared\n', [0, null]]);
    expect(fs.readdirSync(tmp)).toEqual([]);
  });

  test('the temp folder may lie inside the sandbox', async () => {
    const dir = project({ tmp: null });
    ownTmpdir();
    process.env.TMPDIR = join(dir, 'tmp');
    const box = await sandbox(dir);
    expect(await box.run('sh', ['-c', 'mktemp > /dev/null; ls tmp | wc -l'], { strategy })).toMatchObject({
      stdout: '1\n',
    });
    expect(fs.readdirSync(join(dir, 'tmp'))).toEqual([]);
  });

  test('a folder that was opened through a link is protected under both names', async () => {
    const dir = project();
    const alias = join(dirname(dir), 'alias');
    fs.symlinkSync(dir, alias);
    const box = await sandbox(alias);
    await box.run('touch', [`${alias}/a`, `${dir}/b`], { strategy });
    expect([fs.readdirSync(dir), (await box.changes()).length]).toEqual([[], 2]);
  });

  test('a commit that is under way is waited for, at the start and at the end', async () => {
    const names = Array.from({ length: 50 }, (_, index) => `f${index}`);
    const dir = project();
    const box = await sandbox(dir);
    const commits = [];
    const startCommit = async (text) => {
      for (const name of names) await box.writeFile(`/${name}`, text);
      commits.push(box.commit());
    };
    await startCommit('1');
    const result = await runAround(box, strategy, 'ls -A | wc -l >&2; : > own', () => startCommit('2'));
    await Promise.all(commits);
    expect(result).toMatchObject({ stderr: '50\n', refused: [] });
    expect(await box.changes()).toEqual([{ path: '/own', kind: 'added' }]);
    expect(names.map((name) => fs.readFileSync(join(dir, name), 'utf8')).join('')).toBe('2'.repeat(50));
  });

  test("what another process's commit has staged is not shown", async () => {
    const dir = project({ 'd/f': '' });
    const box = await sandbox(dir);
    fs.mkdirSync(join(dir, '.stratafs-commit'));
    fs.writeFileSync(join(dir, 'd/.stratafs-commit-000000000000-1'), '');
    expect((await box.run('find', ['.'], { strategy })).stdout).toBe('.\n./d\n./d/f\n');
  });

  test('with saved state, its changes outlive the process, and a result past the quota is undone', async () => {
    const [dir, options] = [project({ 'd/f': 'old' }), { state: tempFolder(), maxBytes: 100_000 }];
    const first = await sandbox(dir, options);
    await first.run('sh', ['-c', 'mv d e; echo new > e/g'], { strategy });
    await expect(first.run('sh', ['-c', 'rm -r e; seq 100000 > big'], { strategy })).rejects.toMatchObject({
      code: 'ENOSPC',
    });
    await first.close();
    const second = await sandbox(dir, options);
    expect((await second.run('sh', ['-c', 'ls; cat e/*'], { strategy })).stdout).toBe('e\noldnew\n');
  });

  test('closeSync ends a run at once', async () => {
    const dir = project();
    const tmp = ownTmpdir();
    const box = await sandbox(dir);
    await expect(runAround(box, strategy, ': > f', () => box.closeSync(), 'sleep 600')).rejects.toMatchObject({
      code: 'ECANCELED',
    });
    expect(fs.readdirSync(tmp)).toEqual([]);
  });

  test.runIf(process.getuid?.() === 0)("root keeps other users' ownership, and can change it", async () => {
    const dir = project({ 'd/theirs': '', 'd/pending': '', mine: '' });
    execFileSync('chown', ['-R', '1234:5678', join(dir, 'd')]);
    const box = await sandbox(dir);
    await box.writeFile('/d/pending', 'p');
    await box.run('sh', ['-ec', 'echo e >> d/theirs; echo e >> d/pending; chown 42:43 mine'], { strategy });
    const owners = ['/d', '/d/theirs', '/d/pending', '/mine']
      .map((path) => box.statSync(path))
      .map(({ uid, gid }) => `${uid}:${gid}`);
    expect(owners).toEqual(['1234:5678', '1234:5678', '1234:5678', '42:43']);
    expect((await box.changes()).map(({ path }) => path)).toEqual(['/d/pending', '/d/theirs', '/mine']);
  });
});

describe('the copy', () => {
  test('is reused: a file that has not changed is not copied again', async () => {
    const box = await sandbox(project({ same: '', other: '' }));
    const copy = (await box.run('pwd', [], COPY)).stdout.trim();
    const before = ['same', 'other'].map((name) => fs.statSync(join(copy, name)).ctimeMs);
    await box.writeFile('/other', 'edited');
    expect((await box.run('pwd', [], COPY)).stdout.trim()).toBe(copy);
    expect(['same', 'other'].map((name, index) => fs.statSync(join(copy, name)).ctimeMs === before[index])).toEqual([
      true,
      false,
    ]);
  });

  test.each(['d/f', '..', '../..'])(
    'is made again if %s was cleaned away between runs, which is no change',
    async (path) => {
      const box = await sandbox(project({ 'd/f': 'kept' }));
      const tmp = ownTmpdir();
      const taken = join((await box.run('pwd', [], COPY)).stdout.trim(), path);
      expect(taken.startsWith(`${tmp}/`)).toBe(true);
      fs.rmSync(taken, { recursive: true });
      expect((await box.run('cat', ['d/f'], COPY)).stdout).toBe('kept');
      expect(await box.changes()).toEqual([]);
    },
  );

  test("stands in for the folder's path only where that is a whole path", async () => {
    const dir = project({}, 'app');
    const box = await sandbox(dir);
    const copy = (await box.run('pwd', [], COPY)).stdout.trim();
    const whole = (root) => [
      root,
      `--out=${root}/dist`,
      `-I${root}`,
      `a:${root}:b`,
      `file://${root}/f`,
      `cd "${root}"`,
    ];
    const others = [`${dir}-old`, `${dir}.txt`, `/elsewhere${dir}`];
    const { stdout } = await box.run('printf', ['%s\n', ...whole(dir), ...others], COPY);
    expect(stdout.trimEnd().split('\n')).toEqual([...whole(copy), ...others]);
  });
});

describe('a sandbox over another filesystem', () => {
  test('runs in a copy, whose links stay inside as they do in the filesystem', async () => {
    const files = { '/d/f': 'f', '/.env': 'secret', '/abs': { symlink: '/d/f' }, '/up': { symlink: '../../d' } };
    const box = await sandbox(MemMapFs.from(files), { hide: ['.env'] });
    const result = await box.run('sh', ['-ec', 'ls -A; echo g >> abs; cat up/f; ln -s "$PWD/d" made']);
    expect(result).toMatchObject({ strategy: 'copy', stdout: 'abs\nd\nup\nfg\n', refused: [] });
    expect((await box.changes()).map(({ path }) => path)).toEqual(['/d/f', '/made']);
    expect(await box.readlink('/made')).toBe('/d');
    await expect(box.run('true', [], { strategy: 'overlay' })).rejects.toMatchObject({ code: 'ENOTSUP' });
  });

  test('need not be able to block', async () => {
    const source = MemMapFs.from({ '/d/f': 'old' });
    const box = await sandbox(
      defineFs({
        stat: (path) => source.stat(path),
        readDir: (path) => source.readDir(path),
        readFile: (path) => source.readFile(path),
      }),
    );
    await box.run('sh', ['-ec', 'tr a-z A-Z < d/f > g; rm -r d']);
    expect([await box.readFile('/g', 'utf8'), await box.exists('/d')]).toEqual(['OLD', false]);
  });

  test('keeps what is written to the base during the run', async () => {
    const base = MemMapFs.from({ '/f': 'old' });
    const box = await sandbox(base);
    const { refused } = await runAround(box, undefined, 'echo e >> f', () => base.writeFile('/f', 'new'));
    expect([refused, await box.readFile('/f', 'utf8')]).toEqual([[{ path: '/f', reason: 'changed' }], 'new']);
  });
});
