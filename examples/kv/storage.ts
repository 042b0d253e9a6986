export const MAX_KEY_BYTES = 1024;

/** Text values under text keys. A change is durable once its promise resolves, and no reader sees part of one. */
export interface Storage {
  store(key: string, value: string): Promise<void>;
  /** Every record, in no set order. One that changes meanwhile may be seen before or after the change. */
  list(): AsyncIterable<[key: string, value: string]>;
  /** Rejects with `KeyNotFoundError` for an unknown key. */
  get(key: string): Promise<string>;
  /** Rejects with `KeyNotFoundError` for an unknown key. */
  delete(key: string): Promise<void>;
}

export class KeyNotFoundError extends Error {
  constructor() {
    super('key not found');
  }
}

export class InvalidKeyError extends Error {
  constructor() {
    super(`a key must be 1 to ${MAX_KEY_BYTES} bytes of UTF-8`);
  }
}

export function checkKey(key: string): string {
  // Lone surrogates have no UTF-8 form, so two keys that differ only in them would be stored as one.
  if (key === '' || Buffer.byteLength(key) > MAX_KEY_BYTES || /\p{Surrogate}/u.test(key)) throw new InvalidKeyError();
  return key;
}
