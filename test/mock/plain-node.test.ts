// Tests that need Node's own loader, or a process in which stratafs is not yet loaded.
import { expect, test } from 'vitest';
import { install } from './project';

test.each([
  ['modules', 15, ['--import', 'stratafs/register']],
  ['bypass', 11, []],
])('%s', (name, count, flags) => {
  const project = install('plain', 'cosmiconfig', 'eslint', 'prettier');
  expect(project.run([...flags, '--test-reporter=tap', `${name}.test.js`])).toContain(`# pass ${count}\n`);
});
