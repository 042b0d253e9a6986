// What an object is written with besides its content: that of the object it takes the place of, or else the options'.
import { extname } from 'node:path/posix';
import { GetObjectTaggingCommand, type HeadObjectCommandOutput, type PutObjectCommandInput } from '@aws-sdk/client-s3';
import { lookup } from 'mime-types';
import { type StoredObject, WRITE_ID, type Write } from '../object-store/store';
import { rethrow } from './failures';
import type { CustomerKey, Encryption, Settings } from './settings';

type Storage = Encryption & CustomerKey & Pick<PutObjectCommandInput, 'StorageClass' | 'WebsiteRedirectLocation'>;
type Header = 'CacheControl' | 'ContentDisposition' | 'ContentEncoding' | 'ContentLanguage' | 'ContentType' | 'Expires';
type Properties = Storage & Pick<PutObjectCommandInput, Header | 'Metadata' | 'Tagging'>;

type Head = Partial<HeadObjectCommandOutput> & { readonly TagCount?: number | undefined };

/** What S3 does not carry over by itself when it copies `model`. */
export function storageFor(settings: Settings, model: StoredObject | undefined): Storage {
  const head: Head = model?.properties ?? {};
  const { ServerSideEncryption, SSEKMSKeyId, BucketKeyEnabled, WebsiteRedirectLocation } = head;
  const own = { ServerSideEncryption, SSEKMSKeyId, BucketKeyEnabled };
  // Amazon reports AES256 for every object that has nothing else, so that is no choice to set above the options'.
  const encryption = SSEKMSKeyId ? own : (settings.encryption ?? own);
  return {
    ...(settings.customerKey ?? encryption),
    StorageClass: model ? head.StorageClass : settings.storageClass,
    WebsiteRedirectLocation,
  };
}

export async function propertiesFor(
  settings: Settings,
  key: string,
  write: Omit<Write, 'exclusive'>,
): Promise<Properties> {
  const { replaces, writeId, mayBeGzip } = write;
  const head: Head = replaces?.properties ?? {};
  const { CacheControl, ContentDisposition, ContentEncoding, ContentLanguage, ContentType, Expires } = head;
  const { [WRITE_ID]: _, ...Metadata } = head.Metadata ?? {};
  return {
    ...storageFor(settings, replaces),
    CacheControl,
    ContentDisposition,
    // Kept over plain content, it would make the object unreadable to browsers.
    ContentEncoding: ContentEncoding === 'gzip' && mayBeGzip === false ? undefined : ContentEncoding,
    ContentLanguage,
    ContentType: ContentType ?? (lookup(extname(key)) || 'application/octet-stream'),
    Expires: Number.isNaN(Expires?.getTime()) ? undefined : Expires,
    Metadata: writeId ? { ...Metadata, [WRITE_ID]: writeId } : Metadata,
    Tagging: replaces && head.TagCount ? await tagsOf(settings, replaces.key) : undefined,
  };
}

async function tagsOf({ client, bucket }: Settings, Key: string): Promise<string> {
  const { TagSet = [] } = await client.send(new GetObjectTaggingCommand({ ...bucket, Key })).catch(rethrow);
  return TagSet.map(({ Key = '', Value = '' }) => `${encodeURIComponent(Key)}=${encodeURIComponent(Value)}`).join('&');
}
