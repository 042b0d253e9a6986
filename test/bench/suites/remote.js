import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { copy, MemMapFs, OsFs } from 'stratafs';
import { GcsFs } from 'stratafs/gcs';
import { S3Fs } from 'stratafs/s3';
import { SftpFs } from 'stratafs/sftp';
import { gcsClientAt, gcsServer } from '../../servers/gcs.js';
import { s3ClientAt, s3Server } from '../../servers/s3.js';
import { sftpServer } from '../../servers/sftp.js';
import { startTap } from '../../servers/tap.js';
import { race, report } from '../harness.js';
import { withServer } from '../support/with-server.js';

const MiB = 2 ** 20;
const dir = mkdtempSync(`${tmpdir()}/stratafs-bench-`);
const [large, huge, fetched] = ['large', 'huge', 'fetched'].map((name) => `${dir}/${name}`);

/** Each MiB starts with its number, so that parts in a wrong order cannot pass. */
function makeFile(path, mebibytes) {
  const block = randomBytes(MiB);
  for (let index = 0; index < mebibytes; index++) {
    block.writeUInt32BE(index);
    appendFileSync(path, block);
  }
}

const assertSameFiles = (a, b) => void execFileSync('cmp', [a, b]);

async function sftpSpeed(server) {
  const sftp = await server.connect();
  const [fs, disk, remote] = [new SftpFs(sftp), new OsFs(), `${server.createFolder()}/large`];
  const into = (path, run) => ({
    before: () => rmSync(path, { force: true }),
    run,
    check: () => assertSameFiles(large, path),
  });
  const ms = await race(
    {
      up: into(remote, () => copy(disk, large, fs, remote)),
      fastPut: into(remote, () => promisify(sftp.fastPut).call(sftp, large, remote)),
      down: into(fetched, () => copy(fs, remote, disk, fetched)),
      fastGet: into(fetched, () => promisify(sftp.fastGet).call(sftp, remote, fetched)),
    },
    { rounds: 5, warmups: 1 },
  );
  report("SftpFs: copy 64 MiB up, time against ssh2's fastPut", ms.up / ms.fastPut, 'x', { atMost: 1.5 });
  report("SftpFs: copy 64 MiB down, time against ssh2's fastGet", ms.down / ms.fastGet, 'x', { atMost: 1.5 });
}

async function memory(job) {
  const script = fileURLToPath(new URL('../support/remote-transfer.js', import.meta.url));
  for (const [direction, local] of Object.entries({ up: huge, down: fetched })) {
    const settings = JSON.stringify({ remote: '/huge', ...job, direction, local });
    const { stdout } = await promisify(execFile)(process.execPath, [script, settings]);
    report(`${job.store}: copy 1 GiB ${direction}, added memory`, Number(stdout) / MiB, 'MiB', { atMost: 150 });
  }
  assertSameFiles(huge, fetched);
  rmSync(fetched);
}

/** `mount(port)` gives the filesystem, reached through a loopback port. */
async function requests(server, mount) {
  const tap = await startTap(server.port);
  const fs = mount(tap.port);
  const count = async (label, atMost, work) =>
    report(`${fs.name}: ${label}`, (await tap.during(work)).length, 'requests', { atMost });
  try {
    const content = randomBytes(4 * MiB);
    await fs.writeFile('/a/b/c/f', content, { parents: true });
    await count('readFile of 4 MiB, three folders down', 1, async () => {
      assert(content.equals(await fs.readFile('/a/b/c/f')));
    });
    const file = await fs.open('/a/b/c/f');
    await count('read an open file of 4 MiB, 64 KiB at a time', 1, async () => {
      const buffer = Buffer.alloc(64 * 1024);
      for (let at = 0; at < content.length; at += buffer.length) assert.equal(await file.read(buffer), buffer.length);
    });
    await file.close();
    await count('stat of a file', 2, async () => assert((await fs.stat('/a/b/c/f')).isFile()));
    await count('stat of a folder', 2, async () => assert((await fs.stat('/a/b/c')).isDirectory()));
    await count('exists of a missing name', 2, async () => assert(!(await fs.exists('/a/b/c/no'))));
    await count('stat that fails with ENOENT', undefined, () => assert.rejects(fs.stat('/a/b/c/no'), /ENOENT/));

    const names = Array.from({ length: 1200 }, (_, index) => `/many/${index}`);
    const source = MemMapFs.from(Object.fromEntries(names.map((name) => [name, 'x'])));
    const open = new Set();
    let most = 0;
    tap.intercept = (request) => {
      for (const earlier of open) if (earlier.isOver) open.delete(earlier);
      most = Math.max(most, open.add(request).size);
    };
    await count('copy 1,200 files in', undefined, () => copy(source, '/many', fs, '/many'));
    // 16 files at a time, each with at most two questions open.
    report(`${fs.name}: copy 1,200 files in, most at once`, most, 'requests', { atMost: 32 });
    await count('readDir of 1,200 names', 2, async () => assert.equal((await fs.readDir('/many')).length, 1200));
    await count('removeAll of 1,200 files', undefined, () => fs.removeAll('/many'));
  } finally {
    await tap.stop();
  }
}

try {
  makeFile(large, 64);
  makeFile(huge, 1024);
  await withServer(sftpServer, async (server) => {
    await sftpSpeed(server);
    await memory({ store: 'SftpFs', port: server.port, login: server.login, remote: `${server.createFolder()}/huge` });
  });
  await withServer(s3Server, async (server) => {
    const bucket = await server.createBucket();
    await requests(server, (port) => new S3Fs({ client: s3ClientAt(port), bucket }));
    await memory({ store: 'S3Fs', port: server.port, bucket });
  });
  await withServer(gcsServer, async (server) => {
    const bucket = server.createBucket();
    await requests(server, (port) => new GcsFs({ bucket: gcsClientAt(port).bucket(bucket) }));
    await memory({ store: 'GcsFs', port: server.port, bucket });
  });
} finally {
  rmSync(dir, { recursive: true, force: true });
}
