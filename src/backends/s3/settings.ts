// The options of an S3Fs, checked and put in the SDK's own terms.

import { createHash } from 'node:crypto';
import type { PutObjectCommandInput, S3Client } from '@aws-sdk/client-s3';
import { checkInteger, checkOptions, wrongType, wrongValue } from '../../core/arguments';
import { refuseRestrictions } from '../../core/unsafe-options';
import { warnOfUnknown } from '../../core/warnings';

/** How the store encrypts objects: with a key of its own, with one in KMS, or with one that each request carries. */
export type S3Encryption =
  | {
      /** A key that the store manages. */
      readonly type: 'AES256';
    }
  | {
      /** A key in KMS. `'aws:kms:dsse'` encrypts twice. */
      readonly type: 'aws:kms' | 'aws:kms:dsse';
      /** The key's id or ARN. Default: the store's own KMS key. */
      readonly keyId?: string | undefined;
      /** Use an S3 Bucket Key, which saves requests to KMS. */
      readonly bucketKey?: boolean | undefined;
    }
  | {
      /** A key that you keep, and that every request carries. */
      readonly type: 'customer';
      /** The key, of 32 bytes. */
      readonly key: Uint8Array;
    };

/** The options of {@link S3Fs}. */
export interface S3FsOptions {
  /** Stays the caller's: its credentials, retries and timeouts apply, and `close` leaves it open. */
  readonly client: S3Client;
  /** The name of a bucket that exists. */
  readonly bucket: string;
  /** The folder in the bucket that becomes `/`. It need not exist. Default: the whole bucket. */
  readonly prefix?: string | undefined;
  /** For new objects. One that has a KMS key keeps it. Default: the bucket's. */
  readonly encryption?: S3Encryption | undefined;
  /** For new objects, such as `'STANDARD_IA'`. One that is edited or renamed keeps its own. Default: the store's. */
  readonly storageClass?: string | undefined;
  /** Agree to pay for the requests, as a Requester Pays bucket demands. */
  readonly requesterPays?: boolean | undefined;
  /** The least size of an upload's parts, from 5 MiB to 2 GiB. Default: 8 MiB. */
  readonly partSize?: number | undefined;
  /** What the store is known to do, which is then not probed. */
  readonly capabilities?:
    | {
        /** The store honours `If-None-Match`. */
        readonly atomicCreate?: boolean | undefined;
      }
    | undefined;
}

export type Encryption = Pick<PutObjectCommandInput, 'ServerSideEncryption' | 'SSEKMSKeyId' | 'BucketKeyEnabled'>;
export type CustomerKey = Pick<PutObjectCommandInput, 'SSECustomerAlgorithm' | 'SSECustomerKey' | 'SSECustomerKeyMD5'>;

export interface Settings {
  readonly client: S3Client;
  /** What every request carries. */
  readonly bucket: { readonly Bucket: string; readonly RequestPayer: 'requester' | undefined };
  readonly encryption?: Encryption;
  /** What every request for an object's content or headers carries. */
  readonly customerKey?: CustomerKey;
  readonly storageClass: PutObjectCommandInput['StorageClass'];
  readonly partSize: number | undefined;
  readonly atomicCreate: boolean | undefined;
}

const OPTIONS = [
  'client',
  'bucket',
  'prefix',
  'encryption',
  'storageClass',
  'requesterPays',
  'partSize',
  'capabilities',
];

const ENCRYPTION_FIELDS = new Map([
  ['AES256', ['type']],
  ['aws:kms', ['type', 'keyId', 'bucketKey']],
  ['aws:kms:dsse', ['type', 'keyId', 'bucketKey']],
  ['customer', ['type', 'key']],
]);

function checkOptional<T>(value: T, name: string, type: 'string' | 'boolean'): T {
  if (value !== undefined && typeof value !== type) throw wrongType(name, `a ${type}`, value);
  return value;
}

function encryptionFrom(option: S3Encryption | undefined): Pick<Settings, 'encryption' | 'customerKey'> {
  if (option === undefined) return {};
  checkOptions(option, 'encryption');
  const fields = ENCRYPTION_FIELDS.get(option.type);
  if (!fields) throw wrongValue('encryption.type', '"AES256", "aws:kms", "aws:kms:dsse" or "customer"', option.type);
  // With a misspelt key, objects would be encrypted under another than was meant.
  const stray = Object.entries(option).find(([key, value]) => value !== undefined && !fields.includes(key));
  if (stray) throw wrongValue(`encryption.${stray[0]}`, `left out; this type has only ${fields.join(', ')}`, {});
  if (option.type === 'AES256') return { encryption: { ServerSideEncryption: option.type } };
  if (option.type !== 'customer') {
    const SSEKMSKeyId = checkOptional(option.keyId, 'encryption.keyId', 'string');
    const BucketKeyEnabled = checkOptional(option.bucketKey, 'encryption.bucketKey', 'boolean');
    return { encryption: { ServerSideEncryption: option.type, SSEKMSKeyId, BucketKeyEnabled } };
  }
  // The error must not show the key.
  if (!(option.key instanceof Uint8Array) || option.key.length !== 32) {
    throw wrongValue(
      'encryption.key',
      'a Uint8Array of 32 bytes',
      `${typeof option.key} of length ${option.key?.length}`,
    );
  }
  const SSECustomerKey = Buffer.from(option.key).toString('base64');
  const SSECustomerKeyMD5 = createHash('md5').update(option.key).digest('base64');
  return { customerKey: { SSECustomerAlgorithm: 'AES256', SSECustomerKey, SSECustomerKeyMD5 } };
}

export function settingsFrom(options: S3FsOptions): Settings {
  const { client, bucket, encryption, storageClass, requesterPays, partSize, capabilities } = checkOptions(options);
  if (typeof client?.send !== 'function') throw wrongType('client', 'an S3Client', client);
  if (typeof bucket !== 'string' || bucket === '') throw wrongType('bucket', 'the name of a bucket', bucket);
  refuseRestrictions(options, 'use prefix');
  warnOfUnknown('S3Fs', options, OPTIONS);
  if (partSize !== undefined) checkInteger(partSize, 'partSize', 5 * 2 ** 20, 2 ** 31);
  const { atomicCreate, ...others } = checkOptions(capabilities, 'capabilities');
  if (Object.keys(others).length > 0)
    throw wrongValue('capabilities', 'an object with only atomicCreate', capabilities);
  return {
    client,
    bucket: {
      Bucket: bucket,
      RequestPayer: checkOptional(requesterPays, 'requesterPays', 'boolean') ? 'requester' : undefined,
    },
    ...encryptionFrom(encryption),
    storageClass: checkOptional(storageClass, 'storageClass', 'string') as Settings['storageClass'],
    partSize,
    atomicCreate: checkOptional(atomicCreate, 'capabilities.atomicCreate', 'boolean'),
  };
}
