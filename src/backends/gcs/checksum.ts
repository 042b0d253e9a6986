// Compares a download with the checksum that Cloud Storage sends along.
import { createHash, getFips } from 'node:crypto';
import { Transform } from 'node:stream';
import type { File } from '@google-cloud/storage';
import { isWholeObject } from '../object-store/store';

interface Checksum {
  update(chunk: Buffer): unknown;
  matches(): boolean;
}

/** `hashes` is an `x-goog-hash` header. MD5 is quicker here, but an object that was composed has only a CRC32C. */
function checksumFor(file: File, hashes: string): Checksum | undefined {
  const md5 = /\bmd5=([^,\s]+)/.exec(hashes)?.[1];
  if (md5 && !getFips()) {
    const hash = createHash('md5');
    return { update: (chunk) => hash.update(chunk), matches: () => hash.digest('base64') === md5 };
  }
  const crc32c = /\bcrc32c=([^,\s]+)/.exec(hashes)?.[1];
  if (!crc32c) return undefined;
  const crc = file.crc32cGenerator();
  return { update: (chunk) => crc.update(chunk), matches: () => crc.validate(crc32c) };
}

/** Passes a download through. If it is of the whole object and its checksum is wrong, it fails at the end with EIO. */
export function verifying(file: File, header: (name: string) => string | undefined): Transform {
  const checksum = isWholeObject(header('content-range')) ? checksumFor(file, header('x-goog-hash') ?? '') : undefined;
  return new Transform({
    transform(chunk: Buffer, _, next) {
      checksum?.update(chunk);
      next(null, chunk);
    },
    flush(end) {
      const isGood = checksum?.matches() ?? true;
      end(isGood ? null : Object.assign(new Error('the download does not match its checksum'), { code: 'EIO' }));
    },
  });
}
