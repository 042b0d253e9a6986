import type { File } from '../../core/api/file';
import { driverOf, type Fs } from '../../core/api/fs';
import { decode, sameBytes } from '../../core/bytes';
import type { Capabilities } from '../../core/capabilities';
import { codeOf } from '../../core/driver-error';
import type { ErrorCode } from '../../core/error-codes';
import type { ScannedEntry } from '../../core/file-info';
import { isAbsolute, join, under } from '../../core/paths';
import { runAsync } from '../../core/task';
import { show } from './show';
import { callOf, type Form, type Observer, subjectOf } from './subject';

/** Files by path with their text, and null for empty folders. Folders on the way are implied. */
export type FixtureTree = Readonly<Record<string, string | null>>;

type ArgumentCode = 'ERR_INVALID_ARG_TYPE' | 'ERR_INVALID_ARG_VALUE' | 'ERR_OUT_OF_RANGE';

function isEqual(a: unknown, b: unknown): boolean {
  if (a instanceof Uint8Array && b instanceof Uint8Array) return sameBytes(a, b);
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a === b;
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length && keys.every((key) => isEqual(Reflect.get(a, key), Reflect.get(b, key)))
  );
}

/** One run of one check. A failed expectation is recorded, and the check goes on. */
export class Trial implements Observer {
  /** The filesystem in the form being checked, with the check's folder as `/`. */
  readonly fs: Fs;
  readonly can: Capabilities;
  private readonly files: Pick<File, 'close'>[] = [];
  private lastCall = '';

  constructor(
    /** The filesystem as it is. */
    readonly raw: Fs,
    readonly form: Form,
    private readonly folder: string,
    private readonly faults: string[],
  ) {
    this.fs = subjectOf(raw, form, this);
    this.can = raw.capabilities;
  }

  calling(call: string): void {
    this.lastCall = call;
  }

  /** Has `file` closed when the check ends, before its folder is cleared up. */
  opened(file: Pick<File, 'close'>): void {
    this.files.push(file);
  }

  readonly failure = (message: string): void => void this.faults.push(message);

  readonly path = (path: string): string => (isAbsolute(path) ? under(this.folder, path) : path);

  /** `what` names the value; by default it is the result of the last call. */
  readonly equal = (actual: unknown, expected: unknown, what = `the result of ${this.lastCall}`): void => {
    if (isEqual(actual, expected)) return;
    const isBytes = actual instanceof Uint8Array && expected instanceof Uint8Array;
    if (isBytes && actual.length === expected.length) this.failure(`${what} has the wrong bytes`);
    else this.failure(`${what} is ${show(actual)}, not ${show(expected)}`);
  };

  readonly fails = async (code: ErrorCode | ArgumentCode, call: Promise<unknown>): Promise<void> => {
    try {
      await call;
      this.failure(`${this.lastCall} succeeded, and should give ${code}`);
    } catch (error) {
      if (codeOf(error) !== code) this.failure(`${this.explain(error)}, and should give ${code}`);
    }
  };

  /** Expects the check's folder to hold exactly `expected`. A link is spelt `-> target`. */
  readonly holds = async (expected: FixtureTree): Promise<void> => {
    const what = `the tree after ${this.lastCall}`;
    const found: Record<string, string | null> = {};
    const folders = ['/'];
    for (const folder of folders) {
      if (folders.length > 1000) throw new Error('the tree has no end');
      const entries = await this.fs.readDir(folder);
      if (entries.length === 0 && folder !== '/') found[folder] = null;
      for (const { name, type } of entries) {
        const path = join(folder, name);
        if (type === 'directory') folders.push(path);
        else if (type === 'symlink') found[path] = `-> ${await this.fs.readlink(path)}`;
        else found[path] = await this.fs.readFile(path, 'utf8');
      }
    }
    this.equal(found, expected, what);
  };

  /** Expects the listing that `walk`, `copy` and `removeAll` use to agree with `readDir`, at `top` and all below it. */
  readonly listsAlike = async (top: string): Promise<void> => {
    const spell = (entries: readonly ScannedEntry[]): string[] => entries.map(({ name, type }) => `${name} ${type}`);
    const folders: [string, (readonly ScannedEntry[])?][] = [[top]];
    for (const [folder, known] of folders) {
      this.calling(`walk(${show(folder)})`);
      const scanned = known ?? (await runAsync(driverOf(this.raw).scan(this.path(folder))));
      const listed = await this.fs.readDir(folder);
      const what = `the deep listing of ${folder}`;
      if (scanned.length !== listed.length) this.equal(scanned.length, listed.length, `the count in ${what}`);
      else this.equal(spell(scanned), spell(listed), what);
      for (const { name, entries } of scanned.filter(({ type }) => type === 'directory'))
        folders.push([join(folder, name), entries]);
      // One file of each folder is enough, and a server would be slow to describe them all.
      const file = scanned.find(({ info }) => info?.isFile());
      if (!file) continue;
      const { size } = await this.fs.lstat(join(folder, file.name));
      this.equal(file.info?.size, size, `the size of ${file.name} in ${what}`);
    }
  };

  /** Up to `length` bytes as text, from `position` or the file's own. Reads may be short, so it may take several. */
  readonly read = async (file: File, length: number, position?: number): Promise<string> => {
    const buffer = new Uint8Array(length);
    let filled = 0;
    for (let count = -1; count !== 0 && filled < length; filled += count) {
      const rest = buffer.subarray(filled);
      count = await (position === undefined ? file.read(rest) : file.readAt(rest, position + filled));
    }
    return decode(buffer.subarray(0, filled), 'latin1');
  };

  explain(error: unknown): string {
    return `${callOf.get(error as object) ?? this.lastCall} gave ${show(error)}`;
  }

  async closeFiles(): Promise<void> {
    for (const file of this.files) await file.close();
  }
}
