// Holds the table in docs/backends.md against the filesystems themselves.
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { MemMapFs, OsFs } from 'stratafs';
import { GcsFs } from 'stratafs/gcs';
import { MemfsFs } from 'stratafs/memfs';
import { S3Fs } from 'stratafs/s3';
import { SftpFs } from 'stratafs/sftp';
import { TarFs, writeTar } from 'stratafs/tar';
import { writeZip, ZipFs } from 'stratafs/zip';
import { describe, expect, test } from 'vitest';
import { useChromium } from '../browser/site';
import { sftpServer } from '../servers/sftp.js';
import { describeWithServer } from '../servers/suite';
import { noChromium } from '../support/chromium';
import { ROOT } from '../support/project';

const [table] = /^\| Capability .*(\n\|.*)+/m.exec(readFileSync(`${ROOT}docs/backends.md`, 'utf8'));
const [head, , ...rows] = table.split('\n').map((line) => line.slice(2, -2).split(' | '));

/** A backend's column. With `unmet`, the cells that bear this footnote are turned off. */
function column(name, unmet = undefined) {
  const claimOf = (cell) => ({ yes: !cell.includes(unmet), no: false })[/^[a-z]*/.exec(cell)[0]];
  return Object.fromEntries(rows.map((row) => [row[0].replaceAll('`', ''), claimOf(row[head.indexOf(name)])]));
}

async function archive(write, Archive) {
  const file = await new MemMapFs().create('/archive');
  await write(MemMapFs.from({ '/f': '' }), '/', file);
  return Archive.open(file);
}

// An object store's capabilities do not depend on its server, so these two need no client that works.
const MAKERS = {
  MemMapFs: () => new MemMapFs(),
  OsFs: () => new OsFs(),
  MemfsFs: () => new MemfsFs(),
  ZipFs: () => archive(writeZip, ZipFs),
  TarFs: () => archive(writeTar, TarFs),
  S3Fs: () => new S3Fs({ client: { send() {} }, bucket: 'unused' }),
  GcsFs: () => new GcsFs({ bucket: { getFiles() {} } }),
};

test('every column is checked', () => {
  expect(head.slice(1, -1).sort()).toEqual([...Object.keys(MAKERS), 'OpfsFs', 'SftpFs'].sort());
});

test.each(Object.keys(MAKERS))('the column of %s is true', async (name) => {
  expect((await MAKERS[name]()).capabilities).toEqual(column(name));
});

describeWithServer(sftpServer, 'the column of SftpFs', (server) => {
  test("is true with OpenSSH's extensions, and its footnote without them", async () => {
    expect(new SftpFs(await server.connect()).capabilities).toEqual(column('SftpFs'));
    expect(new SftpFs(await server.connect({ dialect: 'bare' })).capabilities).toEqual(column('SftpFs', '²'));
  });
});

describe.skipIf(noChromium)('the column of OpfsFs', () => {
  const visit = useChromium();

  test('is true in Chromium', async () => {
    const stdin = { contents: "import { OpfsFs } from './src/entries/opfs'; self.OpfsFs = OpfsFs;", resolveDir: ROOT };
    const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', write: false });
    const page = await visit(outputFiles[0].text);
    const found = await page.evaluate(async () => ({
      capabilities: new self.OpfsFs(await navigator.storage.getDirectory()).capabilities,
      canObserve: 'FileSystemObserver' in self,
    }));
    expect(found.capabilities).toEqual(column('OpfsFs', found.canObserve ? undefined : '⁴'));
  });
});
