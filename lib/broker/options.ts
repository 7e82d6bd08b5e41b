import { URL } from 'node:url';
import {
  anything,
  boolean,
  list_of,
  map_of,
  number,
  one_of,
  section,
  string,
  type Check,
} from '../config/checks';
import type { Setting } from '../config/settings';
import type { ConnectionOptions, ServerConnectionOptions } from '../index';
import { MAX_TIMER_DELAY } from '../quantities';
import { connection_options } from './amqp/connection_options';
import { is_pattern } from './address_pattern';
import { compile_selector } from './selector';

export type AddressType = 'queue' | 'topic' | 'anycast' | 'multicast';

/** How a queue, or each subscription of a topic, treats its messages. Times are in milliseconds. */
export interface Policy {
  /** The address is full at this many messages. Default: no limit. */
  max_messages?: number;
  /** The address is full at this many bytes. Default: no limit. */
  max_bytes?: number;
  /** A shorter time to live is raised to this. */
  min_ttl?: number;
  /** A longer time to live, or none, is lowered to this. */
  max_ttl?: number;
  /** The queue that gets expired messages. Default: they are discarded. */
  expiry_address?: string;
  /** Failed deliveries after which a message is dead. Default: no limit. */
  max_attempts?: number;
  /** How long a message waits after its first failed delivery. Default 0. */
  redelivery_delay?: number;
  /** What each further failure multiplies `redelivery_delay` by. Default 1. */
  redelivery_multiplier?: number;
  max_redelivery_delay?: number;
  /** The queue that gets rejected and dead messages. Default: `dead-letter` with `max_attempts`; else none. */
  dead_letter_address?: string;
}

export interface SubscriptionOptions extends Policy {
  /** Default: no limit. */
  max_consumers?: number;
  /** A JMS selector for the messages that it takes from its topic. */
  selector?: string;
}

export interface AddressOptions extends Policy {
  /** Default `'queue'`. */
  type?: AddressType;
  /** A topic's named subscriptions, each read as `topic::name`. */
  subscriptions?: Record<string, SubscriptionOptions>;
}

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

export interface ForwarderOptions {
  /** `out` carries `address` to the remote server; `in` carries `remote_address` here. */
  direction: 'in' | 'out';
  /** A local address; for `out`, a queue or a named subscription. */
  address: string;
  /** Default: the `queue` or `topic` in the options of the remote link, or else `address`. */
  remote_address?: string;
  /** The remote server's URL, or several to fail over between. */
  url: string | string[];
  /** The options of the connection to the remote server. */
  options?: ConnectionOptions;
}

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
  /** The most addresses and subscriptions. Default 100,000. */
  max_addresses?: number;
  /** With no users, everyone may do everything. */
  users?: Record<string, UserOptions>;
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

/** Why a name cannot be an address, if it cannot. */
export function name_problem(name: string): string | undefined {
  if (name === '' || name.length > 1024) return 'must have from 1 to 1,024 characters';
  if (name.startsWith('$')) return "must not start with $, which marks the broker's own addresses";
  // Otherwise `a:::b` could be a subscription of either `a` or `a:`, whose rights differ.
  if (name.endsWith(':')) return 'must not end with a colon';
  return name.includes('::') || is_pattern(name) ? 'must have no :: and no wildcard' : undefined;
}

function address_name(setting: Setting): string {
  const problem = name_problem(string(setting));
  if (problem) throw setting.error(problem);
  return string(setting);
}

function selector(setting: Setting): string {
  const source = string(setting);
  try {
    compile_selector(source);
  } catch (error) {
    throw setting.error(`is an ${(error as Error).message}`);
  }
  return source;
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

/** Adds a check of how the keys of a section go together. */
function where<T>(check: Check<T>, problem: (value: T) => string | false | undefined): Check<T> {
  return (setting) => {
    const value = check(setting);
    const found = problem(value);
    if (found) throw setting.error(found);
    return value;
  };
}

const POLICY = {
  max_messages: number(1),
  max_bytes: number(1),
  min_ttl: number(0, MAX_TIMER_DELAY),
  max_ttl: number(1, MAX_TIMER_DELAY),
  expiry_address: address_name,
  max_attempts: number(1),
  redelivery_delay: number(0, MAX_TIMER_DELAY),
  redelivery_multiplier: number(1),
  max_redelivery_delay: number(0, MAX_TIMER_DELAY),
  dead_letter_address: address_name,
};

const ttl_problem = ({ min_ttl = 0, max_ttl = Infinity }: Policy): string | false =>
  min_ttl > max_ttl && 'has a min_ttl above its max_ttl';

const subscription = where(section({ ...POLICY, max_consumers: number(1), selector }), ttl_problem);

const subscriptions = where(map_of(subscription), (value) => {
  const name = Object.keys(value).find((name) => /^$|^\$|::/.test(name));
  return (
    name !== undefined && `has the name ${JSON.stringify(name)}, which is empty, starts with $ or has ::`
  );
});

const address = where(
  section({
    ...POLICY,
    type: one_of('queue', 'topic', 'anycast', 'multicast'),
    subscriptions,
  }),
  (value) =>
    ttl_problem(value) ||
    (value.subscriptions && value.type !== 'topic' && 'has subscriptions, but is not a topic'),
);

const addresses = where(map_of(address), (value) => {
  const name = Object.keys(value).find(name_problem);
  return name !== undefined && `has the name ${JSON.stringify(name)}, but a name ${name_problem(name)}`;
});

const RIGHTS = { send: list_of(string), receive: list_of(string), manage: list_of(string) };

const user = where(
  section({ ...RIGHTS, password: string, certificate: boolean }),
  ({ password, certificate }) => !password && !certificate && 'needs a password, or certificate: true',
);

const forwarder = where(
  section({
    direction: one_of('in', 'out'),
    address: string,
    remote_address: string,
    url: (setting) => (Array.isArray(setting.value) ? list_of(string)(setting) : string(setting)),
    options: anything,
  }),
  (value) =>
    !(value.direction && value.address && value.url?.length) && 'needs a direction, an address and a url',
) as Check<ForwarderOptions>;

/** The check of each option. A configuration file has these keys too. */
export const BROKER_CHECKS = {
  id: string,
  addresses,
  defaults: where(section(POLICY), ttl_problem),
  auto_create: boolean,
  max_bytes: number(1),
  max_addresses: number(1),
  users: map_of(user),
  anonymous: section(RIGHTS),
  allowed_origins: list_of(origin),
  forwarders: list_of(forwarder),
  connection_options,
};
