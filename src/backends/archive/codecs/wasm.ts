// Runs a C library's streaming decoder from its WebAssembly build. The packages' own wrappers are passed over: they
// cannot block, or do not bound their output, or take damage for the end of the stream.
import { type Codec, EngineDecoder, type Step } from './decoder';

/** The size of a library's two buffers. */
export const BUFFER_SIZE = 64 * 1024;

/** One instance of a library. */
export interface Library {
  readonly memory: WebAssembly.Memory;
  /** Gets ready for a stream, at first or after one has ended. Returns where its buffers are in `memory`. */
  begin(): { readonly input: number; readonly output: number };
  /** Decodes from the start of one buffer to the start of the other. */
  decode(inputLength: number, outputLength: number): Step;
}

/** The 32-bit fields of the C struct at `pointer`. The view is void once the memory has grown. */
export function structAt(memory: WebAssembly.Memory, pointer: number, fields: number): Uint32Array {
  return new Uint32Array(memory.buffer, pointer, fields);
}

/** The build that a package holds as base64 inside a script. */
export function inlinedIn(script: Buffer): Uint8Array {
  const [base64 = ''] = /AGFzbQ[\w+/]+/.exec(script.toString('latin1')) ?? [];
  return Buffer.from(base64, 'base64');
}

/**
 * Each stream has an instance to itself, so one that is dropped midway needs no closing. One that reaches its end
 * hands the instance on to the next, unless the garbage collector comes first.
 */
export function wasmCodec(load: () => Uint8Array, instantiate: (code: WebAssembly.Module) => Library): Codec {
  let code: WebAssembly.Module | undefined;
  let idle: WeakRef<Library> | undefined;
  return (pull, position) => {
    code ??= new WebAssembly.Module(load() as Uint8Array<ArrayBuffer>);
    const library = idle?.deref() ?? instantiate(code);
    idle = undefined;
    const buffers = library.begin();
    const step = (input: Uint8Array, output: Uint8Array): Step => {
      const taken = input.subarray(0, BUFFER_SIZE);
      new Uint8Array(library.memory.buffer).set(taken, buffers.input);
      const result = library.decode(taken.length, Math.min(output.length, BUFFER_SIZE));
      output.set(new Uint8Array(library.memory.buffer, buffers.output, result.produced));
      if (result.ended) idle = new WeakRef(library);
      return result;
    };
    return new EngineDecoder({ step }, pull, position);
  };
}
