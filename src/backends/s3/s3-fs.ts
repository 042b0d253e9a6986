import type { S3Client } from '@aws-sdk/client-s3';
import { Fs } from '../../core/api/fs';
import { checkOptions, wrongType } from '../../core/arguments';
import { ObjectDriver } from '../object-store/driver';
import { S3Store } from './store';

export interface S3FsOptions {
  /** Stays the caller's: its credentials, retries and timeouts apply, and `close` leaves it open. */
  readonly client: S3Client;
  /** The name of a bucket that exists. */
  readonly bucket: string;
  /** The folder in the bucket that becomes `/`. It need not exist. Default: the whole bucket. */
  readonly prefix?: string | undefined;
}

/** A bucket of Amazon S3, or of a store that speaks its protocol. */
export class S3Fs extends Fs<false> {
  constructor(options: S3FsOptions) {
    const { client, bucket, prefix } = checkOptions(options);
    if (typeof client?.send !== 'function') throw wrongType('client', 'an S3Client', client);
    if (typeof bucket !== 'string' || bucket === '') throw wrongType('bucket', 'the name of a bucket', bucket);
    super(new ObjectDriver('S3Fs', new S3Store(client, bucket), prefix));
  }
}
