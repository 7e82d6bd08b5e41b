import { is_thenable } from '../codec/builtin_kinds';
import { FULL_BUILD } from '../full_build';
import { CAN_SERVE, soon } from '../platform';
import { is_encrypted } from '../transport/certificate';
import { hide_secrets } from '../transport/secrets';
import {
  host_of,
  is_secure,
  port_of,
  type Address,
  type Socket,
  type Transport,
  type Transports,
} from '../transport/transport';
import { log } from './log';
import { flattened } from './option_checks';
import type { ConnectionDetails, DialOptions, Credentials } from './options';
import { address_of_attempt, address_of_socket, type PeerAddress } from './peer_address';
import { client_security, not_tls } from './client_security';
import { NOT_OUR_SOCKET, TLS_OPTIONS, warn_unencrypted, warn_unused } from './unused_security_options';
import type { SocketDriver } from './socket_driver';

/** The options of one attempt to connect. */
export type Attempt = DialOptions & Pick<ConnectionDetails, 'connect' | 'options'>;

export interface DialObserver {
  /** The dialer sets this as soon as it knows where an attempt goes, since the attempt may fail before it is made. */
  peer: PeerAddress | undefined;
  /** The attempt has all of its options, and is about to be made. */
  on_attempt(attempt: Attempt): void;
}

export function transport_for(transports: Transports, address: Address): Transport {
  const name = address.transport ?? 'tcp';
  const transport = Object.hasOwn(transports, name) ? transports[name] : undefined;
  if (transport) return transport;
  throw new TypeError(`transport must be one of ${Object.keys(transports).join(', ')} here, not ${name}`);
}

const DETAILS = ['host', 'port', 'transport', 'connect'];

/**
 * Whether another attempt could succeed. A given socket cannot be used twice, and an aborted signal stays
 * aborted.
 */
export function can_redial({ socket, connection_details, signal }: DialOptions): boolean {
  return !signal?.aborted && (!socket || typeof socket === 'function' || Boolean(connection_details));
}

/** Gathers the options of each attempt to connect, and gives the attempt's driver a socket. */
export class Dialer {
  private connected_count = 0;
  private readonly used_sockets = new WeakSet<Socket>();

  constructor(
    private readonly transports: Transports,
    private readonly observer: DialObserver,
  ) {}

  /** Throws for a mistake that shows at once. A failure that comes later closes the driver. */
  dial(driver: SocketDriver, options: DialOptions, address: Address): void {
    when_ready(driver, options.connection_details?.(this.connected_count), (details) => {
      if (driver.is_closed) return;
      const attempt = with_address(with_details(options, details), address);
      if (FULL_BUILD) this.observer.peer = address_of_attempt(attempt);
      const has_callback = typeof attempt.credentials === 'function';
      if (!has_callback) warn_unused(attempt, ['credentials'], 'it is not a function');
      when_ready(driver, has_callback ? with_fresh_credentials(attempt) : attempt, (ready) => {
        if (!driver.is_closed) this.find_socket(driver, ready);
      });
    });
  }

  private find_socket(driver: SocketDriver, attempt: Attempt): void {
    const { socket } = attempt;
    when_ready(driver, typeof socket === 'function' ? socket() : this.take_socket(socket), (given) => {
      if (driver.is_closed) given?.destroy?.();
      else this.connect(driver, { ...attempt, socket: given }, given);
    });
  }

