import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';

function runWithDescriptors(limit, fixture) {
  const script = fileURLToPath(new URL(`fixtures/${fixture}`, import.meta.url));
  const node = [process.execPath, '--import', 'tsx', script, tempFolder()];
  return JSON.parse(execFileSync('sh', ['-c', `ulimit -n ${limit} && exec "$@"`, 'sh', ...node], { encoding: 'utf8' }));
}

test('10,000 calls at once succeed under a limit of 1,024 descriptors', () => {
  expect(runWithDescriptors(1024, 'crowd.ts')).toEqual({ right: 10_000 });
});

test('layers on a jail take more calls at once than there are descriptors', () => {
  expect(runWithDescriptors(350, 'crowd-on-layers.ts')).toEqual([]);
});
