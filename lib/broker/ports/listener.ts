// One port for AMQP, WebSocket and HTTP, told apart by the first byte that a client sends.

import { once } from 'node:events';
import * as http from 'node:http';
import * as net from 'node:net';
import * as tls from 'node:tls';
import { URL } from 'node:url';
import type { Container, ServerConnectionOptions } from '../../index';
import { LOGIN_OPTIONS, TLS_OPTIONS } from '../amqp/connection_options';
import type { ConnectionLimit } from '../access/connection_limit';
import { is_secure } from '../options';
import { serve_websockets } from './websockets';

export interface ListenOptions extends tls.TlsOptions {
  /** Answers plain HTTP requests on the same port. */
  on_request?: http.RequestListener;
  /** Answers `/metrics` on the same port, for Prometheus. */
  metrics?: boolean;
  /** The addresses whose sockets are dropped at once. */
  blockList?: net.BlockList;
  /** @internal Hears of each client that is turned away before it can be told why. */
  on_refusal?: (refusal: PortRefusal) => void;
}

/** @internal */
type PortRefusal =
  | { reason: 'origin'; origin: string }
  | { reason: 'unexpected_tls' }
  | { reason: 'failed_tls'; code: string };

/** @internal What all the ports of one broker share. */
export interface PortOwner {
  container: Container;
  allowed_origins: string[];
  limit: ConnectionLimit;
  serve_metrics: http.RequestListener;
}

export interface Port {
  url: string;
  /** Stops accepting, and drops the sockets that have not become connections. */
  close(): Promise<void>;
  /** Drops every socket that is still open. */
  destroy(): void;
}

const DEFAULT_PORTS: Record<string, number | undefined> = {
  'amqp:': 5672,
  'amqps:': 5671,
  'ws:': 80,
  'wss:': 443,
};
const FIRST_BYTE_OF_AMQP = 0x41;
const FIRST_BYTE_OF_TLS = 0x16;
const BROKER_WIDE = [
  'users',
  'authenticate',
  'max_connections',
  'anonymous',
  'allowed_origins',
  'require_sasl',
  'websocket_options',
];

export function is_in_process(url: string): boolean {
  return /^inproc:/i.test(url);
}

/** Refuses what is meant to guard a port, but would have no effect on this one. */
function check_options(url: string, options: object): void {
  for (const [name, value] of Object.entries(options)) {
    if (!value) continue;
    if (TLS_OPTIONS.includes(name) && !is_secure(url))
      throw new TypeError(`${name} needs an amqps:// or wss:// URL`);
    if ([...LOGIN_OPTIONS, ...BROKER_WIDE].includes(name))
      throw new TypeError(`${name} is not an option of listen; create_broker's options say who may connect`);
  }
}

/** A `ca` alone asks each client for a certificate, and leaves those with none to log in by password. */
function certificate_options({ ca, requestCert, rejectUnauthorized }: tls.TlsOptions): tls.TlsOptions {
  if (rejectUnauthorized && requestCert === false)
    throw new TypeError('rejectUnauthorized has no effect with requestCert: false');
  return {
    requestCert: requestCert ?? Boolean(ca || rejectUnauthorized),
    rejectUnauthorized: rejectUnauthorized ?? Boolean(requestCert),
  };
}

function parse(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const is_bare = url && !url.username && !url.password && url.pathname.length <= 1;
  if (is_bare && DEFAULT_PORTS[url.protocol] && url.hostname) return url;
  throw new TypeError(
    'the broker listens on a URL such as amqp://127.0.0.1:5672, with no credentials or path',
  );
}

/** @internal */
export async function open_port(
  owner: PortOwner,
  text: string,
  { on_request, on_refusal, metrics, blockList, ...tls_options }: ListenOptions,
  options: ServerConnectionOptions,
): Promise<Port> {
  const { container, limit } = owner;
  check_options(text, tls_options);
  if (is_in_process(text)) {
    const listener = container.listen(text, options);
    listener.on('connection', (socket) => limit.accept(socket));
    await new Promise((resolve, reject) => listener.once('listening', resolve).once('error', reject));
    return { url: text, close: async () => void listener.close(), destroy: () => {} };
  }

  const url = parse(text);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const timeout = options.connect_timeout ?? 30_000;
  if (is_secure(text) && !(tls_options.cert || tls_options.pfx || tls_options.SNICallback)) {
    throw new TypeError(`${url.protocol}// needs a key and a cert`);
  }

  const web = http.createServer((request, response) => {
    if (metrics && request.url!.split('?')[0] === '/metrics') return owner.serve_metrics(request, response);
    if (on_request) return on_request.call(web, request, response);
    return void response.writeHead(426).end('AMQP over WebSocket\n');
  });
  web.timeout = timeout;
  serve_websockets(owner, web, options, host, on_refusal);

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
        if (chunk[0] === FIRST_BYTE_OF_TLS) on_refusal?.({ reason: 'unexpected_tls' });
        web.emit('connection', socket);
        socket.resume();
      }
    });
  };

  // Keep-alive finds clients that have vanished, so that their messages return.
  const shared = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
  const server = is_secure(text)
    ? tls
        .createServer(
          { ...shared, handshakeTimeout: timeout, ...tls_options, ...certificate_options(tls_options) },
          sort,
        )
        .on('tlsClientError', ({ code }: NodeJS.ErrnoException, socket) => {
          // A client that only connects and leaves, as a health check does, was not refused.
          if (code && code !== 'ECONNRESET') on_refusal?.({ reason: 'failed_tls', code });
          socket.destroy();
        })
    : net.createServer(shared, sort);
  server.on('connection', (socket: net.Socket) => {
    const { remoteAddress = '' } = socket;
    if (blockList?.check(remoteAddress, net.isIPv6(remoteAddress) ? 'ipv6' : 'ipv4')) socket.destroy();
    else if (limit.accept(socket)) track(sockets, socket);
  });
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
