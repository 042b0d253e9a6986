// Serves a filesystem over HTTP, for Node's server and for the Fetch API. `Site` works out the answers for both.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { driverOf, type Fs } from '../core/api/fs';
import { handleFetch } from './fetch-handler';
import { handleNode } from './node-handler';
import { type HttpFsOptions, settingsFrom } from './settings';
import { Site } from './site';

/**
 * Serves all of `fs`, from its root, to GET and HEAD requests. To serve one folder of the disk, give it a `BasePathFs`.
 * Both handlers are bound, so they can be passed around on their own.
 *
 * @example
 * const site = new HttpFs(MemMapFs.from({ '/hello.txt': 'hello' }));
 * const response = await site.fetch(new Request('http://localhost/hello.txt'));
 * await response.text(); // => 'hello'
 */
export class HttpFs {
  /** For `node:http` and Express. Given `next`, it calls that in place of answering 404 or 405. */
  readonly handler: (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

  /** For servers built on `Request` and `Response`. Cancelling the body or aborting the request closes the file. */
  readonly fetch: (request: Request) => Promise<Response>;

  constructor(fs: Fs, options?: HttpFsOptions) {
    driverOf(fs);
    const site = new Site(fs, settingsFrom(options));
    this.handler = (request, response, next) => void handleNode(site, request, response, next);
    this.fetch = (request) => handleFetch(site, request);
  }
}
