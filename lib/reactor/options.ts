import type { DecodeOptions } from '../codec/reader';
import type { AnyFields, EndpointOptions, Source, Symbols, Target } from '../codec/shapes';
import { MIN_MAX_FRAME_SIZE } from '../engine/frames';
import type { Limits } from '../engine/limits';
import { UINT_MAX } from '../engine/numbers';
import type { CoordinatorHooks } from '../messaging/coordinator';
import type { ScramLimits } from '../sasl/scram';
import type { Socket, TransportName } from '../transport/transport';
import type { MessageContext } from './events';
import { MAX_DELAY } from './heartbeat';
import type { Timeouts } from './wire';

/** Options that a link takes from its session, connection or container when it has none itself. */
export interface InheritedOptions extends Pick<DecodeOptions, 'bigint'> {
  /** Credit that a receiver keeps up; 0 leaves credit to `add_credit`. Default 1,000. */
  credit_window?: number;
  /** Whether the window reopens as deliveries arrive (default) or as they are settled. */
  credit_mode?: 'arrived' | 'settled';
  /** How much of the window is left when it is topped up. Default 3/4, or half when `'settled'`. */
  credit_threshold?: number;
  /** Accept each message when its handler returns. Default true. */
  autoaccept?: boolean;
  /** Settle a delivery once the peer has. Default true. */
  autosettle?: boolean;
  /** Raise `released` before `modified`. Default true. */
  treat_modified_as_released?: boolean;
  /** `'exact'` keeps AMQP types; `'none'` leaves `message` as the payload's bytes. Default `'plain'`. */
  decode?: 'plain' | 'exact' | 'none';
  /** Hand over each message's binary body as it arrives. Default false. */
  stream?: boolean;
  /** After a reconnect, send again each message whose outcome is not known. Default false. */
  resend_unsettled?: boolean;
  /** The largest message, of which the peer is told; 0 is no limit. A receiver's default is 256 MiB. */
  max_message_size?: number;
}

export interface LinkOptions extends EndpointOptions, InheritedOptions {
  /** Default: a new uuid. */
  name?: string;
  source?: Source | string;
  target?: Target | string;
  /** 0 unsettled, 1 settled, 2 mixed (default). */
  snd_settle_mode?: 0 | 1 | 2;
  /** 0 the receiver settles first (default), 1 second. */
  rcv_settle_mode?: 0 | 1;
  unsettled?: AnyFields;
}

export type SenderOptions = LinkOptions;
export type ReceiverOptions = LinkOptions;
export type StreamOptions = ReceiverOptions & { stream: true };

export type SessionBufferSize = number | { incoming?: number; outgoing?: number };

/** Options for both ends of a connection. */
export interface CommonConnectionOptions
  extends EndpointOptions, InheritedOptions, Partial<Limits & Timeouts> {
  /** Names the connection in logs. Default `connection-N`. */
  id?: string;
  /** Default: the container's id. */
  container_id?: string;
  /** The virtual host. Default: `host`, if that is a name. */
  hostname?: string;
  channel_max?: number;
  /** The peer must send this often, in milliseconds; twice this in silence ends the connection. */
  idle_time_out?: number;
  outgoing_locales?: Symbols;
  incoming_locales?: Symbols;
  /** A session's incoming window in frames, and the deliveries that a sender may hold. Default 2,048. */
  session_buffer_size?: SessionBufferSize;
  sender_options?: SenderOptions;
  receiver_options?: ReceiverOptions;

  /** Default `'tcp'`. */
  transport?: TransportName;
  host?: string;
  port?: number | string;
  /** The path of a WebSocket URL, or of a local socket. */
  path?: string;
  /** Default true. */
  tcp_no_delay?: boolean;
  /** Passed to the `ws` package's client or server. */
  websocket_options?: AnyFields;
  /** Use SASL EXTERNAL, with the client's certificate. */
  enable_sasl_external?: boolean;
}

/** Options that go to Node's `net`, `tls` and `http` modules as they are. */
type Passed<Name extends string> = { [name in Name]?: any };

type SocketOption =
  | 'allowHalfOpen'
  | 'blockList'
  | 'highWaterMark'
  | 'keepAlive'
  | 'keepAliveInitialDelay'
  | 'noDelay'
  | 'signal';

type TlsOption =
  | 'ALPNProtocols'
  | 'ca'
  | 'cert'
  | 'ciphers'
  | 'crl'
  | 'dhparam'
  | 'ecdhCurve'
  | 'enableTrace'
  | 'honorCipherOrder'
  | 'key'
  | 'maxVersion'
  | 'minVersion'
  | 'passphrase'
  | 'pfx'
  | 'pskCallback'
  | 'rejectUnauthorized'
  | 'requestCert'
  | 'secureContext'
  | 'secureOptions'
  | 'secureProtocol'
  | 'sigalgs'
  | 'SNICallback';

