import { filter, message, types } from '../codec/namespaces';
import { is_url as is_url_object } from '../codec/builtin_kinds';
import { generate_uuid, string_to_uuid, uuid_to_string } from '../codec/uuid';
import { FULL_BUILD } from '../full_build';
import { CAN_SERVE } from '../platform';
import { sasl, ServerMechanisms } from '../sasl/mechanism_sets';
import { hide_future_secrets } from '../transport/secrets';
import { cannot_serve, type Listener, type Socket, type Transports } from '../transport/transport';
import { parse_url } from '../transport/url';
import { websocket_connect, WebSocketStream, type WebSocketInstance } from '../transport/websocket';
import { Connection } from './connection';
import { transport_for } from '../network/dialer';
import type { ConnectionEventMap } from './events';
import { parse_failover_url } from '../network/failover_url';
import { with_container_options } from '../network/inherited_options';
import { checked_options, flattened } from '../network/option_checks';
import type { ConnectionOptions, ContainerOptions, ServerConnectionOptions } from './options';
import { check_security, NO_ADDRESS } from '../network/failover_list';
import { EventScope } from './event_scope';
import { check_not_promise } from './mistakes/argument_mistakes';
import { check_address, check_connection_options } from './mistakes/connection_mistakes';
import { check_listener } from '../network/server_security';
import { DEFAULT_TIMEOUTS } from '../network/options';

/** @internal What an entry point gives its containers. */
export interface Environment {
  transports: Transports;
  /** The options of a connection that is given none. */
  default_options?: () => ConnectionOptions;
  /** The id of the default container, if it should not be a random UUID. */
  default_id?: string;
}

/** Makes and accepts connections. It gets each event that no link, session or connection listens for. */
export class Container extends EventScope<ConnectionEventMap> {
  /** Names this container to peers. */
  id: string;
  options: ContainerOptions;
  /** The SASL mechanisms that `listen` offers. With none, it admits everyone. */
  sasl_server_mechanisms: ServerMechanisms = CAN_SERVE ? new ServerMechanisms() : ({} as ServerMechanisms);
  /** @internal */
  readonly environment: Environment;

  types = types;
  message = message;
  filter = filter;
  sasl = sasl;
  generate_uuid = generate_uuid;
  string_to_uuid = string_to_uuid;
  uuid_to_string = uuid_to_string;
  websocket_connect = websocket_connect;

  /** @internal */
  constructor(environment: Environment, options?: ContainerOptions) {
    super(undefined);
    this.environment = environment;
    this.options = checked_options(options);
    if (FULL_BUILD) check_not_promise(options);
    if (FULL_BUILD) check_connection_options(this.options);
    this.id = this.options.id ??= (CAN_SERVE && !options && environment.default_id) || generate_uuid();
    if (!options) export_options(this);
  }

  create_container(options?: ContainerOptions): Container {
    return new Container(this.environment, options || {});
  }

  /** Opens a connection. A URL overrides the options. With no URL and no options, it reads connect.json. */
  connect(options?: ConnectionOptions): Connection;
  connect(url: string | URL, options?: ConnectionOptions): Connection;
  connect(target?: string | URL | ConnectionOptions, options?: ConnectionOptions): Connection {
    return this.create_connection(target as string, options).connect();
  }

  /** Makes a connection that waits for its `connect()` or `accept(socket)`. */
  create_connection(options?: ConnectionOptions): Connection;
  create_connection(url: string | URL, options?: ConnectionOptions): Connection;
  create_connection(target?: string | URL | ConnectionOptions, options?: ConnectionOptions): Connection {
    if (FULL_BUILD) check_not_promise(target, options);
    options = second_argument(options);
    if (CAN_SERVE && target == null && !options) target = this.environment.default_options?.();
    const merged = with_failover(target, options) ?? merge(target ?? {}, options);
    // A client cannot dial port 0, so that and any other falsy port stand for the default.
    if (!is_url(target) && !merged.port) delete merged.port;
    if (FULL_BUILD) {
      check_address('connect', merged);
      check_connection_options(merged, this.options);
    }
    return new Connection(this, merged);
  }

