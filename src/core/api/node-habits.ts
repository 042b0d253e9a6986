// Help for callers who write what they know from node:fs.
import { warnOfExtra, warnOfUnknown, warnOnce } from '../warnings';

/** The methods of node:fs that `Fs` has under another name. `%` stands for `Sync`, where that form was called. */
const OUR_NAMES = {
  readdir: 'fs.readDir%(path), which gives { name, type } entries',
  rm: 'fs.remove%(path), or fs.removeAll%(path) for a whole tree',
  unlink: 'fs.remove%(path)',
  rmdir: 'fs.remove%(path), or fs.removeAll%(path) for a whole tree',
  utimes: 'fs.chtimes%(path, atime, mtime), with Dates or milliseconds',
  access: 'fs.exists%(path)',
  copyFile: 'copy%(fs, from, fs, to)',
  cp: 'copy%(fs, from, fs, to)',
  mkdtemp: 'tempDir%(fs, dir, prefix)',
};

function addSignpost(prototype: object, name: string, ours: string): void {
  const value = (): never => {
    const adapter = "For the whole of node:fs, use toNodeFs(fs) from 'stratafs/node'.";
    throw new TypeError(`A stratafs filesystem has no ${name}(). Use ${ours}. ${adapter}`);
  };
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
}

export function isSignpost(name: string): boolean {
  return Object.hasOwn(OUR_NAMES, name.replace(/Sync$/, '')) || /^create(Read|Write)Stream$/.test(name);
}

/** The blocking forms that tests call most. Node's have no further argument either, so they are spared the check. */
const HOT = new Set(['existsSync', 'readFileSync', 'writeFileSync', 'appendFileSync']);

/** Has both forms of each method warn of a callback or options past its last parameter. `arities` lists them by count. */
export function warnOfSurplus(prototype: object, arities: Readonly<Record<number, readonly string[]>>): void {
  const methods = prototype as Record<string, ((...args: unknown[]) => unknown) | undefined>;
  for (const [count, names] of Object.entries(arities)) {
    const arity = Number(count);
    for (const name of names.flatMap((each) => [each, `${each}Sync`])) {
      const method = methods[name];
      if (!method || HOT.has(name)) continue;
      const checking = function (this: unknown, ...args: unknown[]): unknown {
        if (args.length > arity) warnOfExtra(name, args[arity]);
        return method.apply(this, args);
      };
      methods[name] = Object.defineProperties(checking, { name: { value: name }, length: { value: method.length } });
    }
  }
}

/** Gives `prototype` a method for each of node:fs's names that it lacks, which throws an error that names ours. */
export function addSignposts(prototype: object): void {
  for (const [name, ours] of Object.entries(OUR_NAMES)) {
    for (const form of ['', 'Sync']) addSignpost(prototype, name + form, ours.replaceAll('%', form));
  }
  addSignpost(prototype, 'createReadStream', '(await fs.open(path)).readable');
  addSignpost(prototype, 'createWriteStream', 'fs.writeFile(path, stream)');
}

/**
 * Warns of options or a callback given to a method that takes none. Anything else passes, such as the index that
 * `Array.prototype.map` adds. `obeyed` are settings that ask for what the method does anyway.
 */
export function warnOfOptions(method: string, options: unknown, advice: string, obeyed: object = {}): void {
  if (typeof options === 'function') warnOnce(`${method} never calls a callback. It returns a promise.`);
  if (typeof options !== 'object' || options === null) return;
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined && value !== obeyed[key as keyof object]) {
      warnOnce(`${method} ignores the option ${JSON.stringify(key)}. ${advice}`);
    }
  }
}

/** Options where node:fs also takes the name of an encoding alone. It warns of any that is not `known`. */
export function withEncoding<T extends object>(
  method: string,
  options: T | string | null | undefined,
  known: readonly string[],
): T | undefined {
  if (typeof options === 'string') return { encoding: options } as T;
  if (typeof options === 'object' && options !== null) warnOfUnknown(method, options, known);
  return options ?? undefined;
}
