// The calls of an object store, on Amazon's SDK.
import { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  DeleteObjectsCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
} from '@aws-sdk/client-s3';
import { answered, creating, unless } from '../object-store/failures';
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
import { copyObject } from './copy';
import { fetchObject } from './download';
import { faultOf, rethrow } from './failures';
import { propertiesFor } from './properties';
import { onHeaders } from './raw-headers';
import type { Settings } from './settings';
import { S3Upload } from './upload';

/** Keys that might not survive the XML of a batch: it has no way to write most control characters. */
const UNFIT_FOR_XML = /[\p{Cc}\uFFFE\uFFFF]|^\s|\s$/u;

function versionOf(etag = ''): string {
  return etag.replaceAll('"', '');
}

function infoOf(size = 0, answer: { LastModified?: Date | undefined; ETag?: string | undefined }): ObjectInfo {
  // A listing may have milliseconds, and a HEAD never does.
  return {
    size,
    mtimeMs: Math.floor((answer.LastModified?.getTime() ?? 0) / 1000) * 1000,
    version: versionOf(answer.ETag),
  };
}

export class S3Store implements ObjectStore {
  readonly isOrdered: boolean;
  private readonly client: Settings['client'];

  constructor(private readonly settings: Settings) {
    this.client = settings.client;
    // Directory buckets, and their access points, are known by how their names end.
    this.isOrdered = !/--xa?-s3$/.test(settings.bucket.Bucket);
  }

  async head(key: string): Promise<ObjectInfo | undefined> {
    const command = new HeadObjectCommand({ ...this.at(key), ...this.settings.customerKey });
    // Older releases of the SDK do not report it.
    let TagCount = 0;
    onHeaders(command, (headers) => {
      TagCount = Number(headers['x-amz-tagging-count'] ?? 0);
    });
    try {
      const answer = await unless(this.client.send(command).catch(rethrow), 404);
      // SeaweedFS answers for the marker of a folder that has none, with the ETag of an object of no parts.
      if (!answer || (key.endsWith('/') && answer.ETag?.endsWith('-0"'))) return undefined;
      return {
        ...infoOf(answer.ContentLength, answer),
        properties: { ...answer, TagCount },
        writeId: answer.Metadata?.[WRITE_ID],
      };
    } catch (error) {
      // The answer to a HEAD has no body to say that a token has expired or the region is wrong. A listing's has.
      if (answered(error, [301, 400]))
        await this.list({ prefix: key.slice(0, key.lastIndexOf('/') + 1), shallow: true, limit: 1, token: undefined });
      throw error;
    }
  }

  async download(key: string, range?: ByteRange): Promise<Download | undefined> {
    const fetched = await fetchObject(this.settings, key, range);
    if (!fetched) return undefined;
    const { etag, length, body, mayBeFolder } = fetched;
    if (!mayBeFolder) return { version: versionOf(etag), length, body };
    body.on('error', () => {}).resume();
    return (await this.head(key)) && { version: versionOf(etag), length, body: Readable.from([]) };
  }

  async list({ prefix, shallow, limit, token }: ListRequest): Promise<Page> {
    const command = new ListObjectsV2Command({
      ...this.settings.bucket,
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

  async put(key: string, data: Uint8Array, write: Write): Promise<void> {
    const properties = await propertiesFor(this.settings, key, write);
    const input = {
      ...this.at(key),
      ...properties,
      Body: data,
      ContentLength: data.length,
      IfNoneMatch: write.exclusive ? '*' : undefined,
    };
    const send = (): Promise<void> => creating(this.client.send(new PutObjectCommand(input)).catch(rethrow));
    // Amazon answers 409 to a conditional write that overlaps with another, and asks for it to be sent again.
    await send().catch((error) => (write.exclusive && answered(error, [409]) ? send() : Promise.reject(error)));
  }

  upload(key: string, write: Write): Upload {
    return new S3Upload(this.settings, key, write);
  }

  /** A marker gets no storage class: the cheap ones bill each object as if it were large. */
  async mark(key: string): Promise<void> {
    const { encryption, customerKey } = this.settings;
    const command = new PutObjectCommand({
      ...this.at(key),
      ...encryption,
      ...customerKey,
      Body: new Uint8Array(0),
      ContentLength: 0,
    });
    await this.client.send(command).catch(rethrow);
  }

  async copy(from: StoredObject, toKey: string): Promise<void> {
    // A listing does not say how an object is encrypted.
    const properties = from.properties ?? (await this.head(from.key))?.properties;
    await copyObject(this.settings, { ...from, properties }, toKey);
  }

  async delete(keys: readonly string[]): Promise<void> {
    const goesAlone = (key: string): boolean => keys.length === 1 || UNFIT_FOR_XML.test(key);
    for (const key of keys.filter(goesAlone)) {
      await this.client.send(new DeleteObjectCommand(this.at(key))).catch(rethrow);
    }
    const Objects = keys.filter((key) => !goesAlone(key)).map((Key) => ({ Key }));
    if (Objects.length === 0) return;
    const command = new DeleteObjectsCommand({ ...this.settings.bucket, Delete: { Objects, Quiet: true } });
    const { Errors, $metadata } = await this.client.send(command).catch(rethrow);
    // A batch is answered with 200 even if some of its keys were refused.
    const refusal = Errors?.find(({ Code }) => Code !== 'NoSuchKey');
    if (refusal) throw faultOf({ name: refusal.Code, $metadata });
  }

  private at(Key: string): Settings['bucket'] & { Key: string } {
    return { ...this.settings.bucket, Key };
  }
}
