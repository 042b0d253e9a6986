import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  type CreateMultipartUploadCommandInput,
  HeadObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { Fault } from '../../core/fault';
import { creating, unless } from '../object-store/failures';
import { rethrow } from './failures';

export const MAX_PARTS = 10_000;
const PARALLEL_PARTS = 4;

export interface PartAddress {
  readonly Bucket: string | undefined;
  readonly Key: string | undefined;
  readonly UploadId: string | undefined;
  readonly PartNumber: number;
}

/** One multipart upload, with a few parts in flight at a time. Its owner calls `abort` after any failure. */
export class Multipart {
  private started: Promise<Omit<PartAddress, 'PartNumber'>> | undefined;
  private readonly parts: CompletedPart[] = [];
  private readonly sending = new Set<Promise<void>>();
  private failure: unknown;
  count = 0;

  constructor(
    private readonly client: S3Client,
    private readonly object: CreateMultipartUploadCommandInput,
  ) {}

  /** Starts the next part, and resolves when there is room for another. */
  async add(send: (address: PartAddress) => Promise<CompletedPart | undefined>): Promise<void> {
    if (this.failure) throw this.failure;
    if (this.count === MAX_PARTS) throw new Fault('EFBIG', { detail: `an object has at most ${MAX_PARTS} parts` });
    this.started ??= this.start();
    const address = { ...(await this.started), PartNumber: ++this.count };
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

  async complete(exclusive: boolean): Promise<void> {
    await Promise.all(this.sending);
    if (this.failure) throw this.failure;
    // Some releases of Ceph ignore the condition on this request. A last look leaves a race only a moment to happen in.
    if (exclusive && (await this.isTaken())) throw new Fault('EEXIST');
    const command = new CompleteMultipartUploadCommand({
      ...(await (this.started ?? this.start())),
      MultipartUpload: { Parts: this.parts },
      IfNoneMatch: exclusive ? '*' : undefined,
    });
    await creating(this.client.send(command).catch(rethrow));
  }

  async abort(): Promise<void> {
    // A part that arrives after the abort could stay in the bucket, unseen and paid for.
    await Promise.all(this.sending);
    if (this.started) await this.client.send(new AbortMultipartUploadCommand(await this.started)).catch(rethrow);
  }

  private async isTaken(): Promise<boolean> {
    const command = new HeadObjectCommand({ Bucket: this.object.Bucket, Key: this.object.Key });
    return (await unless(this.client.send(command).catch(rethrow), 404)) !== undefined;
  }

  private async start(): Promise<Omit<PartAddress, 'PartNumber'>> {
    const { UploadId } = await this.client.send(new CreateMultipartUploadCommand(this.object)).catch(rethrow);
    return { Bucket: this.object.Bucket, Key: this.object.Key, UploadId };
  }
}
