import { linkSync, readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
import { BasePathFs, CopyOnWriteFs, copy, MemMapFs } from 'stratafs';
import { SftpFs } from 'stratafs/sftp';
import { expect, test } from 'vitest';
import { startProxy } from '../../servers/proxy.js';
import { sftpServer } from '../../servers/sftp.js';
import { describeWithServer } from '../../servers/suite';
import { expectBytes, MiB, numbered, untilTestEnds } from '../../support/remote';

describeWithServer(sftpServer, 'CopyOnWriteFs over SftpFs', (server) => {
  const FILES = { '/config.json': 'old', '/run.sh': 'one\n', '/logs/a.log': 'a', '/lib/x/f.js': 'f' };
  const mount = async (dir, options) => new BasePathFs(new SftpFs(await server.connect(options)), dir);
  const listing = (dir) => readdirSync(dir, { recursive: true }).sort();
  const setUp = async (options) => {
    const dir = server.createFolder();
    const remote = await mount(dir, options);
    await copy(MemMapFs.from(FILES), '/', remote, '/');
    await remote.chmod('/run.sh', 0o750);
    return { dir, remote };
  };

  test.each(['full', 'bare'])('a %s server is untouched until the commit, and then has it all', async (dialect) => {
    const { dir, remote } = await setUp({ dialect });
    const before = listing(dir);
    const fs = new CopyOnWriteFs(remote);
    await fs.writeFile('/config.json', 'new');
    await fs.appendFile('/run.sh', 'two\n');
    await fs.removeAll('/logs');
    await fs.rename('/lib', '/src');
    await fs.symlink('src/x/f.js', '/main.js');
    expect((await fs.changes()).map(({ kind, path }) => `${kind} ${path}`)).toEqual([
      'modified /config.json',
      'removed /lib',
      'removed /logs',
      'added /main.js',
      'modified /run.sh',
      'added /src',
      'added /src/x',
      'added /src/x/f.js',
    ]);
    expect([listing(dir), readFileSync(`${dir}/config.json`, 'utf8')]).toEqual([before, 'old']);

    await fs.commit();
    expect(listing(dir)).toEqual(['config.json', 'main.js', 'run.sh', 'src', 'src/x', 'src/x/f.js']);
    const texts = ['config.json', 'run.sh', 'main.js'].map((name) => readFileSync(`${dir}/${name}`, 'utf8'));
    expect(texts).toEqual(['new', 'one\ntwo\n', 'f']);
    expect(readlinkSync(`${dir}/main.js`)).toBe('src/x/f.js');
    expect(statSync(`${dir}/run.sh`).mode & 0o777).toBe(0o750);
    expect(await fs.changes()).toEqual([]);
  });

  test('a file that changed on the server meanwhile stops the commit', async () => {
    const { dir, remote } = await setUp();
    const fs = new CopyOnWriteFs(remote);
    await fs.writeFile('/config.json', 'mine');
    writeFileSync(`${dir}/config.json`, 'theirs');
    await expect(fs.commit()).rejects.toMatchObject({ code: 'ESTALE', path: '/config.json' });
    expect(readFileSync(`${dir}/config.json`, 'utf8')).toBe('theirs');
  });

  test('a commit that is cut leaves the old file, and one over a new session finishes the job', async () => {
    const proxy = await untilTestEnds(startProxy(server.port));
    const { dir, remote } = await setUp({ through: proxy.port });
    const [before, layer, large] = [listing(dir), new MemMapFs(), numbered(6 * MiB)];
    const fs = new CopyOnWriteFs(remote, layer);
    await fs.writeFile('/config.json', large);
    proxy.cutAfter({ up: 3 * MiB });
    await expect(fs.commit()).rejects.toMatchObject({ code: expect.stringMatching(/ECONNRESET|ENOTCONN/) });
    expect(readFileSync(`${dir}/config.json`, 'utf8')).toBe('old');

    await new CopyOnWriteFs(await mount(dir), layer).commit();
    expectBytes(readFileSync(`${dir}/config.json`), large);
    expect(listing(dir)).toEqual(before);
  });
});

describeWithServer(sftpServer, 'modes on a server that refuses SETSTAT', (server) => {
  const MODES = { '/run.sh': 0o755, '/large': 0o750, '/key': 0o600, '/fixed': 0o444, '/own': 0o700, '/own/f': 0o644 };
  const modesOf = (stat) => Object.fromEntries(Object.keys(MODES).map((path) => [path, stat(path).mode & 0o777]));
  const setUp = async () => {
    const dir = server.createFolder();
    const remote = new BasePathFs(new SftpFs(await server.connect({ dialect: 'noSetstat' })), dir);
    const source = MemMapFs.from({
      '/run.sh': 'r',
      '/large': numbered(2 * MiB),
      '/key': '',
      '/fixed': 'x',
      '/own/f': 'f',
    });
    for (const [path, mode] of Object.entries(MODES)) source.chmodSync(path, mode);
    return { remote, source, onServer: () => modesOf((path) => statSync(dir + path)) };
  };

  test('a copy gives them at creation: up, over itself, within the server and down', async () => {
    const { remote, source, onServer } = await setUp();
    for (const _ of ['new', 'again']) {
      await copy(source, '/', remote, '/');
      expect(onServer()).toEqual(MODES);
    }
    await copy(remote, '/run.sh', remote, '/twin.sh');
    expect((await remote.stat('/twin.sh')).mode & 0o777).toBe(0o755);
    const back = new MemMapFs();
    await copy(remote, '/', back, '/');
    expect(modesOf((path) => back.statSync(path))).toEqual(MODES);
  });

  test.each(['copy', 'commit'])('a %s fills a read-only folder', async (job) => {
    const { remote, source } = await setUp();
    source.chmodSync('/own', 0o550);
    const overlay = new CopyOnWriteFs(remote);
    await copy(source, '/', job === 'copy' ? remote : overlay, '/');
    await overlay.commit();
    expect([await remote.readFile('/own/f', 'utf8'), (await remote.stat('/own')).mode & 0o777]).toEqual(['f', 0o750]);
  });

  test('a commit gives them to new files, and an edit keeps them', async () => {
    const { remote, source, onServer } = await setUp();
    const overlay = new CopyOnWriteFs(remote);
    await copy(source, '/', overlay, '/');
    await overlay.commit();
    expect(onServer()).toEqual(MODES);
    for (const path of ['/run.sh', '/large', '/key', '/own/f']) await overlay.appendFile(path, 'more');
    await overlay.commit();
    await remote.writeFile('/run.sh', 'new', { atomic: true });
    expect(onServer()).toEqual(MODES);
  });
});

describeWithServer(sftpServer, 'writeFile over SFTP', (server) => {
  test('writes in place, so that hard links and the mode survive', async () => {
    const [fs, dir] = [new SftpFs(await server.connect()), server.createFolder()];
    await fs.writeFile(`${dir}/f`, 'old', { mode: 0o750 });
    linkSync(`${dir}/f`, `${dir}/twin`);
    await fs.writeFile(`${dir}/f`, numbered(2 * MiB));
    expectBytes(readFileSync(`${dir}/twin`), numbered(2 * MiB));
    expect(statSync(`${dir}/f`).mode & 0o777).toBe(0o750);
  });

  test.each(['new', 'old'])('with atomic, a write to %s that is cut leaves no part under that name', async (name) => {
    const [proxy, dir] = [await untilTestEnds(startProxy(server.port)), server.createFolder()];
    const fs = new SftpFs(await server.connect({ through: proxy.port }));
    await fs.writeFile(`${dir}/old`, 'old');
    proxy.cutAfter({ up: 3 * MiB });
    const writing = fs.writeFile(`${dir}/${name}`, numbered(6 * MiB), { atomic: true });
    await expect(writing).rejects.toMatchObject({ code: expect.stringMatching(/ECONNRESET|ENOTCONN/) });
    expect(readdirSync(dir).filter((each) => !each.endsWith('.tmp'))).toEqual(['old']);
    expect(readFileSync(`${dir}/old`, 'utf8')).toBe('old');
  });
});
