import zlib from 'node:zlib';
import { CHUNK_SIZE } from '../../core/bytes';
import { codeOf } from '../../core/fault';
import { io, type Task, wait } from '../../core/task';
import { badCompression, truncated } from '../archive/errors';
import { Inflater, type Pull } from '../archive/inflater';
import { inOrder, pullFrom, type ReadNext } from './inflow';

/**
 * Decompresses gzip members that follow each other, and ignores padding after the last.
 * Node's zlib is the faster and works off the main thread, but cannot block on a stream.
 */
export function gunzipped(pull: Pull): Task<ReadNext> {
  return io(
    () => withPako(pull),
    () => withZlib(pull),
  );
}

function withPako(pull: Pull): ReadNext {
  let inflater = new Inflater('gzip', pull);
  return function* (buffer) {
    for (;;) {
      const count = yield* inflater.read(buffer);
      if (count > 0 || !(yield* pull(inflater.consumed))[0]) return count;
      inflater = new Inflater('gzip', pull, inflater.consumed);
    }
  };
}

/** Input is pulled only when output is wanted. A pipeline would leave a read in flight, for a refusal to wait on. */
function withZlib(pull: Pull): ReadNext {
  const engine = zlib.createGunzip({ chunkSize: CHUNK_SIZE });
  let position = 0;
  let isBusy = false;
  let wake = (): void => {};
  for (const event of ['readable', 'end', 'error']) engine.on(event, () => wake());

  function* feed(): Task<void> {
    const input = yield* pull(position);
    position += input.length;
    isBusy = true;
    if (input.length === 0) return void engine.end();
    engine.write(input, () => {
      isBusy = false;
      wake();
    });
  }

  function* next(): Task<Uint8Array | undefined> {
    for (;;) {
      const { errored } = engine;
      if (errored) throw codeOf(errored) === 'Z_BUF_ERROR' ? truncated() : badCompression(errored.message);
      const output: Buffer | null = engine.read();
      if (output || engine.readableEnded) return output ?? undefined;
      const change = (): Promise<void> =>
        new Promise((resolve) => {
          wake = resolve;
        });
      yield* isBusy ? wait(change) : feed();
    }
  }

  return inOrder(pullFrom(next));
}
