import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Storage } from '@google-cloud/storage';
import { OAuth2Client } from 'google-auth-library';
import { CACHE, defineServer, freePort, HOST } from './sandbox.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const FIREBASE_TOOLS = join(CACHE, 'node_modules/firebase-tools');

export const GCS_TOKEN = 'dummy-access-token';

/** A client for the storage service on a loopback port. Its token never expires, so it asks nobody for another. */
export function gcsClientAt(port, options) {
  const authClient = new OAuth2Client();
  authClient.setCredentials({ access_token: GCS_TOKEN });
  const endpoint = { apiEndpoint: `http://${HOST}:${port}`, useAuthWithCustomEndpoint: true };
  return new Storage({ ...endpoint, projectId: 'demo-stratafs', authClient, ...options });
}

/** The Cloud Storage emulator of firebase-tools. */
export const gcsServer = defineServer({
  name: 'The Cloud Storage emulator',
  lacks: () => !existsSync(FIREBASE_TOOLS) && 'firebase-tools',

  async setUp(sandbox) {
    const port = await freePort();
    // A bare environment: the emulator finds no login or proxy, and keeps its files in the sandbox.
    const env = { HOME: sandbox.folder, TMPDIR: sandbox.folder, METADATA_SERVER_DETECTION: 'none' };
    sandbox.launch(process.execPath, [here('gcs-emulator.cjs'), FIREBASE_TOOLS, HOST, `${port}`], { env });
    await sandbox.listening(port);
    let buckets = 0;
    // The emulator makes a bucket on first use.
    return { port, client: gcsClientAt(port), createBucket: () => `bucket-${++buckets}` };
  },
});
