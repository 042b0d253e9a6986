import { once } from 'node:events';
import { createServer } from 'node:http';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { launchChromium } from '../support/chromium';

const PAGE = '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.js"></script>';

/** Starts Chromium for the enclosing suite. `visit(script)` opens a page on loopback that runs it, with empty storage. */
export const useChromium = () => useBrowser(launchChromium);

/** As `useChromium`, for the browser that `launch` starts. */
export function useBrowser(launch) {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser?.close());

  return async function visit(script) {
    const server = createServer((request, response) => {
      const isScript = request.url === '/main.js';
      response.setHeader('content-type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`);
      response.end(isScript ? script : PAGE);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const context = await browser.newContext();
    const errors = [];
    onTestFinished(async () => {
      await context.close();
      server.close();
      if (errors.length > 0) throw errors[0];
    });
    const page = await context.newPage();
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    return page;
  };
}
