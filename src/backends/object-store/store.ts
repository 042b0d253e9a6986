import type { Readable } from 'node:stream';

export interface ObjectInfo {
  readonly size: number;
  readonly mtimeMs: number;
  /** Differs whenever the content does. */
  readonly version: string;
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

/** An object on its way up. Nothing shows in the store until `finish` succeeds. Calls come one at a time. */
export interface Upload {
  /** Resolves when there is room for more. By then `data` is the caller's again. */
  write(data: Uint8Array): Promise<void>;
  finish(): Promise<void>;
  /** Drops what was sent. */
  abort(): Promise<void>;
}

/**
 * The calls of one SDK, on one bucket. They know keys and nothing of paths, and fail with a `Fault`.
 * An `exclusive` write gives EEXIST if the key is taken at the moment it would appear.
 */
export interface ObjectStore {
  /** Undefined if there is no such object, or no such bucket: only `list` is sure to tell them apart. */
  head(key: string): Promise<ObjectInfo | undefined>;
  /** Undefined if there is no such object, or `range` starts past its end. */
  download(key: string, range?: ByteRange): Promise<Download | undefined>;
  list(request: ListRequest): Promise<Page>;
  /** Stores a small object in one request. */
  put(key: string, data: Uint8Array, exclusive: boolean): Promise<void>;
  upload(key: string, exclusive: boolean): Upload;
  /** Copies inside the store, metadata included. */
  copy(from: StoredObject, toKey: string): Promise<void>;
  /** Deletes up to a page of keys. A key that is already gone is no error. */
  delete(keys: readonly string[]): Promise<void>;
}

/** The most names that S3 and Cloud Storage put in one page. */
const PAGE_SIZE = 1000;

/** How many requests one call keeps in flight. */
export const PARALLEL_REQUESTS = 16;

export function rangeHeader({ start, end }: ByteRange): string {
  return `bytes=${start}-${end === undefined ? '' : end - 1}`;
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
