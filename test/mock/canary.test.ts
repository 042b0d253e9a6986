// Each runner runs tests that try to change a real folder, which must be the same afterwards. CI does so on each Node.
import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { BUN, install, runtime } from './project';

const DENO = runtime('deno');

function stateOf(dir) {
  return ['.', ...readdirSync(dir, { recursive: true }).sort()].map((name) => {
    const info = lstatSync(`${dir}/${name}`);
    return [name, info.mode, info.mtimeMs, info.ctimeMs, info.isFile() && readFileSync(`${dir}/${name}`, 'hex')];
  });
}

describe.each(['yes', 'no'])('with a set-up file: %s', { timeout: 300_000 }, (setUp) => {
  const ifSetUp = (...args) => (setUp === 'yes' ? args : []);
  const passing = setUp === 'yes' ? 10 : 9;

  /** Returns the output. The test that times out makes the run fail. */
  function canary(packages, args, program?) {
    const project = install('canary', 'pino', 'winston', ...packages);
    const before = stateOf(`${project.dir}/real`);
    try {
      return project.run(args, 1, { program, env: { CANARY_SET_UP: setUp } });
    } finally {
      expect(stateOf(`${project.dir}/real`)).toEqual(before);
    }
  }

  test("vitest's four pools", () => {
    const output = canary(['vitest'], ['node_modules/vitest/vitest.mjs', 'run']);
    expect(output).toContain(`4 failed | ${4 * passing + 4} passed`);
    expect(output.match(/FAIL .*TIMES OUT/g)).toHaveLength(4);
    expect(output).not.toContain('Unhandled');
  });

  test('jest', () => {
    const output = canary(['jest'], ['node_modules/jest/bin/jest.js', '--runInBand']);
    expect(output).toContain(`1 failed, ${passing + (setUp === 'yes' ? 6 : 4)} passed`);
    expect(output).toContain('● TIMES OUT');
  });

  test('node:test', () => {
    const output = canary(
      [],
      [...ifSetUp('--import', 'stratafs/register'), '--test-reporter=tap', 'test/canary.node.js'],
    );
    expect(output).toContain(`# pass ${passing}\n`);
    expect(output.match(/^not ok.*/gm)).toEqual([expect.stringContaining('TIMES OUT')]);
  });

  test('mocha', () => {
    const mocha = ['node_modules/mocha/bin/mocha.js', '--timeout=60000', 'test/canary.mocha.js'];
    // By its path, since mocha is only linked into the project and would look for packages beside its own files.
    const output = canary(['mocha'], [...mocha, ...ifSetUp('--require', './node_modules/stratafs/dist/register.js')]);
    expect(output).toMatch(new RegExp(`${passing} passing.*\\s+1 failing\\s+1\\) TIMES OUT`));
  });

  test('ava', () => {
    const ava = ['node_modules/ava/entrypoints/cli.mjs', '--timeout=60s', '--tap', 'test/canary.ava.js'];
    const output = canary(['ava'], [...ava, ...ifSetUp('--node-arguments=--import=stratafs/register')]);
    expect(output).toContain(`# pass ${passing}\n`);
    expect(output.match(/^not ok.*/gm)).toEqual([expect.stringContaining('TIMES OUT')]);
  });

  test.skipIf(!BUN)('bun test, with only named imports', () => {
    const project = install('canary');
    expect(
      project.run(['test', ...ifSetUp('--preload', 'stratafs/register'), 'imports.bun'], 0, { program: BUN }),
    ).toContain(' 5 pass');
  });

  test.skipIf(!BUN)('bun test', () => {
    const output = canary([], ['test', ...ifSetUp('--preload', 'stratafs/register'), 'canary.bun'], BUN);
    expect(output).toMatch(setUp === 'yes' ? / 7 pass\s+1 fail/ : /--preload stratafs\/register.* 0 pass/s);
  });
});

test.skipIf(!DENO)('on Deno no mock starts', () => {
  const project = install('canary');
  const before = stateOf(`${project.dir}/real`);
  const args = ['run', '--allow-all', '--no-remote', '--node-modules-dir=manual', 'test/imports.deno.js'];
  const env = { DENO_DIR: `${project.dir}/deno`, DENO_NO_UPDATE_CHECK: '1' };
  expect(project.run(args, 1, { program: DENO, env })).toContain('mockFs does not work on Deno');
  expect(stateOf(`${project.dir}/real`)).toEqual(before);
});
