// Ends a resumable upload early. The SDK leaves its request open when its stream is destroyed, and cancels nothing.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { ClientRequest } from 'node:http';
import type { File } from '@google-cloud/storage';

type Interceptor = File['interceptors'][number];

/** What release 9 of the SDK has in place of `Bucket.request`. */
interface Transport {
  makeRequest(options: { method: string; url: string; signal: AbortSignal }): Promise<unknown>;
}

/** Node has this channel from release 22.9 on. */
const REQUESTS = 'http.client.request.created';
/** The failure that is being cleaned up after may be a network that answers nothing. */
const CANCEL_TIMEOUT_MS = 5000;

/** The way to set options of the HTTP client beneath the SDK, before release 9. */
function adding(extra: object): Interceptor {
  return { request: (options) => ({ ...options, ...extra }) as ReturnType<Interceptor['request']> };
}

export class UploadSession {
  private readonly requests = new AbortController();
  private readonly transport: Transport | undefined;
  private uri: string | undefined;

  /** Make it before the upload's stream. */
  constructor(private readonly file: File) {
    this.transport = (file as { storageTransport?: Transport }).storageTransport;
    if (this.transport) return;
    const adapter = (options: { url?: unknown }, send: (options: object) => unknown): unknown => {
      // Early releases do not announce the session.
      if (String(options.url).includes('upload_id=')) this.uri ??= String(options.url);
      return send({ ...options, signal: this.requests.signal });
    };
    file.interceptors.push(adding({ adapter }));
  }

  begin(uri: string): void {
    this.uri = uri;
    // Release 9 passes an upload through no interceptor, so its requests are found by their address.
    if (this.transport && !this.requests.signal.aborted) subscribe(REQUESTS, this.notice);
  }

  end(): void {
    unsubscribe(REQUESTS, this.notice);
  }

  /** Closes the upload's connection. */
  breakOff(): void {
    this.end();
    this.requests.abort();
  }

  /** Tells the store, which answers 499. A session that is left expires after a week. */
  async cancel(): Promise<void> {
    const { uri, transport } = this;
    if (!uri) return;
    if (transport) {
      const signal = AbortSignal.timeout(CANCEL_TIMEOUT_MS);
      await transport.makeRequest({ method: 'DELETE', url: uri, signal }).catch(() => {});
      return;
    }
    const cancel = { method: 'DELETE', uri, maxRetries: 0, interceptors_: [adding({ timeout: CANCEL_TIMEOUT_MS })] };
    await new Promise((answered) => this.file.bucket.request(cancel, answered));
  }

  private readonly notice = (message: unknown): void => {
    const { request } = message as { request: ClientRequest };
    const id = new URL(this.uri as string).searchParams.get('upload_id');
    if (request.method !== 'PUT' || !id || !request.path.includes(id)) return;
    this.requests.signal.addEventListener('abort', () => request.destroy(new Error('the upload was aborted')));
  };
}
