// Builds dist/ with tsup, unless it was built from these same files. Installing, testing and packing all ask for a build.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'tsup.config.ts'];
const RECORD = 'dist/build.sha256';

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => path !== join(RECORD) && statSync(path).isFile())
    .sort();

function digest(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(`${file}\0`).update(readFileSync(file)).update('\0');
  return hash.digest('hex');
}

const inputs = digest([...SETTINGS.filter((file) => existsSync(file)), ...filesIn('src')]);
const describeBuild = () => `${inputs} ${digest(filesIn('dist'))}\n`;

if (existsSync(RECORD) && readFileSync(RECORD, 'utf8') === describeBuild()) {
  console.error('dist/ is up to date.');
} else {
  // The shell finds tsup on the PATH that npm sets, on Windows too.
  const { status } = spawnSync('tsup', { shell: true, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(RECORD, describeBuild());
}
