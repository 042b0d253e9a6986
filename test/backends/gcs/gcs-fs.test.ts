import { gzipSync } from 'node:zlib';
import { copy, MemMapFs } from 'stratafs';
import { GcsFs } from 'stratafs/gcs';
import { checkFs } from 'stratafs/testing';
import { expect, test } from 'vitest';
import { GCS_TOKEN, gcsClientAt, gcsServer } from '../../servers/gcs.js';
import { startProxy } from '../../servers/proxy.js';
import { describeWithServer } from '../../servers/suite';
import { expectBytes, expectFailure, LONG_CHECK, MiB, numbered, readOn, untilTestEnds } from '../../support/remote';
import * as cases from '../object-store/cases';

/** The SDK's own retries, with the shortest wait that it takes. */
const retryOptions = { maxRetries: 1, maxRetryDelay: 1 };
const { retryableErrorFn } = gcsClientAt(1).retryOptions;
// Release 9.0.0 pays no heed to `maxRetries`, and retries for ever.
retryOptions.retryableErrorFn = (error) => !error.config?.retryConfig?.currentRetryAttempt && retryableErrorFn(error);

function refusal(status, message) {
  const body = JSON.stringify({ error: { code: status, message, errors: [{ message }] } });
  return { status, headers: { 'content-type': 'application/json; charset=UTF-8' }, body };
}

test('bad options are refused', () => {
  expect(() => new GcsFs({ bucket: 'a name' })).toThrow(/"bucket" argument must be a Bucket/);
});

describeWithServer(gcsServer, 'GcsFs on the emulator', (server) => {
  const newBucket = () => {
    const direct = server.client.bucket(server.createBucket());
    return {
      direct,
      port: server.port,
      keysPerDelete: 1,
      secrets: [GCS_TOKEN, 'upload_id'],
      mount: ({ port = server.port, prefix, timeoutMs }) =>
        new GcsFs({ bucket: gcsClientAt(port, { retryOptions, timeout: timeoutMs }).bucket(direct.name), prefix }),
      put: (key, data) => direct.file(key).save(data, { resumable: false, validation: false }),
      keys: async () => (await direct.getFiles())[0].map(({ name }) => name),
    };
  };

  test('passes checkFs', async () => {
    const skip = {
      'concurrency: one exclusive creation wins': 'the emulator ignores ifGenerationMatch',
      ...LONG_CHECK,
    };
    const { passed } = await checkFs(() => newBucket().mount({}), { skip });
    expect(passed).toContain('writing: a file appears when it is closed');
  });

  cases.layoutCases(newBucket);
  cases.requestCases(newBucket);
  cases.readingCases(newBucket);
  cases.writingCases(newBucket);
  cases.failureCases(newBucket);

  test('an object stored with Content-Encoding gzip reads as it is stored', async () => {
    const bucket = newBucket();
    const packed = gzipSync(numbered(MiB));
    await bucket.direct.file('f').save(packed, { resumable: false, metadata: { contentEncoding: 'gzip' } });
    const fs = bucket.mount({});
    expect((await fs.stat('/f')).size).toBe(packed.length);
    expectBytes(await fs.readFile('/f'), packed);
    await using file = await fs.open('/f');
    const part = Buffer.alloc(100);
    await file.readAt(part, 200_000);
    expectBytes(part, packed.subarray(200_000, 200_100));
  });

  test.each(['crc32c', 'md5'])('a download with a flipped byte fails its %s with EIO', async (kind) => {
    const { fs, tap, bucket } = await cases.tapped(newBucket, { small: numbered(1000), large: numbered(MiB) });
    for (const name of ['small', 'large']) {
      const [{ size, generation, crc32c, md5Hash }] = await bucket.direct.file(name).getMetadata();
      const body = numbered(Number(size));
      const headers = {
        'x-goog-generation': generation,
        'x-goog-hash': `${kind}=${kind === 'md5' ? md5Hash : crc32c}`,
      };
      tap.intercept = ({ url }) => url.includes('alt=media') && { headers, body };
      expectBytes(await fs.readFile(name), body);
      body[500] ^= 1;
      await expectFailure(fs.readFile(name), 'EIO');
      await expectFailure(readOn(await fs.open(name)), 'EIO');
      await expectFailure(copy(fs, name, new MemMapFs(), '/f'), 'EIO');
    }
  });

  test('an edit and a rename keep headers and metadata', async () => {
    const bucket = newBucket();
    const metadata = { cacheControl: 'max-age=60', contentType: 'text/x-mine', metadata: { by: 'me' } };
    await bucket.direct.file('d/a').save('old', { resumable: false, metadata });
    const fs = bucket.mount({});
    await fs.writeFile('/d/a', 'new');
    await fs.writeFile('/d/a', Buffer.alloc(9 * MiB));
    await fs.rename('/d/a', '/d/b');
    await fs.rename('/d', '/e');
    expect((await bucket.direct.file('e/b').getMetadata())[0]).toMatchObject(metadata);
  });

  test('a marker is written only if there is none', async () => {
    const { fs, tap } = await cases.tapped(newBucket);
    await fs.mkdir('/first');
    tap.intercept = ({ url }) => url.includes('ifGenerationMatch=0') && refusal(412, 'Precondition Failed');
    const writes = (await tap.during(() => fs.mkdir('/d'))).filter(({ method }) => method === 'POST');
    expect(writes.map(({ url }) => url)).toEqual([expect.stringContaining('ifGenerationMatch=0')]);
  });

  test('an upload that stalls gives ETIMEDOUT', async () => {
    const bucket = newBucket();
    const proxy = await untilTestEnds(startProxy(bucket.port));
    const file = await bucket.mount({ port: proxy.port }).create('/f');
    await file.write(Buffer.alloc(9 * MiB));
    proxy.stall();
    await cases.hurried(() => expectFailure(file.write(Buffer.alloc(32 * MiB)), 'ETIMEDOUT', bucket.secrets));
    expect(await bucket.keys()).toEqual([]);
  });

  // The emulator has no conditions, logins or missing buckets, so in these tests the tap answers as the service does.

  test.each([3, 9 * MiB])('"wx" with %i bytes asks for generation 0, and a refusal is EEXIST', async (size) => {
    const { fs, tap } = await cases.tapped(newBucket);
    tap.intercept = ({ url }) => url.includes('ifGenerationMatch=0') && refusal(412, 'Precondition Failed');
    await expectFailure(fs.writeFile('/f', Buffer.alloc(size), { flag: 'wx' }), 'EEXIST');
    await fs.writeFile('/f', Buffer.alloc(size));
  });

  test.each([
    ['EACCES', refusal(401, 'Invalid Credentials')],
    ['EACCES', refusal(403, 'someone does not have access to inner-prefix/f')],
    ['ENODEV', refusal(404, 'The specified bucket does not exist.')],
    ['EAGAIN', refusal(503, 'Backend Error')],
  ])('gives %s for a refusal', async (code, answer) => {
    const { fs, tap, bucket } = await cases.tapped(newBucket, {}, 'inner-prefix');
    tap.intercept = () => answer;
    await cases.expectEveryCallToFail(fs, code, [...bucket.secrets, 'inner-prefix']);
  });

  test('a name with a line break is refused', async () => {
    const fs = newBucket().mount({});
    await expect(fs.writeFile('/a\nb', 'x')).rejects.toMatchObject({ code: 'EINVAL' });
  });
});
