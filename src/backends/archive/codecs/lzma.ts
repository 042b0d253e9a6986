// LZMA as a zip holds it, on lzma-purejs. That cannot pause, so the content is decoded whole.
import { allocate, asBytes } from '../../../core/bytes';
import { checkWholeSize } from '../../../core/driver/handle';
import { map, nothing } from '../../../core/task';
import { badCompression } from '../errors';
import { PassThrough, pullFrom } from '../input-stream';
import { ByteInput, cutShort, type Decoder, lazyDecoder, type Pull } from './decoder';
import { requirePackage } from './packages';

interface LzmaDecoder {
  setDecoderProperties(properties: Uint8Array): boolean;
  code(input: ByteInput, output: { writeByte(byte: number): void }, size: number): boolean;
}

/** A version, the length of the properties, and the properties: three parameters in a byte, and the dictionary's size. */
const HEADER_LENGTH = 9;

function decodeWhole(bytes: Buffer, size: number): Uint8Array {
  if (bytes.length < HEADER_LENGTH) throw cutShort();
  const properties = Buffer.from(bytes.subarray(4, HEADER_LENGTH));
  // The dictionary is set aside at once, and need never be larger than the content.
  properties.writeUInt32LE(Math.min(properties.readUInt32LE(1), size), 1);
  const { LZMA } = requirePackage('lzma-purejs') as { LZMA: { Decoder: new () => LzmaDecoder } };
  const decoder = new LZMA.Decoder();
  // With a byte to spare, content that is too long shows.
  const content = allocate(checkWholeSize(size) + 1);
  let length = 0;
  const writeByte = (byte: number): void => {
    content[length++] = byte;
  };
  const isSound =
    bytes.readUInt16LE(2) === properties.length &&
    decoder.setDecoderProperties(properties) &&
    decoder.code(new ByteInput(bytes.subarray(HEADER_LENGTH)), { writeByte }, size);
  if (!isSound) throw badCompression('the LZMA data is corrupt');
  return content.subarray(0, length);
}

/** The stream need not mark its end, so the content's `size` is needed. */
export function zipLzma(pull: Pull, size: number): Decoder {
  return lazyDecoder(0, () =>
    map(pull(0, Number.POSITIVE_INFINITY), (bytes) => {
      return new PassThrough(pullFrom(() => nothing, decodeWhole(asBytes(bytes), size)));
    }),
  );
}
