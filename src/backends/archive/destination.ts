// Where the bytes of an archive that is being written go.
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type File, openFileOf } from '../../core/api/file';
import { checkPath, wrongType } from '../../core/arguments';
import { writeAtomically } from '../../core/driver/atomic-write';
import { writeFully } from '../../core/driver/handle';
import type { OpenFile } from '../../core/driver/open-file';
import type { FileInfo } from '../../core/file-info';
import { REPLACE } from '../../core/flags';
import { done, nothing, quietly, type Task, wait } from '../../core/task';
import { OsDriver } from '../os/driver';

/** A host path, an open file of any filesystem, or a Node or web stream. */
export type ArchiveDestination = string | File | NodeJS.WritableStream | WritableStream<Uint8Array>;

/** Takes the next bytes, and may keep the array. */
export type Write = (bytes: Uint8Array) => Task<void>;

export interface Destination {
  /** The file that is written or replaced, which must not be archived itself. */
  existing(): Task<FileInfo | undefined>;
  /** Takes all that `produce` writes, and finishes. */
  receive(produce: (write: Write) => Task<void>): Task<void>;
  /** Makes sure, as far as it can, that nobody takes what was written for a whole archive. */
  abandon(error: unknown): Task<void>;
}

export function* openDestination(given: ArchiveDestination, signal: AbortSignal | undefined): Task<Destination> {
  if (typeof given === 'string') return toHostPath(checkPath(given, 'destination'));
  const file = openFileOf(given);
  if (file) return toFile(file, yield* file.use((handle) => handle.stat()));
  const stream = given as Partial<WritableStream<Uint8Array> & NodeJS.WritableStream> | undefined;
  if (typeof stream?.getWriter === 'function') return yield* wait(() => toStream(webWriter(given as never), signal));
  if (typeof stream?.on === 'function' && typeof stream.write === 'function') {
    return yield* wait(() => toStream(nodeWriter(given as NodeJS.WritableStream), signal));
  }
  throw wrongType('destination', 'a path, a File or a writable stream', given);
}

function toHostPath(path: string): Destination {
  const host = new OsDriver();
  return {
    existing: () => host.probe(path, true),
    receive: (produce) =>
      writeAtomically(host, path, REPLACE, 0o666, (handle) => {
        let size = 0;
        return produce(function* (bytes) {
          yield* writeFully(handle, bytes, size);
          size += bytes.length;
        });
      }),
    abandon: () => nothing,
  };
}

function toFile(file: OpenFile, before: FileInfo): Destination {
  return {
    existing: () => done(before),
    receive: (produce) => produce((bytes) => writeFully({ write: (rest) => file.write(rest) }, bytes, 0)),
    *abandon() {
      yield* quietly(() => file.truncate(before.size));
      yield* file.close(true);
    },
  };
}

interface Writer {
  write(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
  abort(error: unknown): void;
}

function toStream(writer: Writer, signal: AbortSignal | undefined): Destination {
  return {
    existing: () => nothing,
    *receive(produce) {
      yield* produce((bytes) => wait(() => unlessAborted(signal, () => writer.write(bytes))));
      yield* wait(() => unlessAborted(signal, () => writer.close()));
    },
    abandon: (error) => done(writer.abort(error)),
  };
}

function webWriter(stream: WritableStream<Uint8Array>): Writer {
  const writer = stream.getWriter();
  return {
    write: (bytes) => writer.write(bytes),
    close: () => writer.close(),
    // Not awaited: an abort waits for the write in flight, which may be stuck.
    abort: (error) => void writer.abort(error).catch(() => {}),
  };
}

/** Goes through `pipeline`, which knows how each kind of stream ends and fails. */
function nodeWriter(stream: NodeJS.WritableStream): Writer {
  const inlet = new PassThrough();
  const finished = pipeline(inlet, stream);
  const failed = new AbortController();
  finished.catch((error) => failed.abort(error));
  const write = (bytes: Uint8Array): Promise<void> =>
    new Promise((resolve) => inlet.write(bytes, (error) => resolve(error ? finished : undefined)));
  return {
    write: (bytes) => unlessAborted(failed.signal, () => write(bytes)),
    close() {
      inlet.end();
      return finished;
    },
    abort: (error) => inlet.destroy(error instanceof Error ? error : new Error('The archive was not finished')),
  };
}

/** A stream that nobody reads never takes its next chunk, and that must not keep `signal` from working. */
function unlessAborted(signal: AbortSignal | undefined, work: () => Promise<void>): Promise<void> {
  if (!signal) return work();
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason);
    signal.addEventListener('abort', stop, { once: true });
    work()
      .finally(() => signal.removeEventListener('abort', stop))
      .then(resolve, reject);
  });
}
