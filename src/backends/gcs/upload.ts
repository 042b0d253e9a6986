import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { CreateWriteStreamOptions, File } from '@google-cloud/storage';
import { CHUNK_SIZE, concat } from '../../core/bytes';
import { creating } from '../object-store/failures';
import type { Upload } from '../object-store/store';
import { rethrowForBucket } from './failures';

/** Generation 0 is that of an object which does not exist. */
export function conditionOf(exclusive: boolean): Pick<CreateWriteStreamOptions, 'preconditionOpts'> {
  return exclusive ? { preconditionOpts: { ifGenerationMatch: 0 } } : {};
}

/** A resumable upload, sent as one stream. */
export class GcsUpload implements Upload {
  private readonly stream: Writable;
  private readonly ended: Promise<void>;
  private session: string | undefined;
  /** Set while a write waits for room. */
  private wake: (() => void) | undefined;

  constructor(
    private readonly file: File,
    exclusive: boolean,
  ) {
    this.stream = file.createWriteStream({ resumable: true, ...conditionOf(exclusive) });
    this.stream.on('uri', (uri: string) => {
      this.session = uri;
    });
    this.stream.on('drain', () => this.wake?.());
    this.ended = creating(finished(this.stream).catch(rethrowForBucket));
    this.ended.catch(() => this.wake?.());
  }

  async write(data: Uint8Array): Promise<void> {
    for (let start = 0; start < data.length && !this.stream.destroyed; start += CHUNK_SIZE) {
      // A copy, because the SDK holds on to a chunk after it has asked for the next.
      if (this.stream.write(concat([data.subarray(start, start + CHUNK_SIZE)]))) continue;
      await new Promise<void>((wake) => {
        this.wake = wake;
      });
    }
    if (this.stream.destroyed) await this.ended;
  }

  finish(): Promise<void> {
    this.stream.end();
    return this.ended;
  }

  async abort(): Promise<void> {
    // Only an error makes the SDK break off its request.
    this.stream.destroy(new Error('the upload was aborted'));
    const uri = this.session;
    // The store answers 499 when it has cancelled the session. One that is left expires after a week.
    if (uri)
      await new Promise((answered) => this.file.bucket.request({ method: 'DELETE', uri, maxRetries: 0 }, answered));
  }
}
