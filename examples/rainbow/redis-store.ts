import { createClient } from 'redis';
import type { Opened } from '../shared/backends';
import type { Address } from '../shared/flags';
import { HashNotFoundError, type Store } from './service';

const KEY_PREFIX = 'rainbow:1:';
const TIMEOUT_MS = 5000;

export interface RedisOptions {
  readonly address: Address;
  readonly password?: string | undefined;
  readonly database: number;
}

/** The part of a Redis client that the store uses. */
interface Commands {
  set(key: string, value: string): Promise<unknown>;
  get(key: string): Promise<string | null>;
}

export class RedisStore implements Store {
  constructor(private readonly client: Commands) {}

  async put(blob: string, hash: string): Promise<void> {
    await inTime(this.client.set(KEY_PREFIX + hash, blob));
  }

  async get(hash: string): Promise<string> {
    const blob = await inTime(this.client.get(KEY_PREFIX + hash));
    if (blob === null) throw new HashNotFoundError();
    return blob;
  }
}

/** Fails if the first connection does. One that is lost later is made again, and calls fail at once until it is. */
export async function connectRedisStore({ address, password, database }: RedisOptions): Promise<Opened<Store>> {
  let hasConnected = false;
  const client = createClient({
    socket: { ...address, reconnectStrategy: (retries) => hasConnected && Math.min(50 * retries, 1000) },
    password,
    database,
    disableOfflineQueue: true,
    RESP: 2,
  });
  // The calls that fail report the trouble. Without a listener it would end the process.
  client.on('error', () => {});
  const close = (): void => {
    if (client.isOpen) client.destroy();
  };
  try {
    await inTime(client.connect().then(() => client.ping()));
  } catch (error) {
    close();
    throw error;
  }
  hasConnected = true;
  return { value: new RedisStore(client), [Symbol.dispose]: close };
}

/** The client would wait for ever on a server that takes a command and never answers. */
function inTime<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`ETIMEDOUT: no answer in ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
