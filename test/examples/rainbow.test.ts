import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from 'redis';
import { BasePathFs, MemMapFs, OsFs } from 'stratafs';
import { FaultFs } from 'stratafs/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FsStore } from '../../examples/rainbow/fs-store';
import { connectRedisStore } from '../../examples/rainbow/redis-store';
import { HashNotFoundError, Sha256Rainbow } from '../../examples/rainbow/service';
import { s3Bucket } from '../backends/s3/bucket';
import { startProxy } from '../servers/proxy.js';
import { redisServer } from '../servers/redis.js';
import { s3Server } from '../servers/s3.js';
import { HOST } from '../servers/sandbox.js';
import { describeWithServer } from '../servers/suite';
import { startTap } from '../servers/tap.js';
import { tempFolder } from '../support/temp';
import { crowd, eventually, launch, onS3, refusal, start } from './services';

const KNOWN = {
  thisisastring: '572642d5581b8b466da59e87bf267ceb7b2afd880b59ed7573edff4d980eb1d5',
  password: '5e884898da28047151d0e56f8dc6292773603d0d6aabbdd62a11ef721d1542d8',
  '': 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
};
const UNKNOWN = '0'.repeat(64);
const sha256 = (str) => createHash('sha256').update(str).digest('hex');
const AWKWARD = ['\ufeffmark', ' a+b&c=d%20 ', 'line\r\nend\n', '\0', '日本語 😀', '../x', '"\\', 'x'.repeat(10_000)];
const TABLE = [...Object.entries(KNOWN), ...AWKWARD.map((str) => [str, sha256(str)])];

const hash = (service, str) => service.answer('GET', `/hash?${new URLSearchParams({ str })}`);
const reverse = (service, hash) => service.answer('GET', `/reverse?hash=${hash}`);
const FAILED = [500, { err: 'the store failed' }];

/** The black-box table. `open` gives a store, and `place` the flags and options of a process on the same kind. */
function behavesAsAStore({ open, place, lasts = true }) {
  test('gives back what was put, and a not-found error for the rest', async () => {
    const store = await open();
    for (const [str, hash] of [...TABLE, ...TABLE]) await store.put(str, hash);
    for (const [str, hash] of TABLE) expect(await store.get(hash)).toBe(str);
    for (const hash of [UNKNOWN, KNOWN.password.replace(/.$/, '0')]) {
      await expect(store.get(hash)).rejects.toBeInstanceOf(HashNotFoundError);
    }
  });

  test(`serves 64 clients at once, and ${lasts ? 'remembers' : 'forgets'} after a restart`, async () => {
    const where = await place();
    const first = await start('rainbow', ...where);
    for (const [str, expected] of TABLE) {
      expect(await hash(first, str)).toEqual([200, { hash: expected }]);
      for (const each of [expected, expected.toUpperCase()]) expect(await reverse(first, each)).toEqual([200, { str }]);
    }
    expect(await reverse(first, UNKNOWN)).toEqual([404, { err: 'hash not found' }]);
    const stringsOf = (client) => [`${client} a`, 'everyone', `${client} b`];
    await crowd(async (client) => {
      for (const str of stringsOf(client)) {
        expect(await hash(first, str)).toEqual([200, { hash: sha256(str) }]);
        expect(await reverse(first, sha256(str))).toEqual([200, { str }]);
      }
    });
    expect([await first.signal(), first.stderr]).toEqual([0, '']);

    const second = await start('rainbow', ...where);
    await crowd(async (client) => {
      for (const str of stringsOf(client)) {
        expect(await reverse(second, sha256(str))).toEqual(lasts ? [200, { str }] : [404, { err: 'hash not found' }]);
      }
    });
  });
}

/** `placeAt(port)` reaches the store through a relay, which the test cuts. */
function copesWithAnOutage(server, placeAt) {
  async function relayed() {
    const proxy = await startProxy(server.port);
    onTestFinished(() => proxy.stop());
    return [proxy, await placeAt(proxy.port)];
  }

  test('answers 500 while the store is away, and recovers', async () => {
    const [proxy, where] = await relayed();
    const service = await start('rainbow', ...where);
    await hash(service, 'secret');
    proxy.cut();
    expect([await hash(service, 'secret 2'), await reverse(service, sha256('secret'))]).toEqual([FAILED, FAILED]);
    proxy.mend();
    await eventually(async () => expect(await reverse(service, sha256('secret'))).toEqual([200, { str: 'secret' }]));
    proxy.cut();
    expect(await service.signal()).toBe(0);
    expect(service.logged('request')[1]).toMatchObject({ status: 500, error: expect.any(String) });
    expect(service.stdout + service.stderr).not.toContain('secret');
  });

  test('does not start if the store cannot be reached', async () => {
    const [proxy, where] = await relayed();
    proxy.cut();
    expect(await refusal('rainbow', ...where)).toEqual([1, expect.stringMatching(/^rainbow: cannot use .+: .+\n$/)]);
  });
}

