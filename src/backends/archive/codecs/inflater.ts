// Raw deflate on pako, because Node's zlib can block only for a whole buffer and cannot be copied.
import { Z_BUF_ERROR, Z_NO_FLUSH, Z_OK, Z_STREAM_END, ZStream, zlibInflate, zlibInflateInit2 } from 'pako';
import { badCompression } from '../errors';
import { type Engine, EngineDecoder, NO_BYTES, type Pull, type Step } from './decoder';

const RAW = -15;

function newStream(): ZStream {
  const stream = new ZStream();
  zlibInflateInit2(stream, RAW);
  return stream;
}

class PakoEngine implements Engine {
  constructor(private readonly stream = newStream()) {}

  step(input: Uint8Array, output: Uint8Array): Step {
    const { stream } = this;
    Object.assign(stream, { input, next_in: 0, avail_in: input.length, output, next_out: 0, avail_out: output.length });
    const status = zlibInflate(stream, Z_NO_FLUSH);
    if (status !== Z_OK && status !== Z_BUF_ERROR && status !== Z_STREAM_END) throw badCompression(stream.msg);
    return { consumed: input.length - stream.avail_in, produced: stream.next_out, ended: status === Z_STREAM_END };
  }

  copy(): PakoEngine {
    return new PakoEngine(structuredClone(Object.assign(this.stream, { input: NO_BYTES, output: NO_BYTES })));
  }
}

export class Inflater extends EngineDecoder<PakoEngine> {
  constructor(pull: Pull, position: number, engine = new PakoEngine()) {
    super(engine, pull, position);
  }

  /** An inflater that goes on from here by itself, so `pull` must allow any position. It holds about 45 KiB. */
  copy(): Inflater {
    const copy = new Inflater(this.pull, this.position, this.engine.copy());
    copy.ended = this.ended;
    return copy;
  }
}
