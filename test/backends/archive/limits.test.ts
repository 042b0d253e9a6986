// The default limits hold in a small heap.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/project';
import { craftTar } from '../tar/craft';
import { craftZip } from '../zip/craft';

/** Each name implies 255 folders. */
const deepNames = (count) => Array.from({ length: count }, (_, index) => `${index}/${'d/'.repeat(254)}f`);
const zipOf = (names) => craftZip(names.map((name) => ({ name })));
const tarOf = (names) => craftTar(names.flatMap((data) => [{ name: '@', flag: 'L', data }, { name: '@' }]));

test.each([
  ['zip', 'ZipFs', zipOf],
  ['tar', 'TarFs', tarOf],
])('a small %s that implies over two million folders is refused in a heap of 64 MB', (format, name, craft) => {
  const script = `require('stratafs/${format}').${name}.open(fs.readFileSync(0)).catch((error) => console.log(error.message))`;
  const flags = ['--max-old-space-size=64', '--input-type=commonjs', '-e', script];
  const output = execFileSync(process.execPath, flags, { cwd: ROOT, input: craft(deepNames(8000)), encoding: 'utf8' });
  expect(output).toMatch(/^EFBIG.*maxEntries is 2000000/);
});
