// A fixture folder, installed as a project of its own with the built package.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { tempFolder } from '../support/temp';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));

export const ROOT_PACKAGES = readdirSync(`${ROOT}node_modules`).filter((name) => !name.startsWith('.'));

/** The path of the runtime `name`, if it is installed. */
export function runtime(name) {
  const variable = `STRATAFS_${name.toUpperCase()}`;
  if (process.env[variable]) return process.env[variable];
  if (process.env.STRATAFS_REQUIRE_ALL) throw new Error(`${variable} is not set`);
  console.warn(`Skipping ${name}. To run it: npm install ${name}, and set ${variable} to the path of the program.`);
}

export const BUN = runtime('bun');

/** Without a `fixture` the project is empty. */
export function install(fixture, ...packages) {
  const dir = tempFolder();
  if (fixture) cpSync(fileURLToPath(new URL(`fixtures/${fixture}`, import.meta.url)), dir, { recursive: true });
  for (const name of ['dist', 'package.json']) {
    cpSync(ROOT + name, `${dir}/node_modules/stratafs/${name}`, { recursive: true });
  }
  const read = (path) => readFileSync(`${dir}/${path}`, 'utf8');
  const { dependencies } = JSON.parse(read('node_modules/stratafs/package.json'));
  for (const name of new Set(['fs-extra', 'diff', 'fdir', ...Object.keys(dependencies), ...packages])) {
    mkdirSync(dirname(`${dir}/node_modules/${name}`), { recursive: true });
    symlinkSync(`${ROOT}node_modules/${name}`, `${dir}/node_modules/${name}`);
  }
  return {
    dir,
    read,
    edit: (path, from, to) => writeFileSync(`${dir}/${path}`, read(path).replace(from, to)),
    /** Returns the output. The environment is bare, since runners write no snapshots where CI is set. */
    run(args, expectedStatus = 0, { program = process.execPath, env = {} } = {}) {
      const bare = { PATH: process.env.PATH, NO_COLOR: '1', DO_NOT_TRACK: '1', ...env };
      const options = { cwd: dir, env: bare, encoding: 'utf8', timeout: 300_000 };
      const { status, stdout, stderr } = spawnSync(program, args, options);
      expect(status, stdout + stderr).toBe(expectedStatus);
      return stdout + stderr;
    },
  };
}
