// A warm read through CacheOnReadFs, against a direct read of the filesystem that holds the cache.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BasePathFs, CacheOnReadFs, MemMapFs, OsFs } from 'stratafs';
import { race, report } from '../harness.js';

const SIZE = 1024;
const paths = Array.from({ length: 2000 }, (_, index) => `/project/src/part${index % 40}/file${index}.txt`);
const files = Object.fromEntries(paths.map((path) => [path, path.padEnd(SIZE)]));

function reading(fs, form, passes) {
  const blocking = () => {
    let bytes = 0;
    for (let pass = 0; pass < passes; pass++) for (const path of paths) bytes += fs.readFileSync(path).length;
    return bytes;
  };
  const later = async () => {
    let bytes = 0;
    for (let pass = 0; pass < passes; pass++) for (const path of paths) bytes += (await fs.readFile(path)).length;
    return bytes;
  };
  const check = (bytes) => {
    if (bytes !== passes * paths.length * SIZE) throw new Error(`Read ${bytes} bytes`);
  };
  return { run: form === 'blocking' ? blocking : later, check };
}

async function measure(label, storage, passes, options) {
  for (const path of paths) storage.writeFileSync(path, files[path], { parents: true });
  const cached = new CacheOnReadFs(MemMapFs.from(files), storage, options);
  for (const path of paths) cached.readFileSync(path);
  for (const form of ['blocking', 'async']) {
    const times = await race({ warm: reading(cached, form, passes), direct: reading(storage, form, passes) });
    report(`warm read / direct read: ${label}, ${form}`, times.warm / times.direct, 'x', { atMost: 2 });
  }
  if (cached.stats.misses !== paths.length) throw new Error('A warm read went to the source');
}

await measure('memory', new MemMapFs(), 20);
await measure('memory with ttlMs and maxBytes', new MemMapFs(), 20, { ttlMs: 3_600_000, maxBytes: 2 ** 30 });
const folder = mkdtempSync(join(tmpdir(), 'stratafs-bench-'));
try {
  await measure('disk', new BasePathFs(new OsFs(), folder), 1);
} finally {
  rmSync(folder, { recursive: true });
}
