import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createReadStream, createWriteStream, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import AdmZip from 'adm-zip';
import { MemMapFs } from 'stratafs';
import { TarFs, writeTar } from 'stratafs/tar';
import { writeZip, ZipFs } from 'stratafs/zip';
import tarStream from 'tar-stream';
import yauzl from 'yauzl';
import yazl from 'yazl';
import { race, report } from '../harness.js';

const MiB = 2 ** 20;
const FEW = { rounds: 3, warmups: 1 };
const dir = mkdtempSync(`${tmpdir()}/stratafs-bench-`);
const text = readFileSync(fileURLToPath(import.meta.resolve('typescript')));

/** `count` files of source code, a hundred to a folder. */
function sources(count, size) {
  const fs = new MemMapFs();
  const names = Array.from({ length: count }, (_, index) => `pkg${Math.floor(index / 100)}/file${index}.js`).sort();
  for (const [index, name] of names.entries()) {
    const start = (index * 7919) % (text.length - size);
    fs.writeFileSync(name, text.subarray(start, start + size), { parents: true });
  }
  return { fs, names, bytes: count * size };
}

const gives = (expected, run) => ({ run, check: (result) => assert.equal(result, expected) });

async function sumOverYauzl(path, measure) {
  const zip = await yauzl.openPromise(path);
  let sum = 0;
  for await (const entry of zip.eachEntry()) if (!entry.fileName.endsWith('/')) sum += await measure(zip, entry);
  return sum;
}

async function closing(opened, use) {
  const archive = await opened;
  const result = await use(archive);
  await archive.close();
  return result;
}

async function opening() {
  const { fs, names } = sources(100_000, 60);
  await writeZip(fs, '/', `${dir}/many.zip`);
  await writeTar(fs, '/', `${dir}/many.tar`);
  const readOne = (Archive, path) =>
    gives(60, () => closing(Archive.open(path), async (archive) => (await archive.readFile(names[50_000])).length));
  const ms = await race(
    {
      zip: readOne(ZipFs, `${dir}/many.zip`),
      yauzl: gives(names.length, () => sumOverYauzl(`${dir}/many.zip`, () => 1)),
      tar: readOne(TarFs, `${dir}/many.tar`),
      tarStream: gives(names.length, async () => {
        let count = 0;
        const extract = tarStream.extract().on('entry', ({ type }, content, next) => {
          if (type === 'file') count++;
          content.on('end', next).resume();
        });
        await pipeline(createReadStream(`${dir}/many.tar`), extract);
        return count;
      }),
    },
    { rounds: 1, warmups: 0 },
  );
  report('zip of 100,000 files: open and read one, time against yauzl listing', ms.zip / ms.yauzl, 'x', { atMost: 1 });
  report('tar of 100,000 files: open and read one, time against tar-stream listing', ms.tar / ms.tarStream, 'x');
}

async function readingAll(label, { fs, names, bytes }) {
  const path = `${dir}/read.zip`;
  await writeZip(fs, '/', path);
  const ms = await race(
    {
      async: gives(bytes, () =>
        closing(ZipFs.open(path), async (zip) => {
          let sum = 0;
          for (const name of names) sum += (await zip.readFile(name)).length;
          return sum;
        }),
      ),
      yauzl: gives(bytes, () =>
        sumOverYauzl(path, async (zip, entry) => {
          const parts = [];
          await finished((await zip.openReadStreamPromise(entry)).on('data', (part) => parts.push(part)));
          return Buffer.concat(parts).length;
        }),
      ),
      blocking: gives(bytes, () =>
        closing(ZipFs.openSync(path), (zip) => names.reduce((sum, name) => sum + zip.readFileSync(name).length, 0)),
      ),
      admZip: gives(bytes, () => new AdmZip(path).getEntries().reduce((sum, entry) => sum + entry.getData().length, 0)),
    },
    FEW,
  );
  report(`zip of ${label}: read all async, time against yauzl`, ms.async / ms.yauzl, 'x', { atMost: 1.2 });
  report(`zip of ${label}: read all blocking, time against adm-zip`, ms.blocking / ms.admZip, 'x', { atMost: 1 });
}

function writeWithYazl(path, add) {
  const zip = new yazl.ZipFile();
  add(zip);
  zip.end();
  return pipeline(zip.outputStream, createWriteStream(path));
}

async function writing() {
  const { fs, names } = sources(5000, 2000);
  const path = `${dir}/written.zip`;
  const check = async () =>
    assert.equal(await closing(ZipFs.open(path), (zip) => zip.readFileSync(names.at(-1)).length), 2000);
  const addAll = (zip) => {
    for (const name of names) zip.addReadStreamLazy(name, (use) => use(null, Readable.from([fs.readFileSync(name)])));
  };
  const before = () => rmSync(path, { force: true });
  const ms = await race(
    {
      ours: { before, run: () => writeZip(fs, '/', path), check },
      yazl: { before, run: () => writeWithYazl(path, addAll), check },
    },
    { rounds: 3, warmups: 0 },
  );
  report('zip of 5,000 files of 2 kB: write, time against yazl', ms.ours / ms.yazl, 'x');
}

async function streaming() {
  const size = 1024 * MiB;
  const fs = new MemMapFs();
  const file = fs.createSync('/huge');
  for (let position = 0; position < size; position += 64 * 1024) file.writeAtSync(randomBytes(4096), position);
  file.truncateSync(size);
  const stored = (zip) => zip.addReadStream(Readable.fromWeb(file.readable), 'huge', { compress: false });
  const script = fileURLToPath(new URL('../support/stream-entry.js', import.meta.url));
  for (const [label, path, write] of [
    ['deflated zip', `${dir}/huge.zip`, (path) => writeZip(fs, '/', path)],
    ['stored zip', `${dir}/huge.zip`, (path) => writeWithYazl(path, stored)],
    ['tar', `${dir}/huge.tar`, (path) => writeTar(fs, '/', path)],
  ]) {
    await write(path);
    for (const form of ['async', 'blocking']) {
      const { bytes, added, firstHalfMs, secondHalfMs } = JSON.parse(
        execFileSync(process.execPath, [script, path, form]),
      );
      assert.equal(bytes, size);
      const name = `1 GiB entry of a ${label}, ${form}`;
      report(`${name}: added memory`, added / MiB, 'MiB', { atMost: 100 });
      // Reading that started again for each part would make this 3.
      report(`${name}: second half, time against first`, secondHalfMs / firstHalfMs, 'x', { atMost: 1.5 });
    }
    rmSync(path);
  }
}

try {
  await opening();
  await readingAll('5,000 files of 2 kB', sources(5000, 2000));
  await readingAll('20 files of 3 MB', sources(20, 3_000_000));
  await writing();
  await streaming();
} finally {
  rmSync(dir, { recursive: true, force: true });
}
