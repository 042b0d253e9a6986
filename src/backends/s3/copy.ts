import { CopyObjectCommand, HeadObjectCommand, type S3Client, UploadPartCopyCommand } from '@aws-sdk/client-s3';
import { rangeHeader, type StoredObject } from '../object-store/store';
import { rethrow } from './failures';
import { MAX_PARTS, Multipart } from './multipart';

/** S3 copies at most 5 GiB in one request. */
const MAX_SINGLE_COPY = 5 * 2 ** 30;
const COPY_PART_SIZE = 2 ** 29;

/** Copies one version of an object within its bucket. If that version is gone, it gives ESTALE. */
export async function copyObject(client: S3Client, Bucket: string, from: StoredObject, Key: string): Promise<void> {
  // An access point is addressed by its ARN, with the key after "/object/".
  const container = Bucket.startsWith('arn:') ? `${Bucket}/object` : Bucket;
  const CopySource = `${container}/${from.key.split('/').map(encodeURIComponent).join('/')}`;
  // The ETag goes without its quotes: Amazon takes either form, and some releases of Ceph only this one.
  const source = { CopySource, CopySourceIfMatch: from.version };
  if (from.size <= MAX_SINGLE_COPY) {
    await client.send(new CopyObjectCommand({ Bucket, Key, ...source })).catch(rethrow);
    return;
  }

  // Unlike a whole copy, one in parts starts with no metadata.
  const { CacheControl, ContentDisposition, ContentEncoding, ContentLanguage, ContentType, Metadata } = await client
    .send(new HeadObjectCommand({ Bucket, Key: from.key }))
    .catch(rethrow);
  const metadata = { CacheControl, ContentDisposition, ContentEncoding, ContentLanguage, ContentType, Metadata };
  const multipart = new Multipart(client, { Bucket, Key, ...metadata });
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
