import { execFileSync, spawnSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { MemMapFs, OsFs } from 'stratafs';
import { TarFs, writeTar, writeTarSync } from 'stratafs/tar';
import { writeZip, writeZipSync, ZipFs } from 'stratafs/zip';
import { expect, test } from 'vitest';
import { errorOf } from '../../support/outcomes';
import { tempFolder } from '../../support/temp';

export const MiB = 1024 * 1024;
export const disk = new OsFs();

const gzipped = (write) => (fs, root, destination, options) => write(fs, root, destination, { ...options, gzip: true });

export const ZIP = { name: 'zip', Archive: ZipFs, write: writeZip, writeSync: writeZipSync };
export const TAR = { name: 'tar', Archive: TarFs, write: writeTar, writeSync: writeTarSync };
export const TGZ = { name: 'tar.gz', Archive: TarFs, write: gzipped(writeTar), writeSync: gzipped(writeTarSync) };
export const FORMATS = [ZIP, TAR, TGZ];

/** The bytes of an archive of `tree`: a filesystem, or what `MemMapFs.from` takes. */
export async function archiveOf(format, tree, options) {
  const parts = [];
  const fs = tree.capabilities ? tree : MemMapFs.from(tree);
  await format.write(fs, '/', new WritableStream({ write: (part) => void parts.push(part) }), options);
  return Buffer.concat(parts);
}

/** Bytes that do not compress, the same for the same seed. */
export function noise(size, seed = 0) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(size));
}

/** Bytes that compress to about a half, and never repeat. */
export function prose(size, seed = 0) {
  return Buffer.from(noise(Math.ceil(size / 2), seed).toString('hex')).subarray(0, size);
}

/** Every path below `root`: a file's content in Latin-1, `-> target` for a link, and null for a folder. */
export async function contents(fs, root = '', details = () => undefined, dir = '') {
  const found = {};
  for (const { name, type } of await fs.readDir(root + dir || '/')) {
    const path = `${dir}/${name}`;
    let content = null;
    if (type === 'symlink') content = `-> ${await fs.readlink(root + path)}`;
    else if (type === 'file') content = await fs.readFile(root + path, 'latin1');
    const extra = details(await fs.lstat(root + path));
    found[path] = extra ? { content, ...extra } : content;
    if (type === 'directory') Object.assign(found, await contents(fs, root, details, path));
  }
  return found;
}

/** As `contents`, with modes and times. Few tools set the time of a link. */
export function contentsInFull(fs, root) {
  return contents(fs, root, ({ type, mode, mtimeMs }) => ({ mode, mtimeMs: type === 'symlink' ? 0 : mtimeMs }));
}

export const SOME_TIME = Date.UTC(2020, 1, 3, 4, 5, 7);

/** Puts a tree with something of everything in the folder `root`. */
export async function fillSample(fs, root) {
  const files = {
    'a.txt': 'hello\n',
    'bin/run': '#!/bin/sh\n',
    'bin/secret': 'x'.repeat(5000),
    'deep/er/large': prose(MiB + 12_345),
    'deep/noise': noise(700),
    empty: '',
    'naïve 世界.txt': 'unicode',
    [`${'d'.repeat(90)}/${'f'.repeat(90)}`]: 'split in two fields',
    ['n'.repeat(200)]: 'too long for any field',
  };
  for (const [name, data] of Object.entries(files)) await fs.writeFile(`${root}/${name}`, data, { parents: true });
  await fs.mkdir(`${root}/hollow`, 0o700);
  await fs.chmod(`${root}/bin/run`, 0o755);
  await fs.chmod(`${root}/bin/secret`, 0o400);
  await fs.symlink('../a.txt', `${root}/bin/link`);
  await fs.symlink('t'.repeat(150), `${root}/dangling`);
  await fs.link(`${root}/a.txt`, `${root}/same.txt`);
  for (const [path, content] of Object.entries(await contents(fs, root))) {
    if (!content?.startsWith('-> ')) await fs.chtimes(root + path, SOME_TIME, SOME_TIME);
  }
  return fs;
}

/** A temp folder with the sample tree in its `tree`. */
export async function sampleFolder() {
  const dir = tempFolder();
  await fillSample(disk, `${dir}/tree`);
  return dir;
}

/** What the Python program `code` prints, as JSON. */
export function python(cwd, code) {
  return JSON.parse(sh(cwd, 'python3 -', `import json, tarfile, zipfile\n${code}`));
}

/** What `script` prints. */
export function sh(cwd, script, input) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  return execFileSync('bash', ['-o', 'pipefail', '-ec', script], {
    cwd,
    env,
    input,
    maxBuffer: 256 * MiB,
    stdio: 'pipe',
  });
}

const PACKAGES = {
  bsdtar: 'libarchive-tools',
  xz: 'xz-utils',
  '7z': 'p7zip-full',
  java: 'default-jdk-headless',
  jar: 'default-jdk-headless',
};

function isInstalled(tool) {
  if (tool === 'tar') return spawnSync('tar', ['--version']).stdout?.includes('GNU');
  return spawnSync('sh', ['-c', `command -v ${tool}`]).status === 0;
}

/** `test`, for tests that run `tools`. Without them it skips, or fails when STRATAFS_REQUIRE_ALL is set. */
export function testWith(...tools) {
  const missing = tools.filter((tool) => !isInstalled(tool));
  if (missing.length === 0 || process.env.STRATAFS_REQUIRE_ALL) return test;
  const packages = missing.map((tool) => PACKAGES[tool] ?? tool).join(' ');
  process.stderr.write(`Skipping the tests that run ${missing.join(', ')}. Try: apt-get install ${packages}\n`);
  return test.skip;
}

export async function expectFailure(work, code, words) {
  const error = await errorOf(work);
  expect({ code: error.code, message: error.message }).toEqual({ code, message: expect.stringMatching(words) });
  return error;
}

/** All of `path`, read in order through a handle. */
export async function readInParts(fs, path, size = 100_000) {
  await using file = await fs.open(path);
  const parts = [];
  for (;;) {
    const buffer = Buffer.alloc(size);
    const count = await file.read(buffer);
    if (count === 0) return Buffer.concat(parts);
    parts.push(buffer.subarray(0, count));
  }
}

/** Faster than `toEqual` on large arrays, and prints no megabytes. */
export function expectBytes(actual, expected) {
  expect(actual.length).toBe(expected.length);
  expect(Buffer.compare(actual, expected)).toBe(0);
}
