// One port for AMQP, WebSocket and HTTP, told apart by the first byte that a client sends.

import { once } from 'node:events';
import * as http from 'node:http';
import * as net from 'node:net';
import * as tls from 'node:tls';
import { URL } from 'node:url';
import type { Container, ServerConnectionOptions } from '../index';
import { LOGIN_OPTIONS, TLS_OPTIONS } from './amqp/connection_options';
import { is_secure } from './options';

export interface ListenOptions extends tls.TlsOptions {
  /** Answers plain HTTP requests on the same port. */
  on_request?: http.RequestListener;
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
const BROKER_WIDE = ['users', 'anonymous', 'allowed_origins', 'require_sasl', 'websocket_options'];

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

/**
 * A page may connect if it came from this port, or is on the list. A host name that merely resolves to
 * this machine is not enough, since the owner of any name can point it here (DNS rebinding).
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
  { on_request, on_refusal, blockList, ...tls_options }: ListenOptions,
  options: ServerConnectionOptions,
  allowed_origins: string[],
): Promise<Port> {
  check_options(text, tls_options);
  if (is_in_process(text)) {
    const listener = container.listen(text, options);
    await new Promise((resolve, reject) => listener.once('listening', resolve).once('error', reject));
    return { url: text, close: async () => void listener.close(), destroy: () => {} };
  }

  const url = parse(text);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const timeout = options.connect_timeout ?? 30_000;
  if (is_secure(text) && !(tls_options.cert || tls_options.pfx || tls_options.SNICallback)) {
    throw new TypeError(`${url.protocol}// needs a key and a cert`);
  }

  const web = http.createServer(
    on_request ?? ((_, response) => response.writeHead(426).end('AMQP over WebSocket\n')),
  );
  web.timeout = timeout;
  const own_check = options.websocket_options?.verifyClient;
  const verifyClient = (
    request: { req: http.IncomingMessage },
    done: (ok: boolean, code?: number) => void,
  ): void => {
    if (!allows_origin(request.req, host, allowed_origins)) {
      on_refusal?.({ reason: 'origin', origin: request.req.headers.origin! });
      done(false, 403);
    }
    // As in `ws`, a check with two parameters answers through the second.
    else if (own_check?.length === 2) own_check(request, done);
    else done(!own_check || own_check(request));
  };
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
    else track(sockets, socket);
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
