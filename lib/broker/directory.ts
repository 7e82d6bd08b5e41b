import { generate_uuid } from '../index';
import { MiB } from '../quantities';
import {
  Address,
  Anycast,
  Multicast,
  QueueAddress,
  Topic,
  Wildcards,
  type NodeType,
  type Subscription,
  type SubscriptionFilter,
} from './address';
import { MemoryLimit, READERS_SHARE } from './memory_limit';
import { name_problem, type AddressOptions, type AddressType, type Policy } from './address_options';
import { type BrokerOptions } from './options';
import { is_pattern } from './address_pattern';
import { dead_letter_address_of, Queue, type QueueHost } from './queue';
import { not_found, Refusal } from './refusal';
import { compile_selector } from './selector';
import type { AddressDefinition, Origin, SubscriptionDefinition } from './store/definitions';
import { QueueStore } from './store/queue_store';
import type { Storage } from './store/storage';

/** The first level of every dynamic address. */
export const DYNAMIC = '$temp';

/** Every address and subscription, by name. */
export class Directory implements QueueHost {
  readonly memory: MemoryLimit;
  readonly addresses = new Map<string, Address>();
  /** Each subscription, under the name of its queue. */
  readonly subscriptions = new Map<string, Subscription>();
  last_sequence = 0;
  private readonly wildcards = new Wildcards();
  /** The queues that a policy names for dead or expired messages. */
  private readonly policy_queues = new Set<string>();
  /** Whether what is made and deleted goes to the store. It does not while the store is being read. */
  private is_storing = false;

  constructor(
    private readonly options: BrokerOptions,
    readonly storage?: Storage,
  ) {
    this.memory = new MemoryLimit(options.max_bytes ?? 256 * MiB);
    for (const [name, { type = 'queue', subscriptions = {}, ...policy }] of Object.entries<AddressOptions>(
      options.addresses ?? {},
    )) {
      this.create(name, type, policy, 'declared');
      for (const [key, own] of Object.entries(subscriptions))
        this.subscribe({
          kind: 'subscription',
          name: `${name}::${key}`,
          origin: 'declared',
          topic: name,
          options: own,
        });
    }
    this.make_policy_queues();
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
    if (parent) return this.create(name, 'topic', parent.own_policy);
    if (!this.auto_creates) throw not_found(name);
    return this.create(name, wanted ?? 'queue');
  }

  /** Throws unless there is room for an address or subscription of a client that may not send to it. */
  check_readers_share(): void {
    this.check_count(READERS_SHARE);
  }

  set_provisional(address: Address, provisional: boolean): void {
    if (address.provisional === provisional) return;
    address.provisional = provisional;
    this.save(address);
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
    this.forget(address);
  }

