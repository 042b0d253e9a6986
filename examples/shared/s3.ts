import { Agent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { S3Client } from '@aws-sdk/client-s3';
import type { Fs } from 'stratafs';
import { S3Fs } from 'stratafs/s3';
import type { Opened } from './backends';

const CONNECT_MS = 5000;
const SILENCE_MS = 10_000;
/** More requests than this wait their turn. */
const POOL = { keepAlive: true, maxSockets: 64 };

export interface BucketOptions {
  readonly bucket: string;
  readonly prefix: string | undefined;
  readonly endpoint: string | undefined;
  readonly region: string | undefined;
}

/** A bucket as a filesystem. A store that stops answering gives ETIMEDOUT, where the SDK alone would wait for ever. */
export function openBucket({ bucket, prefix, endpoint, region }: BucketOptions): Opened<Fs> {
  // The SDK's notice about its future releases would put lines of prose in the log.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const client = new S3Client({
    region: region || process.env.AWS_REGION || 'us-east-1',
    ...(endpoint && { endpoint, forcePathStyle: true }),
    requestHandler: {
      httpAgent: withConnectTimeout(new Agent(POOL)),
      httpsAgent: withConnectTimeout(new SecureAgent(POOL)),
      socketTimeout: SILENCE_MS,
      socketAcquisitionWarningTimeout: 60_000,
    },
  });
  return { value: new S3Fs({ client, bucket, prefix }), [Symbol.dispose]: () => client.destroy() };
}

/** The SDK's own `connectionTimeout` also counts the wait for a free socket, and so fails requests that merely queue. */
function withConnectTimeout<A extends Agent>(agent: A): A {
  const connect = agent.createConnection.bind(agent);
  agent.createConnection = (...args) => {
    const socket = connect(...args);
    const giveUp = () => socket?.destroy(Object.assign(new Error('no connection in time'), { code: 'ETIMEDOUT' }));
    const timer = setTimeout(giveUp, CONNECT_MS).unref();
    return socket?.once('connect', () => clearTimeout(timer));
  };
  return agent;
}
