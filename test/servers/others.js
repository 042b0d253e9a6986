// The S3 and SFTP servers that people run besides Ceph and OpenSSH. Each has its reports to its makers switched off.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { DeleteObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import ssh2 from 'ssh2';
import { CREDENTIALS, s3Service } from './s3.js';
import { CONDA_BIN, defineServer, findProgram, firstMissing, freePorts, HOST } from './sandbox.js';
import { sftpSessionAt } from './sftp.js';

const { accessKeyId, secretAccessKey } = CREDENTIALS;
const LOGIN = { username: accessKeyId, password: secretAccessKey };

function dataFolder(sandbox) {
  const folder = join(sandbox.folder, 'data');
  mkdirSync(folder);
  return folder;
}

async function hostKey(sandbox) {
  await sandbox.run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', 'host']);
  return join(sandbox.folder, 'host');
}

/** The S3 service on `port`, once it stores objects. */
async function readyS3(sandbox, port, onStop) {
  await sandbox.listening(port);
  const service = s3Service(port, onStop);
  const object = { Bucket: await sandbox.ready(service.createBucket), Key: 'ready' };
  await sandbox.ready(() => service.client.send(new PutObjectCommand({ ...object, Body: 'x'.repeat(10_000) })));
  await service.client.send(new DeleteObjectCommand(object));
  return { ...service, firstBucket: object.Bucket };
}

/** What tests get of an SFTP server. `createFolder` makes an empty folder below `top` and returns the server's path. */
async function readySftp(sandbox, port, onStop, top = '') {
  await sandbox.listening(port);
  const connect = ({ through = port } = {}) => {
    const client = new ssh2.Client();
    onStop(() => client.destroy());
    return sftpSessionAt(through, LOGIN, client);
  };
  const own = await sandbox.ready(connect);
  let folders = 0;
  return {
    port,
    connect,
    async createFolder() {
      const path = `${top}/files-${++folders}`;
      await promisify(own.mkdir).call(own, path);
      return path;
    },
  };
}

async function startMinio(sandbox, onStop, more) {
  const [port, sftpPort] = await freePorts(2);
  const sftp = ['--sftp', `address=${HOST}:${sftpPort}`, '--sftp', `ssh-private-key=${await hostKey(sandbox)}`];
  const env = {
    MINIO_ROOT_USER: accessKeyId,
    MINIO_ROOT_PASSWORD: secretAccessKey,
    MINIO_KMS_SECRET_KEY: `dummy-key:${Buffer.alloc(32, 1).toString('base64')}`,
    MINIO_UPDATE: 'off',
    MINIO_CALLHOME_ENABLE: 'off',
    MINIO_BROWSER: 'off',
    ...more,
  };
  const args = ['server', '--quiet', '--address', `${HOST}:${port}`, ...sftp, dataFolder(sandbox)];
  sandbox.launch(findProgram('minio'), args, sandbox.isolated(env));
  return { ...(await readyS3(sandbox, port, onStop)), sftpPort };
}

/** MinIO, with one key for encryption, named `dummy-key`. */
export const minioServer = defineServer({
  name: 'MinIO',
  lacks: () => firstMissing('minio', 'ssh-keygen'),
  setUp: startMinio,
});

export const minioSftpServer = defineServer({
  name: "MinIO's SFTP",
  lacks: () => firstMissing('minio', 'ssh-keygen'),
  async setUp(sandbox, onStop) {
    // It reserves 528 MiB for each upload over SFTP. That costs nothing until Go collects it, and clears it for the next.
    const { sftpPort, firstBucket } = await startMinio(sandbox, onStop, { GOGC: 'off' });
    return readySftp(sandbox, sftpPort, onStop, `/${firstBucket}`);
  },
});

