// Real Chromium, and a loopback site that serves it the project's files and AMQP over WebSocket.

import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { delimiter, extname, join } from 'node:path';
import { chromium } from 'playwright-core';
import { ROOT } from '../examples/program';
import { after_test } from '../support/cleanup';
import { next, test_container } from '../support/events';

/** A name for loopback that Chromium does not trust, so that its pages are not secure contexts. */
export const INSECURE_HOST = 'insecure.test';

export const MODULE = '/dist/browser/amqp-reactor.mjs';
export const SCRIPT = '/dist/browser/amqp-reactor.min.js';
export const FULL_SCRIPT = '/dist/browser/amqp-reactor.full.min.js';

const CONTENT_TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.mjs': 'text/javascript' };

function find_chromium() {
  const found = process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync);
  if (!found) throw new Error('the browser tests need chromium on PATH');
  return found;
}

/** Call in a `describe`, whose tests then share one Chromium. Returns a function that opens a page in it. */
export function use_chromium() {
  let browser;
  before(async () => {
    if (!existsSync(join(ROOT, SCRIPT))) throw new Error('the browser tests need `npm run build` first');
    browser = await chromium.launch({
      executablePath: find_chromium(),
      args: [
        '--disable-background-networking',
        '--disable-component-update',
        '--disable-quic',
        '--disable-sync',
        '--no-proxy-server',
        `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
      ],
    });
  });
  after(() => browser?.close());

  /** An uncaught exception in the page fails the test. */
  return async function open_page(url) {
    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    after_test(async () => {
      await page.close();
      if (errors.length > 0) throw errors[0];
    });
    await page.goto(url);
    return page;
  };
}

/** A container that sends each message back, on the first sender of the connection that it came by. */
export function echo_server(options?) {
  const server = test_container(options);
  server.on('message', ({ connection, message }) => connection.find_sender()?.send(message));
  return server;
}

/** Serves the files under `root`, a blank page at `/blank`, and an echo server at `url`. */
export async function serve_site({ root = ROOT, host = '127.0.0.1' } = {}) {
  const http = createServer(async (request, response) => {
    const { pathname } = new URL(request.url, 'http://site');
    const body = pathname === '/blank' ? '' : await readFile(join(root, pathname)).catch(() => undefined);
    const type = CONTENT_TYPES[extname(pathname)] ?? 'text/html';
    response
      .writeHead(body === undefined ? 404 : 200, { 'content-type': `${type}; charset=utf-8` })
      .end(body);
  });
  after_test(() => http.close().closeAllConnections());
  const server = echo_server({ decode: 'exact' });
  await next(server.listen({ server: http.listen(0, '127.0.0.1'), path: '/amqp' }), 'listening');
  const authority = `${host}:${http.address().port}`;
  return { server, origin: `http://${authority}`, url: `ws://${authority}/amqp` };
}

/** Loads a bundle in the page, or in a worker of it. Returns a `run` for that place. */
export async function load(page, bundle, place: 'page' | 'worker' = 'page') {
  const url = new URL(bundle, page.url()).href;
  let scope = page;
  if (place === 'worker') {
    [scope] = await Promise.all([
      page.waitForEvent('worker'),
      page.evaluate('void (self.worker = new Worker(URL.createObjectURL(new Blob([]))))'),
    ]);
  }
  if (bundle.endsWith('.mjs'))
    await scope.evaluate(`import('${url}').then((m) => void (self.amqp_reactor = m))`);
  else if (place === 'worker') await scope.evaluate(`importScripts('${url}')`);
  else await page.addScriptTag({ url });

  /**
   * Resolves to `scenario({ amqp, next, ...values })`, run in the browser. It goes there as text, so it can
   * use none of the names around it. `__name` is what tsx wraps named functions in.
   */
  return (scenario, values = {}) =>
    scope.evaluate(`{
      const __name = (value) => value;
      (${scenario})({ amqp: amqp_reactor, next: ${next}, ...${JSON.stringify(values)} });
    }`);
}
