import { type Opened, openFs, S3_FLAGS, warnOfUnusedFlags } from '../shared/backends';
import { parseAddress, UsageError, type Values } from '../shared/flags';
import { attempt, run } from '../shared/run';
import { serve } from '../shared/server';
import { RainbowApi } from './api';
import { FORMAT, FsStore } from './fs-store';
import { Sha256Rainbow, type Store } from './service';

const FLAGS = {
  'listen-addr': { help: 'where to listen', default: 'localhost:8080' },
  'storage-type': { help: 'where strings are kept', choices: ['in-memory', 'disk', 'redis', 's3'], default: 'disk' },
  dir: { help: 'the folder for disk', default: 'rainbow-data' },
  'db-addr': { help: 'the Redis server; giving it chooses redis', default: 'localhost:6379' },
  'db-password': { help: 'the Redis password' },
  'db-number': { help: 'the Redis database', default: '1' },
  ...S3_FLAGS,
};

async function openStore(type: string, flags: Values<typeof FLAGS>): Promise<Opened<Store>> {
  if (!/^\d{1,9}$/.test(flags['db-number'])) throw new UsageError('--db-number must be a whole number');
  if (type !== 'redis') {
    const fs = await openFs(type, flags, FORMAT);
    return { ...fs, value: new FsStore(fs.value) };
  }
  const address = parseAddress(flags['db-addr'], 'db-addr');
  const options = { address, password: flags['db-password'], database: Number(flags['db-number']) };
  const { connectRedisStore } = await import('./redis-store');
  return attempt(`use Redis at ${flags['db-addr']}`, () => connectRedisStore(options));
}

const summary = 'Hashes strings with SHA-256 and remembers them, so that a hash can be reversed.';

await run({ name: 'rainbow', summary, flags: FLAGS, envPrefix: 'RAINBOW_' }, async ({ flags, log, stopping }) => {
  const address = parseAddress(flags['listen-addr'], 'listen-addr');
  const storage = flags.given.has('db-addr') && !flags.given.has('storage-type') ? 'redis' : flags['storage-type'];
  warnOfUnusedFlags(storage, flags.given, log);
  using store = await openStore(storage, flags);
  await serve(new RainbowApi(new Sha256Rainbow(store.value)), { address, log, stopping, details: { storage } });
});
