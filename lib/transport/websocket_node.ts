// WebSocket clients and servers on Node.js, through the `ws` package.

import type * as Http from 'node:http';
import type * as Https from 'node:https';
import type * as Module from 'node:module';
import type { Duplex } from 'node:stream';
import { words } from '../codec/words';
import type * as Ws from 'ws';
import { EventEmitter, soon } from '../platform';
import { INT_MAX, MiB } from '../quantities';
import { hide_tls_secrets } from './secrets';
import { connect_options, explain_causes, listen_options, pick_options } from './tcp';
import { explain_plain_peer, server_name, tls, tls_server_options } from './tls';
import type { Address, Listener, Socket, Transport } from './transport';
import { SUBPROTOCOL, websocket_url, WebSocketStream } from './websocket';

function load(): typeof Ws {
  const ws: typeof Ws = require('ws');
  if (ws.WebSocketServer) return ws;
  // Jest's jsdom environment picks the stub that `ws` has for browsers. The real module is beside it.
  const by_path = (require('node:module') as typeof Module).createRequire(__filename);
  return by_path(by_path.resolve('ws/package.json').replace(/package\.json$/, 'index.js'));
}

/**
 * The subprotocols that a server accepts: the standard one, then those that Azure's and older clients
 * offer.
 */
const SUBPROTOCOLS = [SUBPROTOCOL, 'AMQPWSB10', 'binary'];

const PASSED_TO_CLIENT =
  words(`agent headers origin signal localAddress localPort family hints lookup autoSelectFamily
  autoSelectFamilyAttemptTimeout blockList ca cert key pfx passphrase crl secureContext
  rejectUnauthorized checkServerIdentity minVersion maxVersion ciphers sigalgs ecdhCurve minDHSize
  secureOptions secureProtocol session pskCallback`);

/**
 * The options of `ws` for clients and servers. `maxPayload` bounds memory, because `ws` gathers a whole
 * WebSocket message before any limit on AMQP frames can apply.
 */
function shared_options(address: Address): { perMessageDeflate: false; autoPong: false; maxPayload: number } {
  const maxPayload = Math.min(Math.max(16 * MiB, 2 * (address.max_frame_size ?? 0)), INT_MAX);
  return { perMessageDeflate: false, autoPong: false, maxPayload };
}

/**
 * Answers pings with at most one pong in flight. `ws` would queue a pong for every ping, without bound if
 * the peer does not read, while only the latest ping needs an answer (RFC 6455, section 5.5.3).
 */
function answer_pings(websocket: Ws.WebSocket): Ws.WebSocket {
  let latest: Buffer | undefined;
  const pong = (data: Buffer): void =>
    websocket.pong(data, undefined, () => {
      if (latest === data) latest = undefined;
      else pong(latest!);
    });
  return websocket.on('ping', (data) => {
    const is_idle = latest === undefined;
    latest = data;
    if (is_idle) pong(data);
  });
}

function connect(address: Address, on_connect: () => void): Socket {
  const options = {
    ...shared_options(address),
    servername: server_name(address),
    ...pick_options(connect_options({ ...address, path: undefined }), PASSED_TO_CLIENT),
    ...address.websocket_options,
  };
  if (address.socket) options.createConnection = (): Socket => tunnel(address);
  const client = new (load().WebSocket)(websocket_url(address), SUBPROTOCOL, options);
  client.on('error', explain_causes).on('error', explain_plain_peer);
  const stream = new WebSocketStream(answer_pings(client), on_connect);
  client.once('upgrade', (response) => (stream.carrier = response.socket));
  // Bun's WebSocket shows no socket underneath.
  client.once('open', () => stream.carrier && hide_tls_secrets(stream.carrier));
  return stream;
}

/** The socket that the caller supplied, with TLS inside it for `wss`. */
function tunnel(address: Address): Socket {
  return address.transport === 'wss'
    ? tls.connect({ ...address, path: undefined }, () => {})
    : address.socket;
}

/** The `upgrade` listeners that this module has added to HTTP servers, each with its WebSocket server. */
const served = new WeakMap<object, Ws.WebSocketServer>();

/**
 * The `upgrade` listener that answers a request. If no path matches, the first one refuses the request,
 * unless the application has a listener of its own, which may want it.
 */
function listener_for(server: Http.Server, request: Http.IncomingMessage): object | undefined {
  const listeners = server.listeners('upgrade');
  const owner = listeners.find((listener) => served.get(listener)?.shouldHandle(request));
  return owner ?? (listeners.every((listener) => served.has(listener)) ? listeners[0] : undefined);
}

/** Takes the upgrades on one path of an HTTP server. Returns a function that stops doing so. */
function serve(server: Http.Server, address: Address, on_socket: (socket: Socket) => void): () => void {
  const upgrades = new (load().WebSocketServer)({
    ...shared_options(address),
    handleProtocols: (offered) => SUBPROTOCOLS.find((name) => offered.has(name)) ?? false,
    ...address.websocket_options,
    path: address.path,
    noServer: true,
    clientTracking: false,
  });
  const on_upgrade = (request: Http.IncomingMessage, socket: Duplex, head: Buffer): void => {
    if (listener_for(server, request) !== on_upgrade) return;
    upgrades.handleUpgrade(request, socket, head, (websocket) => {
      on_socket(Object.assign(new WebSocketStream(answer_pings(websocket)), { carrier: socket }));
    });
  };
  served.set(on_upgrade, upgrades);
  server.on('upgrade', on_upgrade);
  return () => server.off('upgrade', on_upgrade);
}

/** Listens on an HTTP server that the application owns, and leaves it running when closed. */
class SharedServerListener extends EventEmitter implements Listener {
  constructor(
    private readonly server: Http.Server,
    private readonly stop_serving: () => void,
  ) {
    super();
    const announce = (): boolean => this.emit('listening');
    if (server.listening) soon(announce);
    else server.once('listening', announce);
  }

  address(): ReturnType<Http.Server['address']> {
    return this.server.address();
  }

  close(callback?: () => void): this {
    this.stop_serving();
    if (callback) this.once('close', callback);
    soon(() => this.emit('close'));
    return this;
  }
}

function listen(address: Address, on_socket: (socket: Socket) => void): Listener {
  if (address.server)
    return new SharedServerListener(address.server, serve(address.server, address, on_socket));

  const refuse: Http.RequestListener = (_, response) => {
    response.writeHead(426, { upgrade: 'websocket', connection: 'close' }).end('AMQP over WebSocket\n');
  };
  const server: Http.Server =
    address.transport === 'wss'
      ? (require('node:https') as typeof Https).createServer(tls_server_options(address), refuse)
      : (require('node:http') as typeof Http).createServer(refuse);
  // The timeout bounds only the HTTP handshake, since `ws` clears it once a socket is upgraded.
  server.timeout = address.connect_timeout;
  serve(server, address, on_socket);
  return server.listen(listen_options(address));
}

export const websocket: Transport = { connect, listen };
