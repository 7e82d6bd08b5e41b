// Serves the console's page. It holds no data: what it shows comes over AMQP, under the rights of its user.

import { readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { dirname, join } from 'node:path';

/** Each path, with its file in dist/ and its type. Nothing in a request ever names a file. */
const FILES = [
  ['/', 'console/index.html', 'text/html'],
  ['/console.css', 'console/console.css', 'text/css'],
  ['/console.js', 'console/console.js', 'text/javascript'],
  ['/icon.svg', 'console/icon.svg', 'image/svg+xml'],
  ['/amqp-reactor.full.min.js', 'browser/amqp-reactor.full.min.js', 'text/javascript'],
];

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // Makes `innerHTML` and its kin throw.
  "require-trusted-types-for 'script'",
];

const HEADERS = {
  'content-security-policy': POLICY.join('; '),
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-cache',
};

/** For the `on_request` option of `broker.listen`. It reads its files at once, and throws if one is missing. */
export function console_handler(): RequestListener {
  // Resolving the package's own name finds dist/ wherever the build puts this module.
  const dist = join(dirname(require.resolve('amqp-reactor/package.json')), 'dist');
  const files = new Map(
    FILES.map(([path, name, type]) => [path, { type, body: readFileSync(join(dist, name)) }]),
  );

  return ({ method, url = '' }, response) => {
    const answer = (status: number, type: string, body: string | Buffer): void => {
      const content = { 'content-type': `${type}; charset=utf-8`, 'content-length': Buffer.byteLength(body) };
      response.writeHead(status, { ...HEADERS, ...content }).end(body);
    };
    const file = files.get(url.split('?')[0]);
    if (!file) return answer(404, 'text/plain', 'Not found\n');
    if (method === 'GET' || method === 'HEAD') return answer(200, file.type, file.body);
    response.setHeader('allow', 'GET, HEAD');
    answer(405, 'text/plain', 'Method not allowed\n');
  };
}