type ConnectOption =
  | 'agent'
  | 'autoSelectFamily'
  | 'autoSelectFamilyAttemptTimeout'
  | 'checkServerIdentity'
  | 'family'
  | 'headers'
  | 'hints'
  | 'localAddress'
  | 'localPort'
  | 'lookup'
  | 'minDHSize'
  | 'origin'
  | 'servername'
  | 'session'
  | 'timeout';

type ListenOption =
  | 'backlog'
  | 'exclusive'
  | 'handshakeTimeout'
  | 'ipv6Only'
  | 'pauseOnConnect'
  | 'readableAll'
  | 'reusePort'
  | 'sessionIdContext'
  | 'sessionTimeout'
  | 'ticketKeys'
  | 'writableAll';

export interface Credentials {
  username?: string;
  password?: string;
  /** A bearer token. */
  token?: string;
}

/** Where one attempt to connect goes. */
export interface ConnectionDetails extends Credentials {
  host?: string;
  port?: number;
  transport?: TransportName;
  /** Further options for the socket. */
  options?: any;
  /** Makes the socket, as `net.connect(port, host, options, on_connect)` does. */
  connect?: (port: any, host: any, options: any, on_connect: () => void) => Socket;
}

export interface ReconnectOptions {
  /** True (default) backs off; a number is a fixed delay in milliseconds; false never reconnects. */
  reconnect?: boolean | number;
  /** Default 100 ms. */
  initial_reconnect_delay?: number;
  /** Default 60,000 ms. */
  max_reconnect_delay?: number;
  /** What each delay is multiplied by to give the next. Default 2. */
  reconnect_exponent?: number;
  /** Up to this fraction is added to each delay at random. Default 0, or 0.25 with `failover`. */
  reconnect_jitter?: number;
  /** @internal A failover URL's `initialReconnectDelay`, which replaces the first delay only. */
  first_delay?: number;
  /** Attempts to make before giving up. Default: no limit. */
  reconnect_limit?: number;
  /** The same, until the connection has opened once; -1 is no limit. Default: `reconnect_limit`. */
  initial_reconnect_limit?: number;
  /** Shuffle the addresses, once. Default false. */
  randomize_failover?: boolean;
  /** Go where an `amqp:connection:redirect` says. Default false. */
  follow_redirects?: boolean;
  /** Also try the servers in the peer's `failover-server-list`. Default false. */
  follow_failover_list?: boolean;
  /** Conditions after which a closed connection reconnects. Default `['amqp:connection:forced']`. */
  non_fatal_errors?: string[];
  all_errors_non_fatal?: boolean;
}

export interface ConnectionOptions
  extends
    CommonConnectionOptions,
    Credentials,
    ReconnectOptions,
    ScramLimits,
    Passed<SocketOption | TlsOption | ConnectOption> {
  /** A set from `sasl.client_mechanisms()`, or the names of the built-in ones to allow. */
  sasl_mechanisms?: AnyFields | string[] | string;
  /** True uses SASL even with no credentials, and false never. Default: when there are credentials. */
  sasl_enabled?: boolean;
  /** False never sends a password or a token as it is without TLS. Default true. */
  sasl_allow_insecure?: boolean;
  /** @internal The file that these options came from, for errors to name. */
  connect_file?: string;
  /** Default: `hostname`, or else `host`. */
  sasl_init_hostname?: string;
  /** URLs to try in turn, after the URL or the host and port, if any. */
  failover?: (string | URL)[];
  /** Called before each attempt. What it gives replaces the other credentials; a throw fails the attempt. */
  credentials?: (address: {
    host: string;
    port: number;
    transport: TransportName;
  }) => Credentials | Promise<Credentials>;
  /** Called before each attempt, with the number of transports connected so far. */
  connection_details?: (connected_count: number) => ConnectionDetails | Promise<ConnectionDetails>;
  /** A socket to use in place of dialling, or a function that makes one for each attempt. */
  socket?: Socket | (() => Socket | Promise<Socket>);
}

export interface ServerConnectionOptions
  extends CommonConnectionOptions, Passed<SocketOption | TlsOption | ListenOption> {
  /** An HTTP or HTTPS server whose WebSocket upgrades to take. */
  server?: any;
  /** Act as transaction coordinator, with or without hooks. Default false. */
  coordinator?: boolean | CoordinatorHooks<MessageContext>;
  /** In place of the container's `sasl_server_mechanisms`. */
  sasl_server_mechanisms?: AnyFields;
  /** Default: true if there are mechanisms. False lets a client skip SASL where ANONYMOUS is offered. */
  require_sasl?: boolean;
}

