import { type S3Client, UploadPartCommand } from '@aws-sdk/client-s3';
import { allocate } from '../../core/bytes';
import type { Upload } from '../object-store/store';
import { Multipart } from './multipart';

const FIRST_PART_SIZE = 8 * 2 ** 20;
const MAX_PART_SIZE = 2 ** 31;

/**
 * The size of the part after `count` others. The length of a stream is not known beforehand, so parts start small,
 * for the sake of memory, and double with each thousand: the 10,000 that S3 allows then hold more than 5 TiB.
 */
export function partSize(count: number): number {
  return Math.min(FIRST_PART_SIZE * 2 ** Math.floor(count / 1000), MAX_PART_SIZE);
}

/** Cuts a stream into parts. Each is a whole buffer, so that the SDK can send it again after a hiccup. */
export class S3Upload implements Upload {
  private multipart: Multipart | undefined;
  private part: Uint8Array | undefined;
  private filled = 0;
  private readonly spare: Uint8Array[] = [];

  constructor(
    private readonly client: S3Client,
    private readonly object: { readonly Bucket: string; readonly Key: string },
    private readonly exclusive: boolean,
  ) {}

  async write(data: Uint8Array): Promise<void> {
    this.multipart ??= await this.begin();
    for (let rest = data; rest.length > 0; ) {
      this.part ??= this.emptyPart(partSize(this.multipart.count));
      const piece = rest.subarray(0, this.part.length - this.filled);
      this.part.set(piece, this.filled);
      this.filled += piece.length;
      rest = rest.subarray(piece.length);
      if (this.filled === this.part.length) await this.send(this.multipart, this.part);
    }
  }

  async finish(): Promise<void> {
    this.multipart ??= await this.begin();
    if (this.part) await this.send(this.multipart, this.part);
    await this.multipart.complete(this.exclusive);
  }

  async abort(): Promise<void> {
    await this.multipart?.abort();
  }

  private async begin(): Promise<Multipart> {
    // Newer clients add a CRC32 to each part unless told not to, and an upload must announce that at its start.
    const addsChecksums = (await this.client.config.requestChecksumCalculation?.()) === 'WHEN_SUPPORTED';
    return new Multipart(this.client, { ...this.object, ChecksumAlgorithm: addsChecksums ? 'CRC32' : undefined });
  }

  private emptyPart(size: number): Uint8Array {
    const spare = this.spare.pop();
    return spare?.length === size ? spare : allocate(size);
  }

  private send(multipart: Multipart, part: Uint8Array): Promise<void> {
    const Body = part.subarray(0, this.filled);
    this.part = undefined;
    this.filled = 0;
    return multipart.add(async (address) => {
      const answer = await this.client.send(new UploadPartCommand({ ...address, Body }));
      this.spare.push(part);
      return answer;
    });
  }
}