  private connect(driver: SocketDriver, attempt: Attempt, socket: Socket | undefined): void {
    const is_ours = !attempt.connect && !(socket && (attempt.transport ?? 'tcp') === 'tcp');
    // The options say nothing of a socket that the application made, so the socket itself is asked first.
    const encrypted = (): boolean =>
      (is_ours ? undefined : is_encrypted(driver.socket)) ?? is_secure(attempt);
    const security = client_security(attempt, encrypted);
    this.observer.on_attempt(hide_secrets({ ...attempt }, false));
    log.io.write('[%s] connecting %s', attempt.id, destination(attempt));
    if (!is_ours || !CAN_SERVE) {
      const unused = TLS_OPTIONS.filter((name) => !attempt.connect || !attempt.options?.[name]);
      warn_unused(attempt, unused, NOT_OUR_SOCKET);
    } else if (!is_secure(attempt)) warn_unencrypted(attempt, host_of(attempt));

    // A socket may report that it is connected before it has been handed to the driver.
    const on_connect = (): void =>
      soon(() => {
        this.connected_count++;
        if (FULL_BUILD && !is_ours && !driver.is_closed)
          this.observer.peer ??= address_of_socket(driver.socket);
        if (is_secure(attempt) && !encrypted()) driver.close(not_tls());
        else driver.start_client(security);
      });
    if (attempt.connect) {
      driver.attach(
        attempt.connect(port_of(attempt), host_of(attempt), attempt.options, on_connect),
        attempt,
      );
    } else if (is_ours) {
      // Credentials are kept from the transport, since a socket may hold on to its options and be printed.
      const { password, token, options, failover, credentials, given, ...address } = attempt as Address;
      driver.attach(transport_for(this.transports, attempt).connect(address, on_connect), attempt);
    } else {
      driver.attach(socket!, attempt);
      on_connect();
    }
  }

  private take_socket(socket: Socket | undefined): Socket | undefined {
    if (socket && this.used_sockets.has(socket))
      throw new Error('a socket serves once; to reconnect, give a function that makes one');
    if (socket) this.used_sockets.add(socket);
    return socket;
  }
}

/**
 * Lays `connection_details` over the options. A missing or empty detail changes nothing, so it cannot turn
 * TLS off.
 */
function with_details(options: DialOptions, details: ConnectionDetails | undefined): Attempt {
  const for_socket = filtered(details?.options, (value) => value != null && value !== '');
  const own = filtered(details, (value, name) =>
    DETAILS.includes(name) ? Boolean(value) : value !== undefined,
  );
  const { username, password, token, ...rest } = { ...for_socket, ...own };
  return with_credentials({ ...options, ...rest }, { username, password, token });
}

function with_address(attempt: Attempt, address: Address): Attempt {
  const { username, password, hostname = attempt.hostname, ...place } = address;
  return with_credentials({ ...attempt, ...place, hostname }, { username, password });
}

/** This function is async so that a throw from `credentials` fails the attempt, and not the call to `connect`. */
async function with_fresh_credentials(attempt: Attempt): Promise<Attempt> {
  const { credentials, transport = 'tcp' } = attempt;
  const fresh = await credentials!({ host: host_of(attempt), port: port_of(attempt), transport });
  return with_credentials(attempt, fresh ?? {});
}

/** A new password or token replaces both old ones, since SASL might otherwise choose the one that is out of date. */
function with_credentials(attempt: Attempt, { username, password, token }: Credentials): Attempt {
  return { ...attempt, ...(username && { username }), ...((password || token) && { password, token }) };
}

function destination(attempt: Attempt): string {
  const { transport = 'tcp', path } = attempt;
  if (attempt.connect || attempt.socket) return "through the application's socket";
  if (CAN_SERVE && transport === 'inproc') return `to inproc://${host_of(attempt)}`;
  // The path of a WebSocket is left out, since its query may hold a token.
  if (CAN_SERVE && path && !transport.startsWith('ws')) return `to ${path} over ${transport}`;
  return `to ${host_of(attempt)}:${port_of(attempt)} over ${transport}`;
}

/**
 * Calls `next` with a value, or with a promise's result. A plain value goes on at once, so that a throw
 * reaches the caller.
 */
function when_ready<T>(driver: SocketDriver, value: T | PromiseLike<T>, next: (value: T) => void): void {
  if (is_thenable(value))
    Promise.resolve(value as PromiseLike<T>)
      .then(next)
      .catch((error: Error) => driver.close(error));
  else next(value);
}

function filtered(values: object | undefined, keeps: (value: unknown, name: string) => boolean): Attempt {
  return Object.fromEntries(
    Object.entries(flattened(values || {})).filter(([name, value]) => keeps(value, name)),
  );
}
