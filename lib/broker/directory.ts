import { generate_uuid } from '../index';
import { MiB } from '../quantities';
import {
  Anycast,
  Multicast,
  QueueAddress,
  Topic,
  Wildcards,
  type Address,
  type NodeType,
  type Subscription,
  type SubscriptionFilter,
} from './address';
import { MemoryLimit, READERS_SHARE } from './memory_limit';
import {
  name_problem,
  type AddressOptions,
  type AddressType,
  type BrokerOptions,
  type Policy,
  type SubscriptionOptions,
} from './options';
import { is_pattern } from './address_pattern';
import { dead_letter_address_of, Queue, type QueueHost } from './queue';
import { not_found, Refusal } from './refusal';
import { compile_selector } from './selector';

/** The first level of every dynamic address. */
export const DYNAMIC = '$temp';

/** Every address and subscription, by name. */
export class Directory implements QueueHost {
  readonly memory: MemoryLimit;
  readonly addresses = new Map<string, Address>();
  /** Each subscription, under the name of its queue. */
  readonly subscriptions = new Map<string, Subscription>();
  private readonly wildcards = new Wildcards();
  private readonly declared: Map<string, AddressOptions>;

  constructor(private readonly options: BrokerOptions) {
    this.memory = new MemoryLimit(options.max_bytes ?? 256 * MiB);
    this.declared = new Map(Object.entries(options.addresses ?? {}));
    const policies = [options.defaults ?? {}];
    for (const [name, { type = 'queue', subscriptions = {}, ...policy }] of this.declared) {
      this.create(name, type, policy);
      policies.push({ ...options.defaults, ...policy });
      for (const [key, own] of Object.entries(subscriptions)) {
        const selector = compile_selector(own.selector ?? '');
        policies.push(this.subscribe(`${name}::${key}`, name, { selector }, own).queue.policy);
      }
    }
    for (const name of policies.flatMap((policy) => [
      dead_letter_address_of(policy),
      policy.expiry_address,
    ])) {
      if (name !== undefined && (this.addresses.get(name) ?? this.create(name, 'queue')).type !== 'queue') {
        throw new TypeError(`${name} takes dead or expired messages, so it must be a queue`);
      }
    }
  }

  get auto_creates(): boolean {
    return this.options.auto_create ?? true;
  }

  /** Finds an address, or makes it if that is allowed. */
  resolve(name: string, wanted: NodeType | undefined): Address {
    const address = this.addresses.get(name);
    if (address) return address;
    if (name.startsWith('$')) throw not_found(name);
    const problem = name_problem(name);
    if (problem) throw new Refusal('invalid-field', `the name of an address ${problem}`);
    const parent = this.topic_over(name, wanted === 'queue');
    if (parent) return this.create(name, 'topic', parent.policy);
    if (!this.auto_creates) throw not_found(name);
    return this.create(name, wanted ?? 'queue');
  }

  /** Throws unless there is room for an address or subscription of a client that may not send to it. */
  check_readers_share(): void {
    this.check_count(READERS_SHARE);
  }

  /** Deletes an address if it is provisional and nothing uses it. */
  delete_if_unused(address: Address | undefined): void {
    if (address?.provisional && !address.deleted && !address.is_in_use) this.delete(address);
  }

  create_dynamic(owner: object, type: NodeType): Address {
    const address = this.create(`${DYNAMIC}/${generate_uuid()}`, type);
    address.owner = owner;
    return address;
  }

  delete(address: Address): void {
    address.deleted = true;
    const error = { condition: 'amqp:resource-deleted', description: `${address.name} has been deleted` };
    for (const link of [...address.links]) link.end(error);
    this.addresses.delete(address.name);
    if (address instanceof QueueAddress) address.queue.destroy();
  }

  /** Makes a subscription to a topic that exists, or to a pattern. */
  subscribe(
    name: string,
    topic: string,
    { selector, is_local }: SubscriptionFilter,
    own?: SubscriptionOptions,
  ): Subscription {
    this.check_count();
    const address = this.addresses.get(topic) as Topic | undefined;
    const inherited = (address ?? this.topic_over(topic, false))?.policy ?? this.options.defaults;
    const subscription = {
      topic,
      selector,
      is_local,
      queue: new Queue(name, { ...inherited, ...own }, this),
    };
    this.subscriptions.set(name, subscription);
    if (is_pattern(topic)) {
      this.wildcards.subscriptions.add(subscription);
      this.wildcards.version++;
    } else {
      address!.subscribe(subscription);
    }
    return subscription;
  }

  unsubscribe(subscription: Subscription): void {
    this.subscriptions.delete(subscription.queue.name);
    if (this.wildcards.subscriptions.delete(subscription)) this.wildcards.version++;
    else (this.addresses.get(subscription.topic) as Topic | undefined)?.unsubscribe(subscription);
    subscription.queue.destroy();
    this.delete_if_unused(this.addresses.get(subscription.topic));
  }

  /** The queue of an address or a subscription. */
  find_queue(name: string): Queue | undefined {
    const address = this.addresses.get(name);
    return address instanceof QueueAddress ? address.queue : this.subscriptions.get(name)?.queue;
  }

  policy_queue(name: string): Queue {
    return this.find_queue(name)!;
  }

  destroy(): void {
    for (const name of [...this.addresses.keys(), ...this.subscriptions.keys()])
      this.find_queue(name)?.destroy();
  }

  private create(name: string, type: AddressType, own?: Policy): Address {
    this.check_count();
    const policy = { ...this.options.defaults, ...own };
    const make = {
      queue: () => new QueueAddress(new Queue(name, policy, this)),
      anycast: () => new Anycast(new Queue(name, {}, this)),
      // Only its owner may read a dynamic topic, so no pattern matches it.
      topic: () => new Topic(name, policy, name.startsWith(DYNAMIC) ? undefined : this.wildcards),
      multicast: () => new Multicast(name, {}, undefined),
    };
    const address = make[type]();
    this.addresses.set(name, address);
    return address;
  }

  /**
   * Finds the nearest topic above a name, which makes that name a topic too. A provisional topic does not
   * count, or a reader could turn a producer's queue into a topic that drops its messages.
   */
  private topic_over(name: string, declared_only: boolean): Topic | undefined {
    for (let end = name.lastIndexOf('/'); end > 0; end = name.lastIndexOf('/', end - 1)) {
      const parent = this.addresses.get(name.slice(0, end));
      if (parent?.type !== 'topic' || parent.provisional) continue;
      if (!declared_only || this.declared.has(parent.name)) return parent as Topic;
    }
    return undefined;
  }

  private check_count(share = 1): void {
    const { max_addresses = 100_000 } = this.options;
    if (this.addresses.size + this.subscriptions.size < share * max_addresses) return;
    throw new Refusal(
      'resource-limit-exceeded',
      `max_addresses (${max_addresses}) leaves no room for another address or subscription`,
    );
  }
}
