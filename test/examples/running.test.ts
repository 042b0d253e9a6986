// What rainbow and kv have in common: flags, logs, signals, and how they fail to start.
import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join, relative, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseAddress } from '../../examples/shared/flags';
import { HOST } from '../servers/sandbox.js';
import { ROOT } from '../support/project';
import { tempFolder } from '../support/temp';
import { eventually, FORM, launch, refusal, replyTo, start } from './services';

const S3 = ['s3-bucket', 's3-prefix', 's3-endpoint', 's3-region'];
const SERVICES = [
  {
    name: 'rainbow',
    port: 8080,
    storage: 'disk',
    flags: ['listen-addr', 'storage-type', 'dir', 'db-addr', 'db-password', 'db-number', ...S3],
    write: { method: 'GET', path: '/hash', query: 'str=secret', status: 200 },
    message: (body) => body.err,
  },
  {
    name: 'kv',
    port: 8888,
    storage: 'in-memory',
    flags: ['listen-addr', 'storage-type', 'dir', 'tls-cert', 'tls-key', ...S3],
    write: { method: 'POST', path: '/record', query: 'key=secret&val=secret', status: 201 },
    message: (body) => body,
  },
];

describe.each(SERVICES)('$name', ({ name, port, storage, flags, write, message }) => {
  const store = (service) => service.ask(write.method, `${write.path}?${write.query}`);

  test('starts with no flags', async () => {
    const service = await launch(name, []).settled();
    // Something else may have the usual port on a developer's machine. It is never spoken to.
    if (!service.url) expect(service.stderr).toContain(`cannot listen on port ${port}: listen EADDRINUSE`);
    else expect(service.logged('listening')).toMatchObject([{ url: `http://localhost:${port}`, storage }]);
    expect(readdirSync(service.cwd)).toEqual(storage === 'disk' ? ['rainbow-data'] : []);
  });

  test("the README's curl lines give what it shows", async () => {
    const { url, cwd } = await start(name);
    const lines = [
      ...readFileSync(join(ROOT, 'examples', name, 'README.md'), 'utf8').matchAll(/^curl (.*)\n(?:# (.*))?/gm),
    ];
    expect(lines.length).toBeGreaterThan(3);
    for (const [, args, shown = ''] of lines) {
      expect(args).toContain(`http://localhost:${port}/`);
      const command = `curl -q -sS --noproxy '*' ${args.replace(`http://localhost:${port}`, url)}`;
      expect(execSync(command, { cwd, encoding: 'utf8' })).toBe(shown);
    }
  });

  test.each(['--help', '-help', '-h'])('%s explains every flag', async (flag) => {
    const service = launch(name, [flag]);
    expect(await service.exit).toBe(0);
    expect([...service.stdout.matchAll(/^ {2}--(\S+) +\S/gm)].map(([, each]) => each)).toEqual(flags);
    expect(readdirSync(service.cwd)).toEqual([]);
  });

  test.each([[['-storage-type', 'disk', '-dir=a b/é']], [['--storage-type=disk', '--dir', 'a b/é']]])(
    'takes %j',
    async (args) => {
      const service = await start(name, args);
      await store(service);
      expect(readdirSync(join(service.cwd, 'a b/é'))).toHaveLength(2);
    },
  );

  test.each([
    [['--db-pasword=secret'], 'there is no flag --db-pasword'],
    [['secret'], 'argument 3 is not a flag'],
    [['--dir'], '--dir needs a value'],
    [['--dir', '--storage-type', 'disk'], '--dir needs a value'],
    [['--storage-type=disk', '--dir='], '--dir must not be empty'],
    [['--storage-type', 'tape'], '--storage-type must be one of in-memory, disk'],
    [['--listen-addr', '8080'], '--listen-addr must be host:port'],
    [['--storage-type', 's3'], 'needs --s3-bucket'],
    [['--storage-type=s3', '--s3-bucket=b', '--s3-endpoint=secret'], '--s3-endpoint must be an http or https URL'],
  ])('refuses %j in one line', async (args, complaint) => {
    const [code, output] = await refusal(name, args);
    expect([code, output]).toEqual([2, expect.stringMatching(`^${name}: .*${complaint}.* \\(see --help\\)\n$`)]);
    expect(output).not.toContain('secret');
  });

  test('refuses a taken port in one line', async () => {
    const other = createServer().listen(0, HOST);
    onTestFinished(() => void other.close());
    await once(other, 'listening');
    const taken = other.address().port;
    const line = expect.stringMatching(`^${name}: cannot listen on port ${taken}: .*already in use.*\n$`);
    expect(await refusal(name, ['--listen-addr', `${HOST}:${taken}`])).toEqual([1, line]);
  });

  test.each([
    ['.format', 'ENOTDIR'],
    ['.', `it holds the format "other 9", and this program reads "${name} 1"`],
  ])('refuses the folder %s in one line', async (dir, why) => {
    const cwd = tempFolder();
    writeFileSync(join(cwd, '.format'), 'other 9\n');
    const line = expect.stringMatching(`^${name}: cannot use the folder ${dir}: ${why}.*\n$`);
    expect(await refusal(name, ['--storage-type=disk', '--dir', dir], { cwd })).toEqual([1, line]);
    expect(readFileSync(join(cwd, '.format'), 'utf8')).toBe('other 9\n');
  });

  test('says so if the folder that it was given is not used', async () => {
    const service = await start(name, ['--storage-type=in-memory', '--dir=data']);
    expect(service.logged('--dir is not used, since the storage type is in-memory')).toHaveLength(1);
    expect(readdirSync(service.cwd)).toEqual([]);
  });

  test('logs one line for each request, and no value', async () => {
    const service = await start(name);
    const { method, path, query, status } = write;
    await store(service);
    await service.ask(method, `${path}?${query}%ff`);
    await service.ask(method, `${path}&${query}`);
    await service.signal();
    const line = { time: expect.any(String), msg: 'request', method, ms: expect.any(Number) };
    expect(service.logged('request')).toEqual([
      { ...line, path, status },
      { ...line, path, status: 400 },
      { ...line, status: 404 },
    ]);
    expect(service.stdout).not.toContain('secret');
    expect(service.stderr).toBe('');
  });

  test.each([
    ['not percent-encoded', 'secret é', 400, 'percent-encoded'],
    ['too long', 'secret'.repeat(3000), 431, 'at most 16384 bytes'],
  ])('explains and logs a URL that is %s', async (_, value, status, complaint) => {
    const service = await start(name);
    const socket = connect(Number(new URL(service.url).port), HOST);
    socket.write(`GET ${write.path}?str=${value} HTTP/1.1\r\nHost: x\r\n\r\n`);
    const [head, body] = (await text(socket)).split('\r\n\r\n');
    expect(head).toContain(`HTTP/1.1 ${status} `);
    expect(message(JSON.parse(body))).toContain(complaint);
    await service.signal();
    expect(service.logged('request')).toMatchObject([{ status }]);
    expect(service.stdout).not.toContain('secret');
  });

  test('carries on when nobody reads its log any more', async () => {
    const service = await start(name);
    await once(service.child.stdout.destroy(), 'close');
    for (let count = 0; count < 3; count++) expect((await store(service)).status).toBe(write.status);
    expect([await service.signal(), service.stderr]).toEqual([0, '']);
  });

  test('does not wait for idle connections when it stops', async () => {
    const service = await start(name);
    const closed = once(connect(Number(new URL(service.url).port), HOST).resume(), 'close');
    await store(service);
    expect(await service.signal()).toBe(0);
    await closed;
  });

  test.each([
    ['SIGTERM to npm', (service) => service.signal('SIGTERM')],
    ['Ctrl-C', (service) => service.signalGroup('SIGINT')],
  ])('npm run serves, and exits 0 on %s', async (_, stop) => {
    const service = await start(name, ['--storage-type=disk', '--dir', tempFolder()], { npm: true });
    expect((await store(service)).status).toBe(write.status);
    expect([await stop(service), service.stderr]).toEqual([0, '']);
    expect(service.logged('stopping')).toHaveLength(1);
  });
});

test.each(['SIGINT', 'SIGTERM'])('after %s, a request in flight finishes and no new one is taken', async (signal) => {
  const service = await start('kv', ['--storage-type=disk']);
  const request = service.open('POST', '/record', { ...FORM, Expect: '100-continue' });
  await once(request, 'continue');
  service.signal(signal);
  await eventually(() => expect(service.logged('stopping')).toMatchObject([{ inFlight: 1 }]));
  service.signal(signal);
  await expect(service.ask('GET', '/records')).rejects.toThrow('ECONNREFUSED');
  expect((await replyTo(request.end('key=k&val=late'))).status).toBe(201);
  expect(await service.exit).toBe(0);
  expect(readFileSync(join(service.cwd, 'storage/k'), 'utf8')).toBe('late');
});

test('reads addresses', () => {
  expect(['a.b:1', '[::1]:65535', ':80'].map((each) => parseAddress(each, 'flag'))).toEqual([
    { host: 'a.b', port: 1 },
    { host: '::1', port: 65535 },
    { host: undefined, port: 80 },
  ]);
  for (const bad of ['', 'a', 'a:', 'a:65536', 'a:-1', '::1:80', 'redis://:password@a:1']) {
    expect(() => parseAddress(bad, 'flag')).toThrow(/^--flag must be host:port, with a port up to 65535$/);
  }
});

test('the examples import the package only by its public names', () => {
  const examples = join(ROOT, 'examples');
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const files = readdirSync(examples, { recursive: true }).filter((file) => file.endsWith('.ts'));
  const imports = files.flatMap((file) =>
    [...readFileSync(join(examples, file), 'utf8').matchAll(/(?:from |import\()'(\.|stratafs)(.*?)'/g)].map(
      ([, start, rest]) => (start === '.' ? relative(ROOT, resolve(examples, file, '..', `.${rest}`)) : `.${rest}`),
    ),
  );
  expect(imports).toContain('./s3');
  expect(imports.filter((each) => !each.startsWith('examples/') && !(each in exports))).toEqual([]);
});
