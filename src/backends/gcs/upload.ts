import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { CreateWriteStreamOptions, File } from '@google-cloud/storage';
import { CHUNK_SIZE, concat } from '../../core/bytes';
import { creating } from '../object-store/failures';
import { unlessStalled } from '../object-store/stall';
import type { Upload } from '../object-store/store';
import { rethrowForBucket } from './failures';

type Interceptor = File['interceptors'][number];

/** A store may go over all of a large object before it answers. */
const FINISH_TIMEOUT_MS = 600_000;
/** The failure that is being cleaned up after may be a network that answers nothing. */
const CANCEL_TIMEOUT_MS = 5000;

/** The SDK's way to set options of the HTTP client beneath it. */
function adding(extra: object): Interceptor {
  return { request: (options) => ({ ...options, ...extra }) as ReturnType<Interceptor['request']> };
}

/** Ties the upload requests of `file` to `signal`. The SDK leaves its request open when its stream is destroyed. */
function breakOffAt(signal: AbortSignal, file: File): void {
  const adapter = (options: object, send: (options: object) => unknown): unknown => send({ ...options, signal });
  file.interceptors.push(adding({ adapter }));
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
    options: CreateWriteStreamOptions,
  ) {
    const requests = new AbortController();
    breakOffAt(requests.signal, file);
    this.stream = file.createWriteStream({ resumable: true, ...options });
    this.stream.on('uri', (uri: string) => {
      this.session = uri;
    });
    this.stream.on('drain', () => this.wake?.());
    this.ended = creating(finished(this.stream).catch(rethrowForBucket));
    this.ended.catch(() => {
      requests.abort();
      this.wake?.();
    });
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
    const uri = this.session;
    if (!uri) return;
    // The store answers 499 when it has cancelled the session. One that is left expires after a week.
    const cancel = { method: 'DELETE', uri, maxRetries: 0, interceptors_: [adding({ timeout: CANCEL_TIMEOUT_MS })] };
    await new Promise((answered) => this.file.bucket.request(cancel, answered));
  }
}
