// One xz stream of any kind, on liblzma as the optional peer node-liblzma builds it. Its native addon is not used.
import { DriverError } from '../../../core/driver-error';
import { badCompression } from '../errors';
import { readExport } from './packages';
import { BUFFER_SIZE, type Library, structAt, wasmCodec } from './wasm';

/** The build has minified names. */
interface Exports {
  readonly b: WebAssembly.Memory;
  /** Runs the static constructors. */
  c(): void;
  /** lzma_code */
  f(stream: number, action: number): number;
  /** lzma_auto_decoder */
  o(stream: number, memoryLimit: number, memoryLimitHigh: number, flags: number): number;
  /** malloc */
  s(size: number): number;
}

/** From lzma/base.h. */
const STATUS = { ok: 0, end: 1, noMemory: 5, overLimit: 6, options: 8, noProgress: 10 } as const;
const RUN = 0;
/** The 32-bit fields of an lzma_stream. */
const STREAM = { nextIn: 0, availIn: 1, nextOut: 4, availOut: 5, length: 34 } as const;

/** The build cannot grow beyond 256 MiB. `xz -9` needs 65. */
const MEMORY_LIMIT = 200 * 2 ** 20;
const PAGE = 65_536;

function failure(status: number): DriverError {
  if (status === STATUS.noMemory || status === STATUS.overLimit) {
    return new DriverError('EFBIG', { detail: 'the xz dictionary is over 192 MiB' });
  }
  return badCompression(status === STATUS.options ? 'unknown xz options' : 'the xz data is corrupt');
}

function instantiate(code: WebAssembly.Module): Library {
  const growTo = (size: number): boolean => {
    try {
      memory.grow(Math.ceil(((size >>> 0) - memory.buffer.byteLength) / PAGE));
      return true;
    } catch {
      return false;
    }
  };
  const exports = new WebAssembly.Instance(code, { a: { a: growTo } }).exports as unknown as Exports;
  const { b: memory, c: construct, f: run, o: startDecoder, s: malloc } = exports;
  construct();
  const stream = malloc(STREAM.length * 4);
  const fields = (): Uint32Array => structAt(memory, stream, STREAM.length);
  fields().fill(0);
  const [input, output] = [malloc(BUFFER_SIZE), malloc(BUFFER_SIZE)];
  return {
    memory,
    begin() {
      const status = startDecoder(stream, MEMORY_LIMIT, 0, 0);
      if (status !== STATUS.ok) throw failure(status);
      return { input, output };
    },
    decode(inputLength, outputLength) {
      fields().set([input, inputLength], STREAM.nextIn);
      fields().set([output, outputLength], STREAM.nextOut);
      const status = run(stream, RUN);
      if (status !== STATUS.ok && status !== STATUS.end && status !== STATUS.noProgress) throw failure(status);
      const { [STREAM.availIn]: unread = 0, [STREAM.availOut]: room = 0 } = fields();
      return { consumed: inputLength - unread, produced: outputLength - room, ended: status === STATUS.end };
    },
  };
}

export const liblzma = wasmCodec(() => readExport('node-liblzma', 'wasm/liblzma.wasm'), instantiate);
