// What whole jobs cost in requests, directly and through a jail.
import { readdirSync, utimesSync } from 'node:fs';
import { BasePathFs, CopyOnWriteFs, copy, MemMapFs, readTree, walk } from 'stratafs';
import { S3Fs } from 'stratafs/s3';
import { SftpFs } from 'stratafs/sftp';
import { describe, expect, onTestFinished, test } from 'vitest';
import { minioServer } from '../servers/others.js';
import { s3ClientAt } from '../servers/s3.js';
import { sftpServer } from '../servers/sftp.js';
import { describeWithServer } from '../servers/suite';

/** Files in folders of ten, which lie in folders of twenty. */
const pathsOf = (count) =>
  Array.from({ length: count }, (_, n) => `/${Math.floor(n / 200)}/${Math.floor(n / 10)}/${n}`);
const treeOf = (count) => MemMapFs.from(Object.fromEntries(pathsOf(count).map((path) => [path, path])));

/** Counts the requests that are sent and those that are in flight. */
class Meter {
  sent = 0;
  open = 0;
  mostAtOnce = 0;

  begin() {
    this.sent++;
    this.mostAtOnce = Math.max(this.mostAtOnce, ++this.open);
  }

  async count(work) {
    this.sent = this.mostAtOnce = 0;
    await work();
    return this.sent;
  }
}

/** Expects a commit of 200 added, then edited, then removed files to cost at most `each` a file, side by side. */
async function expectCommits(remote, meter, each, between = () => {}) {
  const [overlay, model] = [new CopyOnWriteFs(remote), new MemMapFs()];
  const steps = {
    add: (fs, path) => fs.writeFile(path, 'added', { parents: true }),
    edit: (fs, path) => fs.writeFile(path, 'edited'),
    'add beside': (fs, path) => fs.writeFile(`${path}.new`, 'added'),
    remove: (fs, path) => fs.remove(path),
  };
  for (const [name, step] of Object.entries(steps)) {
    for (const fs of [overlay, model]) await Promise.all(pathsOf(200).map((path) => step(fs, path)));
    expect.soft((await meter.count(() => overlay.commit())) / 200, name).toBeLessThanOrEqual(each);
    expect.soft(meter.mostAtOnce, name).toBeGreaterThan(8);
    between();
  }
  expect(await readTree(remote)).toEqual(await readTree(model));
}

describeWithServer(minioServer, 'requests to S3', (server) => {
  const setUp = async () => {
    const [client, meter] = [s3ClientAt(server.port), new Meter()];
    onTestFinished(() => client.destroy());
    const counting = (next) => (request) => {
      meter.begin();
      return next(request).finally(() => meter.open--);
    };
    client.middlewareStack.add(counting, { step: 'initialize' });
    return { meter, fs: new S3Fs({ client, bucket: await server.createBucket() }) };
  };

  test('2,000 files go up and down in one each, and are walked in five', async () => {
    const { fs, meter } = await setUp();
    const [source, target] = [treeOf(2000), new MemMapFs()];
    expect(await meter.count(() => copy(source, '/', fs, '/t'))).toBeLessThanOrEqual(2010);
    let entries = 0;
    const walkAll = async () => {
      for await (const _ of walk(fs, '/t')) entries++;
    };
    expect(await meter.count(walkAll)).toBeLessThanOrEqual(5);
    expect(entries).toBe(2211);
    expect(await meter.count(() => copy(fs, '/t', target, '/'))).toBeLessThanOrEqual(2010);
    expect(target.toJSON()).toEqual(source.toJSON());
  }, 300_000);

  test('a commit through a jail takes 2.5 a file', async () => {
    const { fs, meter } = await setUp();
    await fs.mkdir('/jail');
    await expectCommits(new BasePathFs(fs, '/jail'), meter, 2.5);
  }, 300_000);
});

describeWithServer(sftpServer, 'requests to SFTP', (server) => {
  const setUp = async () => {
    const [sftp, meter] = [await server.connect(), new Meter()];
    const fs = await SftpFs.connect(sftp);
    // ssh2 files each request here until it is answered.
    sftp._requests = new Proxy(sftp._requests, {
      set: (requests, id, request) => meter.begin() ?? Reflect.set(requests, id, request),
      deleteProperty: (requests, id) => meter.open-- > -1 && Reflect.deleteProperty(requests, id),
    });
    return { fs, meter, dir: server.createFolder() };
  };

  describe.each([
    ['directly', (fs, dir) => [fs, `${dir}/t`]],
    ['through a jail', (fs, dir) => [new BasePathFs(fs, dir), '/t']],
  ])('%s', (_, place) => {
    test('a tree goes up in five a file, comes down in four and is removed in one', async () => {
      const { fs, meter, dir } = await setUp();
      const [remote, top] = place(fs, dir);
      const [source, target] = [treeOf(200), new MemMapFs()];
      const forFolders = 22 * 10;
      expect(await meter.count(() => copy(source, '/', remote, top))).toBeLessThanOrEqual(5 * 200 + forFolders);
      expect(await meter.count(() => copy(remote, top, target, '/'))).toBeLessThanOrEqual(4 * 200 + forFolders);
      expect(target.toJSON()).toEqual(source.toJSON());
      expect(await meter.count(() => remote.removeAll(top))).toBeLessThanOrEqual(200 + forFolders);
      expect(meter.mostAtOnce).toBeGreaterThanOrEqual(16);
      expect(await fs.readDir(dir)).toEqual([]);
    });
  });

  test('a commit through a jail takes ten a file', async () => {
    const { fs, meter, dir } = await setUp();
    // A file that was written in the last two seconds is also read, since its time would not show another write.
    const age = () => {
      for (const name of readdirSync(dir, { recursive: true })) utimesSync(`${dir}/${name}`, 1e9, 1e9);
    };
    await expectCommits(new BasePathFs(fs, dir), meter, 10, age);
  });
});
