// A small project for each test runner, run as its users would run it, against the built package.
import { expect, test } from 'vitest';
import { install } from './project';

const HAS_NODE_SNAPSHOTS = Number.parseInt(process.versions.node, 10) >= 22;

function expectLogs(output) {
  for (const kind of ['over', 'whole']) expect(output).toContain(`logged under ${kind}`);
}

function expectFullCoverage(project) {
  const { lines } = JSON.parse(project.read('coverage/coverage-summary.json')).total;
  expect(lines.total).toBeGreaterThan(3);
  expect(lines.pct).toBe(100);
}

test('vitest', () => {
  const project = install('vitest', 'vitest', '@vitest/coverage-v8');
  const vitest = ['node_modules/vitest/vitest.mjs', 'run'];
  expectLogs(project.run([...vitest, '--coverage']));
  expectFullCoverage(project);
  expect(project.read('test/__snapshots__/file.txt')).toBe('in a file');
  expect(project.read('test/never-restored.test.ts')).toContain('toMatchInlineSnapshot(`"in the source"`)');
  project.edit('test/__snapshots__/never-restored.test.ts.snap', 'kept', 'changed');
  const output = project.run([...vitest, '--pool=threads'], 1);
  expect(output).toMatch(/changed on disk.*never-restored\.test\.ts:9:/s);
  expect(output).toContain('1 failed | 4 passed');
});

test('jest', () => {
  const project = install('jest', 'jest');
  const jest = ['node_modules/jest/bin/jest.js'];
  expectLogs(project.run([...jest, '--coverage', '--runInBand']));
  expectFullCoverage(project);
  expect(project.read('test/never-restored.test.js')).toContain('toMatchInlineSnapshot(`"in the source"`)');
  project.edit('test/__snapshots__/never-restored.test.js.snap', 'kept', 'changed');
  const output = project.run([...jest, '--coverage', '--coverageProvider=v8'], 1);
  expect(output).toMatch(/changed on disk.*> +8 \| +expect\(.kept on disk.\)/s);
  expect(output).toContain('1 failed, 6 passed');
  expectFullCoverage(project);
});

test('node:test', () => {
  const project = install('node-test');
  const node = ['--import', 'stratafs/register', '--enable-source-maps', '--test', '--test-reporter=tap'];
  const output = project.run([...node, ...(HAS_NODE_SNAPSHOTS ? ['--test-update-snapshots'] : [])]);
  expectLogs(output);
  expect(output).toContain('# pass 9');
  if (HAS_NODE_SNAPSHOTS) expect(project.read('test/never-restored.test.js.snapshot')).toContain('kept on disk');
  expect(project.run([...node, '--experimental-test-coverage'])).toMatch(/settings\.js +\| 100\.00/);
});
