import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../servers/proxy.js';
import { s3Server } from '../servers/s3.js';
import { describeWithServer } from '../servers/suite';
import { startTap } from '../servers/tap.js';
import { tempFolder } from '../support/temp';
import { crowd, eventually, FORM, onS3, refusal, replyTo, start } from './services';

const CREATED = [201, 'Record created'];
const NOT_FOUND = [404, 'key not found'];
const KEYS = [
  ...['../x', 'x', 'a/b', 'a', 'a%2Fb', 'a\\b', '/', '.', '..', '.format', '.wh.x', '__proto__', 'constructor'],
  ...['Key', 'key', 'key ', 'key.', 'key\n', 'nul', '\0', '"', 'a&b=c+d', '\r\nSet-Cookie: a=b', '\ufeffkey'],
  ...['ключ', '鍵', '😀', '\u00e9', 'e\u0301', 'k'.repeat(1024), `${'k'.repeat(1023)}l`, 'é'.repeat(512)],
];

const form = (...pairs) => pairs.map(([key, val]) => new URLSearchParams({ key, val })).join('&');
const put = (service, key, value) => service.answer('POST', '/record', form([key, value]));
const get = (service, key) => service.answer('GET', `/get/record?${new URLSearchParams({ key })}`);
const del = (service, key) => service.answer('DELETE', `/del/record?${new URLSearchParams({ key })}`);
const all = async (service) => (await service.ask('GET', '/records')).body;
const onDisk = () => [['--storage-type=disk'], { cwd: tempFolder() }];

/** Makes `NAME.crt` and `NAME.key` for the loopback address, and returns the certificate. */
function certify(cwd, name) {
  const subject = '-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1';
  const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
  execFileSync('openssl', `req -x509 ${key} ${subject} -out ${name}.crt`.split(' '), { cwd, stdio: 'pipe' });
  return readFileSync(join(cwd, `${name}.crt`));
}

/** `place` gives the flags and options of a process on an empty store. */
function behavesAsAStore(place, { lasts = true } = {}) {
  test('keeps every key safe and distinct, and every value as it is', async () => {
    const service = await start('kv', ...(await place()));
    const records = KEYS.map((key, index) => [key, index === 1 ? '' : `\ufeff"${index}"\r\n\0é\n`]);
    for (const [key, value] of records) expect(await put(service, key, value)).toEqual(CREATED);
    expect(new Map(Object.entries(await all(service)))).toEqual(new Map(records));
    for (const [key, value] of records) {
      const [status, body] = await get(service, key);
      expect([status, Object.entries(body)]).toEqual([200, [[key, value]]]);
      expect(await del(service, key)).toEqual([204, undefined]);
      expect([await get(service, key), await del(service, key)]).toEqual([NOT_FOUND, NOT_FOUND]);
    }
    expect(await all(service)).toEqual({});
    expect(readdirSync(service.cwd).filter((name) => !/^(storage|localhost\..*)$/.test(name))).toEqual([]);
  });

  test(`loses nothing of 64 clients at once, and ${lasts ? 'remembers' : 'forgets'} after a restart`, async () => {
    const where = await place();
    const first = await start('kv', ...where);
    const expected = {};
    await crowd(async (client) => {
      for (const key of [`k${client}`, `K/${client}`, `gone${client}`]) {
        expected[key] = `value of ${key}`;
        expect(await put(first, key, expected[key])).toEqual(CREATED);
      }
      expect(await del(first, `gone${client}`)).toEqual([204, undefined]);
      delete expected[`gone${client}`];
    });
    expect(await all(first)).toEqual(expected);
    expect([await first.signal(), first.stderr]).toEqual([0, '']);
    expect(await all(await start('kv', ...where))).toEqual(lasts ? expected : {});
  });

  test('never shows half a value', async () => {
    const service = await start('kv', ...(await place()));
    const values = [...'abcd'].map((letter, index) => letter.repeat(300_000 + index));
    await put(service, 'k', values[0]);
    const write = async (value) => expect(await put(service, 'k', value)).toEqual(CREATED);
    const read = async (records) => expect(values.includes((await records).k)).toBe(true);
    for (let round = 0; round < 5; round++) {
      const reads = values.flatMap(() => [get(service, 'k').then(([, body]) => body), all(service)]);
      await Promise.all([...values.map(write), ...reads.map(read)]);
    }
  });
}

