import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { defineServer, firstMissing, freePort, HOST } from './sandbox.js';

/** Dummies, of the one form that Garage takes. */
export const CREDENTIALS = { accessKeyId: `GK${'d0'.repeat(12)}`, secretAccessKey: 'd1'.repeat(32) };

/** A client for the S3 service on a loopback port. */
export function s3ClientAt(port, options) {
  return new S3Client({
    endpoint: `http://${HOST}:${port}`,
    region: 'us-east-1',
    credentials: { ...CREDENTIALS },
    forcePathStyle: true,
    ...options,
  });
}

/** What tests get of an S3 server that runs on `port`. */
export function s3Service(port, onStop) {
  const client = s3ClientAt(port);
  onStop(() => client.destroy());
  let buckets = 0;
  return {
    port,
    endpoint: `http://${HOST}:${port}`,
    credentials: CREDENTIALS,
    client,
    /** Makes an empty bucket and returns its name. */
    async createBucket() {
      const name = `bucket-${++buckets}`;
      await client.send(new CreateBucketCommand({ Bucket: name }));
      return name;
    },
  };
}

/** One monitor and one in-memory store, with no authentication between them and every path in `folder`. */
function clusterSettings(folder, clusterId, monitor, port) {
  const settings = {
    fsid: clusterId,
    mon_host: monitor,
    public_addr: HOST,
    cluster_addr: HOST,
    ms_bind_msgr1: false,
    ms_mon_client_mode: 'crc',
    admin_socket: '',
    log_file: '',
    mon_cluster_log_to_file: false,
    mon_data_avail_crit: 0,
    paxos_propose_interval: 0.01,
    osd_objectstore: 'memstore',
    memstore_device_bytes: 8 * 2 ** 30,
    osd_class_update_on_start: false,
    osd_crush_chooseleaf_type: 0,
    osd_pool_default_size: 1,
    osd_pool_default_pg_num: 1,
    osd_pool_default_pgp_num: 1,
    osd_pool_default_pg_autoscale_mode: 'off',
    rgw_frontends: `beast endpoint=${HOST}:${port} tcp_nodelay=1`,
    rgw_thread_pool_size: 32,
  };
  for (const party of ['cluster', 'service', 'client']) settings[`auth_${party}_required`] = 'none';
  for (const name of ['run_dir', 'crash_dir', 'mon_data', 'osd_data', 'rgw_data']) {
    settings[name] = join(folder, name);
    mkdirSync(settings[name]);
  }
  return ['[global]', ...Object.entries(settings).map(([name, value]) => `${name} = ${value}`), ''].join('\n');
}

/** Ceph's RADOS Gateway. */
export const s3Server = defineServer({
  name: 'The S3 server',
  lacks: () => firstMissing('radosgw', 'radosgw-admin', 'ceph', 'ceph-mon', 'ceph-osd', 'monmaptool'),

  async setUp(sandbox, onStop) {
    const [monitorPort, port] = await Promise.all([freePort(), freePort()]);
    const monitor = `[v2:${HOST}:${monitorPort}]`;
    const [clusterId, storeId] = [randomUUID(), randomUUID()];
    const config = join(sandbox.folder, 'ceph.conf');
    writeFileSync(config, clusterSettings(sandbox.folder, clusterId, monitor, port));
    const run = (program, ...args) => sandbox.run(program, ['--conf', config, ...args]);
    const launch = (program, ...args) => sandbox.launch(program, ['--conf', config, '--foreground', ...args]);

    await run('monmaptool', '--create', '--fsid', clusterId, '--addv', 'only', monitor, 'monitors');
    await run('ceph-mon', '--id', 'only', '--mkfs', '--monmap', 'monitors');
    launch('ceph-mon', '--id', 'only');
    await sandbox.listening(monitorPort);
    await run('ceph', 'osd', 'new', storeId);
    await run('ceph-osd', '--id', '0', '--mkfs', '--osd-uuid', storeId);
    launch('ceph-osd', '--id', '0');
    const keys = ['--access-key', CREDENTIALS.accessKeyId, '--secret-key', CREDENTIALS.secretAccessKey];
    await run('radosgw-admin', 'user', 'create', '--uid', 'tests', '--display-name', 'tests', ...keys);
    launch('radosgw');
    await sandbox.listening(port);

    return s3Service(port, onStop);
  },
});
