// Copies an object inside a bucket.
import { CopyObjectCommand, UploadPartCopyCommand } from '@aws-sdk/client-s3';
import { rangeHeader, type StoredObject } from '../object-store/store';
import { rethrow } from './failures';
import { MAX_PARTS, Multipart } from './multipart';
import { propertiesFor, storageFor } from './properties';
import type { Settings } from './settings';

/** S3 copies at most 5 GiB in one request. */
const MAX_SINGLE_COPY = 5 * 2 ** 30;
const COPY_PART_SIZE = 2 ** 29;

/** Copies one version of an object within its bucket. If that version is gone, it gives ESTALE. */
export async function copyObject(settings: Settings, from: StoredObject, Key: string): Promise<void> {
  const { client, bucket, customerKey } = settings;
  const { Bucket } = bucket;
  // An access point is addressed by its ARN, with the key after "/object/".
  const container = Bucket.startsWith('arn:') ? `${Bucket}/object` : Bucket;
  const CopySource = `${container}/${from.key.split('/').map(encodeURIComponent).join('/')}`;
  // The ETag goes without its quotes: Amazon takes either form, and some releases of Ceph only this one.
  const source = {
    CopySource,
    CopySourceIfMatch: from.version,
    CopySourceSSECustomerAlgorithm: customerKey?.SSECustomerAlgorithm,
    CopySourceSSECustomerKey: customerKey?.SSECustomerKey,
    CopySourceSSECustomerKeyMD5: customerKey?.SSECustomerKeyMD5,
  };
  if (from.size <= MAX_SINGLE_COPY) {
    // A copy takes along headers, metadata and tags, but how it is stored must be said again.
    await client
      .send(new CopyObjectCommand({ ...bucket, Key, ...source, ...storageFor(settings, from) }))
      .catch(rethrow);
    return;
  }

  // Unlike a whole copy, one in parts starts with no metadata.
  const multipart = new Multipart(settings, Key, await propertiesFor(settings, Key, { replaces: from }));
  const step = Math.max(COPY_PART_SIZE, Math.ceil(from.size / MAX_PARTS));
  try {
    for (let start = 0; start < from.size; start += step) {
      const CopySourceRange = rangeHeader({ start, end: Math.min(start + step, from.size) });
      await multipart.add(async (address) => {
        const answer = await client.send(new UploadPartCopyCommand({ ...address, ...source, CopySourceRange }));
        return answer.CopyPartResult;
      });
    }
    await multipart.complete(false);
  } catch (error) {
    await multipart.abort().catch(() => {});
    throw error;
  }
}
