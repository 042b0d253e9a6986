// Keeps a worker thread that starts under a mock from writing to the disk.
import { MessagePort } from 'node:worker_threads';
import { callerOfNode } from './callers';
import { guardBinding } from './guard';
import { currentMock } from './scopes';

/** The message with which Node tells a new thread what to run. */
interface LoadScript {
  readonly type?: unknown;
  /** A path, a data URL or source text, as `doEval` says. */
  readonly filename: string;
  readonly doEval: false | 'classic' | 'module' | 'data-url' | 'internal';
}

/**
 * Has each new thread run the code that `preludeFor` gives, if it gives any, before its own script. The `Worker` class
 * is no place for that, since packages copy it as they load. This function is also sent to worker threads as text, so
 * it may use nothing from outside itself.
 */
function injectPrelude(Port: typeof MessagePort, preludeFor: (callee: () => void) => string | undefined): void {
  function rewrite({ filename, doEval }: LoadScript, prelude: string): Partial<LoadScript> {
    const quote = JSON.stringify;
    if (doEval === 'classic') {
      // On the script's first line, so that line numbers hold, but after what has to come first.
      const [start = ''] = /^(?:#!.*\n)?\s*(?:(['"])use strict\1;?)?/.exec(filename) ?? [];
      return { filename: `${start};(0, eval)(${quote(prelude)})(globalThis.require);${filename.slice(start.length)}` };
    }
    if (doEval) {
      const first = `import { createRequire } from 'node:module'; (${prelude})(createRequire(process.execPath));`;
      const script = doEval === 'data-url' ? `import ${quote(filename)}` : filename;
      return {
        doEval: 'module',
        filename: `import ${quote(`data:text/javascript,${encodeURIComponent(first)}`)};${script}`,
      };
    }
    // A file is started from evaluated code, which first removes the traces of having been evaluated.
    const start = `((require) => {
      (${prelude})(require);
      for (const name of ['require', 'module', 'exports', '__filename', '__dirname']) delete globalThis[name];
      delete process._eval;
      process.argv[1] = ${quote(filename)};
      process.nextTick(() => {
        delete globalThis.module;
        require('node:module').runMain(${quote(filename)});
      });
    })(globalThis.require ?? process.getBuiltinModule);`;
    return { doEval: 'classic', filename: start };
  }

  const { postMessage } = Port.prototype;
  Port.prototype.postMessage = function intercept(this: unknown, ...args: unknown[]): void {
    const message = args[0] as LoadScript | undefined;
    if (message?.type === 'loadScript' && 'publicPort' in message && message.doEval !== 'internal') {
      const prelude = preludeFor(intercept);
      if (prelude !== undefined) args[0] = { ...message, ...rewrite(message, prelude) };
    }
    Reflect.apply(postMessage, this, args);
  };
}

const CURE =
  'A worker thread cannot reach the mock. Do this work on the main thread, or let workers write to the disk with ' +
  'mockFs(files, { allowWorkerWrites: true }).';

/** The text of a function that gives the message for each path that a worker may not write. */
export const WORKER_JUDGE = `(path) =>
  /^\\/dev\\/(?:null|stdout|stderr)$|\\\\nul$/i.test(path) ? undefined : ${JSON.stringify(CURE)}`;

/** The text of a function that guards the thread that it is called in, and the threads which that one starts. */
const PRELUDE = `(function prelude(require) {
  const __name = (fn) => fn; // Some compilers wrap each function in this.
  (${guardBinding})(process, ${WORKER_JUDGE});
  (${injectPrelude})(require('node:worker_threads').MessagePort, () => '(' + prelude + ')');
})`;

export function guardWorkers(): void {
  injectPrelude(MessagePort, (callee) => {
    const mock = currentMock();
    return !mock || mock.allowsWorkerWrites || callerOfNode(callee, false) === 'tooling' ? undefined : PRELUDE;
  });
}