describe('in memory', () => {
  behavesAsAStore({
    open: () => new FsStore(new MemMapFs()),
    place: () => [['--storage-type=in-memory']],
    lasts: false,
  });
});

describe('on disk', () => {
  behavesAsAStore({
    open: () => new FsStore(new BasePathFs(new OsFs(), tempFolder())),
    place: () => [[], { cwd: tempFolder() }],
  });

  test('keeps each string in a file named by its hash, in a sharded folder', async () => {
    const service = await start('rainbow');
    await hash(service, 'password');
    const read = (path) => readFileSync(join(service.cwd, 'rainbow-data', path), 'utf8');
    expect([read('.format'), read(`5e/${KNOWN.password}`)]).toEqual(['rainbow 1\n', 'password']);
  });

  test('answers 500 if the disk fails, and shows no path', async () => {
    const cwd = tempFolder();
    mkdirSync(join(cwd, 'rainbow-data'));
    writeFileSync(join(cwd, 'rainbow-data/5e'), 'in the way');
    const service = await start('rainbow', [], { cwd });
    expect([await hash(service, 'password'), await reverse(service, KNOWN.password)]).toEqual([FAILED, FAILED]);
  });

  test('a power cut at any point leaves the whole string or none, and the whole once it is acknowledged', async () => {
    for (let nth = 1, isAcknowledged = false; !isAcknowledged; nth++) {
      const fs = new FaultFs(new MemMapFs());
      fs.fail({ nth, times: Infinity });
      isAcknowledged = await new FsStore(fs).put('password', KNOWN.password).then(
        () => true,
        () => false,
      );
      const found = await new FsStore(fs.crash()).get(KNOWN.password).catch((error) => error.message);
      expect(isAcknowledged ? ['password'] : ['password', 'hash not found']).toContain(found);
    }
  });
});

describeWithServer(redisServer, 'on Redis', (server) => {
  const placeAt = (port) => [['--db-addr', `${HOST}:${port}`]];
  async function admin(database) {
    const client = await createClient({ url: server.url, database }).connect();
    onTestFinished(() => client.destroy());
    return client;
  }

  behavesAsAStore({
    async open() {
      const store = await connectRedisStore({ address: { host: HOST, port: server.port }, database: 2 });
      onTestFinished(() => store[Symbol.dispose]());
      return store.value;
    },
    place: () => placeAt(server.port),
  });
  copesWithAnOutage(server, placeAt);

  test('uses database 1 unless told otherwise, by a flag or else the environment', async () => {
    const env = { RAINBOW_DB_ADDR: `${HOST}:${server.port}`, RAINBOW_DB_NUMBER: '3' };
    const places = { 1: placeAt(server.port), 3: [[], { env }], 4: [['-db-number', '4'], { env }] };
    for (const [database, where] of Object.entries(places)) {
      await hash(await start('rainbow', ...where), database);
      expect(await (await admin(Number(database))).get(`rainbow:1:${sha256(database)}`)).toBe(database);
    }
    const line = expect.stringMatching(/^rainbow: cannot use Redis at .*out of range\n$/);
    expect(await refusal('rainbow', ['--db-number=99'], { env })).toEqual([1, line]);
  });

  test('needs the right password, and never prints one', async () => {
    const [client, [args]] = [await admin(0), placeAt(server.port)];
    await client.configSet('requirepass', 'secret-right');
    onTestFinished(() => client.configSet('requirepass', ''));
    for (const [more, why] of [
      [[], 'NOAUTH'],
      [['--db-password=secret-wrong'], 'WRONGPASS'],
    ]) {
      const [code, output] = await refusal('rainbow', [...args, ...more]);
      expect([code, output]).toEqual([1, expect.stringMatching(`^rainbow: cannot use Redis at .*${why}.*\n$`)]);
      expect(output).not.toContain('secret');
    }
    const service = await start('rainbow', args, { env: { RAINBOW_DB_PASSWORD: 'secret-right' } });
    expect(await hash(service, '')).toEqual([200, { hash: KNOWN[''] }]);
    await service.signal();
    expect(service.stdout + service.stderr).not.toContain('secret');
  });

  test('answers 500 if Redis takes a command and never answers', async () => {
    const [client, service] = [await admin(0), await start('rainbow', ...placeAt(server.port))];
    await client.sendCommand(['CLIENT', 'PAUSE', '100000', 'WRITE']);
    onTestFinished(() => client.sendCommand(['CLIENT', 'UNPAUSE']));
    expect(await hash(service, 'held')).toEqual(FAILED);
    expect(await service.signal()).toBe(0);
    expect(service.logged('request')).toMatchObject([{ error: 'ETIMEDOUT' }]);
  });
});

