// What `FileHandle.readableWebStream` gives.
import { ReadableStream } from 'node:stream/web';
import { asBoolean, asObject, asString } from './arguments';
import { NODE } from './versions';

/** What the stream needs of a `FileHandle`. */
interface Source {
  read(view: unknown): Promise<Record<string, unknown>>;
  close(): Promise<void>;
  once(event: 'close', listener: () => void): unknown;
}

const NOT_BYTES_WARNING = 'A non-"bytes" options.type has no effect. A byte-oriented steam is always created.';

function isByteStream(type: unknown): boolean {
  if (!NODE.webStreamIsAlwaysBytes) return type !== undefined && asString(type, 'options.type') === 'bytes';
  if (type !== undefined && type !== 'bytes') process.emitWarning(NOT_BYTES_WARNING, 'ExperimentalWarning');
  return true;
}

/** The stream ends at the end of the file, or when `handle` is closed. If it is no byte stream, it gives ArrayBuffers. */
export function webStreamOf(handle: Source, given: unknown): ReadableStream {
  const options = asObject(given);
  const { autoClose = false } = NODE.webStreamTakesAutoClose ? options : {};
  asBoolean(autoClose, 'options.autoClose');
  let hasEnded = false;

  function end(controller: { close(): void; byobRequest?: unknown }): void {
    if (hasEnded) return;
    hasEnded = true;
    controller.close();
    (controller.byobRequest as ReadableStreamBYOBRequest | null | undefined)?.respond(0);
  }

  async function cancel(): Promise<void> {
    hasEnded = true;
    if (autoClose) await handle.close();
  }

  const start = (controller: { close(): void }): void => void handle.once('close', () => end(controller));
  const fill = async (view: unknown): Promise<number> => (await handle.read(view)).bytesRead as number;

  if (!isByteStream(options.type)) {
    return new ReadableStream({
      start,
      cancel,
      async pull(controller) {
        const room = new Uint8Array(64 * 1024);
        const count = await fill(room);
        if (count > 0 && !hasEnded) controller.enqueue(room.buffer.slice(0, count));
        else end(controller);
      },
    });
  }
  return new ReadableStream({
    type: 'bytes',
    autoAllocateChunkSize: 16 * 1024,
    start,
    cancel,
    async pull(controller) {
      const request = controller.byobRequest as unknown as ReadableStreamBYOBRequest;
      const count = await fill(request.view);
      if (count > 0 && !hasEnded) return request.respond(count);
      const closing = autoClose ? handle.close() : undefined;
      end(controller);
      await closing;
    },
  });
}
