// The set-up that docs/testing.md shows for each runner, run as it stands there. A block's first line names its file.
import { cpSync, readFileSync, realpathSync, unlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sampleUnder } from '../support/samples';
import { BUN, install, ROOT_PACKAGES } from './project';

const page = readFileSync(new URL('../../docs/testing.md', import.meta.url), 'utf8');

test.for([
  ['vitest', /1 passed/],
  ['jest', /1 passed/],
  ['node:test', /pass 1\n/],
  ['mocha', /1 passing/],
  ['ava', /1 test passed/],
  ['bun test', /1 pass/],
])('%s', ([heading, success], { skip }) => {
  const section = page.split(/^##+ /m).find((text) => text.startsWith(`${heading}\n`));
  const [program, ...args] = /^```sh\n(.*)/m.exec(section)[1].split(' ');
  if (program === 'bun' && !BUN) skip();
  const project = install(undefined, ...ROOT_PACKAGES);
  writeFileSync(`${project.dir}/package.json`, '{}');
  for (const [, name, code] of section.matchAll(/^```js\n\/\/ (\S+)\n(.*?)^```/gms)) {
    writeFileSync(`${project.dir}/${name}`, code);
  }
  if (program === 'npx') {
    // A copy, so that the runner finds the project's packages as an installed one would.
    const folder = `${project.dir}/node_modules/${args[0]}`;
    const original = realpathSync(folder);
    unlinkSync(folder);
    cpSync(original, folder, { recursive: true });
    const { bin } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    args[0] = `${folder}/${bin[args[0]] ?? bin}`;
  }
  expect(project.run(args, 0, { program: program === 'bun' ? BUN : process.execPath })).toMatch(success);
});

test('the matchers', () => {
  const project = install(undefined, ...ROOT_PACKAGES);
  writeFileSync(`${project.dir}/package.json`, '{}');
  writeFileSync(`${project.dir}/app.test.mts`, sampleUnder('testing', 'Matchers'));
  expect(project.run(['node_modules/vitest/vitest.mjs', 'run'])).toMatch(/Tests +1 passed/);
});