describe('in memory', () => behavesAsAStore(() => [], { lasts: false }));

describe('on disk', () => {
  behavesAsAStore(onDisk);

  test('keeps every acknowledged write through kill -9', async () => {
    const where = onDisk();
    const valueFor = (key) => `${key};`.repeat(2000);
    const acknowledged = [];
    let service = await start('kv', ...where);
    for (let round = 1; round <= 3; round++) {
      await crowd(async (client) => {
        for (let count = 0; ; count++) {
          const key = `${round}-${client}-${count}`;
          const answer = await put(service, key, valueFor(key)).catch(() => undefined);
          if (!answer) return;
          expect(answer).toEqual(CREATED);
          if (acknowledged.push(key) >= 100 * round) service.signal('SIGKILL');
        }
      });
      expect(await service.exit).toBe('SIGKILL');
      service = await start('kv', ...where);
      const records = await all(service);
      expect(acknowledged.filter((key) => !(key in records))).toEqual([]);
      expect(Object.keys(records).filter((key) => records[key] !== valueFor(key))).toEqual([]);
    }
  });
});

describe('over HTTPS', () => {
  behavesAsAStore(() => {
    const [args, { cwd }] = onDisk();
    return [args, { cwd, ca: certify(cwd, 'localhost') }];
  });

  test('uses the certificate given, or else localhost.crt and localhost.key, or else says that it is plain', async () => {
    const cwd = tempFolder();
    const given = certify(cwd, 'given');
    const [{ url, note }] = (await start('kv', [], { cwd })).logged('listening');
    expect([url, note]).toEqual([expect.stringMatching(/^http:/), expect.stringContaining('plain HTTP')]);
    const usual = certify(cwd, 'localhost');
    for (const [args, ca] of [
      [[], usual],
      [['--tls-cert=given.crt', '--tls-key=given.key'], given],
    ]) {
      const service = await start('kv', args, { cwd, ca });
      expect(service.url).toMatch(/^https:/);
      await expect(fetch(service.url.replace('https', 'http'))).rejects.toThrow();
      expect(await all(service)).toEqual({});
    }
  });

  test('refuses a certificate that it cannot use, in one line', async () => {
    const cwd = tempFolder();
    for (const name of ['a', 'b']) certify(cwd, name);
    writeFileSync(join(cwd, 'empty'), '');
    const alone = 'kv: --tls-cert and --tls-key must be given together (see --help)\n';
    expect(await refusal('kv', ['--tls-cert=a.crt'], { cwd })).toEqual([2, alone]);
    for (const [cert, key] of ['a.crt missing', 'a.crt b.key', 'a.key a.crt', 'empty a.key', 'a.crt empty'].map(
      (pair) => pair.split(' '),
    )) {
      const line = expect.stringMatching(`^kv: cannot use the certificate ${cert} with the key ${key}: .+\n$`);
      expect(await refusal('kv', ['--tls-cert', cert, '--tls-key', key], { cwd })).toEqual([1, line]);
    }
  });
});

