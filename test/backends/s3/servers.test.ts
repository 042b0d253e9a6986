// S3Fs on each server that people run.
import { S3Fs } from 'stratafs/s3';
import { checkFs } from 'stratafs/testing';
import { expect, test } from 'vitest';
import { writeFixture } from '../../../src/testing/conformance/fixture';
import { garageServer, minioServer, rcloneS3Server, seaweedServer } from '../../servers/others.js';
import { s3Server } from '../../servers/s3.js';
import { describeWithServer } from '../../servers/suite';
import { expectBytes, LONG_CHECK, MiB, mergedNames, numbered } from '../../support/remote';
import { jobCases } from '../remote-jobs';
import { documented } from '../server-table';

const SERVERS = {
  Ceph: s3Server,
  MinIO: minioServer,
  Garage: garageServer,
  SeaweedFS: seaweedServer,
  '`rclone serve s3`': rcloneS3Server,
};

for (const [name, kind] of Object.entries(SERVERS)) {
  describeWithServer(kind, `S3Fs on ${name}`, (server) => {
    let bucket: string;
    let count = 0;
    const newOptions = async () => {
      bucket ??= await server.createBucket();
      return { client: server.client, bucket, prefix: `${count++}` };
    };

    test('passes checkFs, and can do what the docs say', async () => {
      const options = await newOptions();
      const fs = await S3Fs.connect(options);
      expect(fs.capabilities).toMatchObject(documented('S3 server', name));
      expect(await fs.readDir('/')).toEqual([]);
      // Written once, it serves all the checks that only read. Ceph's own suite has a larger listing.
      await writeFixture(fs, '/', fs.capabilities);
      await checkFs(() => new S3Fs(options), {
        skip: name === 'Ceph' ? LONG_CHECK : mergedNames(name),
        timeoutMs: 120_000,
      });
    }, 300_000);

    jobCases(async () => ({ fs: new S3Fs(await newOptions()), dir: '/top' }));

    test('a large file goes up in parts, once', async () => {
      const fs = new S3Fs(await newOptions());
      const content = numbered(9 * MiB);
      await fs.writeFile('/f', content, { flag: 'wx' });
      expectBytes(await fs.readFile('/f'), content);
    });

    test('of two clients that create one name, the later one loses', async () => {
      const options = await newOptions();
      const file = await new S3Fs(options).open('/f', 'wx');
      await new S3Fs(options).writeFile('/f', 'first');
      await expect(file.close()).rejects.toMatchObject({ code: 'EEXIST' });
      expect(await new S3Fs(options).readFile('/f', 'utf8')).toBe('first');
    });
  });
}
