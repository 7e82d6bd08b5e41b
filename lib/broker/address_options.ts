// The options of addresses and subscriptions, and their checks.

import { boolean, map_of, number, one_of, section, string, where } from '../config/checks';
import type { Setting } from '../config/settings';
import { MAX_TIMER_DELAY } from '../quantities';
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
  /** An address or subscription that was made on demand is deleted once unused for this long. Default: never. */
  max_idle?: number;
  /** For this long, a queue or topic accepts and drops a message with a `message_id` that it has seen. Default 0. */
  duplicate_window?: number;
  /** Whether a topic keeps its last message for new subscriptions. Default false. */
  retain?: boolean;
}

export interface SubscriptionOptions extends Omit<Policy, 'duplicate_window' | 'retain'> {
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

/** Why a name cannot be an address, if it cannot. */
export function name_problem(name: string): string | undefined {
  if (name === '' || name.length > 1024) return 'must have from 1 to 1,024 characters';
  if (name.startsWith('$')) return "must not start with $, which marks the broker's own addresses";
  // Otherwise `a:::b` could be a subscription of either `a` or `a:`, whose rights differ.
  if (name.endsWith(':')) return 'must not end with a colon';
  return name.includes('::') || is_pattern(name) ? 'must have no :: and no wildcard' : undefined;
}

/** Why a name cannot follow `topic::`, if it cannot. */
export function subscription_name_problem(name: string): string | undefined {
  return /^$|^\$|::/.test(name) ? 'must not be empty, start with $ or have ::' : undefined;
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
  max_idle: number(1),
};

/** These apply to an address as a whole, and so not to one of a topic's subscriptions. */
const ADDRESS_POLICY = { ...POLICY, duplicate_window: number(0), retain: boolean };

const ttl_problem = ({ min_ttl = 0, max_ttl = Infinity }: Policy): string | false =>
  min_ttl > max_ttl && 'has a min_ttl above its max_ttl';

export const policy = where(section(ADDRESS_POLICY), ttl_problem);

export const subscription = where(section({ ...POLICY, max_consumers: number(1), selector }), ttl_problem);

const subscriptions = where(map_of(subscription), (value) => {
  const name = Object.keys(value).find(subscription_name_problem);
  return (
    name !== undefined && `has the name ${JSON.stringify(name)}, which is empty, starts with $ or has ::`
  );
});

export const address = where(
  section({
    ...ADDRESS_POLICY,
    type: one_of('queue', 'topic', 'anycast', 'multicast'),
    subscriptions,
  }),
  (value) =>
    ttl_problem(value) ||
    (value.retain && value.type !== 'topic' && 'has retain, but is not a topic') ||
    (Boolean(value.duplicate_window) &&
      (value.type === 'anycast' || value.type === 'multicast') &&
      'has a duplicate_window, but is neither a queue nor a topic') ||
    (value.subscriptions && value.type !== 'topic' && 'has subscriptions, but is not a topic'),
);

export const addresses = where(map_of(address), (value) => {
  const name = Object.keys(value).find(name_problem);
  return name !== undefined && `has the name ${JSON.stringify(name)}, but a name ${name_problem(name)}`;
});
