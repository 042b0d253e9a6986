// Turns what a user passes as an archive into bytes that can be read by position, or at least in order.
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { type File, openFileOf } from '../../core/api/file';
import { isStream } from '../../core/api/write-file';
import { checkBuffer, checkPath, wrongValue } from '../../core/arguments';
import { concat } from '../../core/bytes';
import { OpenFile } from '../../core/driver/open-file';
import { DriverError } from '../../core/driver-error';
import { O_RDONLY } from '../../core/flags';
import { nothing, quietly, recover, type Task, wait } from '../../core/task';
import { OsDriver } from '../os/driver';
import { connectionFailure, discard, type FirstRead, openUrl, refusalIn } from './http-source';
import { fromStream, type InputStream } from './input-stream';
import type { Settings } from './options';
import { BlobSource, BytesSource, FileSource, type HeldFile, Source } from './source';

/** A host path, bytes (which are copied), or an open file of any filesystem (which stays the caller's to close). */
export type ArchiveSource<CanBlock extends boolean = boolean> = string | Uint8Array | ArrayBuffer | File<CanBlock>;

/** A source that is read piece by piece as entries are asked for. Only a `file:` URL among these can block. */
export type WebSource = Blob | URL | `http://${string}` | `https://${string}`;

/** How one format wants its source opened. */
export interface Opening {
  /** Describes a right argument. */
  readonly wanted: string;
  readonly first: FirstRead;
  readonly takesStreams: boolean;
  /** Takes a pipe or a device, which has no positions. */
  fromPipe(pipe: HeldFile): InputStream;
}

// These go by shape, because test runners and polyfills have classes of their own.

function asUrl(given: unknown): URL | undefined {
  const href = typeof given === 'string' ? given : (given as Partial<URL> | undefined)?.href;
  if (typeof href !== 'string' || (href === given && !/^(https?|file):\/\//i.test(href))) return undefined;
  return URL.canParse(href) ? new URL(href) : undefined;
}

function isBlob(given: unknown): given is Blob {
  const blob = given as Partial<Blob> | undefined;
  return typeof blob?.arrayBuffer === 'function' && typeof blob.slice === 'function';
}

function isResponse(given: unknown): given is Response {
  const response = given as Partial<Response> | undefined;
  return typeof response?.status === 'number' && response.body !== undefined;
}

const isHttp = (url: URL | undefined): boolean => url?.protocol === 'http:' || url?.protocol === 'https:';

/** The path to name in an error about `place`, a source or a destination. A URL's login and query may be secret. */
export function pathOf(place: unknown): string | undefined {
  const url = asUrl(place);
  if (url) return `${url.protocol}//${url.host}${url.pathname}`;
  if (typeof place === 'string') return place;
  return openFileOf(place) && (place as File).name;
}

/** Whether an archive at `place` can be used by blocking calls. */
export function canBlockOn(place: unknown): boolean {
  return openFileOf(place) ? (place as File).canBlock : !isBlob(place) && !isHttp(asUrl(place));
}

/** Runs `work`, and if it fails, `undo` too. */
export function* undoing<T>(work: () => Task<T>, undo: (error: unknown) => Task<unknown>): Task<T> {
  try {
    return yield* work();
  } catch (error) {
    yield* quietly(() => undo(error));
    throw error;
  }
}

export function* openSource(given: unknown, opening: Opening, settings: Settings): Task<Source | InputStream> {
  const url = asUrl(given);
  settings.signal?.throwIfAborted();
  if (url && isHttp(url)) {
    const opened = yield* wait(() => openUrl(url, opening.first, settings));
    return opened instanceof Source ? opened : fromResponse(opened, settings);
  }
  if (settings.headers) throw wrongValue('options.headers', 'left out unless the source is an http(s) URL', {});
  if (url && url.protocol !== 'file:') throw wrongValue('source', 'a file:, http: or https: URL', url.protocol);
  if (opening.takesStreams && isStream(given)) return yield* wait(() => fromStream(given));
  const held = yield* hold(url ? fileURLToPath(url.href) : given);
  if (held) return yield* undoing(() => fromFile(held, opening), held.release);
  if (isBlob(given)) return new BlobSource(given);
  if (isResponse(given)) return yield* wait(() => fromResponse(given, settings));
  const bytes = types.isAnyArrayBuffer(given) ? new Uint8Array(given) : checkBuffer(given, 'source', opening.wanted);
  return new BytesSource(concat([bytes]));
}

function fromResponse(response: Response, { signal }: Settings): Source | InputStream {
  if (response.bodyUsed) throw wrongValue('source', 'a Response whose body has not been read', response);
  if (!response.ok || response.status === 206) {
    discard(response);
    throw refusalIn(response);
  }
  if (!response.body) return new BytesSource(concat([]));
  const { pull, close } = fromStream(response.body);
  const fail = (error: unknown): never => {
    throw connectionFailure(error, signal);
  };
  return { pull: (position, atLeast) => recover(() => pull(position, atLeast), fail), close };
}

function* fromFile(held: HeldFile, opening: Opening): Task<Source | InputStream> {
  const { type, size } = yield* held.file.use((handle) => handle.stat());
  if (type === 'directory') throw new DriverError('EISDIR');
  return type === 'file' ? new FileSource(held, size) : opening.fromPipe(held);
}

function* hold(given: unknown): Task<HeldFile | undefined> {
  if (typeof given === 'string') {
    const file = new OpenFile(yield* new OsDriver().open(checkPath(given, 'source'), O_RDONLY, 0), O_RDONLY);
    return { file, canBlock: true, release: () => file.close() };
  }
  const file = openFileOf(given);
  return file && { file, canBlock: canBlockOn(given), release: () => nothing };
}
