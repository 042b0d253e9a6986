// Runs one piece of code on node:fs and on the adapter, in the same working directory, so that the two can be compared.
import realFs from 'node:fs';
import { join } from 'node:path';
import { MemMapFs } from 'stratafs';
import { createAdapter } from '../../../src/node/adapter';
import { makeEager } from '../../../src/node/lazy-module';
import { describeError, summarize } from './side';

/** What `scenario` returns on each side. Both start with `f`, `d/g` and `d/e/h`, below the real folder `parent`. */
export async function onBothSides(parent, scenario) {
  const root = realFs.mkdtempSync(join(parent, 'run-'));
  const adapted = makeEager(createAdapter(new MemMapFs(), { cwd: process.cwd }).fs);
  const before = process.cwd();
  const observe = (fs) => {
    fs.mkdirSync(join(root, 'd/e'), { recursive: true });
    for (const path of ['f', 'd/g', 'd/e/h']) fs.writeFileSync(path, `text of ${path}`);
    return scenario(fs);
  };
  process.chdir(root);
  try {
    return { expected: await observe(realFs), actual: await observe(adapted) };
  } finally {
    process.chdir(before);
  }
}

/** The result or the error of `act`, and whether an error was thrown at once. */
export async function attempt(act) {
  let when = 'at once';
  try {
    const result = act();
    when = 'later';
    const value = summarize(await result);
    // A callback gives an array of its results, and an undefined one is as good as none.
    return { result: Array.isArray(value) ? value.filter((each) => each !== undefined) : value };
  } catch (error) {
    return { when, error: describeError(error) };
  }
}

/** The warnings that the process emits while `act` runs. */
export async function warningsOf(act) {
  const { emitWarning } = process;
  const warnings = [];
  process.emitWarning = (...args) => warnings.push(args);
  try {
    await act();
  } finally {
    process.emitWarning = emitWarning;
  }
  return warnings;
}

/** Runs `act` with `replace(original)` in the place of `owner[name]`. */
export async function withStub(owner, name, replace, act) {
  const original = owner[name];
  owner[name] = replace(original.bind(owner));
  try {
    return await act();
  } finally {
    owner[name] = original;
  }
}

/** Gives `act` each of `cases` in turn, and pairs each with what it returns. */
export async function inEach(cases, act) {
  const results = [];
  for (const each of cases) results.push([each, await act(each)]);
  return results;
}

export const nextImmediate = () => new Promise(setImmediate);
