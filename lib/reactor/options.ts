import type { DecodeOptions } from '../codec/reader';
import type { AnyFields, EndpointOptions, Source, Symbols, Target } from '../codec/field_types';
import type { Limits } from '../engine/limits';
import type { CoordinatorHooks } from './transactions/coordinator';
import type { ScramLimits } from '../sasl/scram';
import type { Socket, TransportName } from '../transport/transport';
import type { MessageContext } from './events';
import type { Timeouts } from '../network/socket_driver';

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
  // eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- programs for rhea declare it so
  connect?: ((port: any, host: any, options: any, on_connect: () => void) => Socket) | Function;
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
  /** Refuse a client that skips SASL, even where ANONYMOUS is offered. Default false. */
  require_sasl?: boolean;
  /** False offers no mechanism that takes a password or a token as it is without TLS. Default true. */
  sasl_allow_insecure?: boolean;
}

export interface ContainerOptions extends InheritedOptions, ReconnectOptions, Partial<Limits & Timeouts> {
  /** Default: a new uuid. */
  id?: string;
  [option: string]: any;
}

export { buffer_sizes, checked_number, resolve_options, with_container_options } from './option_checks';
