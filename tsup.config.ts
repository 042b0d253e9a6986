import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { defineConfig, type Options } from 'tsup';

const subpaths = readdirSync('src/entries').map((file) => [file.replace(/\.ts$/, ''), `src/entries/${file}`]);

const entryPoints = { index: 'src/index.ts', ...Object.fromEntries(subpaths) };

/** What the `browser` condition of package.json leads to. They share their chunks, and so their classes, with the rest. */
const forBrowsers = { portable: 'src/portable.ts', 'testing-portable': 'src/testing/portable.ts' };

const USE_THE_DISK = ['node', 'memfs', 'testing', 'register', 'vitest', 'jest', 'sandbox', 'zip', 'tar', 'main'];

/**
 * esbuild makes a chunk for each set of entry points that share a module, and every chunk slows an import down.
 * So each entry point is made to reach all of the portable core, and those that use the disk all of OsFs too.
 */
const fewChunks: NonNullable<Options['esbuildPlugins']>[number] = {
  name: 'few-chunks',
  setup(build) {
    build.onLoad({ filter: /src[\\/](entries[\\/][\w-]+|testing[\\/]portable|cli[\\/]main)\.ts$/ }, ({ path }) => {
      const core = USE_THE_DISK.includes(basename(path, '.ts')) ? 'index' : 'portable';
      return { contents: `${readFileSync(path, 'utf8')}\nexport {} from '../${core}';`, loader: 'ts' };
    });
  },
};

/** Rollup's own stand-in for `import.meta.url` in CommonJS takes jsdom for a browser, and gives the page's address. */
const moduleUrl: NonNullable<Options['plugins']>[number] = {
  name: 'module-url',
  renderChunk(code) {
    if (this.format !== 'cjs') return;
    return { code: code.replaceAll('import.meta.url', "require('node:url').pathToFileURL(__filename).href") };
  },
};

export default defineConfig({
  entry: { ...entryPoints, ...forBrowsers, cli: 'src/cli/main.ts' },
  format: ['esm', 'cjs'],
  target: 'node20',
  // Without shared chunks each CommonJS entry would have its own classes, and `instanceof` would fail between them.
  splitting: true,
  // This has Rollup make the CommonJS. Otherwise Sucrase does, and turns `a ?? (yield* b)` into a syntax error.
  treeshake: true,
  // Jest hands its globals to the code that it runs, and of `expect` only the types are used.
  external: ['@jest/globals', 'expect'],
  plugins: [moduleUrl],
  esbuildPlugins: [fewChunks],
  esbuildOptions(options) {
    // `sideEffects` in package.json describes dist/. Applied to src/, it would drop the plugin's import.
    options.ignoreAnnotations = true;
  },
  removeNodeProtocol: false,
  clean: true,
  dts: {
    entry: entryPoints,
    // The declarations name Symbol.dispose, which few tsconfig files have in their `lib`.
    banner: '/// <reference lib="esnext.disposable" />',
    compilerOptions: { ignoreDeprecations: '6.0', stripInternal: true },
  },
});
