// The options that say where a socket goes, how it is secured, and when it is dialled again.

import type { AnyFields } from '../codec/field_types';
import type { ScramLimits } from '../sasl/scram_client';
import type { Socket, TransportName } from '../transport/transport';

export interface Timeouts {
  /** Milliseconds from dialling or accepting to the peer's open. 0 is no limit. Default 30,000. */
  connect_timeout: number;
  /** Milliseconds that the peer has to answer a close, and a loop's body to finish. 0 is no limit. Default 5,000. */
  close_timeout: number;
  /** Milliseconds that a close waits for credit for messages still queued. Default 1,000. */
  linger: number;
}

export const DEFAULT_TIMEOUTS: Readonly<Timeouts> = {
  connect_timeout: 30_000,
  close_timeout: 5000,
  linger: 1000,
};

/** Options for the socket at either end of a connection. */
export interface TransportOptions {
  /** Names the connection in logs. Default `connection-N`. */
  id?: string;
  /** The virtual host, which RabbitMQ wants as `vhost:NAME`. Default: `host`, if that is a name. */
  hostname?: string;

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

type NodeConnectOption =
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

type NodeListenOption =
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
  /** The attempts to make if the connection has never opened; -1 is no limit. Default: `reconnect_limit`. */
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

export interface DialOptions
  extends
    TransportOptions,
    Credentials,
    ReconnectOptions,
    ScramLimits,
    Passed<SocketOption | TlsOption | NodeConnectOption> {
  /** A set from `sasl.client_mechanisms()`, or the names of the built-in ones to allow. */
  sasl_mechanisms?: AnyFields | string[] | string;
  /** True uses SASL even with no credentials, and false never. Default: when there are credentials. */
  sasl_enabled?: boolean;
  /**
   * Whether a password or a token may go as it is without TLS. By default it may, except that a token goes by PLAIN
   * only if this is true.
   */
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

export interface ListenOptions extends TransportOptions, Passed<SocketOption | TlsOption | NodeListenOption> {
  /** An HTTP or HTTPS server whose WebSocket upgrades to take. */
  server?: any;
  /** In place of the container's `sasl_server_mechanisms`. */
  sasl_server_mechanisms?: AnyFields;
  /** Refuse a client that skips SASL, even where ANONYMOUS is offered. Default false. */
  require_sasl?: boolean;
  /** False offers no mechanism that takes a password or a token as it is without TLS. Default true. */
  sasl_allow_insecure?: boolean;
}
