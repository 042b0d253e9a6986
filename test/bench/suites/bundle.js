// What a page downloads, bundled by esbuild with minification.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { report } from '../harness.js';

const bundles = {
  MemMapFs: "export { MemMapFs } from 'stratafs';",
  OpfsFs: "export { OpfsFs } from 'stratafs/opfs';",
  'all of stratafs': "export * from 'stratafs';",
  'all of stratafs, with OpfsFs': "export * from 'stratafs'; export * from 'stratafs/opfs';",
};

for (const [name, contents] of Object.entries(bundles)) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) },
    // Keeps the repository's own `paths` from leading to src/.
    tsconfigRaw: {},
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
  });
  const [{ text }] = outputFiles;
  const { MemMapFs, OpfsFs } = await import(`data:text/javascript,${encodeURIComponent(text)}`);
  const works = MemMapFs ? MemMapFs.from({ '/f': 'text' }).readFileSync('/f', 'utf8') === 'text' : OpfsFs;
  if (!works) throw new Error(`The bundle of ${name} does not work`);
  report(`browser bundle, minified and gzipped: ${name}`, gzipSync(text).length / 1000, 'kB');
}
