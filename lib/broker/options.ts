import { URL } from 'node:url';
import { anything, boolean, list_of, map_of, number, section, string, where } from '../config/checks';
import type { Setting } from '../config/settings';
import type { ServerConnectionOptions } from '../index';
import { MAX_TIMER_DELAY } from '../quantities';
import { addresses, policy, type AddressOptions, type Policy } from './address_options';
import { connection_options } from './amqp/connection_options';
import { forwarder, type ForwarderOptions } from './amqp/forwarder_options';

/** Lists of address patterns. With none of the three, sending and receiving are allowed everywhere. */
export interface Rights {
  send?: string[];
  receive?: string[];
  manage?: string[];
}

export interface UserOptions extends Rights {
  /** For PLAIN and SCRAM. */
  password?: string;
  /** Admit a client whose verified certificate has this user's name as its common name. */
  certificate?: boolean;
}

/** What a client has given to log in with. */
export interface Credentials {
  username: string;
  password: string;
  /** Aborts when the broker has stopped waiting for the answer. */
  signal: AbortSignal;
}

/** The client's rights, or nothing to refuse it. */
type Verdict = Rights | false | null | undefined;

export interface BrokerOptions {
  /** The container id. Default: a new uuid. */
  id?: string;
  addresses?: Record<string, AddressOptions>;
  /** The policy of every address, where it has none of its own. */
  defaults?: Policy;
  /** Make an address when it is first used. Default true. */
  auto_create?: boolean;
  /** The broker is full at this many bytes of messages. Default 256 MiB. */
  max_bytes?: number;
  /** The folder in which to keep durable messages, addresses and users. Default: nothing outlasts a restart. */
  data?: string;
  /** With `data`: producers of durable messages wait once the store holds this many bytes. Default: no limit. */
  max_disk?: number;
  /** A transaction that has been open for this many milliseconds is rolled back. Default: no limit. */
  transaction_timeout?: number;
  /** The most addresses and subscriptions. Default 100,000. */
  max_addresses?: number;
  /** The most sockets that clients may hold, logged in or not. Default: no limit. */
  max_connections?: number;
  /** With no users, everyone may do everything. */
  users?: Record<string, UserOptions>;
  /** Checks a login that is not that of one of the broker's users, and gives its rights. */
  authenticate?: (credentials: Credentials) => Verdict | Promise<Verdict>;
  /** With users: admit anonymous clients too, with these rights. */
  anonymous?: Rights;
  /** Origins, such as `https://example.com`, whose pages may connect. `*` is any. */
  allowed_origins?: string[];
  forwarders?: ForwarderOptions[];
  /** For every connection that is accepted, such as `idle_time_out` or a limit. */
  connection_options?: ServerConnectionOptions;
  /** Hears of what goes wrong where no client can be told, such as a forwarder's failures. */
  on_error?: (error: Error) => void;
}

export function is_secure(url: string): boolean {
  return /^(amqps|wss):/i.test(url);
}

/** Normalises an origin as browsers do, so that a capital letter or a final slash does not lock a page out. */
function origin(setting: Setting): string {
  const text = string(setting);
  if (text === '*' || text === 'null') return text;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.host || url.host.includes('*') || url.pathname.length > 1)
    throw setting.error('must be * or an origin, such as https://example.com');
  return `${url.protocol}//${url.host}`;
}

export const RIGHTS = { send: list_of(string), receive: list_of(string), manage: list_of(string) };

/** What `put_user` takes, which need not repeat the password of a user that exists. */
export const user_change = section({ ...RIGHTS, password: string, certificate: boolean });

const user = where(
  user_change,
  ({ password, certificate }) => !password && !certificate && 'needs a password, or certificate: true',
);

export const callback = where(anything, (value) => typeof value !== 'function' && 'must be a function');

/** The check of each option. A configuration file has these keys too. */
export const BROKER_CHECKS = {
  id: string,
  addresses,
  defaults: policy,
  auto_create: boolean,
  max_bytes: number(1),
  data: where(string, (path) => path === '' && 'must be the path of a folder'),
  max_disk: number(1),
  transaction_timeout: number(1, MAX_TIMER_DELAY),
  max_addresses: number(1),
  max_connections: where(number(1), (count) => !Number.isInteger(count) && 'must be a whole number'),
  users: map_of(user),
  anonymous: section(RIGHTS),
  allowed_origins: list_of(origin),
  forwarders: list_of(forwarder),
  connection_options,
};
