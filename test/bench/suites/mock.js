// A whole test under mockFs, against the same test on memfs and in a real temp folder.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { report } from '../harness.js';

const script = fileURLToPath(new URL('../support/mock-contender.js', import.meta.url));
const time = (...args) => JSON.parse(execFileSync(process.execPath, [script, ...args], { encoding: 'utf8' }));

for (const form of ['sync', 'async']) {
  const disk = time('disk', form);
  for (const place of ['/project', 'cwd']) {
    const [memfs, over, hidden, merged] = ['memfs', 'mockFs', 'hideDisk', 'overlays'].map((contender) =>
      time(contender, form, place),
    );
    const job = `60 files in ${place}, ${form}`;
    report(`${job}: mockFs(files)`, over.median, 'ms');
    report(`${job}: mockFs(files), against memfs`, memfs.median / over.median, 'x', { atLeast: 2 });
    report(`${job}: with hideDisk, against memfs`, memfs.median / hidden.median, 'x', { atLeast: 4 });
    report(`${job}: mockFs(files), against a temp folder`, disk.median / over.median, 'x', { atLeast: 1 });
    report(`${job}: after a look at mock.fs, against memfs`, memfs.median / merged.median, 'x');
    report(`${job}: the first in a process`, over.first, 'ms');
  }
}
