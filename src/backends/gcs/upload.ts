// Uploads a large object to Cloud Storage as one stream.
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { CreateWriteStreamOptions, File } from '@google-cloud/storage';
import { CHUNK_SIZE, concat } from '../../core/bytes';
import { creating } from '../object-store/failures';
import { unlessStalled } from '../object-store/stall';
import type { Upload } from '../object-store/store';
import { rethrowForBucket } from './failures';
import { UploadSession } from './upload-session';

/** A store may go over all of a large object before it answers. */
const FINISH_TIMEOUT_MS = 600_000;

/** A resumable upload, sent as one stream. */
export class GcsUpload implements Upload {
  private readonly stream: Writable;
  private readonly ended: Promise<void>;
  private readonly session: UploadSession;
  /** Set while a write waits for room. */
  private wake: (() => void) | undefined;

  constructor(file: File, options: CreateWriteStreamOptions) {
    this.session = new UploadSession(file);
    this.stream = file.createWriteStream({ resumable: true, ...options });
    this.stream.on('uri', (uri: string) => this.session.begin(uri));
    this.stream.on('drain', () => this.wake?.());
    this.ended = creating(finished(this.stream).catch(rethrowForBucket));
    this.ended.then(
      () => this.session.end(),
      () => {
        this.session.breakOff();
        this.wake?.();
      },
    );
  }

  async write(data: Uint8Array): Promise<void> {
    for (let start = 0; start < data.length && !this.stream.destroyed; start += CHUNK_SIZE) {
      // A copy, because the SDK holds on to a chunk after it has asked for the next.
      if (this.stream.write(concat([data.subarray(start, start + CHUNK_SIZE)]))) continue;
      const room = new Promise<void>((wake) => {
        this.wake = wake;
      });
      await unlessStalled(this.stream, room);
    }
    if (this.stream.destroyed) await this.ended;
  }

  finish(): Promise<void> {
    this.stream.end();
    return unlessStalled(this.stream, this.ended, FINISH_TIMEOUT_MS);
  }

  async abort(): Promise<void> {
    this.stream.destroy(new Error('the upload was aborted'));
    await this.session.cancel();
  }
}
