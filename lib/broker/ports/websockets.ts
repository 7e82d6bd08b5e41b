// The broker's WebSockets, on a port of its own or on one path of an application's HTTP server.

import { EventEmitter } from 'node:events';
import type * as http from 'node:http';
import * as net from 'node:net';
import * as tls from 'node:tls';
import { URL } from 'node:url';
import type { ServerConnectionOptions } from '../../index';
import type { ListenOptions, Port, PortOwner } from './listener';

/**
 * A page may connect if it came from this port, or is on the list. A host name that merely resolves to
 * this machine is not enough, since the owner of any name can point it here (DNS rebinding).
 */
function allows_origin(
  { headers: { origin, host } }: http.IncomingMessage,
  own: string | undefined,
  allowed: string[],
): boolean {
  if (origin === undefined || allowed.includes('*') || allowed.includes(origin)) return true;
  if (!URL.canParse(origin)) return false;
  const page = new URL(origin);
  const name = page.hostname.replace(/^\[|\]$/g, '');
  return page.host === host && (net.isIP(name) !== 0 || name === 'localhost' || name === own?.toLowerCase());
}

/** Answers every `upgrade` that `server` emits. `own_host` is the name that the broker was told to listen on. */
export function serve_websockets(
  { container, allowed_origins }: PortOwner,
  server: EventEmitter,
  options: ServerConnectionOptions,
  own_host?: string,
  on_refusal?: ListenOptions['on_refusal'],
): void {
  const own_check = options.websocket_options?.verifyClient;
  const verifyClient = (
    request: { req: http.IncomingMessage },
    done: (ok: boolean, code?: number) => void,
  ): void => {
    if (!allows_origin(request.req, own_host, allowed_origins)) {
      on_refusal?.({ reason: 'origin', origin: request.req.headers.origin! });
      done(false, 403);
    }
    // As in `ws`, a check with two parameters answers through the second.
    else if (own_check?.length === 2) own_check(request, done);
    else done(!own_check || own_check(request));
  };
  container.listen({ ...options, server, websocket_options: { ...options.websocket_options, verifyClient } });
}

/** The path of each `upgrade` listener that a broker has added to an application's server. */
const mounted = new WeakMap<object, string>();

export function is_secure_server(server: object): boolean {
  return server instanceof tls.Server;
}

/** Takes the upgrades on one path of a server, and leaves all else to the application. */
export function mount(
  owner: PortOwner,
  server: net.Server,
  path: string,
  options: ServerConnectionOptions,
): Port {
  if (!(server instanceof net.Server))
    throw new TypeError('mount needs an HTTP or HTTPS server, such as the one that app.listen() returns');
  if (typeof path !== 'string' || !/^\/[^?#\s]*$/.test(path))
    throw new TypeError('mount needs a path such as /amqp, with no query');
  const paths = (): (string | undefined)[] =>
    server.listeners('upgrade').map((listener) => mounted.get(listener));
  if (paths().includes(path)) throw new Error(`a broker is already mounted at ${path}`);

  const upgrades = new EventEmitter();
  serve_websockets(owner, upgrades, options);
  const sockets = new Set<net.Socket>();
  const on_upgrade = (request: http.IncomingMessage, socket: net.Socket, head: Buffer): void => {
    const [wanted] = request.url!.split('?');
    if (wanted === path) {
      if (!owner.limit.accept(socket)) return;
      sockets.add(socket.on('close', () => sockets.delete(socket)));
      upgrades.emit('upgrade', request, socket, head);
    } else {
      // If only brokers listen and none wants the request, the first of them gives it back.
      const all = paths();
      if (all[0] === path && all.every((other) => other !== undefined && other !== wanted))
        serve_as_request(server, request, head);
    }
  };
  mounted.set(on_upgrade, path);
  server.on('upgrade', on_upgrade);

  return {
    url: path,
    close: async () => void server.off('upgrade', on_upgrade),
    destroy() {
      for (const socket of sockets) socket.destroy();
    },
  };
}

/**
 * Node treats an upgrade as an ordinary request only while a server has no `upgrade` listener. Some clients, such as
 * Java's, offer an upgrade to HTTP/2 with any request, so the server is given the request again without the offer.
 */
function serve_as_request(server: net.Server, request: http.IncomingMessage, head: Buffer): void {
  const { method, url, httpVersion, rawHeaders, socket } = request;
  let text = `${method} ${url} HTTP/${httpVersion}\r\n`;
  for (let at = 0; at < rawHeaders.length; at += 2)
    if (rawHeaders[at].toLowerCase() !== 'upgrade') text += `${rawHeaders[at]}: ${rawHeaders[at + 1]}\r\n`;
  socket.unshift(Buffer.concat([Buffer.from(`${text}\r\n`, 'latin1'), head]));
  server.emit(is_secure_server(server) ? 'secureConnection' : 'connection', socket);
}
