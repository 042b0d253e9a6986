// The compression methods of zip entries.
import { DriverError } from '../../core/driver-error';
import { BZIP2, JoinedDecoder, XZ, ZSTD } from '../archive/codecs/containers';
import type { Decoder, Pull } from '../archive/codecs/decoder';
import { deflate64 } from '../archive/codecs/deflate64';
import { Inflater } from '../archive/codecs/inflater';
import { zipLzma } from '../archive/codecs/lzma';
import { PassThrough } from '../archive/input-stream';
import { DEFLATED, STORED } from './format';

/** Decodes an entry's data, which comes to `size` bytes. */
export type Method = (pull: Pull, size: number) => Decoder;

const zstd: Method = (pull) => new JoinedDecoder(ZSTD, pull);

const METHODS: Record<number, Method> = {
  [STORED]: (pull) => new PassThrough(pull),
  [DEFLATED]: (pull) => new Inflater(pull, 0),
  9: (pull) => deflate64(pull, 0),
  12: (pull) => new JoinedDecoder(BZIP2, pull),
  14: zipLzma,
  // The number that zstd had at first.
  20: zstd,
  93: zstd,
  95: (pull) => new JoinedDecoder(XZ, pull),
};

const UNSUPPORTED: Record<number, string> = { 1: 'Shrink', 6: 'Implode', 96: 'JPEG', 97: 'WavPack', 98: 'PPMd' };

export function methodNumbered(number: number): Method {
  const method = METHODS[number];
  if (method) return method;
  const detail = `the entry has unsupported compression method ${number}, ${UNSUPPORTED[number] ?? 'unknown'}`;
  throw new DriverError('ENOTSUP', { detail });
}
