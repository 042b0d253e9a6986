import { createHash } from 'node:crypto';

export interface Hasher {
  /** The SHA-256 of `text` as UTF-8, in lower-case hex. The text is stored before the hash is returned. */
  hash(text: string): Promise<string>;
}

export interface HashReverser {
  /** The text that was hashed to `hash`, which may be in either case. Rejects with `HashNotFoundError` if none was. */
  hashReverse(hash: string): Promise<string>;
}

export interface RainbowService extends Hasher, HashReverser {}

/** Hashes reach a store as 64 lower-case hex digits. */
export interface Store {
  put(blob: string, hash: string): Promise<void>;
  /** Rejects with `HashNotFoundError` for a hash that was never put. */
  get(hash: string): Promise<string>;
}

export class HashNotFoundError extends Error {
  constructor() {
    super('hash not found');
  }
}

export class MalformedHashError extends Error {
  constructor() {
    super('a hash must be 64 hexadecimal digits');
  }
}

export class Sha256Rainbow implements RainbowService {
  constructor(private readonly store: Store) {}

  async hash(text: string): Promise<string> {
    const hash = createHash('sha256').update(text).digest('hex');
    await this.store.put(text, hash);
    return hash;
  }

  async hashReverse(hash: string): Promise<string> {
    if (!/^[0-9a-f]{64}$/i.test(hash)) throw new MalformedHashError();
    return this.store.get(hash.toLowerCase());
  }
}
