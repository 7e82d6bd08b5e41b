import { filter, message, types } from '../codec/helpers';
import { is_url as is_url_object } from '../codec/kinds';
import { generate_uuid, string_to_uuid, uuid_to_string } from '../codec/uuid';
import { CAN_SERVE } from '../platform';
import { sasl, ServerMechanisms } from '../sasl/mechanisms';
import { cannot_serve, type Listener, type Transports } from '../transport/transport';
import { parse_url } from '../transport/url';
import { websocket_connect, WebSocketStream, type WebSocketInstance } from '../transport/websocket';
import { Connection } from './connection';
import { transport_for } from './dialer';
import type { ConnectionEventMap } from './events';
import { parse_failover_url } from './failover_url';
import {
  checked_options,
  type ConnectionOptions,
  type ContainerOptions,
  type ServerConnectionOptions,
} from './options';
import { check_security, NO_ADDRESS } from './route';
import { Scope } from './scope';
import { DEFAULT_TIMEOUTS } from './wire';

/** @internal What an entry point gives its containers. */
export interface Environment {
  transports: Transports;
  /** The options of a connection that is given none. */
  default_options?: () => ConnectionOptions;
}

/** Makes and accepts connections, and hears every event that nothing nearer does. */
export class Container extends Scope<ConnectionEventMap> {
  /** Names this container to peers. */
  id: string;
  readonly options: ContainerOptions;
  /** The SASL mechanisms that `listen` offers. With none, it admits everyone. */
  sasl_server_mechanisms: ServerMechanisms = CAN_SERVE ? new ServerMechanisms() : ({} as ServerMechanisms);
  /** @internal */
  readonly environment: Environment;

  readonly types = types;
  readonly message = message;
  readonly filter = filter;
  readonly sasl = sasl;
  readonly generate_uuid = generate_uuid;
  readonly string_to_uuid = string_to_uuid;
  readonly uuid_to_string = uuid_to_string;
  readonly websocket_connect = websocket_connect;

  /** @internal */
  constructor(environment: Environment, options: ContainerOptions = {}) {
    super(undefined);
    this.environment = environment;
    this.options = checked_options(options);
    this.id = this.options.id ??= generate_uuid();
  }

  create_container(options?: ContainerOptions): Container {
    return new Container(this.environment, options);
  }

  /** Opens a connection. What a URL says comes before what the options say. With neither, it reads connect.json. */
  connect(options?: ConnectionOptions): Connection;
  connect(url: string | URL, options?: ConnectionOptions): Connection;
  connect(target?: string | URL | ConnectionOptions, options?: ConnectionOptions): Connection {
    return this.create_connection(target as string, options).connect();
  }

  /** Makes a connection that waits for its `connect()` or `accept(socket)`. */
  create_connection(options?: ConnectionOptions): Connection;
  create_connection(url: string | URL, options?: ConnectionOptions): Connection;
  create_connection(target?: string | URL | ConnectionOptions, options?: ConnectionOptions): Connection {
    if (target == null && options === undefined) target = this.environment.default_options?.();
    return new Connection(this, with_failover(target, options) ?? merge(target ?? {}, options));
  }

  /** Accepts connections. The result emits `listening` and `error`; `close` stops it accepting more. */
  listen(options: ServerConnectionOptions): Listener;
  listen(url: string | URL, options?: ServerConnectionOptions): Listener;
  listen(target: string | URL | ServerConnectionOptions, more?: ServerConnectionOptions): Listener {
    if (!CAN_SERVE) throw cannot_serve();
    const options = checked_options(merge(target, more));
    if (options.server) options.transport ??= 'ws';
    if (is_url(target) && 'username' in options) {
      throw new TypeError('a URL to listen on takes no credentials; see sasl_server_mechanisms');
    }
    const transport = transport_for(this.environment.transports, options);
    // What is wrong with the options must show now, not when the first client comes.
    new Connection(this, { ...options, id: 'check' }).create_session();

    const connect_timeout =
      options.connect_timeout ?? this.get_option('connect_timeout', DEFAULT_TIMEOUTS.connect_timeout);
    return transport.listen!({ ...options, connect_timeout }, (socket) =>
      new Connection(this, options).accept(socket),
    );
  }

  /** Serves a client on a WebSocket that the application has accepted. */
  websocket_accept(websocket: WebSocketInstance | object, options: ServerConnectionOptions = {}): Connection {
    return new Connection(this, options).accept(new WebSocketStream(websocket as WebSocketInstance));
  }

  /** @internal Printing a container, as printing any event's context does, must not print a password. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `[container ${this.id}]`;
  }
}

function is_url(target: unknown): target is string | URL {
  return typeof target === 'string' || is_url_object(target);
}

/** A URL that has alternatives joins their list, so that they inherit nothing from it. */
function with_failover(
  target: unknown,
  options: ConnectionOptions | undefined,
): ConnectionOptions | undefined {
  if (!is_url(target)) return undefined;
  const parsed = parse_failover_url(String(target));
  const more = options?.failover ?? [];
  if (!Array.isArray(more) || (!parsed && more.length === 0)) return undefined;
  return { ...options, ...NO_ADDRESS, ...parsed, failover: [...(parsed?.failover ?? [target]), ...more] };
}

function merge<T extends object>(target: string | URL | T, options: T | undefined): T {
  if (Array.isArray(target)) throw new TypeError('several URLs go in the failover option');
  if (!is_url(target)) {
    // An unset variable in place of a URL must not turn into a plain connection to localhost.
    if (options !== undefined) throw new TypeError('the first of two arguments must be a URL');
    return target;
  }
  const address = parse_url(String(target));
  check_security(options ?? {}, address);
  return { ...options, ...address } as T;
}
