// One zstd frame, on the reference library as zstddec builds it. Node has zstd only from 22.15, and it cannot block.
import { DriverError } from '../../../core/driver-error';
import { badCompression } from '../errors';
import { readExport } from './packages';
import { BUFFER_SIZE, inlinedIn, type Library, structAt, wasmCodec } from './wasm';

interface Exports {
  readonly memory: WebAssembly.Memory;
  malloc(size: number): number;
  ZSTD_createDCtx(): number;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

/** From zstd_errors.h. */
const ERROR = { windowTooLarge: 16, checksumWrong: 22, dictionaryWrong: 32 } as const;

function failure(code: number): DriverError {
  if (code === ERROR.windowTooLarge) return new DriverError('EFBIG', { detail: 'the zstd window is over 128 MiB' });
  if (code === ERROR.dictionaryWrong) return new DriverError('ENOTSUP', { detail: 'the zstd data needs a dictionary' });
  return badCompression(code === ERROR.checksumWrong ? 'incorrect data check' : `zstd error ${code}`);
}

function instantiate(code: WebAssembly.Module): Library {
  const imports = { env: { emscripten_notify_memory_growth() {} } };
  const zstd = new WebAssembly.Instance(code, imports).exports as unknown as Exports;
  const { memory, malloc } = zstd;
  const context = zstd.ZSTD_createDCtx();
  // A ZSTD_inBuffer and then a ZSTD_outBuffer: each is a pointer, a size and a position.
  const buffers = malloc(24);
  const [input, output] = [malloc(BUFFER_SIZE), malloc(BUFFER_SIZE)];
  return {
    memory,
    begin: () => ({ input, output }),
    decode(inputLength, outputLength) {
      structAt(memory, buffers, 6).set([input, inputLength, 0, output, outputLength, 0]);
      const status = zstd.ZSTD_decompressStream(context, buffers + 12, buffers);
      if (status < 0) throw failure(-status);
      const [, , consumed = 0, , , produced = 0] = structAt(memory, buffers, 6);
      return { consumed, produced, ended: status === 0 };
    },
  };
}

export const zstd = wasmCodec(() => inlinedIn(readExport('zstddec', 'stream')), instantiate);
