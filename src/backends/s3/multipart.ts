// The requests of a multipart upload.
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  type CreateMultipartUploadCommandInput,
} from '@aws-sdk/client-s3';
import { DriverError } from '../../core/driver-error';
import { answered, creating } from '../object-store/failures';
import { rethrow } from './failures';
import type { Settings } from './settings';

export const MAX_PARTS = 10_000;
const PARALLEL_PARTS = 4;

type UploadAddress = Settings['bucket'] & { readonly Key: string; readonly UploadId: string | undefined };
export type PartAddress = UploadAddress & { readonly PartNumber: number };

/** One multipart upload, with a few parts in flight at a time. Its owner calls `abort` after any failure. */
export class Multipart {
  private started: Promise<UploadAddress> | undefined;
  private readonly parts: CompletedPart[] = [];
  private readonly sending = new Set<Promise<void>>();
  private failure: unknown;
  count = 0;

  constructor(
    private readonly settings: Settings,
    private readonly key: string,
    private readonly object: Omit<CreateMultipartUploadCommandInput, 'Bucket' | 'Key'>,
  ) {}

  /** Starts the next part, and resolves when there is room for another. */
  async add(send: (address: PartAddress) => Promise<CompletedPart | undefined>): Promise<void> {
    if (this.failure) throw this.failure;
    if (this.count === MAX_PARTS)
      throw new DriverError('EFBIG', { detail: `an object has at most ${MAX_PARTS} parts` });
    this.started ??= this.start();
    const address = { ...(await this.started), ...this.settings.customerKey, PartNumber: ++this.count };
    const sent = send(address)
      .catch(rethrow)
      .then(
        (part) => {
          const { PartNumber } = address;
          const checksum = this.object.ChecksumAlgorithm && { ChecksumCRC32: part?.ChecksumCRC32 };
          this.parts[PartNumber - 1] = { PartNumber, ETag: part?.ETag, ...checksum };
        },
        (fault) => {
          this.failure ??= fault;
        },
      )
      .finally(() => this.sending.delete(sent));
    this.sending.add(sent);
    if (this.sending.size >= PARALLEL_PARTS) await Promise.race(this.sending);
  }

  async complete(exclusive: boolean, lastLook?: () => Promise<void>): Promise<void> {
    await Promise.all(this.sending);
    if (this.failure) throw this.failure;
    await lastLook?.();
    const { client, customerKey } = this.settings;
    const input = { ...(await (this.started ?? this.start())), ...customerKey, MultipartUpload: { Parts: this.parts } };
    const send = (IfNoneMatch?: string): Promise<void> =>
      creating(client.send(new CompleteMultipartUploadCommand({ ...input, IfNoneMatch })).catch(rethrow));
    // Where the store has no such condition, the last look has stood in for it.
    await (exclusive ? send('*').catch((error) => (answered(error, [501]) ? send() : Promise.reject(error))) : send());
  }

  async abort(): Promise<void> {
    // A part that arrives after the abort could stay in the bucket, unseen and paid for.
    await Promise.all(this.sending);
    if (this.started)
      await this.settings.client.send(new AbortMultipartUploadCommand(await this.started)).catch(rethrow);
  }

  private async start(): Promise<UploadAddress> {
    const address = { ...this.settings.bucket, Key: this.key };
    const { UploadId } = await this.settings.client
      .send(new CreateMultipartUploadCommand({ ...address, ...this.object }))
      .catch(rethrow);
    return { ...address, UploadId };
  }
}
