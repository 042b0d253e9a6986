import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { ROOT } from '../support/project';

test('docs/reference.md is what `npm run reference` writes', () => {
  const args = ['--import', 'tsx', 'scripts/reference.ts', '--check'];
  const { status, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: 'utf8' });
  expect(status, stderr).toBe(0);
});
