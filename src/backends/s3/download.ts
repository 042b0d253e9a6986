// Fetches an object, allowing for what some stores get wrong in their answer.
import type { Readable } from 'node:stream';
import { GetObjectCommand } from '@aws-sdk/client-s3';
import { unless } from '../object-store/failures';
import { type ByteRange, isWholeObject, rangeHeader } from '../object-store/store';
import { rethrow } from './failures';
import { onHeaders, type RawHeaders } from './raw-headers';
import type { Settings } from './settings';

export interface Fetched {
  readonly etag: string | undefined;
  readonly length: number | undefined;
  readonly body: Readable;
  /** SeaweedFS answers for a folder just as for an empty file. */
  readonly mayBeFolder: boolean;
}

/**
 * Drops a checksum that is not of the body, which the SDK would take for damage. rclone sends the whole object's with
 * a range, and Garage sends a checksum of the parts' checksums without saying so.
 */
function dropForeignChecksums(headers: RawHeaders): void {
  const isOfParts = /-\d+"?$/.test(headers.etag ?? '') && headers['x-amz-checksum-type'] !== 'FULL_OBJECT';
  if (isWholeObject(headers['content-range']) && !isOfParts) return;
  for (const name of Object.keys(headers)) if (name.startsWith('x-amz-checksum-')) delete headers[name];
}

/** Undefined if there is no such object, or `range` starts past its end. */
export async function fetchObject(settings: Settings, Key: string, range?: ByteRange): Promise<Fetched | undefined> {
  const { client, bucket, customerKey } = settings;
  const command = new GetObjectCommand({ ...bucket, ...customerKey, Key, Range: range && rangeHeader(range) });
  let server: string | undefined;
  onHeaders(command, (headers) => {
    server = headers.server;
    dropForeignChecksums(headers);
  });
  const answer = await unless(client.send(command).catch(rethrow), 404, 416);
  if (!answer) return undefined;
  const mayBeFolder = !answer.ContentLength && /SeaweedFS/.test(server ?? '');
  return { etag: answer.ETag, length: answer.ContentLength, body: answer.Body as Readable, mayBeFolder };
}