describeWithServer(s3Server, 'on S3', (server) => {
  const placeAt = async (port) => onS3({ ...server, port }, await server.createBucket());
  behavesAsAStore(() => placeAt(server.port));

  test("two copies on one bucket see each other's writes", async () => {
    const where = await placeAt(server.port);
    const copies = await Promise.all([start('kv', ...where), start('kv', ...where)]);
    await crowd(async (client) => {
      const [one, other, key] = [copies[client % 2], copies[(client + 1) % 2], `Key ${client}`];
      await put(one, key, 'first');
      expect(await get(other, key)).toEqual([200, { [key]: 'first' }]);
      await (client < 2 ? put(other, key, 'second') : del(other, key));
      expect(await get(one, key)).toEqual(client < 2 ? [200, { [key]: 'second' }] : NOT_FOUND);
    });
    for (const copy of copies) expect(await all(copy)).toEqual({ 'Key 0': 'second', 'Key 1': 'second' });
  });

  test('answers 500 while the store is away, does not start without it, and recovers', async () => {
    const proxy = await startProxy(server.port);
    onTestFinished(() => proxy.stop());
    const where = await placeAt(proxy.port);
    const service = await start('kv', ...where);
    await put(service, 'a', '1');
    proxy.cut();
    const calls = [put(service, 'a', '2'), get(service, 'a'), del(service, 'a'), service.answer('GET', '/records')];
    expect(await Promise.all(calls)).toEqual(Array(4).fill([500, 'the store failed']));
    expect(await refusal('kv', ...where)).toEqual([1, expect.stringMatching(/^kv: cannot use the bucket .+\n$/)]);
    proxy.mend();
    expect(await all(service)).toEqual({ a: '1' });
  });

  test('requests that queue for a slow store wait, and do not time out', async () => {
    const tap = await startTap(server.port);
    onTestFinished(() => tap.stop());
    const service = await start('kv', ...(await placeAt(tap.port)));
    // Each write starts with a listing. With 384 of them on 64 sockets, the last waits for over 7 seconds.
    tap.intercept = ({ method }) => method === 'GET' && sleep(1500);
    const pairsOf = (client) => Array.from({ length: 16 }, (_, n) => [`k${client}-${n}`, 'v']);
    await Promise.all(
      Array.from({ length: 24 }, (_, client) => service.ask('POST', '/record', form(...pairsOf(client)))),
    );
    await service.signal();
    expect(service.logged('request').map(({ status, error }) => error ?? status)).toEqual(Array(24).fill(201));
    expect(service.stderr).toBe('');
  });

  test('/records starts before the last value is read, and is cut off if that fails', async () => {
    const tap = await startTap(server.port);
    onTestFinished(() => tap.stop());
    const service = await start('kv', ...(await placeAt(tap.port)));
    await service.ask('POST', '/record', form(...Array.from({ length: 40 }, (_, n) => [`k${n}`, 'v']), ['last', 'v']));
    const started = once(service.open('GET', '/records').end(), 'response');
    tap.intercept = ({ url }) => url.includes('/last') && started.then(() => ({ status: 403 }));
    const [response] = await started;
    expect(response.statusCode).toBe(200);
    await expect(text(response)).rejects.toThrow('aborted');
    await eventually(() => expect(service.logged('request')[1]).toMatchObject({ path: '/records', error: 'EACCES' }));
  });
});

test('answers each route with its status, JSON and a Location', async () => {
  const service = await start('kv');
  for (const [request, status, body, location] of [
    [['POST', '/record', 'key=a+b&val=1'], ...CREATED, '/get/record?key=a%20b'],
    [['POST', '/record?key=c&val=2&key=d&val=3'], ...CREATED, '/records'],
    [['POST', '/record?key=d&val=6', 'key=e&key=d&val=4&val=5'], ...CREATED, '/records'],
    [['GET', '/get/record?key=a%20b'], 200, { 'a b': '1' }, '/get/record?key=a%20b'],
    [['GET', '/records'], 200, { 'a b': '1', c: '2', d: '6', e: '4' }, '/records'],
    [['DELETE', '/del/record?key=c'], 204, undefined, '/records'],
    [['DELETE', '/del/record?key=c'], ...NOT_FOUND, '/del/record'],
    [['GET', '/get/record?key=c'], ...NOT_FOUND, '/get/record'],
    [['GET', '/'], 404, 'use one of /record, /records, /get/record, /del/record', '/records'],
  ]) {
    const { headers, ...reply } = await service.ask(...request);
    expect({ ...reply, location: headers.location }).toEqual({ status, body, location });
    expect(headers['content-type']).toBe(body && 'application/json; charset=utf-8');
  }
});

