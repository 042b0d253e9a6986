// Downloads an object's bytes as they are stored, through whichever way the installed SDK has.
import { randomUUID } from 'node:crypto';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { PassThrough, pipeline, type Readable } from 'node:stream';
import type { File } from '@google-cloud/storage';
import { type ByteRange, type Download, rangeHeader } from '../object-store/store';
import { verifying } from './checksum';
import { faultOf, faultOfStatus } from './failures';

const RESPONSES = 'http.client.response.finish';
const TAG_HEADER = 'x-stratafs-download';

interface Answer {
  header(name: string): string | undefined;
  /** Destroying it ends the request, and no other. */
  readonly body: Readable;
}

export async function download(file: File, range?: ByteRange): Promise<Download> {
  const { header, body } = await ('requestStream' in file ? byRequestStream : byReadStream)(file, range);
  const length = header('content-length');
  return {
    version: String(header('x-goog-generation')),
    length: length ? Number(length) : undefined,
    body: pipeline(body, verifying(file, header), () => {}),
  };
}

/** From release 9 of the SDK on. */
async function byReadStream(file: File, range?: ByteRange): Promise<Answer> {
  const body = file.createReadStream({
    decompress: false,
    validation: false,
    ...(file.userProject && { userProject: file.userProject }),
    ...(range && { start: range.start }),
    ...(range?.end !== undefined && { end: range.end - 1 }),
  });
  const { headers } = await new Promise<{ headers: Headers }>((resolve, reject) => {
    body.on('response', resolve).on('error', (error) => reject(faultOf(error)));
    // The request is sent when the stream is first read.
    body.read(0);
  });
  return { header: (name) => headers.get(name) ?? undefined, body };
}

/**
 * Before release 9, `createReadStream` will not do. Destroying one destroys the HTTP agent, and with it every other
 * request of the process to Cloud Storage; and it never ends if the connection closes early without a reset. So this
 * uses the request beneath it, and finds the HTTP response that the SDK hides by a tag, to tie the two together.
 */
async function byRequestStream(file: File, range?: ByteRange): Promise<Answer> {
  const tag = randomUUID();
  // Unless gzip is accepted, the store unpacks an object that was stored packed, and ignores ranges.
  const headers = { [TAG_HEADER]: tag, 'Accept-Encoding': 'gzip', ...(range && { Range: rangeHeader(range) }) };
  const stream = file.requestStream({ uri: '', qs: { alt: 'media' }, headers }) as unknown as Readable;
  // The SDK's stream has a writing side that never finishes, so a loop over it would not end.
  const body = stream.pipe(new PassThrough());
  stream.on('error', (error) => body.destroy(error));

  let source: IncomingMessage | undefined;
  const notice = (message: unknown): void => {
    const { request, response } = message as { request: ClientRequest; response: IncomingMessage };
    if (request.getHeader(TAG_HEADER)?.toString() !== tag || (response.statusCode ?? 0) >= 300) return;
    source = response.on('error', (error) => body.destroy(error));
  };
  body.on('close', () => source?.destroy());

  subscribe(RESPONSES, notice);
  try {
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      stream.on('response', resolve);
      body.on('error', (error) => reject(faultOf(error)));
    });
    const { statusCode = 0, headers } = answer;
    if (statusCode >= 300) {
      body.resume();
      throw faultOfStatus(statusCode);
    }
    return { header: (name) => headers[name]?.toString(), body };
  } finally {
    unsubscribe(RESPONSES, notice);
  }
}
