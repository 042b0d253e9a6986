// Uploads a large object in parts.
import { UploadPartCommand } from '@aws-sdk/client-s3';
import { allocate } from '../../core/bytes';
import type { Upload, Write } from '../object-store/store';
import { Multipart } from './multipart';
import { propertiesFor } from './properties';
import type { Settings } from './settings';

const DEFAULT_PART_SIZE = 8 * 2 ** 20;
const LARGEST_PART_SIZE = 2 ** 31;
/** How many parts an upload plans for. The rest are a reserve, for a stream that is longer than expected. */
const PLANNED_PARTS = 9000;

/**
 * The size of the part after `count` others. Cloudflare R2 takes only parts of one size, so that is chosen at the
 * start. Only a stream that would otherwise run out of parts gets larger ones, which double with each hundred.
 */
export function partSize(count: number, expectedSize = 0, least = DEFAULT_PART_SIZE): number {
  const size = Math.max(least, Math.ceil(expectedSize / PLANNED_PARTS / 2 ** 20) * 2 ** 20);
  if (count < PLANNED_PARTS) return size;
  return Math.min(size * 2 ** Math.ceil((count + 1 - PLANNED_PARTS) / 100), LARGEST_PART_SIZE);
}

/** Cuts a stream into parts. Each is a whole buffer, so that the SDK can send it again after a hiccup. */
export class S3Upload implements Upload {
  private multipart: Multipart | undefined;
  private part: Uint8Array | undefined;
  private filled = 0;
  private checksum: 'CRC32' | undefined;
  private readonly spare: Uint8Array[] = [];

  constructor(
    private readonly settings: Settings,
    private readonly key: string,
    private readonly how: Write,
  ) {}

  async write(data: Uint8Array): Promise<void> {
    this.multipart ??= await this.begin();
    for (let rest = data; rest.length > 0; ) {
      this.part ??= this.emptyPart(partSize(this.multipart.count, this.how.expectedSize, this.settings.partSize));
      const piece = rest.subarray(0, this.part.length - this.filled);
      this.part.set(piece, this.filled);
      this.filled += piece.length;
      rest = rest.subarray(piece.length);
      if (this.filled === this.part.length) await this.send(this.multipart, this.part);
    }
  }

  async finish(lastLook?: () => Promise<void>): Promise<void> {
    this.multipart ??= await this.begin();
    if (this.part) await this.send(this.multipart, this.part);
    await this.multipart.complete(this.how.exclusive, lastLook);
  }

  async abort(): Promise<void> {
    await this.multipart?.abort();
  }

  private async begin(): Promise<Multipart> {
    // Newer clients add a CRC32 to each part unless told not to, and an upload must announce that at its start.
    const addsChecksums = (await this.settings.client.config.requestChecksumCalculation?.()) === 'WHEN_SUPPORTED';
    // Each part names it too: some releases have that setting and do not yet act on it.
    this.checksum = addsChecksums ? 'CRC32' : undefined;
    const properties = await propertiesFor(this.settings, this.key, this.how);
    return new Multipart(this.settings, this.key, {
      ...properties,
      ChecksumAlgorithm: this.checksum,
    });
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
      const answer = await this.settings.client.send(
        new UploadPartCommand({ ...address, Body, ChecksumAlgorithm: this.checksum }),
      );
      this.spare.push(part);
      return answer;
    });
  }
}
