// One xz stream, on XZ Embedded as xz-decompress builds it. That reads what `xz` writes at any preset. The rare stream
// with a SHA-256 check or a further filter goes to liblzma.
import { DriverError } from '../../../core/driver-error';
import { map } from '../../../core/task';
import { badCompression } from '../errors';
import { type Codec, lazyDecoder } from './decoder';
import { liblzma } from './liblzma';
import { readExport } from './packages';
import { inlinedIn, type Library, structAt, wasmCodec } from './wasm';

interface Exports {
  readonly memory: WebAssembly.Memory;
  create_context(): number;
  destroy_context(context: number): void;
  get_next_output(context: number): number;
}

/** From xz.h. */
const STATUS = { ok: 0, end: 1, noMemory: 3, overLimit: 4, options: 6, noProgress: 8 } as const;
/** The 32-bit fields of the package's context. Each position is followed by a size. */
const CONTEXT = { input: 1, inputAt: 2, output: 4, outputAt: 5, length: 7 } as const;

/** The header has a check's id at byte 7. The first block's has its size at 12 and its count of filters at 13. */
const HEADERS_LENGTH = 14;
const SHA_256 = 0x0a;

function failure(status: number): DriverError {
  if (status === STATUS.noMemory || status === STATUS.overLimit) {
    return new DriverError('EFBIG', { detail: 'the xz dictionary is over 64 MiB' });
  }
  return badCompression(status === STATUS.options ? 'unknown xz options' : 'the xz data is corrupt');
}

/** A stream ends with `YZ`, of which the first letter may have come earlier. */
function possibleEndIn(input: Buffer): number | undefined {
  if (input.toString('latin1', 0, 1) === 'Z') return 1;
  const at = input.indexOf('YZ');
  return at < 0 ? undefined : at + 2;
}

function instantiate(code: WebAssembly.Module): Library {
  const library = new WebAssembly.Instance(code).exports as unknown as Exports;
  let context = 0;
  const fields = (): Uint32Array => structAt(library.memory, context, CONTEXT.length);
  const run = (inputLength: number): boolean => {
    fields().set([0, inputLength], CONTEXT.inputAt);
    const status = library.get_next_output(context);
    if (status !== STATUS.ok && status !== STATUS.end && status !== STATUS.noProgress) throw failure(status);
    return status === STATUS.end;
  };
  return {
    memory: library.memory,
    begin() {
      if (context) library.destroy_context(context);
      context = library.create_context();
      const { [CONTEXT.input]: input = 0, [CONTEXT.output]: output = 0 } = fields();
      return { input, output };
    },
    decode(inputLength, outputLength) {
      // The build runs on into whatever follows a stream, and reports an end only when it is given no input. So it is
      // fed no further than each place where a stream may end, and is asked there.
      const input = Buffer.from(library.memory.buffer, fields()[CONTEXT.input], inputLength);
      const end = possibleEndIn(input);
      fields().set([0, outputLength], CONTEXT.outputAt);
      let ended = run(end ?? inputLength);
      const consumed = fields()[CONTEXT.inputAt] as number;
      if (consumed === end) ended = run(0);
      return { consumed, produced: fields()[CONTEXT.outputAt] as number, ended };
    },
  };
}

const embedded = wasmCodec(() => inlinedIn(readExport('xz-decompress')), instantiate);

export const xz: Codec = (pull, position) =>
  lazyDecoder(position, () =>
    map(pull(position, HEADERS_LENGTH), ({ 7: check, 12: blockHeaderSize, 13: flags = 0 }) => {
      const isRare = check === SHA_256 || (blockHeaderSize !== 0 && (flags & 3) !== 0);
      return (isRare ? liblzma : embedded)(pull, position);
    }),
  );
