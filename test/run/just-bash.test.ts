import { spawnSync } from 'node:child_process';
import { Bash } from 'just-bash';
import { BasePathFs, CopyOnWriteFs, defineFs, MemMapFs, MountFs, OsFs, ReadOnlyFs } from 'stratafs';
import { toJustBashFs } from 'stratafs/just-bash';
import { describe, expect, test } from 'vitest';
import { project, sandbox, treeOf } from './support';

const FILES = { 'a.txt': 'pear\napple\n', 'b.txt': 'é ☃\n', 'src/x.js': 'var x;\n', 'src/lib/y.js': 'var y;\n' };
const shellOver = (fs) => new Bash({ fs: toJustBashFs(fs), cwd: '/' });

/** Each has to print and leave what it does in the real bash. */
const SCRIPTS = {
  redirections: 'sort a.txt > s; cat b.txt >> s; wc -c < s; cat s',
  'the null device': 'ls nope 2>/dev/null; echo x > /dev/null; cat /dev/null; cp /dev/null empty; cp a.txt /dev/null',
  'process substitution': 'diff <(sort a.txt) <(printf "apple\\npear\\n") && echo same',
  bytes: 'echo /wD+gA== | base64 -d > bin; cat bin bin > two; base64 two; gzip two; gunzip two.gz; md5sum < two',
  'search and replace': 'grep -rl var src | sort | xargs sed -i s/var/let/; find src -type f | sort; cat src/*.js',
  copies: 'chmod 700 a.txt; cp a.txt new; cp a.txt b.txt; cp -r src again; ln -s a.txt l; cp l followed',
  moves: 'mv a.txt b.txt; mv src lib; mkdir -p d/e; mv lib d/e; mv nope x 2>/dev/null || echo failed',
  removals: 'rm a.txt; rm -f nope; rm -r nope 2>/dev/null || echo failed; rm src 2>/dev/null || echo folder; rm -r src',
  links: 'ln -s src l; readlink l; cat l/x.js; ln a.txt h; echo more >> h; cat a.txt; rm -r l; ls src',
  tests: '[ -f a.txt ] && [ -d src ] && [ ! -e nope ] && [ ! -e a.txt/x ] && [ -s b.txt ] && echo all',
  tar: 'tar cf t.tar src; mkdir out; tar xf t.tar -C out; rm t.tar',
  'a long loop': 'for i in $(seq 500); do echo $i >> log; done; wc -l < log',
};

describe.each([
  ['memory', async () => MemMapFs.from(FILES)],
  ['the jail', async () => new BasePathFs(new OsFs(), project(FILES))],
  ['a sandbox', () => sandbox(project(FILES), { hide: ['.env'] })],
])('over %s', (_name, make) => {
  test.each(Object.entries(SCRIPTS))('%s', async (_title, script) => {
    const [plain, fs] = [project(FILES), await make()];
    const { stdout, stderr, status } = spawnSync('bash', ['-c', script], { cwd: plain, encoding: 'utf8' });
    expect(await shellOver(fs).exec(script)).toMatchObject({ stdout, stderr, exitCode: status });
    expect(treeOf(fs)).toEqual(treeOf(plain));
  });
});

test('a filesystem that cannot block serves too', async () => {
  const source = MemMapFs.from(FILES);
  const fs = defineFs({
    stat: (path) => source.stat(path),
    readDir: (path) => source.readDir(path),
    readFile: (path) => source.readFile(path),
  });
  expect(fs.capabilities.sync).toBe(false);
  expect((await shellOver(fs).exec('cat src/*.js; grep -rc var src/lib')).stdout).toBe('var x;\nsrc/lib/y.js:1\n');
});

test('a filesystem may use the globals that the shell blocks during a script, as network clients do', async () => {
  const source = MemMapFs.from(FILES);
  const fs = defineFs({
    stat: (path) => source.stat(path),
    readDir: (path) => source.readDir(path),
    async readFile(path) {
      await new Promise((resolve) => setTimeout(resolve, 1));
      expect([process.env.PATH, process.cwd(), performance.now(), new WeakRef(source)]).not.toContain(undefined);
      return source.readFile(path);
    },
  });
  expect(await shellOver(fs).exec('cat a.txt; sort < a.txt')).toMatchObject({
    stdout: 'pear\napple\napple\npear\n',
    stderr: '',
  });
});

test('a shell leaves no trace of its own', async () => {
  const fs = new CopyOnWriteFs(MemMapFs.from(FILES));
  await shellOver(fs).exec('ls > /dev/null; cat <(echo x); rm /dev/null; mv a.txt /dev/null');
  expect(await fs.changes()).toEqual([]);
});

test('what the filesystem refuses fails in the shell', async () => {
  const result = await shellOver(new ReadOnlyFs(MemMapFs.from(FILES))).exec(
    'rm a.txt || touch new || mkdir d || echo none',
  );
  expect(result.stdout).toBe('none\n');
});

test('mv crosses mounts', async () => {
  const [root, other] = [MemMapFs.from({ '/d/f': 'x' }), new MemMapFs()];
  await shellOver(new MountFs({ '/': root, '/other': other })).exec('mv d other/d');
  expect([root.toJSON(), other.toJSON()]).toEqual([{}, { '/d/f': 'x' }]);
});

test('createExclusive takes no name that is in use, and getAllPaths lists the tree', async () => {
  const fs = toJustBashFs(MemMapFs.from({ '/d/link': { symlink: 'nowhere' } }));
  await expect(fs.createExclusive('/d/link', { mode: 0o600 })).rejects.toThrow(/^EEXIST:/);
  await fs.createExclusive('/own', { mode: 0o700, directory: true });
  expect(await fs.stat('/own')).toMatchObject({ isDirectory: true, mode: 0o700 });
  expect(fs.getAllPaths()).toEqual(['/', '/d', '/own', '/d/link']);
});

test.each([
  ['base64', '/wA='],
  ['hex', 'ff00'],
  ['binary', '\xff\0'],
])('text in %s stands for its bytes', async (encoding, text) => {
  const fs = toJustBashFs(new MemMapFs());
  await fs.writeFile('/f', text, { encoding });
  expect([[...(await fs.readFileBuffer('/f'))], await fs.readFile('/f', encoding)]).toEqual([[255, 0], text]);
});

test('anything but a filesystem is refused', () => {
  expect(() => toJustBashFs({})).toThrow('a stratafs filesystem');
});
