import { isStreamed, type StreamedBody } from './messages';
import type { Site } from './site';

/** A response that is dropped unread would otherwise keep its file open for good. */
const dropped = new FinalizationRegistry<StreamedBody>((body) => void body.close());

export async function handleFetch(site: Site, request: Request): Promise<Response> {
  const { method, url: target } = request;
  const header = (name: string): string | undefined => request.headers.get(name) ?? undefined;
  const { status, headers, body } = await site.answer({ method, target, originalTarget: target, header });
  const content = isStreamed(body) ? toWebStream(site, body, request) : (body as BodyInit | undefined);
  return new Response(content, { status, headers });
}

function toWebStream(site: Site, body: StreamedBody, request: Request): ReadableStream<Uint8Array> {
  let isOver = false;
  let onAbort: () => void;
  // This also keeps `request` alive, without which Node stops passing an abort on to its signal.
  const finish = (): Promise<void> => {
    isOver = true;
    request.signal.removeEventListener('abort', onAbort);
    return body.close();
  };
  const source: UnderlyingDefaultSource<Uint8Array> = {
    start(controller) {
      onAbort = () => {
        controller.error(request.signal.reason);
        void finish();
      };
      if (request.signal.aborted) onAbort();
      else request.signal.addEventListener('abort', onAbort);
    },
    async pull(controller) {
      try {
        const part = await body.next();
        if (isOver) return;
        if (part) return controller.enqueue(part);
        controller.close();
      } catch (error) {
        site.report(error);
        controller.error(error);
      }
      await finish();
    },
    cancel: finish,
  };
  const stream = new ReadableStream(source, { highWaterMark: 0 });
  dropped.register(stream, body);
  return stream;
}
