import { HeadObjectCommand, ListMultipartUploadsCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { S3Fs } from 'stratafs/s3';
import { checkFs } from 'stratafs/testing';
import { expect, test } from 'vitest';
import { MAX_PARTS } from '../../../src/backends/s3/multipart';
import { partSize } from '../../../src/backends/s3/upload';
import { s3Server } from '../../servers/s3.js';
import { describeWithServer } from '../../servers/suite';
import { expectBytes, expectFailure, LONG_CHECK, MiB, numbered } from '../../support/remote';
import * as cases from '../object-store/cases';
import { s3Bucket } from './bucket';

const xml = (body) => ({ headers: { 'content-type': 'application/xml' }, body });

test('bad options are refused', () => {
  const client = { send() {} };
  expect(() => new S3Fs()).toThrow(/"client" argument/);
  expect(() => new S3Fs({ client, bucket: '' })).toThrow(/"bucket" argument/);
  const wrong = [
    { encryption: 'AES256' },
    { encryption: { type: 'rot13' } },
    { encryption: { type: 'customer', key: 'a secret' } },
    { storageClass: 1 },
    { requesterPays: 'yes' },
    { partSize: MiB },
    { capabilities: { symlinks: true } },
  ];
  for (const options of wrong) {
    expect(() => new S3Fs({ client, bucket: 'b', ...options })).toThrow(`"${Object.keys(options)[0]}`);
    expect(() => new S3Fs({ client, bucket: 'b', ...options })).not.toThrow('a secret');
  }
  expect(() => new S3Fs({ client, bucket: 'b', prefix: 1 })).toThrow(/"prefix" argument/);
});

test.each([0, 2 ** 30, 100 * 2 ** 30, 5 * 2 ** 40])('the parts for %i bytes are of one size that S3 takes', (size) => {
  const sizes = Array.from({ length: MAX_PARTS }, (_, count) => partSize(count, size));
  expect(sizes.filter((size) => size < 5 * MiB || size > 5 * 2 ** 30)).toEqual([]);
  const needed = Math.ceil(Math.max(size, 64 * 2 ** 30) / sizes[0]);
  expect(new Set(sizes.slice(0, needed)).size).toBe(1);
  expect(needed).toBeLessThan(MAX_PARTS);
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(800 * 2 ** 30);
});

describeWithServer(s3Server, 'S3Fs on Ceph', (server) => {
  const newBucket = () => s3Bucket(server);
  const openUploads = async ({ name }) =>
    (await server.client.send(new ListMultipartUploadsCommand({ Bucket: name }))).Uploads ?? [];

  test('passes checkFs', async () => {
    const bucket = await server.createBucket();
    let count = 0;
    const { passed } = await checkFs(() => new S3Fs({ client: server.client, bucket, prefix: `${count++}` }), {
      skip: LONG_CHECK,
    });
    expect(passed).toContain('concurrency: one exclusive creation wins');
  }, 300_000);

  cases.layoutCases(newBucket);
  cases.requestCases(newBucket);
  cases.readingCases(newBucket);
  cases.writingCases(newBucket);
  cases.failureCases(newBucket);

  test('a wrong key, or none, gives EACCES', async () => {
    const bucket = await newBucket();
    const credentials = { ...server.credentials, secretAccessKey: 'a-wrong-secret' };
    await cases.expectEveryCallToFail(bucket.mount({ credentials }), 'EACCES', [...bucket.secrets, 'a-wrong-secret']);
    const none = () => Promise.reject(Object.assign(new Error('no credentials'), { name: 'CredentialsProviderError' }));
    await expectFailure(bucket.mount({ credentials: none }).stat('/f'), 'EACCES');
  });

  test('a missing bucket gives ENODEV', async () => {
    const bucket = await newBucket();
    await cases.expectEveryCallToFail(bucket.mount({ bucket: 'no-such-bucket' }), 'ENODEV', bucket.secrets);
  });

  test.each([3, 9 * MiB])('"wx" with %i bytes loses to a file that appears before the close', async (size) => {
    const { fs, tap, bucket } = await cases.tapped(newBucket);
    const file = await fs.open('/f', 'wx');
    await file.write(Buffer.alloc(size));
    await bucket.put('f', 'first');
    await expect(file.close()).rejects.toMatchObject({ code: 'EEXIST' });
    expect(await fs.readFile('/f', 'utf8')).toBe('first');
    expect(await openUploads(bucket)).toEqual([]);
    await fs.writeFile('/g', Buffer.alloc(size), { flag: 'wx' });
    expect(tap.requests.at(-1).headers['if-none-match']).toBe('*');
  });

  test.each(['WHEN_SUPPORTED', 'WHEN_REQUIRED'])(
    'parts go up with checksums %s',
    async (requestChecksumCalculation) => {
      const fs = (await newBucket()).mount({ requestChecksumCalculation });
      await fs.writeFile('/f', numbered(16 * MiB));
      expectBytes(await fs.readFile('/f'), numbered(16 * MiB));
    },
  );

  test('a part that fails once is sent again; one that is refused ends the upload', async () => {
    const { fs, tap, bucket } = await cases.tapped(newBucket);
    const answers = [{ status: 500 }];
    tap.intercept = ({ url }) => url.includes('partNumber=2') && answers.pop();
    await fs.writeFile('/f', numbered(17 * MiB));
    expect(answers).toEqual([]);
    answers.push({ status: 403 });
    await expectFailure(fs.writeFile('/f', Buffer.alloc(17 * MiB)), 'EACCES');
    expectBytes(await fs.readFile('/f'), numbered(17 * MiB));
    expect(await openUploads(bucket)).toEqual([]);
  });

  test('a batch delete that partly fails is an error', async () => {
    const { fs, tap } = await cases.tapped(newBucket, { 'd/a': '', 'd/b': '' });
    const refusal = '<DeleteResult><Error><Key>d/b</Key><Code>AccessDenied</Code></Error></DeleteResult>';
    tap.intercept = ({ url }) => url.includes('?delete') && xml(refusal);
    await expectFailure(fs.removeAll('/d'), 'EACCES');
  });

  test('a listing goes on past an empty page, and reads "+" as Amazon means it', async () => {
    const { fs, tap } = await cases.tapped(newBucket);
    const pages = [
      '<IsTruncated>true</IsTruncated><NextContinuationToken>t</NextContinuationToken>',
      '<EncodingType>url</EncodingType><Contents><Key>d/a+b%2Bc</Key></Contents>',
    ];
    tap.intercept = ({ url }) => xml(`<ListBucketResult>${pages[url.includes('token=t') ? 1 : 0]}</ListBucketResult>`);
    expect(await fs.readDir('/d')).toEqual([{ name: 'a b+c', type: 'file' }]);
  });

  test('an object over 5 GiB is copied in parts, with its metadata', async () => {
    const { fs, tap, bucket } = await cases.tapped(newBucket);
    const size = 5 * 2 ** 30 + 1;
    const headers = { 'content-length': size, etag: '"v1"', 'content-type': 'video/mp4', 'x-amz-meta-by': 'me' };
    // The server is played for all but the start of the upload: no test can afford such an object.
    tap.intercept = ({ method, url }) => {
      if (method === 'HEAD' && url.endsWith('/huge')) return { headers };
      if (url.includes('partNumber')) return xml('<CopyPartResult><ETag>"part"</ETag></CopyPartResult>');
      return method === 'POST' && url.includes('uploadId') && xml('<CompleteMultipartUploadResult/>');
    };
    const requests = await tap.during(() => fs.rename('/huge', '/moved'));
    expect(requests.find(({ url }) => url.includes('?uploads')).headers).toMatchObject({
      'content-type': 'video/mp4',
      'x-amz-meta-by': 'me',
    });
    let next = 0;
    const parts = requests.filter(({ url }) => url.includes('partNumber'));
    const numberOf = ({ url }) => Number(/partNumber=(\d+)/.exec(url)[1]);
    for (const { headers } of parts.sort((a, b) => numberOf(a) - numberOf(b))) {
      expect(headers).toMatchObject({ 'x-amz-copy-source': `${bucket.name}/huge`, 'x-amz-copy-source-if-match': 'v1' });
      const [first, last] = headers['x-amz-copy-source-range'].match(/\d+/g).map(Number);
      expect(first).toBe(next);
      next = last + 1;
    }
    expect(next).toBe(size);
    expect(requests.slice(-3).map(({ method }) => method)).toEqual(['POST', 'HEAD', 'DELETE']);
  });

  test('a rename keeps metadata', async () => {
    const { fs, bucket } = await cases.tapped(newBucket);
    const Bucket = bucket.name;
    await server.client.send(new PutObjectCommand({ Bucket, Key: 'a', Body: 'a', ContentType: 'text/html' }));
    await fs.rename('/a', '/b');
    expect((await server.client.send(new HeadObjectCommand({ Bucket, Key: 'b' }))).ContentType).toBe('text/html');
  });

  // This Ceph has no regions or tokens, no checksums on downloads, and no conditions on copies or on the end of a
  // multipart upload. In these tests the tap answers as Amazon does.

  test('a condition that the store finds broken gives EEXIST for a write, and ESTALE for a copy', async () => {
    const { fs, tap, bucket } = await cases.tapped(newBucket, { a: 'a' });
    const broken = { status: 412, ...xml('<Error><Code>PreconditionFailed</Code></Error>') };
    tap.intercept = ({ headers }) => (headers['if-none-match'] || headers['x-amz-copy-source-if-match']) && broken;
    await expectFailure(fs.writeFile('/f', Buffer.alloc(9 * MiB), { flag: 'wx' }), 'EEXIST');
    await expectFailure(fs.rename('/a', '/b'), 'ESTALE');
    expect([await bucket.keys(), await openUploads(bucket)]).toEqual([['a'], []]);
  });

  test.each([
    ['ExpiredToken', 400, 'EACCES'],
    ['PermanentRedirect', 301, 'ENODEV'],
  ])('%s with status %i gives %s, also where the answer has no body', async (reason, status, code) => {
    const { fs, tap, bucket } = await cases.tapped(newBucket);
    tap.intercept = () => ({ status, ...xml(`<Error><Code>${reason}</Code><Token-0>a-token</Token-0></Error>`) });
    await cases.expectEveryCallToFail(fs, code, [...bucket.secrets, 'a-token']);
  });

  test('a copy that fails after its status was sent deletes nothing', async () => {
    const { fs, tap, bucket } = await cases.tapped(newBucket, { a: 'a' });
    tap.intercept = ({ method }) => method === 'PUT' && xml('<Error><Code>SlowDown</Code></Error>');
    await expectFailure(fs.rename('/a', '/b'), 'EAGAIN');
    expect(await bucket.keys()).toEqual(['a']);
  });

  test('a download with a wrong checksum gives EIO', async () => {
    const { fs, tap } = await cases.tapped(newBucket);
    tap.intercept = () => ({ headers: { 'content-length': 4, 'x-amz-checksum-crc32': 'AAAAAA==' }, body: 'text' });
    await expectFailure(fs.readFile('/f'), 'EIO');
  });
});
