// Telling what a file is from its first block.
import { DriverError } from '../../core/driver-error';
import { BZIP2, type Container, GZIP, startsWith, XZ, ZSTD } from '../archive/codecs/containers';
import { damaged, truncated } from '../archive/errors';
import { BLOCK, FIELD } from './format';
import { isHeader } from './header';

const OTHER_COMPRESSION = [
  ['lz4', /^04224d18/],
  ['lzip', /^4c5a4950/],
  ['lzma', /^5d0000/],
  ['compress', /^1f9d/],
] as const;

/** A header is asked first, because the name at its start can be any bytes. */
export function compressionOf(start: Buffer): Container | undefined {
  return isHeader(start) ? undefined : [GZIP, XZ, ZSTD, BZIP2].find(({ magic }) => startsWith(start, magic));
}

/** The error for a file whose first block, `start`, is no header. */
export function notTar(start: Buffer): DriverError {
  if (start.toString('latin1', FIELD.magic[0]).startsWith('ustar')) {
    return start.length < BLOCK ? truncated() : damaged('the header at byte 0 fails its checksum');
  }
  const [format] = OTHER_COMPRESSION.find(([, magic]) => startsWith(start, magic)) ?? [];
  if (format) return new DriverError('ENOTSUP', { detail: `compressed with ${format}; pass a decompressed stream` });
  return new DriverError('EINVAL', {
    detail: `not a tar archive${startsWith(start, /^504b0304/) ? ', but a zip' : ''}`,
  });
}
