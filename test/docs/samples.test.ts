// Every TypeScript block in the docs is type-checked, and run unless it is marked `no-run`.
// So is every block that the released docs had, and every `@example` of a doc comment.
// A line `expression; // => value` is an assertion.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compile, installInto, ROOT, typeErrors } from '../support/project';
import { commentExamples } from './comment-examples';

const inFolder = (folder, name) => readdirSync(join(ROOT, folder)).map((each) => join(folder, each, name));
const load = (page) => ({ page, text: readFileSync(join(ROOT, page), 'utf8') });
const pages = [
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  ...inFolder('docs', ''),
  ...inFolder('examples', 'README.md'),
]
  .filter((page) => page.endsWith('.md') && existsSync(join(ROOT, page)))
  .map(load);

// The reference only repeats the comments' examples.
const written = pages.filter(({ page }) => page !== join('docs', 'reference.md'));

const blocks = [...written, load('test/package/released/samples.md')].flatMap(({ page, text }) =>
  [...text.matchAll(/^```ts( no-run)?\n(.*?)^```/gms)].map(({ 1: noRun, 2: code, index }) => ({
    name: `${page.replaceAll('/', '-')}-line-${text.slice(0, index).split('\n').length}`,
    code,
    runs: !noRun,
  })),
);
const examples = commentExamples();
const samples = [...blocks, ...examples].filter(
  (block, _, all) => block === all.find(({ code, runs }) => code === block.code && runs === block.runs),
);

let project: string;
beforeAll(() => {
  project = mkdtempSync(join(tmpdir(), 'stratafs-docs-'));
  installInto(project);
});
afterAll(() => rmSync(project, { recursive: true }));

async function run({ name, code }) {
  const asserting = code.replace(/^(\s*)(\S.*); +\/\/ => (.+)$/gm, '$1assertSame($2, $3);');
  if (asserting.includes('// =>')) throw new Error('A result is shown that cannot be checked');
  const source = `${asserting}\nimport { deepStrictEqual as assertSame } from 'node:assert';`;
  const cwd = join(project, name);
  mkdirSync(cwd);
  writeFileSync(`${cwd}.js`, transformSync(source, { loader: 'ts', target: 'node20' }).code);
  await promisify(execFile)(process.execPath, [`${cwd}.js`], { cwd, timeout: 60_000 });
}

test.concurrent.each(samples.filter(({ runs }) => runs))('$name runs', (sample) => run(sample));

test("the doc comments' examples are found, with their imports", () => {
  expect(examples.find(({ name }) => name.endsWith('-of-openSandbox'))).toMatchObject({
    code: expect.stringContaining("import { openSandbox } from 'stratafs/sandbox';"),
    runs: true,
  });
});

test('a sample that shows a wrong result is caught', async () => {
  await expect(run({ name: 'wrong', code: '1 + 1; // => 3' })).rejects.toThrow('2 !== 3');
});

test('the samples have no type errors', () => {
  for (const { name, code } of samples) writeFileSync(join(project, `${name}.ts`), code);
  expect(typeErrors(compile(samples.map(({ name }) => join(project, `${name}.ts`))))).toEqual([]);
});

test('links lead to files that exist', () => {
  const links = pages.flatMap(({ page, text }) =>
    [...text.matchAll(/\]\(([^):#]+)(?:#[^)]*)?\)/g)].map(([, target]) => join(dirname(page), target)),
  );
  expect(links.filter((link) => !existsSync(join(ROOT, link)))).toEqual([]);
  expect(pages.map(({ page }) => page).filter((page) => page !== 'README.md' && !links.includes(page))).toEqual([]);
});
