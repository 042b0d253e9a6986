import { execFile } from 'node:child_process';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { repository, userProject } from './project';

const project = userProject();
const tool = (path) => join(repository, 'node_modules', path);
const env = { PATH: process.env.PATH, NO_COLOR: '1' };
const run = (...args) => promisify(execFile)(process.execPath, args, { cwd: project, env });

describe('test runners that claim to be a browser still get the Node build', () => {
  writeFileSync(join(project, 'package.json'), '{}');

  test('jest with jsdom', async () => {
    const config = { testEnvironment: tool('jest-environment-jsdom'), testRegex: 'under-jest', transform: {} };
    const cache = `--cacheDirectory=${join(project, 'jest-cache')}`;
    const { stderr } = await run(
      tool('jest/bin/jest.js'),
      `--config=${JSON.stringify(config)}`,
      cache,
      '--no-watchman',
    );
    expect(stderr).toContain('1 passed');
  });

  test('vitest with jsdom', async () => {
    symlinkSync(tool('jsdom'), join(project, 'node_modules/jsdom'));
    const { stdout } = await run(tool('vitest/vitest.mjs'), 'run', '--globals', '--environment=jsdom', 'under-vitest');
    expect(stdout).toContain('1 passed');
  });
});

async function bundle(contents, options = {}) {
  const stdin = { contents, resolveDir: project };
  return (await build({ stdin, bundle: true, write: false, logLevel: 'silent', ...options })).outputFiles[0].text;
}

test('a bundle for Node keeps OsFs, and one for a browser says that it has none', async () => {
  const source = "import { OsFs } from 'stratafs'; new OsFs();";
  expect(await bundle(source, { platform: 'node' })).toContain('node:fs');
  await expect(bundle(source)).rejects.toThrow(/No matching export .* "OsFs"/);
});

test('require() in a browser bundle gets the portable build too', async () => {
  expect(await bundle("console.log(require('stratafs'))")).not.toMatch(/["']node:/);
});

test('a bundle leaves out the layers that it does not use', async () => {
  const script = await bundle("import { MemMapFs } from 'stratafs'; console.log(MemMapFs);");
  expect(script).toContain('"MemMapFs"');
  for (const unused of ['CacheOnReadFs', 'CopyOnWriteFs', 'MountFs', 'BasePathFs']) {
    expect(script).not.toContain(`"${unused}"`);
  }
});

test('a bundler keeps the bare import of stratafs/register', async () => {
  expect(await bundle("import 'stratafs/register';", { platform: 'node' })).toMatch(/^patch\(\);$/m);
});

test('importing stratafs loads no more than two chunks', () => {
  const index = readFileSync(join(project, 'node_modules/stratafs/dist/index.js'), 'utf8');
  expect(new Set(index.match(/chunk-\w+/g)).size).toBeLessThanOrEqual(2);
});
