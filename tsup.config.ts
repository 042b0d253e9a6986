import { readdirSync } from 'node:fs';
import { defineConfig } from 'tsup';

const subpaths = readdirSync('src/entries').map((file) => [file.replace(/\.ts$/, ''), `src/entries/${file}`]);

export default defineConfig({
  entry: { index: 'src/index.ts', ...Object.fromEntries(subpaths) },
  format: ['esm', 'cjs'],
  target: 'node20',
  // Without shared chunks each CommonJS entry would have its own classes, and `instanceof` would fail between them.
  splitting: true,
  // This has Rollup make the CommonJS. Otherwise Sucrase does, and turns `a ?? (yield* b)` into a syntax error.
  treeshake: true,
  removeNodeProtocol: false,
  clean: true,
  dts: { compilerOptions: { ignoreDeprecations: '6.0', stripInternal: true } },
});
