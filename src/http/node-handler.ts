import type { IncomingMessage, ServerResponse } from 'node:http';
import { isStreamed, type StreamedBody } from './messages';
import type { Site } from './site';

/** Express and Connect keep the whole URL in `originalUrl`, and take the mount point off `url`. */
type RoutedRequest = IncomingMessage & { originalUrl?: string };

export async function handleNode(
  site: Site,
  request: RoutedRequest,
  response: ServerResponse,
  next: (() => void) | undefined,
): Promise<void> {
  const { method = 'GET', url: target = '/', originalUrl: originalTarget = target } = request;
  const header = (name: string): string | undefined => request.headers[name] as string | undefined;
  const { status, headers, body } = await site.answer({ method, target, originalTarget, header });
  if (next && (status === 404 || status === 405)) return next();
  try {
    // Something else, such as a timeout, may have answered meanwhile.
    if (response.headersSent) return;
    response.writeHead(status, headers);
    if (isStreamed(body)) await send(body, request, response);
    else response.end(body);
  } catch (error) {
    // The status has gone out, so only a broken connection can tell the client that the body is not whole.
    response.destroy();
    site.report(error);
  } finally {
    if (isStreamed(body)) await body.close();
  }
}

/** Sends `body` as fast as the client takes it, until it ends or the client has gone. */
async function send(body: StreamedBody, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const isGone = (): boolean => response.destroyed || request.socket.destroyed;
  let wake = (): void => {};
  const onEvent = (): void => wake();
  response.on('drain', onEvent).on('close', onEvent);
  // A pipelined response that still waits for its turn is not told when the connection closes. Its request is.
  request.on('close', onEvent);

  for (let part = await body.next(); part; part = await body.next()) {
    if (isGone()) return;
    if (response.write(part)) continue;
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
    if (isGone()) return;
  }
  response.end();
}
