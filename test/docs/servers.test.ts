// The samples that need a server, run on real ones. Only their addresses, logins and folders are replaced.
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { MemMapFs } from 'stratafs';
import { HttpFs } from 'stratafs/http';
import { S3Fs } from 'stratafs/s3';
import { writeZip } from 'stratafs/zip';
import { expect, onTestFinished, test } from 'vitest';
import { gcsServer } from '../servers/gcs.js';
import { minioServer } from '../servers/others.js';
import { sftpServer } from '../servers/sftp.js';
import { describeWithServer } from '../servers/suite';
import { ROOT } from '../support/project';
import { runSample, sampleUnder } from '../support/samples';

/** Fails unless `code` holds every key of `replacements`, so that a sample never runs with its own address. */
function replaced(code, replacements) {
  return Object.entries(replacements).reduce((result, [from, to]) => {
    expect(result).toContain(from);
    return result.replaceAll(from, to);
  }, code);
}

const importing = (name, file) => `import { ${name} } from ${JSON.stringify(join(ROOT, 'test/servers', file))};\n`;

async function zipOf(files) {
  const holder = new MemMapFs();
  await writeZip(MemMapFs.from(files), '/', await holder.create('/zip'));
  return holder.readFile('/zip');
}

test('a zip on a web server', async () => {
  const site = new HttpFs(MemMapFs.from({ '/dataset.zip': await zipOf({ 'README.md': 'about' }) }));
  const server = createServer(site.handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;
  const code = replaced(sampleUnder('archives', 'On a server'), { 'https://example.com': origin });
  expect(await runSample(code)).toBe('about\n');
});

describeWithServer(minioServer, 'the samples for S3', (s3) => {
  /** The sample, on a new bucket that holds `files`. */
  async function onS3(heading, bucketInSample, files = {}) {
    const bucket = await s3.createBucket();
    const fs = new S3Fs({ client: s3.client, bucket });
    for (const [path, data] of Object.entries(files)) await fs.writeFile(path, data, { parents: true });
    const replacements = { 'new S3Client(': `s3ClientAt(${s3.port}, `, [`'${bucketInSample}'`]: `'${bucket}'` };
    return importing('s3ClientAt', 's3.js') + replaced(sampleUnder('remote', heading), replacements);
  }

  test('a disk cache', async () => {
    const code = await onS3('A disk cache over S3', 'assets', { '/maps/world.bin': 'map' });
    const more = "console.log(await assets.readFile('/maps/world.bin', 'utf8'), assets.stats.hits);";
    expect(await runSample(replaced(code, { '/var/cache/assets': 'cache' }) + more)).toBe('map 1\n');
  });

  test('a site in a zip', async () => {
    const files = { '/site.zip': await zipOf({ 'index.html': 'home' }) };
    const code = replaced(await onS3('A site served from a zip on S3', 'releases', files), { 8080: '0' });
    const more = `server.on('listening', async () => {
      console.log(await (await fetch('http://127.0.0.1:' + server.address().port)).text());
      server.close();
    });`;
    expect(await runSample(code + more)).toBe('home\n');
  });

  describeWithServer(gcsServer, 'and for Cloud Storage', (gcs) => {
    test('a copy from one to the other', async () => {
      const code = await onS3('Use SFTP, S3 and Google Cloud Storage', 'reports');
      const onGcs = replaced(code, { 'new Storage(': `gcsClientAt(${gcs.port}, ` });
      const more = "console.log(await gcs.readDir('/2026'));";
      expect(await runSample(importing('gcsClientAt', 'gcs.js') + onGcs + more)).toContain('q1.csv');
    });
  });
});

describeWithServer(sftpServer, 'the sample for SFTP', (sftp) => {
  test('staged changes', async () => {
    const folder = sftp.createFolder();
    mkdirSync(join(folder, 'old'));
    const { username, keyFile } = sftp.login;
    const login = { port: sftp.port, username, privateKey: readFileSync(keyFile, 'utf8') };
    const code = replaced(sampleUnder('remote', 'Staged changes over SFTP'), {
      "'example.com'": "'127.0.0.1'",
      "username: 'deploy', agent: process.env.SSH_AUTH_SOCK ?? ''": `...${JSON.stringify(login)}`,
      '/srv/site': folder,
    });
    await runSample(code);
    expect(readdirSync(folder)).toEqual(['config.json']);
  });
});
