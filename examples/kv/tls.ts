import { createSecureContext, type SecureContextOptions } from 'node:tls';
import type { Fs } from 'stratafs';
import { UsageError } from '../shared/flags';
import { attempt } from '../shared/run';

const USUAL_CERT = 'localhost.crt';
const USUAL_KEY = 'localhost.key';

/** The certificate and key at the paths given, or else under their usual names. Undefined means plain HTTP. */
export async function loadTls(fs: Fs, certPath?: string, keyPath?: string): Promise<SecureContextOptions | undefined> {
  if (certPath === undefined && keyPath === undefined) {
    const areThere = (await fs.exists(USUAL_CERT)) && (await fs.exists(USUAL_KEY));
    return areThere ? loadTls(fs, USUAL_CERT, USUAL_KEY) : undefined;
  }
  if (!certPath || !keyPath) throw new UsageError('--tls-cert and --tls-key must be given together');
  return attempt(`use the certificate ${certPath} with the key ${keyPath}`, async () => {
    const tls = { cert: await fs.readFile(certPath), key: await fs.readFile(keyPath) };
    // This throws unless both can be parsed and belong together.
    createSecureContext(tls);
    return tls;
  });
}
