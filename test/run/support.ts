// What the tests of `run` share: projects on the disk, and ways to see what is in them.
import { spawnSync } from 'node:child_process';
import { lstatSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { OsFs } from 'stratafs';
import { openSandbox } from 'stratafs/sandbox';
import { onTestFinished } from 'vitest';
import { tempFolder } from '../support/temp';

/** Whether to skip the tests that need something. CI may skip nothing. */
export function lacks(isThere, advice) {
  if (isThere) return false;
  if (process.env.STRATAFS_REQUIRE_ALL) throw new Error(advice);
  console.warn(`Skipping some tests: ${advice}`);
  return true;
}

export const hasProgram = (name) => spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0;

/** Asks the kernel itself, so that a fault in `run` cannot pass for a machine without overlays. */
export function canMountOverlay(uid?) {
  const script = `d=$(mktemp -d) && cd "$d" && mkdir l u w && unshare -Urm mount -n -t overlay -o userxattr,lowerdir=l,upperdir=u,workdir=w x l
    code=$?; chmod -R u+rwx "$d"; rm -rf "$d"; exit $code`;
  return process.platform === 'linux' && spawnSync('sh', ['-c', script], { uid, gid: uid, cwd: '/' }).status === 0;
}

export function strategies(uid?) {
  const advice = 'the overlay strategy needs Linux 5.11 or later, with unprivileged user namespaces';
  return lacks(canMountOverlay(uid), advice) ? ['copy'] : ['overlay', 'copy'];
}

/** A real folder with `files`, alone in a temp folder. Its name holds what mount options and shells trip over. */
export function project(files = {}, name = 'my,pro:ject x') {
  const dir = join(tempFolder(), name);
  mkdirSync(dir);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(content === null ? join(dir, path) : dirname(join(dir, path)), { recursive: true });
    if (content?.symlink) symlinkSync(content.symlink, join(dir, path));
    else if (content !== null) writeFileSync(join(dir, path), content);
  }
  return dir;
}

export async function sandbox(base, options?) {
  const box = await openSandbox(base, options);
  onTestFinished(() => box.close());
  return box;
}

/** Each entry's mode and content, by path. `fs` is a stratafs filesystem or the path of a real folder. */
export function treeOf(fs, isLeftOut = (_path) => false) {
  const [source, root] = typeof fs === 'string' ? [new OsFs(), fs] : [fs, ''];
  const tree = {};
  const visit = (path) => {
    for (const { name } of source.readDirSync(root + path || '/')) {
      const child = `${path}/${name}`;
      const info = source.lstatSync(root + child);
      if (isLeftOut(child)) continue;
      if (info.isSymbolicLink()) tree[child] = `-> ${source.readlinkSync(root + child)}`;
      else tree[child] = `${info.mode.toString(8)} ${info.isFile() ? source.readFileSync(root + child, 'latin1') : ''}`;
      if (info.isDirectory()) visit(child);
    }
  };
  visit('');
  return tree;
}

/** What changes when anything at all is done to an entry of `dir`, other than reading it. */
export function fingerprint(dir) {
  const { ino, ctimeMs, mtimeMs } = lstatSync(dir);
  const inside = readdirSync(dir, { withFileTypes: true }).map((entry) => {
    const path = join(dir, entry.name);
    return [entry.name, entry.isDirectory() ? fingerprint(path) : lstatSync(path).ctimeMs];
  });
  return { ino, ctimeMs, mtimeMs, inside };
}

/** The command lines of live processes that hold `text`. */
export function processesWith(text) {
  const { stdout } = spawnSync('ps', ['-A', '-ww', '-o', 'args='], { encoding: 'utf8' });
  return stdout.split('\n').filter((line) => line.includes(text));
}

/** Points TMPDIR at an empty folder for the rest of the test, and returns it. */
export function ownTmpdir() {
  const [before, dir] = [process.env.TMPDIR, tempFolder()];
  process.env.TMPDIR = dir;
  onTestFinished(() => {
    if (before === undefined) delete process.env.TMPDIR;
    else process.env.TMPDIR = before;
  });
  return dir;
}

/** Runs the script `before`, then `meanwhile` in this process while the program waits, then the script `after`. */
export function runAround(box, strategy, before, meanwhile, after = ':') {
  let started: () => void;
  const hasStarted = new Promise<void>((resolve) => {
    started = resolve;
  });
  const stdout = new Writable({ write: (_chunk, _encoding, done) => done(void started()) });
  async function* input() {
    await hasStarted;
    await meanwhile();
    yield '\n';
  }
  const script = `${before}; echo waiting; read _; ${after}`;
  return box.run('sh', ['-ec', script], { strategy, input: input(), stdio: ['pipe', stdout, 'pipe'] });
}
