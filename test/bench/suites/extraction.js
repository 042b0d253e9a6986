// Whole archives: extracting them, and indexing them near and past the limits.
// To run some of its parts only, start this file with their names.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  closeSync,
  fchmodSync,
  futimesSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { crc32, gzipSync } from 'node:zlib';
import { unzipSync } from 'fflate';
import { copy, MemMapFs, OsFs } from 'stratafs';
import { TarFs, writeTar } from 'stratafs/tar';
import { writeZip, ZipFs } from 'stratafs/zip';
import { extract, Header } from 'tar';
import { race, report } from '../harness.js';

const dir = mkdtempSync(`${tmpdir()}/stratafs-bench-`);
const out = `${dir}/out`;
const text = readFileSync(fileURLToPath(import.meta.resolve('typescript')));

/** Writes an archive of `count` files of source code, a hundred to a folder, in an order that is not their names'. */
async function archiveOf(write, count, sizeOf, options) {
  const fs = new MemMapFs();
  const order = Array.from({ length: count }, (_, index) => (index * 7919) % count).map((index) => {
    const name = `pkg${Math.floor(index / 100)}/file${index}.js`;
    const start = (index * 7919) % (text.length - sizeOf(index));
    fs.writeFileSync(name, text.subarray(start, start + sizeOf(index)), { parents: true });
    return name;
  });
  await write(fs, '/', `${dir}/archive`, { ...options, order });
  return `${dir}/archive`;
}

/** `peers` are by name. The first is the target. */
async function againstPeers(label, Archive, path, count, peers) {
  const common = {
    before() {
      rmSync(out, { recursive: true, force: true });
      mkdirSync(out);
    },
    check: () => assert.equal(readdirSync(out, { recursive: true }).length, count + count / 100),
  };
  async function ours() {
    const archive = await Archive.open(path);
    await copy(archive, '/', new OsFs(), out);
    await archive.close();
  }
  const contenders = Object.entries({ ours, ...peers }).map(([name, run]) => [name, { ...common, run }]);
  const ms = await race(Object.fromEntries(contenders), { rounds: 3, warmups: 0 });
  for (const [index, name] of Object.keys(peers).entries())
    report(`${label}: copy to disk, time against ${name}`, ms.ours / ms[name], 'x', index ? {} : { atMost: 1.2 });
}

/** What `copy` does for each file besides inflating it. */
function writeInFull(path, data) {
  crc32(data);
  const fd = openSync(path, 'wx');
  writeSync(fd, data);
  futimesSync(fd, 1e9, 1e9);
  fchmodSync(fd, 0o644);
  closeSync(fd);
}

async function zipToDisk() {
  const path = await archiveOf(writeZip, 100_000, () => 600);
  const withFflate = (write) => () => {
    const made = new Set();
    for (const [name, data] of Object.entries(unzipSync(readFileSync(path)))) {
      if (name.endsWith('/')) continue;
      if (!made.has(dirname(name))) mkdirSync(`${out}/${dirname(name)}`, { recursive: true });
      made.add(dirname(name));
      write(`${out}/${name}`, data);
    }
  };
  await againstPeers('zip of 100,000 files', ZipFs, path, 100_000, {
    fflate: withFflate(writeFileSync),
    'fflate with CRCs, modes and times': withFflate(writeInFull),
  });
}

async function tarToDisk() {
  const path = await archiveOf(writeTar, 10_000, (index) => (index % 500 ? 8000 : 3_000_000), { gzip: true, level: 1 });
  await againstPeers('tar.gz of 10,000 files, 140 MB', TarFs, path, 10_000, {
    'node-tar': () => extract({ file: path, cwd: out }),
  });
}

/** Opens a tar.gz of `count` empty files in a process with a small heap. */
function indexed(count) {
  const perMember = 10_000;
  const parts = Array.from({ length: count / perMember }, (_, folder) => {
    const blocks = Buffer.alloc(512 * perMember);
    for (let index = 0; index < perMember; index++) {
      new Header({ path: `d${folder}/f${index}`, type: 'File', size: 0, mode: 0o644 }).encode(blocks, 512 * index);
    }
    return gzipSync(blocks, { level: 1 });
  });
  writeFileSync(`${dir}/many.tgz`, Buffer.concat(parts));
  const script = fileURLToPath(new URL('../support/open-archive.js', import.meta.url));
  return JSON.parse(execFileSync(process.execPath, ['--max-old-space-size=512', script, `${dir}/many.tgz`]));
}

function limits() {
  const [few, many, tooMany] = [190_000, 1_900_000, 2_100_000].map(indexed);
  assert.deepEqual([few.code, many.code, tooMany.code], [undefined, undefined, 'EFBIG']);
  report('tar.gz of 1,900,000 files: open, time against 190,000', many.ms / few.ms, 'x', { atMost: 13 });
  report('tar.gz of 1,900,000 files: open, memory against 190,000', many.added / few.added, 'x', { atMost: 13 });
  report('tar.gz of 2,100,000 files: refused in a heap of 512 MB after', tooMany.ms / 1000, 's');
}

try {
  const parts = { zipToDisk, tarToDisk, limits };
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) await parts[name]();
} finally {
  rmSync(dir, { recursive: true, force: true });
}
