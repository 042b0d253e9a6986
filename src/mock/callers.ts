// Node's module loader and the test runners read and write through the same public functions as the code under test,
// often the very same files. Only the call stack tells them apart.

const inPackages = (...names: string[]): string => `/node_modules/(?:${names.join('|')})/`;

/** Tools that also run the user's code. Only their own calls reach the disk. */
const DIRECT = new RegExp(
  [
    // Steps of a real call, such as the `openSync` in `readFileSync`. A stream opens for whoever made it.
    '^node:(?:fs|internal/fs/(?!streams).*)$',
    '^node:internal/(?:assert|modules|source_map|test_runner)/',
    '/\\.pnp\\.[^/]*$',
    inPackages('vitest', 'vite-node', 'vite/dist/node(?=/module-runner)', '@vitest/(?:mocker|utils|coverage-[^/]+)'),
    inPackages('jest-runtime', 'jest-runner', 'tsx', 'ts-node', 'pirates'),
  ].join('|'),
);

/** Tools that work through other packages, such as a compiler. All that they call reaches the disk. */
const DEEP = new RegExp(
  inPackages(
    '@vitest/snapshot',
    'jest-(?:resolve|snapshot|message-util|haste-map)',
    '@jest/(?:transform|reporters|snapshot-utils)',
    '(?:@cspotcode/)?source-map-support',
    'nyc',
  ),
);

/** Frames that only pass a call on: built-in functions, which have no file, `promisify`, and spies. */
const GO_BETWEEN = new RegExp(
  `^$|^node:internal/(?:util$|test_runner/mock/)|${inPackages('graceful-fs', '@vitest/spy', 'tinyspy', 'jest-mock')}`,
);

const LIBRARY = /^$|^node:|\/node_modules\//;

/** Most calls are settled by a glance, and the cost of a stack grows with its depth. */
const GLANCE = 2;
const FULL_DEPTH = 200;

type Callee = (...args: never[]) => unknown;

/** The files of the frames that called `callee`, nearest first. */
function callingFiles(callee: Callee, depth: number): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: string | string[] } = {};
  try {
    Error.stackTraceLimit = depth;
    Error.prepareStackTrace = (_error, frames) => frames.map((frame) => frame.getFileName() ?? '');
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

/** Undefined if the stack ends before it shows on whose behalf the call is made. */
function judge(files: readonly string[]): boolean | undefined {
  if (DIRECT.test(files.find((file) => !GO_BETWEEN.test(file)) ?? '')) return true;
  const client = files.find((file) => DEEP.test(file) || !LIBRARY.test(file));
  return client === undefined ? undefined : DEEP.test(client);
}

/** Whether the running call of `callee` comes from Node or a test runner going about its own business. */
export function isCalledByTooling(callee: Callee): boolean {
  return judge(callingFiles(callee, GLANCE)) ?? judge(callingFiles(callee, FULL_DEPTH)) ?? false;
}
