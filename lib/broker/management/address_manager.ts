// Managing addresses and subscriptions while the broker runs, for the API and for `$management` alike.

import { setImmediate as next_turn } from 'node:timers/promises';
import { is_js_map } from '../../codec/builtin_kinds';
import { number, section, where, type Check } from '../../config/checks';
import { ConfigError } from '../../config/errors';
import { as_setting } from '../../config/settings';
import { Address, type Subscription } from '../address';
import {
  address as address_options,
  name_problem,
  subscription as subscription_options,
  subscription_name_problem,
  type AddressOptions,
  type SubscriptionOptions,
} from '../address_options';
import type { Directory } from '../directory';
import { MoveBack } from './move_back';
import { page_of, type Page, type PageOptions } from './paging';
import { put_address, put_subscription } from './put_address';
import { not_found, Refusal } from '../refusal';
import { statistics_of, type AddressStatistics } from './statistics';

export interface ListedAddress extends AddressStatistics {
  /** Its own options, without those that it inherits from `defaults` or, for a subscription, from its topic. */
  options: AddressOptions | SubscriptionOptions;
  /** Whether it is in the broker's options, was put by a manager, or was made because a client used it. */
  origin: 'declared' | 'managed' | 'demand';
}

export interface MoveBackOptions {
  /** The most messages to move. Default: no limit. */
  limit?: number;
}

/** @internal What the one who asks may manage. */
export interface Authority {
  allows(name: string): boolean;
  require(name: string): void;
}

const APPLICATION: Authority = { allows: () => true, require: () => {} };

const MOVE_BACK_OPTIONS = section({
  limit: where(number(0), (value) => !Number.isInteger(value) && 'must be a whole number'),
});

/** @internal Each change resolves once it is synced. Names and options may come from anyone, and are checked here. */
export class AddressManager {
  private is_closed = false;

  constructor(private readonly directory: Directory) {}

  async put(given_name: unknown, given: unknown, authority = APPLICATION): Promise<void> {
    const { directory } = this;
    const name = this.admit('put_address', given_name, authority);
    const [address, ...rest] = name.split('::');
    const problem = name_problem(address);
    if (problem) throw new Refusal('invalid-field', `the name of an address ${problem}`);
    const require_right = (other: string): void => authority.require(other);
    if (rest.length > 0) {
      const key_problem = subscription_name_problem(rest.join('::'));
      if (key_problem) throw new Refusal('invalid-field', `the name of a subscription ${key_problem}`);
      const options = checked(subscription_options, 'put_address', given);
      put_subscription(directory, name, options, require_right);
    } else {
      const usual_type = directory.addresses.get(name)?.type ?? directory.declared_types.get(name);
      const options = checked(with_type(usual_type), 'put_address', given);
      put_address(directory, name, options, require_right);
    }
    await this.synced();
  }

  async delete(given_name: unknown, authority = APPLICATION): Promise<void> {
    const { directory } = this;
    const name = this.admit('delete_address', given_name, authority);
    const node = directory.find(name);
    if (!node) throw not_found(name);
    if (directory.is_named_by_policy(name))
      throw new Refusal('precondition-failed', `a policy sends dead or expired messages to ${name}`);
    const forwarded = [...directory.forwarded].find((used) => used === name || used.startsWith(`${name}::`));
    if (forwarded) throw new Refusal('precondition-failed', `a forwarder uses ${forwarded}`);
    if (node instanceof Address) directory.delete(node);
    else directory.unsubscribe(node);
    await this.synced();
  }

  async list(paging?: PageOptions, authority = APPLICATION): Promise<Page<ListedAddress>> {
    const { items, next } = page_of(this.candidates(paging, authority), paging);
    return { items: items.map((name) => listed(this.directory.find(name)!)), next };
  }

  async move_back(given_name: unknown, given: unknown, authority = APPLICATION): Promise<number> {
    const { directory } = this;
    const name = this.admit('move_back', given_name, authority);
    const { limit = Infinity } = checked(MOVE_BACK_OPTIONS, 'move_back', given);
    const node = directory.find(name);
    if (!node) throw not_found(name);
    if (node instanceof Address && node.type !== 'queue')
      throw new Refusal('precondition-failed', `${name} is not a queue`);
    const pass = new MoveBack(directory, directory.find_queue(name)!, limit, (to) => authority.allows(to));
    // A batch leaves memory once it is synced, and clients are served between batches.
    while (pass.run_batch()) await Promise.all([this.synced(), next_turn()]);
    await this.synced();
    return pass.moved;
  }

  close(): void {
    this.is_closed = true;
  }

  /** Enough names to fill a page and to tell whether another follows. They are read once `paging` is checked. */
  private *candidates(paging: PageOptions | undefined, authority: Authority): Generator<string> {
    let room = paging?.limit ?? 1000;
    for (const name of this.directory.names.range(paging?.prefix ?? '', paging?.after ?? '')) {
      if (!authority.allows(name)) continue;
      yield name;
      if (room-- === 0) return;
    }
  }

  /** Rights come first, so that a stranger cannot learn what exists. */
  private admit(operation: string, given_name: unknown, authority: Authority): string {
    if (this.is_closed) throw closed();
    if (typeof given_name !== 'string' || given_name.includes('\0'))
      throw new Refusal('invalid-field', `${operation} needs the name of an address, as a string`);
    authority.require(given_name);
    return given_name;
  }

  private async synced(): Promise<void> {
    if (this.is_closed) throw closed();
    await this.directory.storage?.journal.synced();
  }
}

function listed(node: Address | Subscription): ListedAddress {
  const own = node instanceof Address ? { type: node.type, ...node.own_policy } : node.options;
  const options = Object.fromEntries(Object.entries(own ?? {}).filter(([, value]) => value !== undefined));
  return { ...statistics_of(node), options, origin: node.origin };
}

/** Checks an address's options as if they had this type, unless they give one. */
function with_type(type: string | undefined): Check<AddressOptions> {
  return (setting) => {
    const { value } = setting;
    if (is_js_map(value) && setting.at('type').value === null)
      value.set('type', as_setting(type, setting.file));
    return address_options(setting);
  };
}

function checked<T>(check: Check<T>, operation: string, options: unknown): T {
  try {
    return check(as_setting(options ?? {}, operation, 'options'));
  } catch (error) {
    throw error instanceof ConfigError ? new Refusal('invalid-field', error.message) : error;
  }
}

function closed(): Refusal {
  return new Refusal('illegal-state', 'the broker is closed');
}
