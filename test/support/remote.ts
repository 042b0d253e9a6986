import { inspect } from 'node:util';
import fc from 'fast-check';
import { FsError } from 'stratafs';
import { expect, onTestFinished } from 'vitest';

export const MiB = 2 ** 20;

/** For `checkFs` to skip, in a suite that has a larger listing of its own or runs the check elsewhere. */
export const LONG_CHECK = { 'folders: a large folder is listed and removed in full': 'another test covers it' };

/** For `checkFs` to skip where the server itself takes two names for one. docs/backends.md lists these. */
export function mergedNames(server) {
  if (server.includes('rclone')) return { 'names: Unicode is not normalized': 'rclone normalizes names' };
  if (server !== 'SeaweedFS') return {};
  return { 'names: backslashes and line feeds are kept or refused': 'SeaweedFS reads a backslash as a slash' };
}

/** Bytes in which each group of four holds its own place, so that no wrong offset can pass. */
export function numbered(size) {
  const words = new Uint32Array(Math.ceil(size / 4));
  for (let index = 0; index < words.length; index++) words[index] = index;
  return Buffer.from(words.buffer, 0, size);
}

/** `expect(...).toEqual` would take minutes over megabytes. */
export function expectBytes(actual, expected) {
  expect(actual.length).toBe(expected.length);
  expect(Buffer.compare(actual, expected)).toBe(0);
}

/** What `starting` gives, stopped when the running test ends. */
export async function untilTestEnds(starting) {
  const running = await starting;
  onTestFinished(() => running.stop());
  return running;
}

/** The rest of a file, read in order through a buffer of `size` bytes. */
export async function readOn(file, size = 65_536) {
  const parts = [];
  const buffer = Buffer.alloc(size);
  for (let count = await file.read(buffer); count > 0; count = await file.read(buffer)) {
    parts.push(Buffer.from(buffer.subarray(0, count)));
  }
  return Buffer.concat(parts);
}

/** Expects an FsError with one of `codes` and a cause, that shows none of `secrets` however deeply it is printed. */
export async function expectFailure(call, codes, secrets = []) {
  const error = await call.then(
    () => 'success',
    (failure) => failure,
  );
  expect(error).toBeInstanceOf(FsError);
  expect([codes].flat(), error.message).toContain(error.code);
  expect(error.cause).toBeInstanceOf(Error);
  const printed = inspect(error, { depth: 20, showHidden: true });
  for (const secret of secrets) expect(printed).not.toContain(secret);
  return error;
}

const PATHS = fc.oneof(
  { weight: 4, arbitrary: fc.array(fc.constantFrom('a', 'b'), { minLength: 1, maxLength: 3 }) },
  fc.array(fc.constantFrom('b', '', '.', 'a/..', 'n'.repeat(256)), { maxLength: 2 }).map((rest) => ['a', ...rest]),
);

const CALLS = {
  write: (fs, path) => fs.writeFile(path, 'text'),
  writeNew: (fs, path) => fs.writeFile(path, 'new', { flag: 'wx' }),
  writeDeep: (fs, path) => fs.writeFile(path, 'deep', { parents: true }),
  read: (fs, path) => fs.readFile(path, 'utf8'),
  stat: async (fs, path) => (await fs.stat(path)).type,
  lstat: async (fs, path) => (await fs.lstat(path)).type,
  ...Object.fromEntries(
    ['mkdir', 'mkdirAll', 'remove', 'removeAll', 'readDir', 'exists', 'readlink'].map((name) => [
      name,
      (fs, path) => fs[name](path),
    ]),
  ),
  rename: (fs, path, other) => fs.rename(path, other),
};

const LINK_CALLS = {
  symlink: (fs, path, other) => fs.symlink(other.endsWith('a') ? 'a' : 'b', path),
  link: (fs, path, other) => fs.link(path, other),
};

async function treeOf(fs, dir) {
  const tree = {};
  for (const { name, type } of await fs.readDir(dir)) {
    const path = `${dir}/${name}`;
    if (type === 'directory') tree[name] = await treeOf(fs, path);
    else tree[name] = type === 'file' ? await fs.readFile(path, 'utf8') : [await fs.readlink(path)];
  }
  return tree;
}

/** Runs seeded random calls on two filesystems, each given as `{ fs, dir }`, and expects the same outcomes and tree. */
export async function expectSameBehaviour(makeSubject, makeModel, { runs, links }) {
  const calls = { ...CALLS, ...(links && LINK_CALLS) };
  const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(calls)), PATHS, PATHS), {
    minLength: 25,
    maxLength: 25,
  });
  const play = async ({ fs, dir }, sequence) => {
    const outcomes = [];
    for (const [name, ...paths] of sequence) {
      const outcome = await calls[name](fs, ...paths.map((path) => [dir, ...path].join('/'))).catch(({ code }) => code);
      outcomes.push([`${name} ${paths.map((path) => path.join('/').slice(0, 20)).join(' ')}`, outcome]);
    }
    return { outcomes, tree: await treeOf(fs, dir) };
  };
  const agree = async (sequence) => {
    expect(await play(await makeSubject(), sequence)).toEqual(await play(await makeModel(), sequence));
  };
  await fc.assert(fc.asyncProperty(steps, agree), { seed: 6, numRuns: runs, endOnFailure: true });
}
