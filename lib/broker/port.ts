// One port for AMQP, WebSocket and HTTP, told apart by the first byte that a client sends.

import { once } from 'node:events';
import * as http from 'node:http';
import * as net from 'node:net';
import * as tls from 'node:tls';
import type { Container, ServerConnectionOptions } from '../index';

export interface ListenOptions extends tls.TlsOptions {
  /** Answers plain HTTP requests on the same port. */
  on_request?: http.RequestListener;
}

export interface Port {
  url: string;
  /** Stops accepting, and drops the sockets that have not become connections. */
  close(): Promise<void>;
  /** Drops whatever is left. */
  destroy(): void;
}

const DEFAULT_PORTS: Record<string, number | undefined> = {
  'amqp:': 5672,
  'amqps:': 5671,
  'ws:': 80,
  'wss:': 443,
};
const FIRST_BYTE_OF_AMQP = 0x41;

export function is_secure(url: string): boolean {
  return /^(amqps|wss):/i.test(url);
}

function parse(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const is_bare = url && !url.username && !url.password && url.pathname.length <= 1;
  if (is_bare && DEFAULT_PORTS[url.protocol] && url.hostname) return url;
  throw new TypeError(
    'the broker listens on a URL such as amqp://127.0.0.1:5672, with no credentials or path',
  );
}

/**
 * A page may connect if it came from this port, or is on the list. A name that merely resolves here
 * proves nothing, as anyone's can be made to.
 */
function allows_origin(
  { headers: { origin, host } }: http.IncomingMessage,
  own: string,
  allowed: string[],
): boolean {
  if (origin === undefined || allowed.includes('*') || allowed.includes(origin)) return true;
  if (!URL.canParse(origin)) return false;
  const page = new URL(origin);
  const name = page.hostname.replace(/^\[|\]$/g, '');
  return page.host === host && (net.isIP(name) !== 0 || name === 'localhost' || name === own.toLowerCase());
}

export async function open_port(
  container: Container,
  text: string,
  { on_request, ...tls_options }: ListenOptions,
  options: ServerConnectionOptions,
  allowed_origins: string[],
): Promise<Port> {
  const { key, cert, pfx, ca, SNICallback } = tls_options;
  if (!is_secure(text) && (key || cert || pfx || ca || SNICallback)) {
    throw new TypeError('a key, a cert or a ca needs an amqps:// or wss:// URL');
  }
  if (/^inproc:/i.test(text)) {
    const listener = container.listen(text, options);
    await new Promise((resolve, reject) => listener.once('listening', resolve).once('error', reject));
    return { url: text, close: async () => void listener.close(), destroy: () => {} };
  }

  const url = parse(text);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const timeout = options.connect_timeout ?? 30_000;
  if (is_secure(text) && !(cert || pfx || SNICallback)) {
    throw new TypeError(`${url.protocol}// needs a key and a cert`);
  }

  const web = http.createServer(
    on_request ?? ((_, response) => response.writeHead(426).end('AMQP over WebSocket\n')),
  );
  web.timeout = timeout;
  const verifyClient = (
    { req }: { req: http.IncomingMessage },
    done: (ok: boolean, code: number) => void,
  ): void => done(allows_origin(req, host, allowed_origins), 403);
  container.listen({
    ...options,
    server: web,
    websocket_options: { ...options.websocket_options, verifyClient },
  });

  const sockets = new Set<net.Socket>();
  const undecided = new Set<net.Socket>();
  const track = (set: Set<net.Socket>, socket: net.Socket): void =>
    void set.add(socket.on('close', () => set.delete(socket)));
  web.on('upgrade', (request) => undecided.delete(request.socket));

  const sort = (socket: net.Socket): void => {
    const drop = (): void => void socket.destroy();
    track(undecided, socket);
    socket.on('error', drop).setTimeout(timeout, drop);
    socket.once('data', (chunk: Buffer) => {
      socket.setTimeout(0).off('timeout', drop).pause().unshift(chunk);
      if (chunk[0] === FIRST_BYTE_OF_AMQP) {
        undecided.delete(socket);
        container.create_connection(options).accept(socket);
      } else {
        web.emit('connection', socket);
        socket.resume();
      }
    });
  };

  // Keep-alive finds clients that have vanished, so that their messages return.
  const shared = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
  const asks = ca ? { requestCert: true, rejectUnauthorized: false } : {};
  const server = is_secure(text)
    ? tls
        .createServer({ ...shared, ...asks, handshakeTimeout: timeout, ...tls_options }, sort)
        .on('tlsClientError', (_, socket) => socket.destroy())
    : net.createServer(shared, sort);
  server.on('connection', (socket: net.Socket) => track(sockets, socket));
  await once(server.listen(Number(url.port || DEFAULT_PORTS[url.protocol]), host), 'listening');
  server.on('error', (error) => container.emit('error', error));

  return {
    url: `${url.protocol}//${url.hostname}:${(server.address() as net.AddressInfo).port}`,
    close() {
      for (const socket of undecided) socket.destroy();
      return new Promise((resolve) => server.close(() => resolve()));
    },
    destroy() {
      for (const socket of sockets) socket.destroy();
    },
  };
}
