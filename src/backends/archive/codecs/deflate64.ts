// Deflate64, which Windows Explorer writes for large files, on zlib as zlib-streams builds it.
import { badCompression } from '../errors';
import { readExport } from './packages';
import { BUFFER_SIZE, type Library, wasmCodec } from './wasm';

interface Exports {
  readonly memory: WebAssembly.Memory;
  malloc(size: number): number;
  _initialize(): void;
  inflate9_new(): number;
  inflate9_init_raw(stream: number): number;
  /** Returns zlib's status in the top byte, and below it the count of bytes produced. */
  inflate9_process(stream: number, input: number, length: number, output: number, room: number, flush: 0): number;
  inflate9_last_consumed(stream: number): number;
  inflate9_end(stream: number): number;
}

const STATUS = { ok: 0, end: 1, noProgress: -5 } as const;

function instantiate(code: WebAssembly.Module): Library {
  const zlib = new WebAssembly.Instance(code).exports as unknown as Exports;
  zlib._initialize();
  const [input, output] = [zlib.malloc(BUFFER_SIZE), zlib.malloc(BUFFER_SIZE)];
  let stream = 0;
  return {
    memory: zlib.memory,
    begin() {
      if (stream) zlib.inflate9_end(stream);
      stream = zlib.inflate9_new();
      zlib.inflate9_init_raw(stream);
      return { input, output };
    },
    decode(inputLength, outputLength) {
      const result = zlib.inflate9_process(stream, input, inputLength, output, outputLength, 0);
      const status = result >> 24;
      if (status !== STATUS.ok && status !== STATUS.end && status !== STATUS.noProgress) {
        throw badCompression('the Deflate64 data is corrupt');
      }
      const consumed = zlib.inflate9_last_consumed(stream);
      return { consumed, produced: result & 0xffffff, ended: status === STATUS.end };
    },
  };
}

export const deflate64 = wasmCodec(() => readExport('zlib-streams', 'zlib-streams.wasm'), instantiate);
