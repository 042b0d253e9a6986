import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';

export function cipher(key = randomBytes(32)) {
  return {
    encode(content) {
      const nonce = randomBytes(12);
      const sealing = createCipheriv('aes-256-gcm', key, nonce);
      return Buffer.concat([nonce, sealing.update(content), sealing.final(), sealing.getAuthTag()]);
    },
    decode(stored) {
      const opening = createDecipheriv('aes-256-gcm', key, stored.subarray(0, 12)).setAuthTag(stored.subarray(-16));
      return Buffer.concat([opening.update(stored.subarray(12, -16)), opening.final()]);
    },
    size: (stored) => stored - 28,
  };
}

/** Its sizes cannot be told from the stored ones. */
export const gzip = { encode: (content) => gzipSync(content), decode: (stored) => gunzipSync(stored) };
