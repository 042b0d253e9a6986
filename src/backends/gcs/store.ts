import type { Bucket, File, FileMetadata, GetFilesOptions } from '@google-cloud/storage';
import { asBytes } from '../../core/bytes';
import { forEachLimited } from '../../core/concurrency';
import { Fault } from '../../core/fault';
import { runAsync, wait } from '../../core/task';
import { creating, unless } from '../object-store/failures';
import {
  type ByteRange,
  type Download,
  type ListRequest,
  type ObjectInfo,
  type ObjectStore,
  PARALLEL_REQUESTS,
  type Page,
  type StoredObject,
  type Upload,
} from '../object-store/store';
import { download } from './download';
import { rethrow, rethrowForBucket } from './failures';
import { conditionOf, GcsUpload } from './upload';

/** The names that Cloud Storage refuses. */
const FORBIDDEN = /[\r\n]|^\.well-known\/acme-challenge\//;

function infoOf({ size, updated, generation }: FileMetadata): ObjectInfo {
  return { size: Number(size), mtimeMs: Date.parse(updated ?? '') || 0, version: String(generation) };
}

export class GcsStore implements ObjectStore {
  constructor(private readonly bucket: Bucket) {}

  async head(key: string): Promise<ObjectInfo | undefined> {
    const answer = await unless(this.file(key).getMetadata().catch(rethrow), 404);
    return answer && infoOf(answer[0]);
  }

  download(key: string, range?: ByteRange): Promise<Download | undefined> {
    return unless(download(this.file(key), range), 404, 416);
  }

  async list({ prefix, shallow, limit, token }: ListRequest): Promise<Page> {
    const query: GetFilesOptions = { prefix, maxResults: limit, autoPaginate: false };
    if (shallow) query.delimiter = '/';
    if (token) query.pageToken = token;
    const [, , answer] = await this.bucket.getFiles(query).catch(rethrowForBucket);
    const page = answer as { items?: FileMetadata[]; prefixes?: string[]; nextPageToken?: string };
    const objects = (page.items ?? []).map((item) => ({ key: item.name ?? '', ...infoOf(item) }));
    return { objects, folders: page.prefixes ?? [], next: page.nextPageToken };
  }

  put(key: string, data: Uint8Array, exclusive: boolean): Promise<void> {
    const saving = this.file(key).save(asBytes(data), { resumable: false, ...conditionOf(exclusive) });
    return creating(saving.catch(rethrowForBucket));
  }

  upload(key: string, exclusive: boolean): Upload {
    return new GcsUpload(this.file(key), exclusive);
  }

  /** The SDK repeats the request until an object of any size is done. */
  async copy(from: StoredObject, toKey: string): Promise<void> {
    await this.file(from.key).copy(this.file(toKey)).catch(rethrow);
  }

  /** The SDK has no batch call, so a batch is several requests at a time. */
  delete(keys: readonly string[]): Promise<void> {
    const deleteOne = (key: string): Promise<unknown> => unless(this.file(key).delete().catch(rethrow), 404);
    return runAsync(forEachLimited(keys, PARALLEL_REQUESTS, (key) => wait(() => deleteOne(key))));
  }

  private file(key: string): File {
    if (FORBIDDEN.test(key)) throw new Fault('EINVAL', { detail: 'Cloud Storage does not allow this name' });
    return this.bucket.file(key);
  }
}
