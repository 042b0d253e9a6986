import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../support/project';

/** Every import between source files that survives compilation, as [importer, imported]. */
async function importsFrom(entryPoints) {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    outdir: 'unused',
    write: false,
    metafile: true,
  });
  return Object.entries(metafile.inputs).flatMap(([file, { imports }]) => imports.map(({ path }) => [file, path]));
}

test('imports point toward core', async () => {
  const imports = await importsFrom(['src/index.ts', 'src/entries/*.ts']);
  const from = (folder) =>
    imports.filter(([importer]) => importer.startsWith(`src/${folder}/`)).map(([, imported]) => imported);
  expect(from('core').length).toBeGreaterThan(0);
  expect(from('core').filter((path) => !path.startsWith('src/core/'))).toEqual([]);
  expect(from('backends').filter((path) => /^src\/(layers|node|http|testing|mock|sandbox|cli)\//.test(path))).toEqual(
    [],
  );
  expect(from('node').filter((path) => /^src\/(layers|mock|testing)\//.test(path))).toEqual([]);
  expect(from('layers').filter((path) => /^src\/(node|http|testing|mock|sandbox|cli)\//.test(path))).toEqual([]);
});

test('the main entry point loads no other package', () => {
  const script = "require('stratafs'); console.log(JSON.stringify(Object.keys(require.cache)))";
  const loaded = JSON.parse(
    execFileSync(process.execPath, ['--input-type=commonjs', '-e', script], { cwd: ROOT, encoding: 'utf8' }),
  );
  expect(loaded.length).toBeGreaterThan(0);
  expect(loaded.filter((file) => !file.startsWith(`${ROOT}dist/`))).toEqual([]);
});

test('a filesystem of the CommonJS build works under a layer of the ES build', () => {
  const script = `
    const { MemMapFs } = require('stratafs');
    import('stratafs').then(async ({ BasePathFs, CopyOnWriteFs }) => {
      const fs = new CopyOnWriteFs(new BasePathFs(MemMapFs.from({ '/a/f': 'x' }), '/a'));
      fs.appendFileSync('/f', 'y');
      console.log(await fs.readFile('/f', 'utf8'), await fs.stat('/no').catch((error) => error.message));
    });`;
  const output = execFileSync(process.execPath, ['--input-type=commonjs', '-e', script], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  expect(output).toBe("xy ENOENT: no such file or directory, stat '/no'\n");
});

test('errors and filesystems of one build are instances of the classes of the other', () => {
  const script = `
    const required = require('stratafs');
    import('stratafs').then(async (imported) => {
      class Mine extends imported.FsError {}
      const failureOf = (build) => new build.MemMapFs().stat('/no').catch((error) => error);
      console.log(
        required.FsError === imported.FsError,
        (await failureOf(required)) instanceof imported.FsError,
        (await failureOf(imported)) instanceof required.FsError,
        new required.MemMapFs() instanceof imported.Fs,
        new Mine('EIO') instanceof Mine,
        (await failureOf(imported)) instanceof Mine,
        new required.MemMapFs() instanceof imported.OsFs,
        new Error() instanceof imported.FsError,
      );
    });`;
  const output = execFileSync(process.execPath, ['--input-type=commonjs', '-e', script], { cwd: ROOT });
  expect(String(output)).toBe('false true true true true false false false\n');
});

test('no source files import each other in a circle, not even for types', () => {
  const finished = new Set();
  const circles = [];
  const fileOf = (module) => (existsSync(`${ROOT}${module}.ts`) ? `${module}.ts` : `${module}/index.ts`);
  const visit = (file, way) => {
    if (way.includes(file)) circles.push([...way.slice(way.indexOf(file)), file].join(' > '));
    if (way.includes(file) || finished.has(file)) return;
    const imports = readFileSync(ROOT + file, 'utf8').matchAll(/^(?:import|export) [^;]*?from '(\.[^']*)';/gm);
    for (const [, path] of imports) visit(fileOf(posix.join(posix.dirname(file), path)), [...way, file]);
    finished.add(file);
  };
  for (const file of readdirSync(`${ROOT}src`, { recursive: true })) if (file.endsWith('.ts')) visit(`src/${file}`, []);
  expect(finished.size).toBeGreaterThan(100);
  expect(circles).toEqual([]);
});