test('a bad request is told what is wanted, and changes nothing', async () => {
  const service = await start('kv');
  await put(service, 'a', 'old');
  for (const [request, wanted] of [
    [['GET', '/record?key=a&val=1'], '/record takes a POST request'],
    [['POST', '/records'], '/records takes a GET request'],
    [['POST', '/get/record?key=a'], '/get/record takes a GET request'],
    [['GET', '/del/record?key=a'], '/del/record takes a DELETE request'],
    [['GET', '/get/record'], 'one "key" parameter'],
    [['GET', '/get/record?key='], '1 to 1024 bytes'],
    [['DELETE', '/del/record?key=a&key=b'], 'one "key" parameter'],
    [['POST', '/record'], 'pairs of key and val; got 0 key and 0 val'],
    [['POST', '/record', 'val=1'], 'got 0 key and 1 val'],
    [['POST', '/record?key=b', 'key=a&val=1'], 'got 2 key and 1 val'],
    [['POST', '/record', 'key=a&val=1&key=&val=2'], '1 to 1024 bytes'],
    [['POST', '/record', `key=a&val=1&key=${'k'.repeat(1025)}&val=2`], '1 to 1024 bytes'],
    [['POST', '/record', 'key=a&val=caf%e9'], 'UTF-8'],
    [['POST', '/record', Buffer.from('key=a&val=café', 'latin1')], 'UTF-8'],
    [['POST', '/record', '{"key":"a"}', { 'Content-Type': 'application/json' }], FORM['Content-Type']],
  ]) {
    expect(await service.answer(...request)).toEqual([400, expect.stringContaining(wanted)]);
  }
  expect(await all(service)).toEqual({ a: 'old' });
});

test('takes a body of 1 MiB or 1,000 pairs, and refuses more without waiting for the end', async () => {
  const service = await start('kv');
  const bodyOf = (size) => 'key=a&val='.padEnd(size, 'v');
  const pairs = (count) => form(...Array.from({ length: count }, (_, n) => [n, n]));
  const tooLarge = { status: 413, body: 'the body must be at most 1048576 bytes' };
  const declared = service.open('POST', '/record', { ...FORM, 'Content-Length': 2 ** 40 });
  declared.flushHeaders();
  expect(await replyTo(declared)).toMatchObject(tooLarge);
  const endless = service.open('POST', '/record', { ...FORM, Connection: 'keep-alive' });
  endless.write(bodyOf(2 ** 20 + 1));
  expect(await replyTo(endless)).toMatchObject(tooLarge);
  endless.destroy();
  expect(await service.answer('POST', '/record', pairs(1001))).toEqual([413, 'send at most 1000 pairs at once']);
  expect(await all(service)).toEqual({});
  for (const body of [bodyOf(2 ** 20), pairs(1000)])
    expect(await service.answer('POST', '/record', body)).toEqual(CREATED);
  expect(Object.keys(await all(service))).toHaveLength(1001);
  await service.signal();
  expect(service.logged('request').map(({ status }) => status)).toEqual([413, 413, 413, 200, 201, 201, 200]);
});

test("a body that is cut short stores nothing, and is logged as the client's fault", async () => {
  const service = await start('kv');
  const request = service.open('POST', '/record', { ...FORM, 'Content-Length': 100, Expect: '100-continue' });
  await once(request, 'continue');
  request.on('error', () => {}).write('key=a&val=half', () => request.destroy());
  await eventually(() => expect(service.logged('request')).toMatchObject([{ status: 400 }]));
  expect(await all(service)).toEqual({});
});
