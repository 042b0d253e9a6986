// What objects are stored with, and what S3Fs sends where Amazon's documentation asks for something that MinIO lacks.
import { GetObjectTaggingCommand, HeadObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { CopyOnWriteFs, copy, MemMapFs, walk } from 'stratafs';
import { S3Fs } from 'stratafs/s3';
import { describe, expect, test } from 'vitest';
import { minioServer } from '../../servers/others.js';
import { describeWithServer } from '../../servers/suite';
import { expectBytes, MiB, numbered } from '../../support/remote';
import { tapped } from '../object-store/cases';
import { s3Bucket } from './bucket';

const PROPERTIES = {
  CacheControl: 'max-age=60',
  ContentDisposition: 'inline',
  ContentLanguage: 'nl',
  ContentType: 'text/x-mine',
  Metadata: { by: 'me' },
  ServerSideEncryption: 'aws:kms',
  SSEKMSKeyId: 'arn:aws:kms:dummy-key',
  StorageClass: 'REDUCED_REDUNDANCY',
};

async function committing(fs, change) {
  const overlay = new CopyOnWriteFs(fs);
  await change(overlay);
  await overlay.commit();
}

describeWithServer(minioServer, 'S3Fs and the properties of objects', (server) => {
  const setUp = async (fsOptions) => {
    const { tap, bucket } = await tapped(() => s3Bucket(server));
    const send = (Command, Key, more) => server.client.send(new Command({ Bucket: bucket.name, Key, ...more }));
    return { tap, bucket, send, fs: bucket.mount({ port: tap.port, fsOptions }) };
  };

  test('a new object gets its type from its name', async () => {
    const { fs, send } = await setUp();
    await fs.writeFile('/index.html', '');
    await fs.writeFile('/large.MP4', Buffer.alloc(9 * MiB));
    await copy(MemMapFs.from({ '/a.css': '', '/html': '' }), '/', fs, '/v1.js');
    const heads = ['index.html', 'large.MP4', 'v1.js/a.css', 'v1.js/html'].map((key) => send(HeadObjectCommand, key));
    const types = (await Promise.all(heads)).map(({ ContentType }) => ContentType);
    expect(types).toEqual(['text/html', 'video/mp4', 'text/css', 'application/octet-stream']);
  });

  test.each([
    ['a write', 'd/a', (fs) => fs.writeFile('/d/a', 'new')],
    ['a large write', 'd/a', (fs) => fs.writeFile('/d/a', Buffer.alloc(9 * MiB))],
    ['a copy over it', 'd/a', (fs) => copy(MemMapFs.from({ '/a': 'new' }), '/', fs, '/d')],
    ['a rename', 'b', (fs) => fs.rename('/d/a', '/b')],
    ['a rename of its folder', 'e/a', (fs) => fs.rename('/d', '/e')],
    ['a copy of its folder', 'e/a', (fs) => copy(fs, '/d', fs, '/e')],
    ['an edit through an overlay', 'd/a', (fs) => committing(fs, (overlay) => overlay.appendFile('/d/a', '!'))],
    ['a rename through an overlay', 'b', (fs) => committing(fs, (overlay) => overlay.rename('/d/a', '/b'))],
    [
      'a rename and an edit through an overlay',
      'e/a',
      (fs) => committing(fs, (overlay) => overlay.rename('/d', '/e').then(() => overlay.appendFile('/e/a', '!'))),
    ],
    [
      'a save by way of a temp file through an overlay',
      'd/a',
      (fs) => committing(fs, (overlay) => overlay.writeFile('/d/a', 'new', { atomic: true })),
    ],
  ])('%s keeps headers, metadata, tags, class and encryption', async (_, key, change) => {
    const { fs, send } = await setUp({ encryption: { type: 'AES256' } });
    await send(PutObjectCommand, 'd/a', { ...PROPERTIES, Body: 'old', Tagging: 'a%20b=c' });
    await change(fs);
    expect(await send(HeadObjectCommand, key)).toMatchObject(PROPERTIES);
    expect((await send(GetObjectTaggingCommand, key)).TagSet).toEqual([{ Key: 'a b', Value: 'c' }]);
  });

  test('Content-Encoding gzip stays only over gzip', async () => {
    const { fs, send } = await setUp();
    await send(PutObjectCommand, 'a', { Body: 'old', ContentEncoding: 'gzip' });
    await fs.writeFile('/a', Uint8Array.of(0x1f, 0x8b, 8));
    expect((await send(HeadObjectCommand, 'a')).ContentEncoding).toBe('gzip');
    await fs.writeFile('/a', 'plain');
    expect((await send(HeadObjectCommand, 'a')).ContentEncoding).toBeUndefined();
  });

  const useEveryRequest = async (fs) => {
    await fs.mkdir('/d');
    await fs.writeFile('/d/small', 'small');
    await fs.writeFile('/d/large', Buffer.alloc(9 * MiB));
    await fs.rename('/d', '/e');
    await fs.readFile('/e/small');
  };

  test('the options reach every object, and every request', async () => {
    const { SSEKMSKeyId: keyId, StorageClass: storageClass } = PROPERTIES;
    const { fs, tap, send } = await setUp({
      encryption: { type: 'aws:kms', keyId },
      storageClass,
      requesterPays: true,
    });
    await useEveryRequest(fs);
    for (const key of ['e/small', 'e/large']) {
      expect(await send(HeadObjectCommand, key)).toMatchObject({ SSEKMSKeyId: keyId, StorageClass: storageClass });
    }
    expect(tap.requests.filter(({ headers }) => headers['x-amz-request-payer'] !== 'requester')).toEqual([]);
  });

  test("a customer's key goes with each request for an object", async () => {
    // MinIO takes such a key only over TLS, so the requests are inspected, and sent on without it.
    const key = new Uint8Array(32).fill(7);
    const seen = new Map();
    const client = {
      config: server.client.config,
      send(command) {
        const { input } = command;
        seen.set(command.constructor.name.replace(/^_|Command$/g, ''), [
          input.SSECustomerKey,
          input.CopySourceSSECustomerKey,
        ]);
        for (const name of Object.keys(input)) if (name.includes('SSECustomer')) delete input[name];
        return server.client.send(command);
      },
    };
    await useEveryRequest(
      new S3Fs({ client, bucket: await server.createBucket(), encryption: { type: 'customer', key } }),
    );
    const text = Buffer.from(key).toString('base64');
    for (const name of ['PutObject', 'HeadObject', 'GetObject', 'CreateMultipartUpload', 'UploadPart']) {
      expect(seen.get(name), name).toEqual([text, undefined]);
    }
    expect(seen.get('CopyObject')).toEqual([text, text]);
  });

  test('the parts of an upload have the size that is asked for', async () => {
    const { fs, tap } = await setUp({ partSize: 5 * MiB });
    await fs.writeFile('/f', Buffer.alloc(16 * MiB));
    const parts = tap.requests.filter(({ url }) => url.includes('partNumber'));
    expect(parts.map(({ headers }) => headers['content-length'] / MiB).sort()).toEqual([1, 5, 5, 5]);
  });

  describe.each([3, 9 * MiB])('a conditional write of %i bytes', (size) => {
    const source = MemMapFs.from({ '/d/f': numbered(size), '/d/g': 'g' });

    test.each([
      ['its answer is lost', (attempt) => attempt === 0 && 'lose'],
      ['the store answers 501', () => ({ status: 501 })],
    ])('is copied when %s', async (_, answer) => {
      const { fs, tap } = await setUp();
      let attempts = 0;
      tap.intercept = ({ url, headers }) => url.includes('d/f') && headers['if-none-match'] && answer(attempts++);
      await copy(source, '/d', fs, '/d');
      expect(attempts).toBeGreaterThan(0);
      expectBytes(await fs.readFile('/d/f'), numbered(size));
      await expect(fs.writeFile('/d/f', 'x', { flag: 'wx' })).rejects.toMatchObject({ code: 'EEXIST' });
    });
  });

  test("a retry that meets another writer's object gives EEXIST, even for the same bytes", async () => {
    const { fs, tap, bucket } = await setUp();
    let attempts = 0;
    tap.intercept = async ({ method }) =>
      method === 'PUT' && attempts++ === 0 && (await bucket.put('lock', '')) && { status: 500 };
    await expect(fs.writeFile('/lock', '', { flag: 'wx' })).rejects.toMatchObject({ code: 'EEXIST' });
  });
});

describe('listings that are played', () => {
  /** A client for a bucket of `keys`, which it lists in the given order, `pageSize` at a time. */
  const listing = (keys, pageSize, check = () => {}) => {
    const client = {
      async send({ input: { Prefix, Delimiter, MaxKeys, ContinuationToken = 0 } }) {
        if (Prefix === undefined) throw { name: 'NotFound', $metadata: { httpStatusCode: 404 } };
        check(Prefix);
        const cut = (key) => (Delimiter && key.slice(0, key.indexOf('/', Prefix.length) + 1)) || key;
        const all = [...new Set(keys.filter((key) => key.startsWith(Prefix)).map(cut))];
        const end = Number(ContinuationToken) + Math.min(pageSize, MaxKeys);
        const page = all.slice(Number(ContinuationToken), end);
        return {
          Contents: page.filter((key) => !key.endsWith('/')).map((Key) => ({ Key })),
          CommonPrefixes: page.filter((key) => key.endsWith('/')).map((Prefix) => ({ Prefix })),
          IsTruncated: end < all.length,
          NextContinuationToken: `${end}`,
        };
      },
    };
    return client;
  };
  const keys = Array.from({ length: 90 }, (_, n) => `${'abc'[n % 3]}${n % 2 ? '/' : '.'}${n % 9}/${n}`);
  const model = MemMapFs.from(Object.fromEntries(keys.map((key) => [`/${key}`, ''])));
  const pathsIn = async (fs) => {
    const paths = [];
    for await (const { path } of walk(fs, '/')) paths.push(path);
    return paths;
  };

  test.each([1, 2, 5, 8])('a walk of more keys than it reads ahead is whole, at %i a page', async (pageSize) => {
    for (const order of [keys.toSorted(), keys]) {
      expect(await pathsIn(new S3Fs({ client: listing(order, pageSize), bucket: 'b' }))).toEqual(await pathsIn(model));
    }
  });

  test('a directory bucket lists in no order, and only from a slash', async () => {
    const client = listing(keys, 4, (prefix) => expect(prefix).toMatch(/(^|\/)$/));
    const fs = new S3Fs({ client, bucket: 'data--usw2-az1--x-s3' });
    expect(await pathsIn(fs)).toEqual(await pathsIn(model));
    expect(await fs.readDir('/a')).toEqual(await model.readDir('/a'));
    await expect(fs.writeFile('/a/3', '')).rejects.toMatchObject({ code: 'EISDIR' });
    await expect(fs.create('/a/new')).resolves.toBeDefined();
  });
});
