import { OsFs } from 'stratafs';
import { openFs, S3_FLAGS, warnOfUnusedFlags } from '../shared/backends';
import { parseAddress } from '../shared/flags';
import { run } from '../shared/run';
import { serve } from '../shared/server';
import { KvApi } from './api';
import { FsStorage } from './fs-storage';
import { FORMAT } from './record-format';
import { loadTls } from './tls';

const FLAGS = {
  'listen-addr': { help: 'where to listen', default: 'localhost:8888' },
  'storage-type': { help: 'where records are kept', choices: ['in-memory', 'disk', 's3'], default: 'in-memory' },
  dir: { help: 'the folder for disk', default: 'storage' },
  'tls-cert': { help: 'a PEM certificate, for HTTPS (default localhost.crt, if it is there)' },
  'tls-key': { help: 'its private key (default localhost.key, if it is there)' },
  ...S3_FLAGS,
};

const summary = 'A key-value store over HTTP or HTTPS, with a file for each key.';

await run({ name: 'kv', summary, flags: FLAGS }, async ({ flags, log, stopping }) => {
  const address = parseAddress(flags['listen-addr'], 'listen-addr');
  const tls = await loadTls(new OsFs(), flags['tls-cert'], flags['tls-key']);
  const storage = flags['storage-type'];
  warnOfUnusedFlags(storage, flags.given, log);
  using fs = await openFs(storage, flags, FORMAT);
  const note = tls ? undefined : 'serving plain HTTP; for HTTPS give --tls-cert and --tls-key';
  await serve(new KvApi(new FsStorage(fs.value)), { address, tls, log, stopping, details: { storage, note } });
});
