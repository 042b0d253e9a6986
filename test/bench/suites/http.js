// HttpFs against serve-static. Each server has its own process, and this one makes the load, on loopback.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { race, report } from '../harness.js';
import { load } from '../support/http-load.js';

const KiB = 2 ** 10;
const MiB = 2 ** 20;
const FILES = [
  { label: '1 KiB', path: '/assets/small.css', size: KiB, total: 8000 },
  { label: '100 KiB', path: '/assets/large.png', size: 100 * KiB, total: 3000 },
];

const folder = mkdtempSync(join(tmpdir(), 'stratafs-bench-'));
const children = [];

async function start(kind) {
  const child = fork(new URL('../support/http-server.js', import.meta.url), [
    kind,
    folder,
    ...FILES.map(({ path }) => path),
  ]);
  children.push(child);
  const [port] = await once(child, 'message');
  const memory = async () => {
    child.send('memory');
    return (await once(child, 'message'))[0];
  };
  return { kind, port, memory };
}

async function compareRates(servers, { label, path, size, total }) {
  const contender = ({ port }) => ({
    run: () => load({ port, path, size, total, connections: 32 }),
    async check() {
      const response = await fetch(`http://127.0.0.1:${port}${path}`);
      assert.deepEqual(Buffer.from(await response.arrayBuffer()), readFileSync(folder + path));
    },
  });
  const times = await race(Object.fromEntries(servers.map((server) => [server.kind, contender(server)])), {
    rounds: 5,
  });
  const peer = times['serve-static'];
  report(`${label} file, serve-static`, (1000 * total) / peer, 'req/s');
  report(`${label} file, HttpFs on OsFs in a BasePathFs, against serve-static`, peer / times.OsFs, 'x', { atLeast: 1 });
  report(`${label} file, HttpFs on MemMapFs, against serve-static`, peer / times.MemMapFs, 'x', { atLeast: 2 });
}

async function measureMemory(kind, label, target) {
  const { port, memory } = await start(kind);
  const before = await memory();
  await load({ port, path: '/huge.bin', size: 1024 * MiB, total: 1, connections: 1 });
  report(`memory added by serving 1 GiB, ${label}`, ((await memory()).peak - before.now) / MiB, 'MiB', target);
}

try {
  mkdirSync(join(folder, 'assets'));
  for (const { path, size } of FILES) writeFileSync(folder + path, randomBytes(size));
  writeFileSync(join(folder, 'huge.bin'), '');
  truncateSync(join(folder, 'huge.bin'), 1024 * MiB);

  const servers = await Promise.all(['serve-static', 'OsFs', 'MemMapFs'].map(start));
  for (const file of FILES) await compareRates(servers, file);
  await measureMemory('serve-static', 'serve-static');
  await measureMemory('OsFs', 'HttpFs', { atMost: 100 });
} finally {
  for (const child of children) child.kill();
  rmSync(folder, { recursive: true });
}
