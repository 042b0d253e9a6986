import { readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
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
