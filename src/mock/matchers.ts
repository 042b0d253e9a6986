// Matchers for vitest and jest, whose `expect.extend` takes the same functions.
import { posix } from 'node:path';
import { driverOf, Fs, isFs, type SyncFs } from '../core/api/fs';
import { checkData, checkPath, wrongType } from '../core/arguments';
import { toBytes } from '../core/bytes';
import { PERMISSION_BITS } from '../core/file-info';
import { flattenTree } from '../core/file-tree/flatten';
import { type Attributes, contentToJson, type FileTree } from '../core/file-tree/values';
import { join } from '../core/paths';
import { runSync } from '../core/task';
import type { CopyOnWriteFs } from '../layers/copy-on-write/copy-on-write-fs';
import type { Change } from '../layers/copy-on-write/index';
import { withoutFaults } from '../testing/fault/driver';
import { state } from './state';

/** What `expect.stringContaining` and its like return. */
export interface ContentMatcher {
  /** Whether the file's content is as expected. */
  asymmetricMatch(actual: unknown): boolean;
}

/** The matchers, for `expect(mock)` or `expect(fs)`. Relative paths start at a mock's working directory. */
export interface FsMatchers<R = unknown> {
  /** There is a file at `path`, and it has `content`, if that is given. Links are followed. */
  toHaveFile(path: string, content?: string | Uint8Array | RegExp | ContentMatcher): R;
  /**
   * Each key of `tree` is as it says, in the attributes that it gives too. A folder holds exactly the entries that are
   * given for it. Paths that no key leads to are not looked at.
   */
  toMatchTree(tree: FileTree): R;
  /** `changes()` of an overlay lists these and no others, in any order. */
  toHaveChanges(changes: readonly Change[]): R;
}

interface Runner {
  equals(a: unknown, b: unknown): boolean;
  readonly utils: { diff(expected: unknown, actual: unknown): string | null | undefined };
}

interface Verdict {
  readonly pass: boolean;
  message(): string;
}

/** Text stands for a file, so this cannot. */
const NOTHING = { absent: true };

/** The filesystem that `expect` was given, with the paths that a test writes turned into its own. */
class Subject {
  readonly fs: SyncFs;
  readonly locate: (path: string) => string;

  constructor(received: unknown) {
    const fs = isFs(received) ? received : (received as { fs?: Fs } | undefined)?.fs;
    if (!isFs(fs) || !fs.capabilities.sync) {
      throw wrongType('received', 'a mock, or a stratafs filesystem that can block', received);
    }
    const mock = state.latestOn.get(fs);
    this.fs = (fs.name === 'FaultFs' ? new Fs(withoutFaults(driverOf(fs))) : fs) as SyncFs;
    this.locate = (path) => mock?.resolve(checkPath(path)) ?? driverOf(fs).absolute(checkPath(path));
  }

  /** What is at `path`, by the names under which it is compared: `key` and, for a folder, all that it holds. */
  describe(key: string, path: string, follow: boolean): [string, unknown][] {
    const { fs } = this;
    const type = runSync(driverOf(fs).probe(path, follow))?.type;
    if (type === undefined) return [[key, NOTHING]];
    if (type === 'file') return [[key, contentToJson(fs.readFileSync(path))]];
    if (type === 'symlink') return [[key, { symlink: fs.readlinkSync(path) }]];
    if (type !== 'directory') return [[key, { type }]];
    const held = fs.readDirSync(path).flatMap(({ name }) => this.describe(join(key, name), join(path, name), false));
    return held.length > 0 ? held : [[key, null]];
  }

  /** The attributes at `path` that `wanted` has too. */
  attributes(path: string, wanted: Attributes): object {
    const info = runSync(driverOf(this.fs).probe(path, false));
    if (!info) return NOTHING;
    const { mtimeMs, uid, gid } = info;
    return comparable({ mode: info.mode & PERMISSION_BITS, mtimeMs, uid, gid }, wanted);
  }
}

/** The access time is left out, since looking at an entry moves it. */
function comparable(attributes: Attributes, wanted: Attributes): object {
  const names = (['mode', 'mtimeMs', 'uid', 'gid'] as const).filter((name) => wanted[name] !== undefined);
  return Object.fromEntries(
    names.map((name) => [name, name === 'mode' ? `0o${attributes.mode?.toString(8)}` : attributes[name]]),
  );
}

