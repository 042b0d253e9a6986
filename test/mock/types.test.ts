// The matchers' types, as each runner's users get them from the built package.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compile, installInto, typeErrors } from '../support/project';
import { tempFolder } from '../support/temp';

const USE = `
  import { mockFs } from 'stratafs/testing';
  expect(mockFs()).not.toHaveFile('a', expect.stringContaining('text'));
  expect(mockFs({}, { hideDisk: true }).fs.fork()).toMatchTree({ d: { a: 'text' } });
  // @ts-expect-error
  expect(mockFs()).toHaveChanges([{ path: 'a', kind: 'gone' }]);`;

// Each in a program of its own, since one runner's declarations would stand in for another's.
test.each([
  ['vitest', 'test.ts', "import 'stratafs/vitest'; import { expect } from 'vitest';", []],
  ['@jest/globals', 'test.cts', "import 'stratafs/jest'; import { expect } from '@jest/globals';", []],
  ["jest's globals", 'test.cts', "import 'stratafs/jest';", ['jest']],
])('the matchers are typed for %s', (_runner, name, imports, types) => {
  const dir = tempFolder();
  installInto(dir);
  writeFileSync(`${dir}/${name}`, imports + USE);
  expect(typeErrors(compile([`${dir}/${name}`], { types: ['node', ...types] }))).toEqual([]);
});