export const garageServer = defineServer({
  name: 'Garage',
  lacks: () => firstMissing('garage'),
  async setUp(sandbox, onStop) {
    const [port, rpcPort] = await freePorts(2);
    const settings = [
      `metadata_dir = "${sandbox.folder}/meta"`,
      `data_dir = "${dataFolder(sandbox)}"`,
      'replication_factor = 1',
      `rpc_bind_addr = "${HOST}:${rpcPort}"`,
      `rpc_public_addr = "${HOST}:${rpcPort}"`,
      `rpc_secret = "${'d2'.repeat(32)}"`,
      '[s3_api]',
      's3_region = "us-east-1"',
      `api_bind_addr = "${HOST}:${port}"`,
    ];
    writeFileSync(join(sandbox.folder, 'garage.toml'), settings.join('\n'));
    const options = sandbox.isolated({ GARAGE_CONFIG_FILE: 'garage.toml', RUST_LOG: 'warn' });
    const garage = (...args) => sandbox.run(findProgram('garage'), args, options);
    sandbox.launch(findProgram('garage'), ['server'], options);
    await sandbox.listening(rpcPort);
    const [node] = (await sandbox.ready(() => garage('node', 'id', '-q'))).split('@');
    await sandbox.ready(() => garage('layout', 'assign', '-z', 'only', '-c', '1G', node));
    await garage('layout', 'apply', '--version', '1');
    await garage('key', 'import', '--yes', accessKeyId, secretAccessKey);
    await garage('key', 'allow', '--create-bucket', accessKeyId);
    return readyS3(sandbox, port, onStop);
  },
});

export const seaweedServer = defineServer({
  name: 'SeaweedFS',
  lacks: () => firstMissing('weed'),
  async setUp(sandbox, onStop) {
    const names = ['s3', 'master', 'volume', 'filer'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
    const ports = await freePorts(names.length);
    const identity = {
      name: 'tests',
      credentials: [{ accessKey: accessKeyId, secretKey: secretAccessKey }],
      actions: ['Admin', 'Read', 'Write', 'List', 'Tagging'],
    };
    writeFileSync(join(sandbox.folder, 's3.json'), JSON.stringify({ identities: [identity] }));
    const flags = {
      ...Object.fromEntries(names.map((name, index) => [name, ports[index]])),
      ip: HOST,
      'ip.bind': HOST,
      dir: dataFolder(sandbox),
      'master.telemetry': false,
      'master.raftHashicorp': true,
      'master.volumeSizeLimitMB': 256,
      'volume.max': 1000,
      'volume.minFreeSpace': '10MiB',
      'filer.localSocket': join(sandbox.folder, 'filer.sock'),
      s3: true,
      's3.config': 's3.json',
      's3.port.iceberg': 0,
      's3.localSocket': join(sandbox.folder, 's3.sock'),
    };
    // It puts a socket for each gRPC port in /tmp, and has no flag for that.
    for (const [index, name] of names.entries()) {
      onStop(() => rmSync(`/tmp/seaweedfs-${name.split('.')[0]}-grpc-${ports[index]}.sock`, { force: true }));
    }
    const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
    sandbox.launch(findProgram('weed'), ['server', ...args], sandbox.isolated());
    return readyS3(sandbox, ports[0], onStop);
  },
});

async function startRclone(sandbox, protocol, ...options) {
  const [port] = await freePorts(1);
  const args = ['serve', protocol, '--addr', `${HOST}:${port}`, ...options, dataFolder(sandbox)];
  sandbox.launch(findProgram('rclone'), args, sandbox.isolated());
  return port;
}

export const rcloneS3Server = defineServer({
  name: "rclone's S3",
  lacks: () => firstMissing('rclone'),
  setUp: async (sandbox, onStop) =>
    readyS3(sandbox, await startRclone(sandbox, 's3', '--auth-key', `${accessKeyId},${secretAccessKey}`), onStop),
});

export const rcloneSftpServer = defineServer({
  name: "rclone's SFTP",
  lacks: () => firstMissing('rclone', 'ssh-keygen'),
  async setUp(sandbox, onStop) {
    const options = ['--user', LOGIN.username, '--pass', LOGIN.password, '--key', await hostKey(sandbox)];
    return readySftp(sandbox, await startRclone(sandbox, 'sftp', ...options), onStop);
  },
});

function hasAsyncssh() {
  const packages = join(CONDA_BIN, '../conda-meta');
  return existsSync(packages) && readdirSync(packages).some((name) => name.startsWith('asyncssh-'));
}

export const asyncsshServer = defineServer({
  name: 'asyncssh',
  lacks: () => firstMissing('ssh-keygen') ?? (!hasAsyncssh() && 'asyncssh'),
  async setUp(sandbox, onStop) {
    const [port] = await freePorts(1);
    const script = fileURLToPath(new URL('asyncssh-server.py', import.meta.url));
    const args = [script, HOST, `${port}`, await hostKey(sandbox), LOGIN.username, LOGIN.password];
    sandbox.launch(join(CONDA_BIN, 'python'), args, sandbox.isolated());
    return readySftp(sandbox, port, onStop, dataFolder(sandbox));
  },
});