  /**
   * Makes a subscription to a topic that exists, or to a pattern. Without `is_lasting` it is not stored. A client's
   * own subscription has a `filter` from its link, in place of a selector among its options.
   */
  subscribe(
    definition: SubscriptionDefinition,
    filter?: SubscriptionFilter,
    is_lasting = true,
  ): Subscription {
    const { name, topic, origin, options: own } = definition;
    if (this.is_storing || !this.storage) this.check_count();
    const address = this.addresses.get(topic) as Topic | undefined;
    const inherited = (address ?? this.topic_over(topic, false))?.policy ?? this.options.defaults;
    const subscription: Subscription = {
      topic,
      origin,
      selector: filter ? filter.selector : compile_selector(own?.selector ?? ''),
      is_local: filter?.is_local,
      queue: new Queue(name, { ...inherited, ...own }, this),
      definition: is_lasting && !address?.owner ? definition : undefined,
      id: 0,
    };
    if (definition.only_reads) subscription.queue.charge_to_readers();
    this.save(subscription);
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
    this.forget(subscription);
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

  is_named_by_policy(name: string): boolean {
    return this.policy_queues.has(name);
  }

  /** Makes the queues that policies name for dead or expired messages, where they are missing. */
  make_policy_queues(): void {
    const policies = [
      this.options.defaults ?? {},
      ...Array.from(this.addresses.values(), ({ own_policy }) => ({
        ...this.options.defaults,
        ...own_policy,
      })),
      ...Array.from(this.subscriptions.values(), ({ queue }) => queue.policy),
    ];
    for (const name of policies.flatMap((policy) => [
      dead_letter_address_of(policy),
      policy.expiry_address,
    ])) {
      if (name === undefined) continue;
      this.policy_queues.add(name);
      if ((this.addresses.get(name) ?? this.create(name, 'queue')).type !== 'queue')
        throw new TypeError(`${name} takes dead or expired messages, so it must be a queue`);
    }
  }

  /** Ties an address or a subscription to its definition in the store. */
  adopt(owner: Address | Subscription, id: number): void {
    owner.id = id;
    const is_queue = !(owner instanceof Address) || owner.type === 'queue';
    const { queue } = owner as Subscription;
    if (is_queue) queue.store = new QueueStore(id, this.storage!.messages, queue);
  }

  /** Stores what there is, now that the store has been read, and from then on whatever is made. */
  start_storing(): void {
    this.is_storing = true;
    for (const owner of [...this.addresses.values(), ...this.subscriptions.values()]) this.save(owner);
  }

  /** Lets go of every message, and stops every timer. What is stored stays. */
  destroy(): void {
    this.is_storing = false;
    for (const name of [...this.addresses.keys(), ...this.subscriptions.keys()]) {
      const queue = this.find_queue(name);
      if (queue) queue.store = undefined;
      queue?.destroy();
    }
  }

  create(name: string, type: AddressType, own?: Policy, origin: Origin = 'demand'): Address {
    // A store must open whole, even if `max_addresses` has been lowered since.
    if (this.is_storing || !this.storage) this.check_count();
    const policy = { ...this.options.defaults, ...own };
    const make = {
      queue: () => new QueueAddress(new Queue(name, policy, this)),
      anycast: () => new Anycast(new Queue(name, {}, this)),
      // Only its owner may read a dynamic topic, so no pattern matches it.
      topic: () => new Topic(name, policy, name.startsWith(DYNAMIC) ? undefined : this.wildcards),
      multicast: () => new Multicast(name, {}, undefined),
    };
    const address = make[type]();
    address.origin = origin;
    address.own_policy = own;
    address.journal = this.storage?.journal;
    this.addresses.set(name, address);
    this.save(address);
    return address;
  }

  private save(owner: Address | Subscription): void {
    const definition = owner instanceof Address ? definition_of(owner) : owner.definition;
    if (!this.is_storing || !definition) return;
    if (owner.id) this.storage!.definitions.save(definition, owner.id);
    else this.adopt(owner, this.storage!.definitions.save(definition));
  }

  private forget({ id }: Address | Subscription): void {
    if (id && this.is_storing) this.storage!.definitions.delete(id);
  }

  /**
   * Finds the nearest topic above a name, which makes that name a topic too. A provisional topic does not
   * count, or a reader could turn a producer's queue into a topic that drops its messages.
   */
  private topic_over(name: string, declared_only: boolean): Topic | undefined {
    for (let end = name.lastIndexOf('/'); end > 0; end = name.lastIndexOf('/', end - 1)) {
      const parent = this.addresses.get(name.slice(0, end));
      if (parent?.type !== 'topic' || parent.provisional) continue;
      if (!declared_only || parent.origin !== 'demand') return parent as Topic;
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

/** A dynamic address goes with its connection, and so has no definition. */
function definition_of({
  name,
  origin,
  type,
  own_policy,
  provisional,
}: Address): AddressDefinition | undefined {
  if (name.startsWith(DYNAMIC)) return undefined;
  return { kind: 'address', name, origin, type, policy: own_policy, provisional: provisional || undefined };
}
