// SftpFs on each server that people run.
import { copy, MemMapFs } from 'stratafs';
import { SftpFs } from 'stratafs/sftp';
import { checkFs } from 'stratafs/testing';
import { expect, test } from 'vitest';
import { writeFixture } from '../../../src/testing/conformance/fixture';
import { asyncsshServer, minioSftpServer, rcloneSftpServer } from '../../servers/others.js';
import { startProxy } from '../../servers/proxy.js';
import { sftpServer } from '../../servers/sftp.js';
import { describeWithServer } from '../../servers/suite';
import { LONG_CHECK, MiB, mergedNames, numbered, untilTestEnds } from '../../support/remote';
import { jobCases } from '../remote-jobs';
import { documented } from '../server-table';

const SERVERS = [
  ['OpenSSH', sftpServer, 'full'],
  ['OpenSSH without its extensions', sftpServer, 'bare'],
  ['OpenSSH with `-P setstat,fsetstat,lsetstat`', sftpServer, 'noSetstat'],
  ['OpenSSH with `-P fstat`', sftpServer, 'noFstat'],
  ['asyncssh', asyncsshServer],
  ['`rclone serve sftp`', rcloneSftpServer],
  ['MinIO', minioSftpServer],
];

for (const [name, kind, dialect] of SERVERS) {
  describeWithServer(kind, `SftpFs on ${name}`, (server) => {
    const newPlace = async (options) => ({
      fs: new SftpFs(await server.connect({ dialect, ...options })),
      dir: await server.createFolder(),
    });

    test('passes checkFs, and can do what the docs say', async () => {
      const sftp = await server.connect({ dialect });
      // MinIO lists a whole folder to tell that a name is not in it, so the long check would take minutes there.
      const skip = kind === minioSftpServer || (dialect ?? 'full') !== 'full' ? LONG_CHECK : {};
      const [fs, dir] = [await SftpFs.connect(await server.connect({ dialect })), await server.createFolder()];
      expect(fs.capabilities).toMatchObject({ ...documented('SFTP server', name), posixNames: true });
      // Written once, it serves all the checks that only read.
      await writeFixture(fs, dir, fs.capabilities);
      await checkFs(() => new SftpFs(sftp), { dir, skip: { ...skip, ...mergedNames(name) }, timeoutMs: 120_000 });
    }, 300_000);

    jobCases(newPlace);

    test.each(['/new', '/old'])('a copy to %s that is cut leaves no part under that name', async (path) => {
      const proxy = await untilTestEnds(startProxy(server.port));
      const { fs, dir } = await newPlace({ through: proxy.port });
      await fs.writeFile(`${dir}/old`, 'old');
      proxy.cutAfter({ up: 3 * MiB });
      const copying = copy(MemMapFs.from({ '/f': numbered(6 * MiB) }), '/f', fs, dir + path);
      await expect(copying).rejects.toMatchObject({ code: expect.stringMatching(/ECONNRESET|ENOTCONN/) });
      const after = new SftpFs(await server.connect({ dialect }));
      // The server needs a moment to notice, and to close the file.
      await new Promise((resolve) => setTimeout(resolve, 200));
      expect([await after.exists(`${dir}/new`), (await after.stat(`${dir}/old`)).size]).toEqual([false, 3]);
    });
  });
}
