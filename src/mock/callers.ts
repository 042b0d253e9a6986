// Node's module loader and the test runners read and write through the same public functions as the code under test,
// often the very same files. Only the call stack tells them apart. Taking one is slow, so own-paths.ts is asked first.

const inPackages = (...names: string[]): string => `/node_modules/(?:${names.join('|')})/`;

/** Node's own functions, which call each other: `readFileSync` calls `openSync`. A stream opens for whoever made it. */
const NODE_FS = /^node:(?:fs|internal\/fs\/(?!streams).*)$/;

/** Tools that also run the user's code. Only their own calls reach the disk. */
const DIRECT = new RegExp(
  [
    '^node:internal/(?:modules/|test_runner/(?:snapshot|coverage|reporter|utils))',
    '/\\.pnp\\.[^/]*$',
    inPackages('@vitest/coverage-[^/]+', 'mocha/lib/reporters', 'tsx', 'ts-node', 'pirates'),
  ].join('|'),
);

/**
 * The same, but only their reads do. A test may hand them a function of node:fs itself, as in `after(rm.bind(...))` or
 * in `setTimeout(unlink, ...)` with fake timers, and then they are its nearest caller.
 */
const DIRECT_READER = new RegExp(
  [
    '^node:internal/(?:assert|source_map|test_runner)/',
    inPackages('vitest', 'vite-node', 'vite/dist/node(?=/module-runner)', '@vitest/(?:mocker|utils)'),
    inPackages('jest-runtime', 'jest-runner', 'mocha'),
  ].join('|'),
);

/** Tools that work through other packages, such as a compiler. All that they call reaches the disk. */
const DEEP = new RegExp(
  inPackages(
    '@vitest/snapshot',
    'jest-(?:resolve|snapshot|message-util|haste-map)',
    '@jest/(?:transform|reporters|snapshot-utils)',
    '(?:@cspotcode/)?source-map-support',
    '@babel/register',
    'ava(?=/lib/(?:snapshot-manager|code-excerpt))',
    'nyc',
  ),
);

/** Frames that only pass a call on: built-in functions, which have no file, `promisify`, and spies. */
const GO_BETWEEN = new RegExp(
  [
    '^$|^node:internal/(?:util$|test_runner/mock/)',
    inPackages('graceful-fs', '@vitest/spy', 'tinyspy', 'jest-mock', 'sinon', 'testdouble'),
  ].join('|'),
);

/** The code that starts test files, tests and hooks. */
const RUNNER = new RegExp(
  [
    '^node:internal/test_runner/(?:test|harness)$',
    inPackages('@vitest/runner', 'jest-(?:circus|jasmine2|runner)', 'mocha', 'ava(?=/lib/(?:runner|test)\\.js)'),
  ].join('|'),
);

const LIBRARY = /^$|^node:|\/node_modules\//;

/** Most calls are settled by a glance, and the cost of a stack grows with its depth. */
const GLANCE = 2;
const FULL_DEPTH = 200;

type Callee = (...args: never[]) => unknown;

/** The files of the frames that called `callee`, nearest first. With `awaiting`, also of those that await it. */
function callingFiles(callee: Callee, depth: number, awaiting = true): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: string | string[] } = {};
  try {
    Error.stackTraceLimit = depth;
    Error.prepareStackTrace = (_error, frames) =>
      frames.filter((frame) => awaiting || !frame.isAsync()).map((frame) => frame.getFileName() ?? '');
    Error.captureStackTrace(holder, callee);
    const { stack = [] } = holder;
    // While one stack is being formatted, which is when source maps are read, V8 gives any other as plain text.
    const files = typeof stack === 'string' ? stack.split('\n').slice(1).map(fileInLine) : stack;
    return files.map((file) => file.replaceAll('\\', '/'));
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

function fileInLine(line: string): string {
  return /^\s*at (?:async )?(?:.*? \()?(.*):\d+:\d+\)?$/.exec(line)?.[1] ?? '';
}

/** On whose behalf a call is made. It is `unknown` if the stack holds only libraries and Node. */
export type Caller = 'tooling' | 'test' | 'unknown';

const nearest = (files: readonly string[]): string => files.find((file) => !GO_BETWEEN.test(file)) ?? '';

function judge(files: readonly string[], isWrite: boolean): Caller {
  const direct = nearest(files);
  if (DIRECT.test(direct) || (!isWrite && DIRECT_READER.test(direct))) return 'tooling';
  const client = files.find((file) => DEEP.test(file) || !LIBRARY.test(file));
  if (client === undefined) return 'unknown';
  return DEEP.test(client) ? 'tooling' : 'test';
}

/** Who makes the running call of `callee`. It is `node:fs` for a step of one of Node's own functions. */
export function callerOf(callee: Callee, isWrite: boolean): Caller | 'node:fs' {
  const judgeAt = (depth: number): Caller | 'node:fs' => {
    const files = callingFiles(callee, depth);
    return NODE_FS.test(nearest(files)) ? 'node:fs' : judge(files, isWrite);
  };
  const caller = judgeAt(GLANCE);
  return caller === 'unknown' ? judgeAt(FULL_DEPTH) : caller;
}

/** Who called the function of Node's that has led to `callee`. Wrappers may lie between its steps. */
export function callerOfNode(callee: Callee, isWrite: boolean): Caller {
  const [own = ''] = callingFiles(callingFiles, 1);
  const folder = own.slice(0, own.lastIndexOf('/') + 1);
  const files = callingFiles(callee, FULL_DEPTH);
  return judge(
    files.filter((file) => !NODE_FS.test(file) && !file.startsWith(folder)),
    isWrite,
  );
}

/** Whether a test runner is among the callers of the running code, as it is when a test or a hook begins. */
export function isCalledByRunner(): boolean {
  return callingFiles(isCalledByRunner, FULL_DEPTH, false).some((file) => RUNNER.test(file));
}
