// Trees of small files over a link with 20 ms of delay, against hand-written loops that also keep 16 calls in flight.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { GetObjectCommand, PutObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { copy, OsFs } from 'stratafs';
import { S3Fs } from 'stratafs/s3';
import { SftpFs } from 'stratafs/sftp';
import { minioServer } from '../../servers/others.js';
import { startProxy } from '../../servers/proxy.js';
import { s3ClientAt } from '../../servers/s3.js';
import { sftpServer } from '../../servers/sftp.js';
import { race, report } from '../harness.js';
import { withServer } from '../support/with-server.js';

const ROUNDS = { rounds: 3, warmups: 0 };
const scratch = mkdtempSync(`${tmpdir()}/stratafs-bench-`);
const disk = new OsFs();

/** Writes files of 1 KiB in folders of ten. `levels` lists the folders by depth. */
function makeTree(count) {
  const root = `${scratch}/${count}`;
  const files = Array.from({ length: count }, (_, n) => `/${Math.floor(n / 200)}/${Math.floor(n / 10)}/${n}.txt`);
  for (const file of files) {
    mkdirSync(dirname(root + file), { recursive: true });
    writeFileSync(root + file, Buffer.alloc(1024, file));
  }
  const parents = (paths) => [...new Set(paths.map(dirname))];
  const check = (dir) =>
    assert.deepEqual(readdirSync(dir, { recursive: true }).sort(), readdirSync(root, { recursive: true }).sort());
  return { root, files, levels: [[''], parents(parents(files)), parents(files)], check };
}

async function each(items, work) {
  const queue = items.values();
  const worker = async () => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: 16 }, worker));
}

async function compare(title, atMost, { ours, loop, ...common }) {
  const ms = await race({ ours: { ...common, run: ours }, loop: { ...common, run: loop } }, ROUNDS);
  report(`${title}: time against a hand-written loop`, ms.ours / ms.loop, 'x', { atMost });
}

async function s3(server, port) {
  const { root, files, check } = makeTree(2000);
  const [client, Bucket] = [s3ClientAt(port), await server.createBucket()];
  const fs = new S3Fs({ client, bucket: Bucket });
  const keysBelow = async (Prefix) => {
    const keys = [];
    for await (const { Contents } of paginateListObjectsV2({ client }, { Bucket, Prefix })) keys.push(...Contents);
    return keys.map(({ Key }) => Key);
  };
  let top = 0;
  await compare('S3Fs: copy 2,000 files up', 1.2, {
    before: () => top++,
    ours: () => copy(disk, root, fs, `/${top}`),
    loop: () =>
      each(files, async (file) =>
        client.send(new PutObjectCommand({ Bucket, Key: top + file, Body: await readFile(root + file) })),
      ),
    check: async () => assert.equal((await keysBelow(`${top}/`)).length, files.length),
  });
  const down = `${scratch}/down`;
  const fetchOne = async (Key) => {
    const { Body } = await client.send(new GetObjectCommand({ Bucket, Key }));
    const path = down + Key.slice(`${top}`.length);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, await Body.transformToByteArray());
  };
  await compare('S3Fs: copy 2,000 files down', 1.2, {
    before: () => rmSync(down, { recursive: true, force: true }),
    ours: () => copy(fs, `/${top}`, disk, down),
    loop: async () => each(await keysBelow(`${top}/`), fetchOne),
    check: () => check(down),
  });
  client.destroy();
}

async function sftp(server, port) {
  const { root, files, levels, check } = makeTree(600);
  const session = await server.connect({ through: port });
  const call = (method, ...args) => promisify(session[method]).apply(session, args);
  const [fs, nearby] = [await SftpFs.connect(session), new SftpFs(await server.connect())];
  let top;
  const newPlace = () => {
    top = `${server.createFolder()}/t`;
  };
  await compare('SftpFs: copy 600 files up', 1.2, {
    before: newPlace,
    ours: () => copy(disk, root, fs, top),
    async loop() {
      for (const level of levels) await each(level, (folder) => call('mkdir', top + folder));
      await each(files, async (file) => call('writeFile', top + file, await readFile(root + file)));
    },
    check: () => check(top),
  });

  /** The folders below `top` by depth, and its files. */
  const listTree = async () => {
    const [folders, found] = [[[top]], []];
    for (const level of folders) {
      const next = [];
      await each(level, async (dir) => {
        for (const { filename, attrs } of await call('readdir', dir))
          (attrs.isDirectory() ? next : found).push(`${dir}/${filename}`);
      });
      if (next.length > 0) folders.push(next);
    }
    return { folders, found };
  };
  const down = `${scratch}/down`;
  await compare('SftpFs: copy 600 files down', 1.2, {
    before: () => rmSync(down, { recursive: true, force: true }),
    ours: () => copy(fs, top, disk, down),
    async loop() {
      const { folders, found } = await listTree();
      for (const folder of folders.flat()) await mkdir(down + folder.slice(top.length));
      await each(found, async (file) => writeFile(down + file.slice(top.length), await call('readFile', file)));
    },
    check: () => check(down),
  });
  await compare('SftpFs: removeAll of 600 files', 1.5, {
    before: () => newPlace() ?? copy(disk, root, nearby, top),
    ours: () => fs.removeAll(top),
    async loop() {
      const { folders, found } = await listTree();
      await each(found, (file) => call('unlink', file));
      for (const level of folders.reverse()) await each(level, (folder) => call('rmdir', folder));
    },
    check: () => assert(!existsSync(top)),
  });
}

const delayed = (measure) => async (server) => {
  const proxy = await startProxy(server.port, { delayMs: 20 });
  try {
    await measure(server, proxy.port);
  } finally {
    await proxy.stop();
  }
};

try {
  await withServer(sftpServer, delayed(sftp));
  await withServer(minioServer, delayed(s3));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
