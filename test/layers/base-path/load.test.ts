import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { tempFolder } from '../../support/temp';

test('10,000 calls at once succeed under a limit of 1,024 descriptors', () => {
  const crowd = fileURLToPath(new URL('fixtures/crowd.ts', import.meta.url));
  const node = [process.execPath, '--import', 'tsx', crowd, tempFolder()];
  const output = execFileSync('sh', ['-c', 'ulimit -n 1024 && exec "$@"', 'sh', ...node], { encoding: 'utf8' });
  expect(JSON.parse(output)).toEqual({ right: 10_000 });
});