function verdict(runner: Runner, claim: string, expected: unknown, actual: unknown, pass?: boolean): Verdict {
  const passes = pass ?? runner.equals(actual, expected);
  const failure = (): string => `expected the filesystem to ${claim}\n\n${runner.utils.diff(expected, actual) ?? ''}`;
  return { pass: passes, message: () => (passes ? `expected the filesystem not to ${claim}` : failure()) };
}

function toHaveFile(this: Runner, received: unknown, path: string, content?: unknown): Verdict {
  const { fs, locate } = new Subject(received);
  const located = locate(path);
  const type = runSync(driverOf(fs).probe(located, true))?.type;
  const claim = `have the file ${JSON.stringify(path)}`;
  if (type !== 'file') {
    const found = type === undefined ? 'there is nothing' : `there is a ${type}`;
    return {
      pass: false,
      message: () => `expected the filesystem to ${claim}, but ${found} at ${JSON.stringify(located)}`,
    };
  }
  if (content === undefined) return verdict(this, claim, true, true);
  const actual = contentToJson(fs.readFileSync(located));
  const withContent = `${claim} with that content`;
  if (ArrayBuffer.isView(content))
    return verdict(this, withContent, contentToJson(toBytes(checkData(content))), actual);
  if (typeof (content as RegExp | null)?.exec === 'function') {
    const pass = typeof actual === 'string' && actual.search(content as RegExp) >= 0;
    return verdict(this, withContent, String(content), actual, pass);
  }
  if (typeof content !== 'string' && typeof (content as ContentMatcher | null)?.asymmetricMatch !== 'function') {
    throw wrongType('content', 'a string, a Uint8Array, a RegExp or an asymmetric matcher', content);
  }
  return verdict(this, withContent, content, actual);
}

function toMatchTree(this: Runner, received: unknown, tree: FileTree): Verdict {
  const subject = new Subject(received);
  const entries = flattenTree(tree).map((entry) => ({
    ...entry,
    key: posix.normalize(entry.path).replace(/(?<=.)\/$/, ''),
  }));
  const expected = new Map<string, unknown>();
  const actual = new Map<string, unknown>();
  for (const entry of entries) {
    const { key, attributes = {} } = entry;
    const path = subject.locate(key);
    // Those below a folder have been found with it.
    if (!actual.has(key)) {
      for (const [name, value] of subject.describe(key, path, false)) actual.set(posix.normalize(name), value);
    }
    if (entry.type === 'file') expected.set(key, contentToJson(toBytes(entry.content)));
    else if (entry.type === 'symlink') expected.set(key, { symlink: entry.target });
    else if (entry.type === 'absent') expected.set(key, NOTHING);
    else if (!entries.some((other) => other.type !== 'absent' && isBelow(key, other.key))) expected.set(key, null);
    if (Object.values(attributes).some((value) => value !== undefined)) {
      expected.set(`${key} (attributes)`, comparable(attributes, attributes));
      actual.set(`${key} (attributes)`, subject.attributes(path, attributes));
    }
  }
  return verdict(this, 'match the tree', Object.fromEntries(expected), Object.fromEntries(actual));
}

function isBelow(folder: string, key: string): boolean {
  return key !== folder && (folder === '.' ? !key.startsWith('/') : key.startsWith(join(folder, '')));
}

function toHaveChanges(this: Runner, received: unknown, changes: readonly Change[]): Verdict {
  const { fs, locate } = new Subject(received);
  if (!('changesSync' in fs)) throw wrongType('received', 'a CopyOnWriteFs, or a mock that shows the disk', received);
  if (!Array.isArray(changes)) throw wrongType('changes', 'an array', changes);
  const byPath = (list: readonly Change[]): Change[] => list.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  const expected = changes.map((change) => ({
    ...change,
    path: locate(change.path),
    ...('from' in change && { from: locate(change.from) }),
  }));
  const actual = (fs as CopyOnWriteFs<true>).changesSync();
  return verdict(this, 'have these changes', byPath(expected), byPath(actual));
}

export const matchers = { toHaveFile, toMatchTree, toHaveChanges };
