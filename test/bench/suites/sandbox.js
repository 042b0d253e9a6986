// What a sandbox costs: a commit against hand-written code, a large rename, a change to a large file, a filtered listing.
import fs from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BasePathFs, CopyOnWriteFs, FilterFs, MemMapFs, OsFs } from 'stratafs';
import { openSandbox } from 'stratafs/sandbox';
import { race, report } from '../harness.js';

const FILES = 1000;
const AT_ONCE = 16;

function fill(dir, count, perFolder) {
  return Array.from({ length: count }, (_, index) => {
    const path = `/d${Math.floor(index / perFolder)}/f${index}.ts`;
    if (index % perFolder === 0) fs.mkdirSync(join(dir, path, '..'), { recursive: true });
    fs.writeFileSync(dir + path, 'x'.repeat(2000));
    return path;
  });
}

async function commits(dir) {
  const paths = fill(dir, FILES, 50);
  let round = 0;
  let text;
  const next = () => {
    text = `${++round}`.padEnd(2000, 'y');
  };
  const check = () => {
    if (fs.readFileSync(dir + paths.at(-1), 'utf8') !== text) throw new Error('not committed');
  };
  const byHand = async () => {
    const left = [...paths];
    const worker = async () => {
      for (let path = left.pop(); path; path = left.pop()) {
        const file = await open(`${dir}${path}.tmp`, 'wx');
        await file.writeFile(text);
        await file.sync();
        await file.close();
        await rename(`${dir}${path}.tmp`, dir + path);
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, worker));
  };
  const through = (make) => {
    let box;
    const before = async () => {
      next();
      box = await make();
      for (const path of paths) box.writeFileSync(path, text);
    };
    return { before, run: () => box.commit(), check };
  };
  const times = await race(
    {
      byHand: { before: next, run: byHand, check },
      'an overlay on a jail': through(() => new CopyOnWriteFs(new BasePathFs(new OsFs(), dir))),
      'openSandbox with patterns': through(() => openSandbox(dir, { hide: ['.env', '**/*.pem'], readOnly: ['.git'] })),
    },
    { rounds: 5, warmups: 1 },
  );
  for (const name of Object.keys(times).slice(1))
    report(`commit of 1,000 files, ${name} / write, fsync, rename`, times[name] / times.byHand, 'x', { atMost: 2 });
}

async function renames(dir) {
  for (const [name, count] of [
    ['small', 1],
    ['large', 30_000],
  ])
    fill(join(dir, name), count, 30);
  const there = (name, options) => ({
    async run() {
      const box = await openSandbox(dir, options);
      for (const [from, to] of [
        [name, 'moved'],
        ['moved', name],
      ])
        await box.rename(from, to).then(() => box.commit());
    },
  });
  const times = await race(
    { small: there('small'), large: there('large'), guarded: there('large', { readOnly: ['.git'] }) },
    { rounds: 5, warmups: 1 },
  );
  report('rename and commit of a folder of 30,000 files / of 1 file', times.large / times.small, 'x', { atMost: 2 });
  report('the same with readOnly: [".git"], which lists the folder', times.guarded / times.small, 'x');
}

async function largeFile(dir) {
  fs.writeFileSync(`${dir}/big`, '');
  fs.truncateSync(`${dir}/big`, 2 ** 30);
  const box = await openSandbox(dir);
  const before = process.memoryUsage().arrayBuffers;
  const file = await box.open('/big', 'r+');
  await file.writeAt('x', 2 ** 29);
  await file.close();
  report(
    'memory held by a change of one byte in 1 GiB',
    Math.max(0, process.memoryUsage().arrayBuffers - before) / 2 ** 20,
    'MiB',
    { atMost: 1 },
  );
}

async function listings(dir) {
  const paths = fill(dir, 5000, 5000);
  const memory = MemMapFs.from(Object.fromEntries(paths.map((path) => [path, ''])));
  for (const [name, source] of [
    ['disk', new BasePathFs(new OsFs(), dir)],
    ['memory', memory],
  ]) {
    const list = (each) => ({
      async run() {
        for (let count = 0; count < 20; count++) await each.readDir('/d0');
      },
    });
    const filter = new FilterFs(source, (_path, info) => info.name !== '.env');
    const times = await race({ plain: list(source), filtered: list(filter) });
    report(`listing of 5,000 entries through a FilterFs / plain, ${name}`, times.filtered / times.plain, 'x', {
      atMost: 3,
    });
  }
}

for (const part of [commits, renames, largeFile, listings]) {
  const dir = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'stratafs-bench-')));
  try {
    await part(dir);
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
}
