// Every TypeScript block in the docs is type-checked, and run unless it is marked `no-run`.
// So is every block that the released docs had, and every `@example` of a doc comment.
// A line `expression; // => value` is an assertion.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compile, installInto, ROOT, typeErrors } from '../support/project';
import { toJavaScript } from '../support/samples';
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
  const cwd = join(project, name);
  mkdirSync(cwd);
  writeFileSync(`${cwd}.js`, toJavaScript(code));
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

/** The anchors that GitHub gives to the headings of a page. */
function anchorsIn(text) {
  const headings = text.replace(/^```.*?^```/gms, '').matchAll(/^#+ (.*)/gm);
  const slugs = Array.from(headings, ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((each) => each === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

test('links lead to files and headings that exist, and every page is linked', () => {
  const links = pages.flatMap(({ page, text }) =>
    Array.from(text.matchAll(/\]\(([^):#]*)(?:#([^)]*))?\)/g), ([, target, anchor]) => ({
      from: page,
      to: target ? join(dirname(page), target) : page,
      anchor,
    })),
  );
  const isBroken = ({ to, anchor }) =>
    !existsSync(join(ROOT, to)) || (anchor && !anchorsIn(load(to).text).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
  const isLinked = (page) => page === 'README.md' || links.some(({ from, to }) => to === page && from !== page);
  expect(pages.map(({ page }) => page).filter((page) => !isLinked(page))).toEqual([]);
});

test("the README's install line names the tarball that `npm pack` writes", () => {
  const { name, version } = JSON.parse(load('package.json').text);
  expect(load('README.md').text).toContain(`npm install ../stratafs/${name}-${version}.tgz`);
});
