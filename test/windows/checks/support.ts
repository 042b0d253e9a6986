// What the checks that run on Windows share.
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Writes `files` under `dir` with node:fs. */
export function plant(dir, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), text);
  }
}

/** The files under `dir` as node:fs sees them, in the form that `plant` takes. */
export function filesIn(dir, prefix = '') {
  const parts = readdirSync(dir, { withFileTypes: true }).map((entry) => {
    const path = join(dir, entry.name);
    const key = prefix + entry.name;
    return entry.isDirectory() ? filesIn(path, `${key}/`) : { [key]: readFileSync(path, 'utf8') };
  });
  return Object.assign({}, ...parts);
}

/** The 8.3 name that Windows has given the entry `name` of `dir`. */
export function shortName(dir, name) {
  const lines = execSync('dir /x /a', { cwd: dir, encoding: 'utf8' }).split('\r\n');
  const short = lines.find((line) => line.endsWith(` ${name}`))?.match(/\S*~\S*/)?.[0];
  assert.ok(short, `${name} has a short name`);
  return short;
}

/** The code that `call` fails with, or `'succeeded'`. */
export async function outcomeOf(call) {
  try {
    await call();
    return 'succeeded';
  } catch (error) {
    return error.code ?? error;
  }
}
