import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const repository = fileURLToPath(new URL('../..', import.meta.url));

/** A user's project: the fixtures, and the built package in node_modules. It goes when the file's tests end. */
export function userProject() {
  const project = realpathSync(mkdtempSync(join(tmpdir(), 'stratafs-browser-')));
  afterAll(() => rmSync(project, { recursive: true, force: true }));
  const installed = join(project, 'node_modules/stratafs');
  mkdirSync(installed, { recursive: true });
  for (const name of ['package.json', 'dist'])
    cpSync(join(repository, name), join(installed, name), { recursive: true });
  const { dependencies } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'));
  for (const name of Object.keys(dependencies))
    symlinkSync(realpathSync(join(repository, 'node_modules', name)), join(project, 'node_modules', name));
  cpSync(join(repository, 'test/browser/fixtures'), project, { recursive: true });
  return project;
}
