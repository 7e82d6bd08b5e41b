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
import { IdleSweeper } from './management/idle_sweeper';
import {
  name_problem,
  type AddressOptions,
  type AddressType,
  type Policy,
  type SubscriptionOptions,
} from './address_options';
import { type BrokerOptions } from './options';
import { is_pattern } from './address_pattern';
import { policy_queues_of, PolicyQueues } from './policy_queues';
import { Queue, type QueueHost } from './queue/queue';
import { not_found, Refusal } from './refusal';
import { compile_selector } from './selector';
import { SortedNames } from './management/sorted_names';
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
  readonly names = new SortedNames(() => [...this.addresses.keys(), ...this.subscriptions.keys()]);
  /** The type of each address that the options call for. Under another type, its messages could not be restored. */
  readonly declared_types = new Map<string, AddressType>();
  /** The addresses and subscriptions that forwarders use. */
  readonly forwarded = new Set<string>();
  readonly defaults: Policy;
  last_sequence = 0;
  private readonly wildcards = new Wildcards();
  private readonly policy_queues = new PolicyQueues();
  private readonly idle = new IdleSweeper(this);
  /** Whether what is made and deleted goes to the store. It does not while the store is being read. */
  private is_storing = false;

  constructor(
    private readonly options: BrokerOptions,
    readonly storage?: Storage,
  ) {
    this.memory = new MemoryLimit(options.max_bytes ?? 256 * MiB);
    this.defaults = options.defaults ?? {};
    this.policy_queues.replace('', {}, this.defaults);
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
    // A direct address has no use for a policy, but clients may count on the queues that it names.
    for (const { is_direct, own_policy } of [...this.addresses.values()])
      if (is_direct) this.make_policy_queues(policy_queues_of({ ...this.defaults, ...own_policy }));
    for (const { name, type } of this.addresses.values()) this.declared_types.set(name, type);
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
    const declared = this.declared_types.get(name);
    const parent = this.topic_over(name, wanted === 'queue');
    if (parent && (declared ?? 'topic') === 'topic') return this.create(name, 'topic', parent.own_policy);
    if (!this.auto_creates) throw not_found(name);
    return this.create(name, declared ?? wanted ?? 'queue');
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

  /** Deletes an address with its messages and its own subscriptions, and closes their links. */
  delete(address: Address): void {
    if (address.deleted) return;
    address.deleted = true;
    this.retire(address, address.name);
    if (address instanceof Topic) for (const subscription of [...address.own]) this.unsubscribe(subscription);
    this.addresses.delete(address.name);
    address.destroy();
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
    const subscription: Subscription = {
      topic,
      origin,
      selector: filter ? filter.selector : compile_selector(own?.selector ?? ''),
      is_local: filter?.is_local,
      queue: new Queue(name, {}, this),
      options: own,
      links: new Set(),
      idle_since: undefined,
      definition: is_lasting && !address?.owner ? definition : undefined,
      id: 0,
    };
    if (definition.only_reads) subscription.queue.charge_to_readers();
    this.refresh(subscription);
    this.subscriptions.set(name, subscription);
    this.names.on_added(name);
    if (is_pattern(topic)) {
      this.wildcards.subscriptions.add(subscription);
      this.wildcards.version++;
    } else {
      address!.subscribe(subscription);
      address!.idle_since = undefined;
    }
    return subscription;
  }

  unsubscribe(subscription: Subscription): void {
    const { name } = subscription.queue;
    // Closing its links may lead here again.
    if (this.subscriptions.get(name) !== subscription) return;
    this.subscriptions.delete(name);
    this.retire(subscription, name);
    subscription.on_deleted?.();
    if (this.wildcards.subscriptions.delete(subscription)) this.wildcards.version++;
    else (this.addresses.get(subscription.topic) as Topic | undefined)?.unsubscribe(subscription);
    subscription.queue.destroy();
    this.forget(subscription);
    this.delete_if_unused(this.addresses.get(subscription.topic));
  }

  /** Replaces the options of a named subscription. A new selector applies to the messages that come from now on. */
  set_options(subscription: Subscription, options: SubscriptionOptions): void {
    subscription.options = options;
    subscription.selector = compile_selector(options.selector ?? '');
    subscription.definition = { ...subscription.definition!, origin: subscription.origin, options };
    this.refresh(subscription);
  }

  /** Works out a policy again from its own part and from what it inherits, puts it in force, and stores it. */
  refresh(node: Address | Subscription): void {
    if (node instanceof Address) {
      const parent = node.origin === 'demand' && node.type === 'topic' && this.topic_over(node.name, true);
      if (parent) node.own_policy = parent.own_policy;
      this.enforce(node, { ...this.defaults, ...node.own_policy });
    } else {
      const topic =
        (this.addresses.get(node.topic) as Topic | undefined) ?? this.topic_over(node.topic, false);
      this.enforce(node, { ...(topic?.policy ?? this.defaults), ...node.options });
    }
    this.save(node);
  }

  /**
   * What inherits the policy of a topic with this name, or would: the topics that were made on demand below it,
   * and after them the subscriptions to all of those and to patterns below it.
   */
  heirs_of(name: string): (Topic | Subscription)[] {
    const topics: Topic[] = [];
    const subscriptions: Subscription[] = [];
    for (const below of [...this.names.range(`${name}::`), ...this.names.range(`${name}/`)]) {
      const node = this.find(below)!;
      const topic = node instanceof Address ? below : node.topic;
      const address = this.addresses.get(topic);
      const is_own_master = address && (address.type !== 'topic' || address.origin !== 'demand');
      const has_nearer = (this.topic_over(topic, true)?.name.length ?? 0) > name.length;
      if (topic !== name && (is_own_master || has_nearer)) continue;
      if (node instanceof Address) topics.push(node as Topic);
      else subscriptions.push(node);
    }
    return [...topics, ...subscriptions];
  }

  find(name: string): Address | Subscription | undefined {
    return this.addresses.get(name) ?? this.subscriptions.get(name);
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
  make_policy_queues(names = this.policy_queues.names()): void {
    for (const name of names) {
      const address = this.addresses.get(name) ?? this.create(name, 'queue');
      if (address.type !== 'queue')
        throw new TypeError(`${name} takes dead or expired messages, so it must be a queue`);
      this.set_provisional(address, false);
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
    // A topic may have been restored before the one that it inherits from.
    for (const owner of [...this.addresses.values(), ...this.subscriptions.values()]) this.refresh(owner);
    this.make_policy_queues();
    this.is_storing = true;
    for (const owner of [...this.addresses.values(), ...this.subscriptions.values()]) this.save(owner);
  }

  /** Lets go of every message, and stops every timer. What is stored stays. */
  destroy(): void {
    this.is_storing = false;
    this.idle.stop();
    for (const name of [...this.addresses.keys(), ...this.subscriptions.keys()]) {
      const queue = this.find_queue(name);
      if (queue) queue.store = undefined;
      queue?.destroy();
    }
  }

  create(name: string, type: AddressType, own?: Policy, origin: Origin = 'demand'): Address {
    // A store must open whole, even if `max_addresses` has been lowered since.
    if (this.is_storing || !this.storage) this.check_count();
    const make = {
      queue: () => new QueueAddress(new Queue(name, {}, this)),
      anycast: () => new Anycast(new Queue(name, {}, this)),
      // Only its owner may read a dynamic topic, so no pattern matches it.
      topic: () => new Topic(name, {}, name.startsWith(DYNAMIC) ? undefined : this.wildcards),
      multicast: () => new Multicast(name, {}, undefined),
    };
    const address = make[type]();
    address.origin = origin;
    address.own_policy = own;
    address.journal = this.storage?.journal;
    this.addresses.set(name, address);
    this.names.on_added(name);
    this.refresh(address);
    return address;
  }

  /** Throws unless this many more addresses and subscriptions fit in a share of `max_addresses`. */
  check_count(share = 1, wanted = 1): void {
    const { max_addresses = 100_000 } = this.options;
    if (this.addresses.size + this.subscriptions.size + wanted - 1 < share * max_addresses) return;
    throw new Refusal(
      'resource-limit-exceeded',
      `max_addresses (${max_addresses}) leaves no room for another address or subscription`,
    );
  }

  private enforce(node: Address | Subscription, policy: Policy): void {
    this.idle.watch(node, node.origin === 'demand' ? policy.max_idle : undefined);
    if (node instanceof Address && node.is_direct) return;
    const holder = node instanceof Topic ? node : (node as QueueAddress | Subscription).queue;
    // A topic that names itself is counted, so that it is found not to be a queue.
    this.policy_queues.replace(holder instanceof Topic ? '' : holder.name, holder.policy, policy);
    holder.policy = policy;
    if (holder instanceof Queue) holder.waiters.wake();
  }

  /** The policy goes before the links, so that what their consumers held does not become dead letters. */
  private retire(node: Address | Subscription, name: string): void {
    this.enforce(node, {});
    this.names.on_deleted(name);
    const error = { condition: 'amqp:resource-deleted', description: `${name} has been deleted` };
    for (const link of [...node.links]) link.end(error);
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