describeWithServer(s3Server, 'on S3', (server) => {
  const placeAt = async (port) => onS3({ ...server, port }, await server.createBucket());

  behavesAsAStore({
    open: async () => new FsStore((await s3Bucket(server)).mount({})),
    place: () => placeAt(server.port),
  });
  copesWithAnOutage(server, placeAt);

  test("two copies on one bucket see each other's writes", async () => {
    const bucket = await s3Bucket(server);
    const copies = await Promise.all([0, 1].map(() => start('rainbow', ...onS3(server, bucket.name, '--s3-prefix=p'))));
    await crowd(async (client) => {
      const [writer, reader, str] = [copies[client % 2], copies[(client + 1) % 2], `${client}`];
      expect((await reverse(reader, sha256(str)))[0]).toBe(404);
      await hash(writer, str);
      expect(await reverse(reader, sha256(str))).toEqual([200, { str }]);
    });
    expect(await bucket.keys()).toEqual(expect.arrayContaining(['p/.format', `p/5f/${sha256('0')}`]));
  });

  test('finishes a request that is waiting for the store when it is told to stop', async () => {
    const tap = await startTap(server.port);
    onTestFinished(() => tap.stop());
    const service = await start('rainbow', ...(await placeAt(tap.port)));
    tap.intercept = async () => {
      service.signal();
      await eventually(() => expect(service.logged('stopping')).toMatchObject([{ inFlight: 1 }]));
      tap.intercept = undefined;
    };
    expect(await hash(service, 'password')).toEqual([200, { hash: KNOWN.password }]);
    expect(await service.exit).toBe(0);
  });

  test('does not start without the bucket, or with wrong or no credentials', async () => {
    const [args, { env }] = await placeAt(server.port);
    const line = (why) => [1, expect.stringMatching(`^rainbow: cannot use the bucket .*${why}.*\n$`)];
    expect(await refusal('rainbow', ...onS3(server, 'missing'))).toEqual(line('NoSuchBucket'));
    const wrong = { ...env, AWS_SECRET_ACCESS_KEY: 'wrong' };
    expect(await refusal('rainbow', args, { env: wrong })).toEqual(line('SignatureDoesNotMatch'));
    expect(await refusal('rainbow', args)).toEqual(line('credentials'));
  });
});

test("hash passes on a store's error", async () => {
  const fs = new FaultFs(new MemMapFs());
  fs.fail({ op: 'write', code: 'ENOSPC' });
  const service = new Sha256Rainbow(new FsStore(fs));
  await expect(service.hash('password')).rejects.toMatchObject({ code: 'ENOSPC' });
  await expect(service.hashReverse(KNOWN.password)).rejects.toBeInstanceOf(HashNotFoundError);
});

test('says what is wrong with a bad request', async () => {
  const service = await start('rainbow');
  for (const [method, path, status, err] of [
    ['GET', '/hash', 400, 'the query must have one "str" parameter'],
    ['GET', '/hash?str=a&str=b', 400, 'the query must have one "str" parameter'],
    ['GET', '/hash?str=100%', 400, 'parameters must be percent-encoded UTF-8'],
    ['GET', '/hash?str=caf%e9', 400, 'parameters must be percent-encoded UTF-8'],
    ['GET', '/reverse?str=a', 400, 'the query must have one "hash" parameter'],
    ...['', '../.format', 'g'.repeat(64), `${UNKNOWN}0`, `${UNKNOWN}%0a`].map((bad) => [
      'GET',
      `/reverse?hash=${bad}`,
      400,
      'a hash must be 64 hexadecimal digits',
    ]),
    ['POST', '/hash?str=a', 405, 'use GET'],
    ['GET', '/', 404, 'use one of /hash, /reverse'],
  ]) {
    expect(await service.answer(method, path), path).toEqual([status, { err }]);
  }
});

test('--help gives the defaults for Redis', async () => {
  const service = launch('rainbow', ['--help']);
  await service.exit;
  expect(service.stdout).toMatch(/--db-addr .*\(default localhost:6379\)\n.*\n.*--db-number .*\(default 1\)/);
});

test.each([
  [['--db-addr=redis://:secret@'], '--db-addr must be host:port, with a port up to 65535'],
  [['--db-number=-1'], '--db-number must be a whole number'],
])('refuses %j', async (args, complaint) => {
  expect(await refusal('rainbow', args)).toEqual([2, `rainbow: ${complaint} (see --help)\n`]);
});
