// Runs the suites named as arguments, or all of them, each in a process of its own.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const folder = new URL('./suites/', import.meta.url);
const all = readdirSync(folder).map((file) => file.replace(/\.js$/, ''));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : all;
const flags = ['--expose-gc', '--experimental-vfs'].filter(
  (flag) => process.allowedNodeEnvironmentFlags.has(flag) || flag === '--expose-gc',
);

for (const suite of chosen) {
  if (!all.includes(suite)) {
    console.error(`There is no suite "${suite}". Choose from: ${all.join(', ')}`);
    process.exit(2);
  }
  console.log(`\n${suite}`);
  const { status } = spawnSync(process.execPath, [...flags, fileURLToPath(new URL(`${suite}.js`, folder))], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exitCode = 1;
}
