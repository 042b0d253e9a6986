// Telling what a file is from its first block.
import { Fault } from '../../core/fault';
import { damaged, truncated } from '../archive/errors';
import { BLOCK, FIELD } from './format';
import { isHeader } from './header';

const GZIP_MAGIC = Buffer.from([0x1f, 0x8b]);

const OTHER_COMPRESSION = [
  ['bzip2', /^425a683[1-9]/],
  ['xz', /^fd377a585a00/],
  ['zstd', /^(28b52ffd|5.2a4d18)/],
  ['lz4', /^04224d18/],
  ['lzip', /^4c5a4950/],
  ['compress', /^1f9d/],
] as const;

/** A header is asked first, because the name at its start can be any bytes. */
export function isGzip(start: Buffer): boolean {
  return start.subarray(0, 2).equals(GZIP_MAGIC) && !isHeader(start);
}

/** The error for a file whose first block, `start`, is no header. */
export function notTar(start: Buffer): Fault {
  if (start.toString('latin1', FIELD.magic[0]).startsWith('ustar')) {
    return start.length < BLOCK ? truncated() : damaged('the header at byte 0 fails its checksum');
  }
  const hex = start.toString('hex', 0, 6);
  const [format] = OTHER_COMPRESSION.find(([, magic]) => magic.test(hex)) ?? [];
  if (format) return new Fault('ENOTSUP', { detail: `compressed with ${format}; pass a decompressed stream` });
  return new Fault('EINVAL', { detail: `not a tar archive${hex.startsWith('504b0304') ? ', but a zip' : ''}` });
}