export interface ContainerOptions extends InheritedOptions, ReconnectOptions, Partial<Limits & Timeouts> {
  /** Default: a new uuid. */
  id?: string;
  [option: string]: any;
}

/** Options of a connection's socket and handshake that it takes from its container. */
const FROM_CONTAINER = `username password token sasl_mechanisms sasl_init_hostname sasl_server_mechanisms
  sasl_enabled sasl_allow_insecure enable_sasl_external require_sasl tcp_no_delay
  scram_min_iterations scram_max_iterations credentials`.split(/\s+/);

export function with_container_options<T extends object>(options: T, container: ContainerOptions): T {
  const merged: AnyFields = { ...options };
  for (const name of FROM_CONTAINER) merged[name] ??= container[name];
  return merged as T;
}

const SAFE = Number.MAX_SAFE_INTEGER;

/** The least and the greatest value of each numeric option. */
export const RANGES: Record<string, [number, number]> = {
  port: [0, 0xffff],
  channel_max: [0, 0xffff],
  idle_time_out: [0, UINT_MAX],
  max_frame_size: [MIN_MAX_FRAME_SIZE, UINT_MAX],
  max_handshake_frame_size: [MIN_MAX_FRAME_SIZE, UINT_MAX],
  max_partial_size: [0, Infinity],
  max_links: [0, Infinity],
  max_transaction_size: [0, Infinity],
  max_endpoint_size: [0, Infinity],
  max_queued_deliveries: [1, Infinity],
  max_queued_bytes: [1, Infinity],
  max_depth: [4, 1000],
  max_empty_elements: [0, SAFE],
  max_elements: [0, Infinity],
  max_text_size: [0, Infinity],
  connect_timeout: [0, MAX_DELAY],
  close_timeout: [0, MAX_DELAY],
  linger: [0, MAX_DELAY],
  initial_reconnect_delay: [0, MAX_DELAY],
  max_reconnect_delay: [0, Infinity],
  scram_min_iterations: [1, 0x7fffffff],
  scram_max_iterations: [1, 0x7fffffff],
  reconnect_exponent: [1, SAFE],
  reconnect_jitter: [0, 1],
  reconnect_limit: [-1, Infinity],
  initial_reconnect_limit: [-1, Infinity],
  credit_window: [0, UINT_MAX],
  credit_threshold: [0, UINT_MAX],
  snd_settle_mode: [0, 2],
  rcv_settle_mode: [0, 1],
};

/** The numeric options that are not rounded down. */
const FRACTIONS = ['reconnect_exponent', 'reconnect_jitter'];

const CHOICES: Record<string, unknown[]> = {
  follow_redirects: [true, false],
  follow_failover_list: [true, false],
  sasl_enabled: [true, false],
  sasl_allow_insecure: [true, false],
  credit_mode: ['arrived', 'settled'],
  decode: ['plain', 'exact', 'none'],
};

/** A copy of `options` with its numbers checked, and parsed if they came as text. */
export function checked_options<T extends object>(options: T): T {
  if (typeof options !== 'object' || options === null) throw new TypeError('options must be an object');
  const checked = { ...options } as AnyFields;
  for (const [name, value] of Object.entries(checked)) {
    if (value == null) continue;
    if (Object.hasOwn(RANGES, name)) checked[name] = checked_number(name, value, ...RANGES[name]);
    if (Object.hasOwn(CHOICES, name) && !CHOICES[name].includes(value)) {
      throw new TypeError(`${name} must be one of ${CHOICES[name].join(', ')}`);
    }
  }
  return checked as T;
}

export function checked_number(name: string, value: unknown, least: number, greatest: number): number {
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  if (typeof number !== 'number' || !(number >= least && number <= greatest)) {
    throw new RangeError(`${name} must be a number from ${least} to ${greatest}`);
  }
  return FRACTIONS.includes(name) ? number : Math.floor(number);
}

/** The values of a group of options. The defaults are shared until one differs. */
export function resolve_options<T extends object>(defaults: T, get_option: (name: string) => unknown): T {
  let resolved = defaults;
  for (const name of Object.keys(defaults)) {
    const value = get_option(name);
    if (value != null) resolved = { ...resolved, [name]: value };
  }
  return resolved;
}

/** The sizes that were asked for, in each direction of a session. */
export function buffer_sizes(given: SessionBufferSize | undefined): { incoming?: number; outgoing?: number } {
  const { incoming, outgoing } = typeof given === 'object' ? given : { incoming: given, outgoing: given };
  const checked = (size: unknown): number | undefined =>
    size == null ? undefined : checked_number('session_buffer_size', size, 1, 2 ** 31 - 1);
  return { incoming: checked(incoming), outgoing: checked(outgoing) };
}