  /** Accepts connections. The result emits `listening` and `error`; `close` stops it accepting more. */
  listen(options: ServerConnectionOptions): Listener;
  listen(url: string | URL, options?: ServerConnectionOptions): Listener;
  listen(target: string | URL | ServerConnectionOptions, more?: ServerConnectionOptions): Listener {
    if (!CAN_SERVE) throw cannot_serve();
    const options = checked_options(merge(target, second_argument(more)));
    check_not_promise(target, more);
    check_address('listen', options);
    check_connection_options(options, this.options);
    if (options.server) options.transport ??= 'ws';
    if (is_url(target) && 'username' in options) {
      throw new TypeError('a URL to listen on takes no credentials; see sasl_server_mechanisms');
    }
    const { given, ...address } = with_container_options(options, this.options);
    const transport = transport_for(this.environment.transports, address);
    // A trial connection throws for bad options here, and not when the first client comes.
    new Connection(this, { ...options, id: 'check' }).create_session();
    check_listener(address);

    const connect_timeout =
      options.connect_timeout ?? this.get_option('connect_timeout', DEFAULT_TIMEOUTS.connect_timeout);
    return transport.listen!({ ...address, connect_timeout }, (socket) =>
      new Connection(this, options).accept(socket),
    );
  }

  /** Serves a client on a WebSocket that the application has accepted. */
  websocket_accept(websocket: WebSocketInstance | object, options: ServerConnectionOptions = {}): Connection {
    if (!CAN_SERVE) throw cannot_serve();
    const stream = new WebSocketStream(websocket as WebSocketInstance);
    // The `ws` package shows the socket underneath, and with it the client's certificate, only here.
    stream.carrier = (websocket as { _socket?: Socket })._socket;
    const connection = new Connection(this, options);
    check_not_promise(options);
    check_connection_options(connection.options);
    return connection.accept(stream);
  }

  /** @internal */
  get label(): string {
    return `container ${this.id}`;
  }
}

/**
 * Makes `options` enumerable, with its secrets hidden. The default container is also the module, and
 * `import *` copies only what is enumerable.
 */
function export_options(container: Container): void {
  Object.defineProperty(container, 'options', { enumerable: true });
  hide_future_secrets(container.options);
}

function is_url(target: unknown): target is string | URL {
  return typeof target === 'string' || is_url_object(target);
}

/** Ignores a second argument that is not an object, such as the index that `urls.map(connect)` passes. */
function second_argument<T extends object>(options: T | undefined): T | undefined {
  return options && typeof options === 'object' ? flattened(options) : undefined;
}

/**
 * The options for a URL that has alternatives, if it has. The URL becomes one of the failover list, so that
 * the others do not inherit its credentials.
 */
function with_failover(
  target: unknown,
  options: ConnectionOptions | undefined,
): ConnectionOptions | undefined {
  if (!is_url(target)) return undefined;
  const parsed = parse_failover_url(String(target));
  const more = options?.failover || [];
  if (!Array.isArray(more) || (!parsed && more.length === 0)) return undefined;
  return { ...options, ...NO_ADDRESS, ...parsed, failover: [...(parsed?.failover ?? [target]), ...more] };
}

function merge<T extends object>(target: string | URL | T, options: T | undefined): T {
  if (Array.isArray(target)) throw new TypeError('several URLs go in the failover option');
  if (!is_url(target)) {
    // An unset variable in place of a URL must not turn into a plain connection to localhost.
    if (options !== undefined) throw new TypeError('the first of two arguments must be a URL');
    if (typeof target !== 'object' || !target) throw new TypeError('options must be an object');
    return flattened(target);
  }
  const address = parse_url(String(target));
  check_security(options ?? {}, address);
  return { ...options, ...address } as T;
}
