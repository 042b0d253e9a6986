import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { answered, creating, unless } from '../object-store/failures';
import {
  type ByteRange,
  type Download,
  type ListRequest,
  type ObjectInfo,
  type ObjectStore,
  type Page,
  rangeHeader,
  type StoredObject,
  type Upload,
} from '../object-store/store';
import { copyObject } from './copy';
import { faultOf, rethrow } from './failures';
import { S3Upload } from './upload';

/** Keys that might not survive the XML of a batch: it has no way to write most control characters. */
const UNFIT_FOR_XML = /[\p{Cc}\uFFFE\uFFFF]|^\s|\s$/u;

function versionOf(etag = ''): string {
  return etag.replaceAll('"', '');
}

function infoOf(size = 0, answer: { LastModified?: Date | undefined; ETag?: string | undefined }): ObjectInfo {
  return { size, mtimeMs: answer.LastModified?.getTime() ?? 0, version: versionOf(answer.ETag) };
}

export class S3Store implements ObjectStore {
  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
  ) {}

  async head(key: string): Promise<ObjectInfo | undefined> {
    try {
      const answer = await unless(this.client.send(new HeadObjectCommand(this.at(key))).catch(rethrow), 404);
      return answer && infoOf(answer.ContentLength, answer);
    } catch (error) {
      // The answer to a HEAD has no body to say that a token has expired or the region is wrong. A listing's has.
      if (answered(error, [301, 400])) await this.list({ prefix: key, shallow: true, limit: 1, token: undefined });
      throw error;
    }
  }

  async download(key: string, range?: ByteRange): Promise<Download | undefined> {
    const command = new GetObjectCommand({ ...this.at(key), Range: range && rangeHeader(range) });
    const answer = await unless(this.client.send(command).catch(rethrow), 404, 416);
    return answer && { version: versionOf(answer.ETag), length: answer.ContentLength, body: answer.Body as Readable };
  }

  async list({ prefix, shallow, limit, token }: ListRequest): Promise<Page> {
    const command = new ListObjectsV2Command({
      Bucket: this.bucket,
      Prefix: prefix,
      Delimiter: shallow ? '/' : undefined,
      MaxKeys: limit,
      ContinuationToken: token,
      EncodingType: 'url',
    });
    const answer = await this.client.send(command).catch(rethrow);
    // The SDK leaves the decoding to its caller. Amazon writes a space as "+".
    const decode = (text = ''): string => (answer.EncodingType ? decodeURIComponent(text.replaceAll('+', ' ')) : text);
    return {
      objects: (answer.Contents ?? []).map((object) => ({ key: decode(object.Key), ...infoOf(object.Size, object) })),
      folders: (answer.CommonPrefixes ?? []).map(({ Prefix }) => decode(Prefix)),
      next: answer.IsTruncated ? answer.NextContinuationToken : undefined,
    };
  }

  put(key: string, data: Uint8Array, exclusive: boolean): Promise<void> {
    const command = new PutObjectCommand({ ...this.at(key), Body: data, IfNoneMatch: exclusive ? '*' : undefined });
    return creating(this.client.send(command).catch(rethrow));
  }

  upload(key: string, exclusive: boolean): Upload {
    return new S3Upload(this.client, this.at(key), exclusive);
  }

  copy(from: StoredObject, toKey: string): Promise<void> {
    return copyObject(this.client, this.bucket, from, toKey);
  }

  async delete(keys: readonly string[]): Promise<void> {
    const goesAlone = (key: string): boolean => keys.length === 1 || UNFIT_FOR_XML.test(key);
    for (const key of keys.filter(goesAlone)) {
      await this.client.send(new DeleteObjectCommand(this.at(key))).catch(rethrow);
    }
    const Objects = keys.filter((key) => !goesAlone(key)).map((Key) => ({ Key }));
    if (Objects.length === 0) return;
    const command = new DeleteObjectsCommand({ Bucket: this.bucket, Delete: { Objects, Quiet: true } });
    const { Errors, $metadata } = await this.client.send(command).catch(rethrow);
    // A batch is answered with 200 even if some of its keys were refused.
    const refusal = Errors?.find(({ Code }) => Code !== 'NoSuchKey');
    if (refusal) throw faultOf({ name: refusal.Code, $metadata });
  }

  private at(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: key };
  }
}
