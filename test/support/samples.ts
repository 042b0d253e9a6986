// Takes samples out of the docs and runs them. A line `expression; // => value` is an assertion.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import { installInto, ROOT } from './project';
import { tempFolder } from './temp';

/** The first block of code under `heading` in docs/PAGE.md. */
export function sampleUnder(page, heading) {
  const text = readFileSync(join(ROOT, `docs/${page}.md`), 'utf8');
  const start = text.indexOf(`# ${heading}\n`);
  if (start < 0) throw new Error(`docs/${page}.md has no heading "${heading}"`);
  return /^```.*?\n(.*?)^```/ms.exec(text.slice(start))[1];
}

/** `code`, with each result that it shows turned into a call of `assertSame`, which `prelude` declares. */
export function withAssertions(code, prelude = "import { deepStrictEqual as assertSame } from 'node:assert';") {
  const asserting = code.replace(/^(\s*)(\S.*); +\/\/ => (.+)$/gm, '$1assertSame($2, $3);');
  if (asserting.includes('// =>')) throw new Error('A result is shown that cannot be checked');
  return `${prelude}\n${asserting}`;
}

export const toJavaScript = (code) => transformSync(withAssertions(code), { loader: 'ts', target: 'node20' }).code;

/** Runs `code` in a new project that holds `files`, and returns what it prints. */
export async function runSample(code, { files = {}, node = [process.execPath] } = {}) {
  const dir = tempFolder();
  installInto(dir);
  const all = { ...files, 'sample.js': toJavaScript(code) };
  for (const [name, content] of Object.entries(all)) writeFileSync(join(dir, name), content);
  return (await promisify(execFile)(node[0], [...node.slice(1), 'sample.js'], { cwd: dir, timeout: 100_000 })).stdout;
}
