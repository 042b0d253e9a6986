// The few calls that a bucket must offer to be seen as a filesystem.
import type { Readable } from 'node:stream';

export interface ObjectInfo {
  readonly size: number;
  readonly mtimeMs: number;
  /** Differs whenever the content does. */
  readonly version: string;
  /** Its headers, metadata, storage class and encryption, in the store's own form. A listing may lack them. */
  readonly properties?: unknown;
  /** The `writeId` of the write that made it. Only `head` gives it. */
  readonly writeId?: string | undefined;
}

export interface StoredObject extends ObjectInfo {
  readonly key: string;
}

/** The bytes from `start` up to, but not including, `end`. With no `end`, all the rest. */
export interface ByteRange {
  readonly start: number;
  readonly end?: number | undefined;
}

export interface Download {
  readonly version: string;
  /** How many bytes `body` will give, if the store said. */
  readonly length: number | undefined;
  /** The bytes as they are stored. Destroying it ends the request. */
  readonly body: Readable;
}

export interface ListRequest {
  readonly prefix: string;
  /** Report keys that have a further slash as `folders`, not one by one. */
  readonly shallow: boolean;
  readonly limit: number;
  /** The `next` of the page before. */
  readonly token: string | undefined;
}

export interface Page {
  readonly objects: readonly StoredObject[];
  /** Prefixes that end in a slash. One may come again on a later page. */
  readonly folders: readonly string[];
  /** Set if there is more, which can be so even after an empty page. */
  readonly next: string | undefined;
}

/** The name in an object's metadata under which a `writeId` is stored. */
export const WRITE_ID = 'stratafs-write-id';

/** How an object is written. */
export interface Write {
  /** Give EEXIST if the key is taken at the moment the object would appear. A store may ignore it, or give ENOTSUP. */
  readonly exclusive: boolean;
  /** The key was seen to be free, and need not be looked at again where the store ignores the condition. */
  readonly isFree?: boolean | undefined;
  /** Stored with the object, so that a write whose answer was lost can tell its own work from someone else's. */
  readonly writeId?: string | undefined;
  /** The object that this one replaces, as `head` gave it. Its properties are kept. */
  readonly replaces?: StoredObject | undefined;
  /** False if the content is certainly not gzip, whatever the object that it replaces was. */
  readonly mayBeGzip?: boolean | undefined;
  /** About how large it will be, if that is known. */
  readonly expectedSize?: number | undefined;
}

/** An object on its way up. Nothing shows in the store until `finish` succeeds. Calls come one at a time. */
export interface Upload {
  /** Resolves when there is room for more. By then `data` is the caller's again. */
  write(data: Uint8Array): Promise<void>;
  /** A store whose condition is not sure to hold calls `lastLook` just before the end, and stops if that fails. */
  finish(lastLook?: () => Promise<void>): Promise<void>;
  /** Drops what was sent. */
  abort(): Promise<void>;
}

/**
 * The calls of one SDK, on one bucket. They know keys and nothing of paths, and fail with a `DriverError`.
 */
export interface ObjectStore {
  /** Whether listings come in order of key, and may start at any prefix. Otherwise a prefix must end in a slash. */
  readonly isOrdered: boolean;
  /** Undefined if there is no such object, or no such bucket: only `list` is sure to tell them apart. */
  head(key: string): Promise<ObjectInfo | undefined>;
  /** Undefined if there is no such object, or `range` starts past its end. */
  download(key: string, range?: ByteRange): Promise<Download | undefined>;
  list(request: ListRequest): Promise<Page>;
  /** Stores a small object in one request. */
  put(key: string, data: Uint8Array, write: Write): Promise<void>;
  upload(key: string, write: Write): Upload;
  /** Stores the empty object that marks a folder. One that is there already is no error. */
  mark(key: string): Promise<void>;
  /** Copies inside the store, with the object's properties. */
  copy(from: StoredObject, toKey: string): Promise<void>;
  /** Deletes up to a page of keys. A key that is already gone is no error. */
  delete(keys: readonly string[]): Promise<void>;
}

/** The most names that S3 and Cloud Storage put in one page. */
const PAGE_SIZE = 1000;

export function rangeHeader({ start, end }: ByteRange): string {
  return `bytes=${start}-${end === undefined ? '' : end - 1}`;
}

/** Whether an answer with this `Content-Range`, or with none, holds the whole object. */
export function isWholeObject(contentRange: string | undefined): boolean {
  const [, last, size] = /^bytes 0-(\d+)\/(\d+)$/.exec(contentRange ?? '') ?? [];
  return contentRange === undefined || Number(last) + 1 === Number(size);
}

/** Each page of the keys that start with `prefix`, to the end. */
export async function* pagesOf(
  store: ObjectStore,
  prefix: string,
  { shallow = false, limit = PAGE_SIZE } = {},
): AsyncGenerator<Page> {
  let token: string | undefined;
  do {
    const page = await store.list({ prefix, shallow, limit, token });
    yield page;
    token = page.next;
  } while (token);
}
