// The calls of an object store, on Google's SDK.
import type { Bucket, CopyOptions, File, FileMetadata, GetFilesOptions } from '@google-cloud/storage';
import { asBytes } from '../../core/bytes';
import { CALLS_AT_ONCE, forEachLimited } from '../../core/concurrency';
import { DriverError, hasCode } from '../../core/driver-error';
import { runAsync, wait } from '../../core/task';
import { creating, unless } from '../object-store/failures';
import {
  type ByteRange,
  type Download,
  type ListRequest,
  type ObjectInfo,
  type ObjectStore,
  type Page,
  type StoredObject,
  type Upload,
  WRITE_ID,
  type Write,
} from '../object-store/store';
import { download } from './download';
import { rethrow, rethrowForBucket } from './failures';
import { keptFrom, optionsFor } from './properties';
import { GcsUpload } from './upload';

/** The names that Cloud Storage refuses. */
const FORBIDDEN = /[\r\n]|^\.well-known\/acme-challenge\//;

interface Listing {
  readonly items?: FileMetadata[];
  readonly prefixes?: string[];
  readonly nextPageToken?: string;
}

function infoOf({ size, updated, generation }: FileMetadata): ObjectInfo {
  return { size: Number(size), mtimeMs: Date.parse(updated ?? '') || 0, version: String(generation) };
}

export class GcsStore implements ObjectStore {
  readonly isOrdered = true;

  constructor(private readonly bucket: Bucket) {}

  async head(key: string): Promise<ObjectInfo | undefined> {
    const answer = await unless(this.file(key).getMetadata().catch(rethrow), 404);
    if (!answer) return undefined;
    const [properties] = answer;
    return { ...infoOf(properties), properties, writeId: properties.metadata?.[WRITE_ID]?.toString() };
  }

  download(key: string, range?: ByteRange): Promise<Download | undefined> {
    return unless(download(this.file(key), range), 404, 416);
  }

  async list({ prefix, shallow, limit, token }: ListRequest): Promise<Page> {
    const query: GetFilesOptions = { prefix, maxResults: limit, autoPaginate: false };
    if (shallow) query.delimiter = '/';
    if (token) query.pageToken = token;
    const [, , answer] = await this.bucket.getFiles(query).catch(rethrowForBucket);
    // Release 9 of the SDK gives the whole response, and those before it the body.
    const page = (answer as { data?: Listing }).data ?? (answer as Listing);
    const objects = (page.items ?? []).map((item) => ({ key: item.name ?? '', ...infoOf(item), properties: item }));
    return { objects, folders: page.prefixes ?? [], next: page.nextPageToken };
  }

  put(key: string, data: Uint8Array, write: Write): Promise<void> {
    const saving = this.file(key, write.replaces).save(asBytes(data), { resumable: false, ...optionsFor(write) });
    return creating(saving.catch(rethrowForBucket));
  }

  upload(key: string, write: Write): Upload {
    return new GcsUpload(this.file(key, write.replaces), optionsFor(write));
  }

  /** Cloud Storage takes one write a second for each name, so a marker is never written over. */
  async mark(key: string): Promise<void> {
    try {
      await this.put(key, new Uint8Array(0), { exclusive: true });
    } catch (error) {
      if (!hasCode(error, 'EEXIST') && !(hasCode(error, 'EAGAIN') && (await this.head(key)))) throw error;
    }
  }

  /** The SDK repeats the request until an object of any size is done. */
  async copy(from: StoredObject, toKey: string): Promise<void> {
    // A copy would take the bucket's storage class and key, and one that names a class must name all the rest too.
    const options = keptFrom(from).metadata as CopyOptions;
    await this.file(from.key).copy(this.file(toKey, from), options).catch(rethrow);
  }

  /** The SDK has no batch call, so a batch is several requests at a time. */
  delete(keys: readonly string[]): Promise<void> {
    const deleteOne = (key: string): Promise<unknown> => unless(this.file(key).delete().catch(rethrow), 404);
    return runAsync(forEachLimited(keys, CALLS_AT_ONCE, (key) => wait(() => deleteOne(key))));
  }

  /** What is written to it is encrypted with the key of `model`, if that has one of its own. */
  private file(key: string, model?: StoredObject): File {
    if (FORBIDDEN.test(key)) throw new DriverError('EINVAL', { detail: 'Cloud Storage does not allow this name' });
    const { kmsKeyName } = keptFrom(model);
    return this.bucket.file(key, kmsKeyName ? { kmsKeyName } : {});
  }
}
