import { is_thenable } from '../codec/kinds';
import { soon } from '../platform';
import {
  host_of,
  port_of,
  type Address,
  type Socket,
  type Transport,
  type Transports,
} from '../transport/transport';
import { log } from './log';
import type { ConnectionDetails, ConnectionOptions, Credentials } from './options';
import { client_security } from './security';
import type { Wire } from './wire';

/** The options of one attempt to connect. */
export type Attempt = ConnectionOptions & Pick<ConnectionDetails, 'connect' | 'options'>;

export function transport_for(transports: Transports, address: Address): Transport {
  const name = address.transport ?? 'tcp';
  const transport = Object.hasOwn(transports, name) ? transports[name] : undefined;
  if (transport) return transport;
  throw new TypeError(`transport must be one of ${Object.keys(transports).join(', ')} here, not ${name}`);
}

/** Whether another attempt could succeed: a socket serves once, and an aborted signal stays so. */
export function can_redial({ socket, connection_details, signal }: ConnectionOptions): boolean {
  return !signal?.aborted && (!socket || typeof socket === 'function' || connection_details !== undefined);
}

/** Gathers the options of each attempt, and gives its wire a socket. */
export class Dialer {
  private connected_count = 0;
  private readonly used_sockets = new WeakSet<Socket>();

  constructor(
    private readonly transports: Transports,
    private readonly on_attempt: (attempt: Attempt) => void,
  ) {}

  /** Throws what it can find wrong at once; later failures close the wire. */
  dial(wire: Wire, options: ConnectionOptions, address: Address): void {
    when_ready(wire, options.connection_details?.(this.connected_count), (details) => {
      if (wire.is_closed) return;
      const attempt = addressed({ ...options, ...details?.options, ...defined(details) }, address);
      when_ready(wire, attempt.credentials ? with_fresh_credentials(attempt) : attempt, (ready) => {
        if (!wire.is_closed) this.find_socket(wire, ready);
      });
    });
  }

  private find_socket(wire: Wire, attempt: Attempt): void {
    const { socket } = attempt;
    when_ready(wire, typeof socket === 'function' ? socket() : this.take_socket(socket), (given) => {
      if (wire.is_closed) given?.destroy?.();
      else this.connect(wire, { ...attempt, socket: given }, given);
    });
  }

  private connect(wire: Wire, attempt: Attempt, given: Socket | undefined): void {
    const security = client_security(attempt);
    this.on_attempt(attempt);
    log.io.write('[%s] connecting %s', attempt.id, destination(attempt));

    // A socket may report that it is connected before it has been handed to the wire.
    const on_connect = (): void =>
      soon(() => {
        this.connected_count++;
        wire.start_client(security);
      });
    if (attempt.connect) {
      wire.attach(attempt.connect(port_of(attempt), host_of(attempt), attempt.options, on_connect), attempt);
    } else if (given && (attempt.transport ?? 'tcp') === 'tcp') {
      wire.attach(given, attempt);
      on_connect();
    } else {
      // A TLS socket keeps its options, and shows them when it is printed.
      const { password, token, options, failover, credentials, ...address } = attempt;
      wire.attach(transport_for(this.transports, attempt).connect(address, on_connect), attempt);
    }
  }

  private take_socket(socket: Socket | undefined): Socket | undefined {
    if (socket && this.used_sockets.has(socket))
      throw new Error('a socket serves once; to reconnect, give a function that makes one');
    if (socket) this.used_sockets.add(socket);
    return socket;
  }
}

function addressed(attempt: Attempt, address: Address): Attempt {
  const { username, password, hostname = attempt.hostname, ...place } = address;
  return with_credentials({ ...attempt, ...place, hostname }, { username, password });
}

/** It is async so that a throw fails the attempt, and not the call to `connect`. */
async function with_fresh_credentials(attempt: Attempt): Promise<Attempt> {
  const { credentials, transport = 'tcp' } = attempt;
  const fresh = await credentials!({ host: host_of(attempt), port: port_of(attempt), transport });
  return with_credentials(attempt, fresh ?? {});
}

/** A new secret displaces both kinds, or the old one might be the one that is sent. */
function with_credentials(attempt: Attempt, { username, password, token }: Credentials): Attempt {
  return { ...attempt, ...(username && { username }), ...((password || token) && { password, token }) };
}

function destination(attempt: Attempt): string {
  const { transport = 'tcp', path } = attempt;
  if (attempt.connect || attempt.socket) return "through the application's socket";
  if (transport === 'inproc') return `to inproc://${host_of(attempt)}`;
  // The path of a WebSocket is left out, since its query may hold a token.
  if (path && !transport.startsWith('ws')) return `to ${path} over ${transport}`;
  return `to ${host_of(attempt)}:${port_of(attempt)} over ${transport}`;
}

/** Goes on at once with a plain value, so that what is wrong with it reaches the caller. */
function when_ready<T>(wire: Wire, value: T | PromiseLike<T>, next: (value: T) => void): void {
  if (is_thenable(value))
    Promise.resolve(value as PromiseLike<T>)
      .then(next)
      .catch((error: Error) => wire.close(error));
  else next(value);
}

function defined<T extends object>(values: T | undefined): Partial<T> {
  return Object.fromEntries(
    Object.entries(values ?? {}).filter(([, value]) => value !== undefined),
  ) as Partial<T>;
}
