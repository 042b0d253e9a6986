// Sends a file to a store on loopback, or reads it back, in a fresh process. Prints the memory that took.
import { readFileSync } from 'node:fs';
import { copy, OsFs } from 'stratafs';

const { store, port, bucket, login, direction, local, remote } = JSON.parse(process.argv[2]);

const mounts = {
  async SftpFs() {
    const [{ SftpFs }, { sftpSessionAt }] = [await import('stratafs/sftp'), await import('../../servers/sftp.js')];
    return new SftpFs(await sftpSessionAt(port, login));
  },
  async S3Fs() {
    const [{ S3Fs }, { s3ClientAt }] = [await import('stratafs/s3'), await import('../../servers/s3.js')];
    return new S3Fs({ client: s3ClientAt(port), bucket });
  },
  async GcsFs() {
    const [{ GcsFs }, { gcsClientAt }] = [await import('stratafs/gcs'), await import('../../servers/gcs.js')];
    return new GcsFs({ bucket: gcsClientAt(port).bucket(bucket) });
  },
};

const fs = await mounts[store]();
await fs.exists(remote);
const before = process.memoryUsage.rss();
await (direction === 'up' ? copy(new OsFs(), local, fs, remote) : copy(fs, remote, new OsFs(), local));
// The kernel's own high-water mark, which no sampling can miss. Unlike maxRSS, it is not inherited from the parent.
const [, peakKiB] = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
console.log(peakKiB * 1024 - before);
process.exit();
