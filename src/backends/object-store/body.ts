// Reads the body of a download.
import { allocate, concat } from '../../core/bytes';
import { checkWholeSize } from '../../core/driver/handle';
import { DriverError } from '../../core/driver-error';
import { unanswered } from './failures';
import { unlessStalled } from './stall';
import type { Download } from './store';

const NO_BYTES: Uint8Array = new Uint8Array(0);

function endedEarly(): DriverError {
  return unanswered(new Error('the download ended early'), 'ECONNRESET');
}

/** A download in progress, read into the caller's buffers. */
export class Body {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private rest = NO_BYTES;

  /** `position` is where in the object the next byte belongs. */
  constructor(
    private readonly download: Download,
    public position = 0,
  ) {
    // An error that comes while nobody reads is kept by the stream, for the next read.
    download.body.on('error', () => {});
    this.chunks = download.body[Symbol.asyncIterator]();
  }

  /** Fills all of `buffer`. */
  async fill(buffer: Uint8Array): Promise<void> {
    for (let filled = 0; filled < buffer.length; ) {
      if (this.rest.length === 0 && !(await this.advance())) throw endedEarly();
      const part = this.rest.subarray(0, buffer.length - filled);
      buffer.set(part, filled);
      filled += part.length;
      this.rest = this.rest.subarray(part.length);
    }
    this.position += buffer.length;
  }

  /** Reads to the end, where an SDK compares checksums and frees the connection for another request. */
  async finish(): Promise<void> {
    if (this.rest.length > 0 || (await this.advance())) {
      throw new DriverError('EPROTO', { detail: 'the store sent more than was asked for' });
    }
  }

  /** All of the download, in an array that is the caller's. */
  async whole(): Promise<Uint8Array> {
    const { length } = this.download;
    try {
      if (length === undefined) return await this.collect();
      const bytes = allocate(checkWholeSize(length));
      await this.fill(bytes);
      await this.finish();
      return bytes;
    } finally {
      this.cancel();
    }
  }

  cancel(): void {
    this.download.body.destroy();
  }

  private async collect(): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let size = 0; await this.advance(); parts.push(this.rest)) size = checkWholeSize(size + this.rest.length);
    return concat(parts);
  }

  /** Puts the next chunk in `rest`. False at the end. */
  private async advance(): Promise<boolean> {
    try {
      const { done, value } = await unlessStalled(this.download.body, this.chunks.next());
      this.rest = done ? NO_BYTES : value;
      return !done;
    } catch (error) {
      throw unanswered(error);
    }
  }
}
