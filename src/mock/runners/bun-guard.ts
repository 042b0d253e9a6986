// Refuses the writes that go around the mock on Bun, which has no binding to guard.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import threads from 'node:worker_threads';
import { realFs } from '../../backends/os/real-fs';
import { isBun } from '../host';
import { currentMock } from '../scopes';
import { shared } from '../shared';
import type { AnyFunction } from '../state';
import { WORKER_JUDGE } from '../workers';
import { isWrite } from '../writes';

const LOADS_FS = /['"](?:node:)?fs(?:\/promises)?['"]/;
const NAMES_A_WRITE =
  /\b(?:appendFile|chmod|copyFile|cp|createWriteStream|mkdir|mkdtemp|rename|rm|rmdir|symlink|truncate|unlink|utimes|writeFile)(?:Sync)?\b/;

function mayHaveCopiedWrites(file: string): boolean {
  if (dirname(file) === dirname(fileURLToPath(import.meta.url)) || !realFs.existsSync(file)) return false;
  const source = realFs.readFileSync(file, 'utf8');
  return LOADS_FS.test(source) && NAMES_A_WRITE.test(source);
}

const earlierWriter = shared('earlier writer', () =>
  isBun ? Object.keys(createRequire(import.meta.url).cache).find(mayHaveCopiedWrites) : undefined,
);

/** A function that was copied out of node:fs before the patch would write to the disk unseen, so no mock may start. */
export function checkBunSetUp(): void {
  if (earlierWriter === undefined) return;
  const message =
    `mockFs cannot keep '${earlierWriter}' off the real disk, because it was loaded before stratafs. ` +
    'Run bun with --preload stratafs/register, ahead of any other preload.';
  throw Object.assign(new Error(message), { code: 'ERR_MOCK_FS_BYPASSED' });
}

/**
 * Guards Bun's own file API and, if it is given, node:fs. `judge` returns the message if a write to a path is refused.
 * It is also sent to worker threads as text, so it may use nothing from outside itself.
 */
function guardWrites(
  judge: (path: unknown) => string | undefined,
  node?: { fs: typeof import('node:fs'); isWrite: typeof isWrite },
): void {
  type PathOf = (self: unknown, args: unknown[]) => unknown;

  function wrap(owner: object, name: string, isAsync: boolean, pathOf: PathOf): void {
    const original: AnyFunction = Reflect.get(owner, name);
    function guard(this: unknown, ...args: unknown[]): unknown {
      const path = pathOf(this, args);
      const message = path === undefined ? undefined : judge(path);
      if (message === undefined) return Reflect.apply(original, this, args);
      const error = Object.assign(
        new Error(`mockFs refused a write to the real disk (${name} '${path}'). ${message}`),
        {
          code: 'ERR_MOCK_FS_BYPASSED',
        },
      );
      const callback = args.at(-1);
      if (typeof callback === 'function') return process.nextTick(callback, error);
      if (isAsync) return Promise.reject(error);
      throw error;
    }
    Reflect.set(owner, name, Object.setPrototypeOf(guard, original));
  }

  /** A descriptor, such as that of stdout, has no path, and neither has an object in a bucket. */
  function pathOfFile(file: unknown): unknown {
    if (typeof file === 'number') return undefined;
    if (!(file instanceof Blob)) return file;
    return Reflect.get(file, 'bucket') === undefined ? Reflect.get(file, 'name') : undefined;
  }

  wrap(Reflect.get(globalThis, 'Bun'), 'write', true, (_self, [file]) => pathOfFile(file));
  for (const name of ['write', 'writer', 'delete', 'unlink']) wrap(Blob.prototype, name, name !== 'writer', pathOfFile);
  if (!node) return;
  const { fs, isWrite: writes } = node;
  for (const owner of [fs, fs.promises]) {
    for (const name of Object.keys(owner).filter((key) => writes(key, ['', 'w'], fs.constants))) {
      if (typeof Reflect.get(owner, name) !== 'function') continue;
      wrap(owner, name, owner !== fs, (_self, args) => (writes(name, args, fs.constants) ? args[0] : undefined));
    }
  }
}

/** Has each new thread preload the module that `preloadFor` gives, if any. It too is sent to threads as text. */
function injectPreload(owners: object[], preloadFor: () => string | undefined): void {
  for (const owner of owners) {
    const guarded = new Proxy(Reflect.get(owner, 'Worker'), {
      construct(Worker, [script, given], target) {
        const source = preloadFor();
        const own = source && `data:text/javascript;base64,${Buffer.from(source).toString('base64')}`;
        const options = own ? { ...given, preload: [own].concat(given?.preload ?? []) } : given;
        return Reflect.construct(Worker, [script, options], target);
      },
    });
    Reflect.set(owner, 'Worker', guarded);
  }
}

/** The text of a module that guards the thread that it runs in, and the threads which that one starts. */
const PRELOAD = `(function preload() {
  const __name = (fn) => fn; // Some compilers wrap each function in this.
  (${guardWrites})(${WORKER_JUDGE}, { fs: process.getBuiltinModule('node:fs'), isWrite: ${isWrite} });
  (${injectPreload})([globalThis, process.getBuiltinModule('node:worker_threads')], () => '(' + preload + ')()');
})()`;

const CURE = "Bun's own file API cannot reach the mock. Use node:fs for this write.";

/** Call it before other modules load, since they may copy the `Worker` class. */
export function guardBun(): void {
  guardWrites((path) => (currentMock()?.letsThrough(path) === false ? CURE : undefined));
  injectPreload([globalThis, threads], () => (currentMock()?.allowsWorkerWrites === false ? PRELOAD : undefined));
}
