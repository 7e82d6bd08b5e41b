// The four types of address: what each does with a message, and how much it has room for.

import type { AmqpError, Connection, Delivery } from '../index';
import type { DuplicateWindow } from './duplicates';
import type { Arrival } from './incoming_message';
import { WaitingProducers } from './waiting_producers';
import type { AddressType, Policy, SubscriptionOptions } from './address_options';
import { decline, RELEASED } from './amqp/outcomes';
import { covers } from './address_pattern';
import type { Queue } from './queue/queue';
import type { Retained } from './retained';
import type { Selector } from './selector';
import type { Origin, SubscriptionDefinition } from './store/definitions';
import type { Journal } from './store/journal';

/** Whether an address gives each message to one consumer or to all of them. */
export type NodeType = 'queue' | 'topic';

/** Which of a topic's messages a subscription takes. */
export interface SubscriptionFilter {
  readonly selector?: Selector;
  /** For a `no-local` subscription, whether a producer's connection is the subscriber's own. */
  readonly is_local?: (producer: Connection) => boolean;
}

/** A queue that a topic or a multicast address copies messages into. */
export interface Subscription extends SubscriptionFilter {
  /** A topic's name, or a pattern. */
  readonly topic: string;
  readonly queue: Queue;
  selector?: Selector;
  origin: Origin;
  /** Its policy and selector, without what it inherits. */
  options: SubscriptionOptions | undefined;
  readonly links: Set<AttachedLink>;
  /** When it was first seen to be unused, for `max_idle`. Each use clears this. */
  idle_since: number | undefined;
  /** Called once it has been deleted, for whatever reason. */
  on_deleted?: () => void;
  /** What the store keeps of it. One that ends with its consumers has none. */
  definition: SubscriptionDefinition | undefined;
  /** The id of its definition in the store, or 0 if it is not stored. */
  id: number;
}

/** A link that the broker can close, as it does when the link's address is deleted. */
export interface AttachedLink {
  end(error: AmqpError): void;
}

export abstract class Address {
  abstract readonly type: AddressType;
  readonly links = new Set<AttachedLink>();
  origin: Origin = 'demand';
  /** Its policy, without the broker's defaults. */
  own_policy: Policy | undefined = undefined;
  /** The id of its definition in the store, or 0 if it is not stored. */
  id = 0;
  /** The broker's journal, if it has a store. */
  journal: Journal | undefined = undefined;
  producers = 0;
  /** How many messages producers have sent here. */
  received = 0;
  /** For a dynamic address, the connection that made it. */
  owner: object | undefined = undefined;
  /** Whether only clients with no right to send have used the address. If so, it goes with its last reader. */
  provisional = false;
  deleted = false;
  /** When it was first seen to be unused, for `max_idle`. Each use clears this. */
  idle_since: number | undefined = undefined;
  /** Whether messages sent here take memory. If not, producers get credit even when the broker is full. */
  readonly stores: boolean = true;
  /** The ids that it has seen lately, once it has had a `duplicate_window` and a message with an id. */
  duplicates: DuplicateWindow | undefined = undefined;
  /** Where a topic keeps its retained message, once it has had one. */
  retained: Retained | undefined = undefined;

  constructor(readonly name: string) {}

  /** Whether the address passes messages on only while there are consumers. */
  get is_direct(): boolean {
    return this.type === 'anycast' || this.type === 'multicast';
  }

  /** An address that holds a retained message or remembers ids is in use, since deleting it would lose them. */
  get is_in_use(): boolean {
    return this.links.size > 0 || Boolean(this.retained?.message ?? this.duplicates?.size);
  }

  /** For how many milliseconds it remembers the id of a message, or 0 if it does not look for repeats. */
  get duplicate_window(): number {
    return 0;
  }

  /** Whether producers are running ahead of consumers that would keep up if they had more of the broker's time. */
  get is_outrun(): boolean {
    return false;
  }

  /** Whether a message sent here would join others that wait for a client with no right to send. */
  get has_readers_backlog(): boolean {
    return false;
  }

  /** How many more messages of this size the address can take. */
  abstract room(size: number): number;

  /** Where a producer waits when there is no room. */
  waiters(_size: number): WaitingProducers | undefined {
    return undefined;
  }

  /** Takes a message, and settles the producer's delivery, either now or when a consumer gives its outcome. */
  abstract put(arrival: Arrival, delivery: Delivery): void;

  /** Lets go of all that the address holds, in the store too. */
  destroy(): void {
    this.duplicates?.forget_oldest(Infinity);
    this.retained?.clear();
  }

  /** Accepts a message that queues have taken. If any of them stores it, that waits for the sync. */
  protected accept(arrival: Arrival, delivery: Delivery): void {
    if (arrival.body === undefined && !arrival.awaits_sync) delivery.accept();
    else this.journal!.after_sync(() => delivery.accept());
  }
}

/** Consumers are behind when more messages than this are ready. Their pace is measured over as many arrivals. */
const MAX_LAG = 1000;
/** Consumers that take less than this share of what arrives are slow in themselves, and need little of the broker. */
const QUICK_SHARE = 1 / 8;

export class QueueAddress extends Address {
  readonly type: AddressType = 'queue';
  private has_quick_consumers = false;
  private delivered_before = 0;

  constructor(readonly queue: Queue) {
    super(queue.name);
  }

  override get duplicate_window(): number {
    return (this.queue.policy as Policy).duplicate_window ?? 0;
  }

  override get is_outrun(): boolean {
    return this.has_quick_consumers && this.queue.ready > MAX_LAG;
  }

  override get has_readers_backlog(): boolean {
    return this.queue.has_readers_backlog;
  }

  room(size: number): number {
    return this.queue.room(size);
  }

  override waiters(): WaitingProducers {
    return this.queue.waiters;
  }

  put(arrival: Arrival, delivery: Delivery): void {
    this.queue.enqueue(arrival);
    this.accept(arrival, delivery);
    if (this.queue.counts.enqueued % MAX_LAG === 0) this.measure_pace();
  }

  override destroy(): void {
    super.destroy();
    this.queue.destroy();
  }

  private measure_pace(): void {
    const { delivered } = this.queue.counts;
    this.has_quick_consumers = delivered - this.delivered_before >= QUICK_SHARE * MAX_LAG;
    this.delivered_before = delivered;
  }
}

/** Credit that consumers have given and that no waiting message has claimed. */
function spare_credit({ consumers, ready }: Queue): number {
  return consumers.reduce((sum, consumer) => sum + consumer.credit, 0) - ready;
}

/** Each message goes to one consumer, whose outcome is the producer's. The broker accepts none itself. */
export class Anycast extends QueueAddress {
  override readonly type = 'anycast';

  override room(): number {
    return spare_credit(this.queue);
  }

  override put(arrival: Arrival, delivery: Delivery): void {
    if (this.queue.consumers.length === 0) decline(delivery, RELEASED);
    else this.queue.enqueue(arrival, delivery);
  }
}

/** The subscriptions whose topic is a pattern. `version` tells topics when to match them again. */
export class Wildcards {
  readonly subscriptions = new Set<Subscription>();
  version = 0;
}

export class Topic extends Address {
  readonly type: AddressType = 'topic';
  /** Its subscriptions, without those to patterns. */
  readonly own = new Set<Subscription>();
  private all: Subscription[] = [];
  private version = -1;

  constructor(
    name: string,
    public policy: Policy,
    private readonly wildcards: Wildcards | undefined,
  ) {
    super(name);
  }

  override get duplicate_window(): number {
    return this.policy.duplicate_window ?? 0;
  }

  override get is_in_use(): boolean {
    return super.is_in_use || this.own.size > 0;
  }

  override get has_readers_backlog(): boolean {
    return this.subscriptions.some(({ queue }) => queue.has_readers_backlog);
  }

  get subscriptions(): Subscription[] {
    const version = this.wildcards?.version ?? 0;
    if (this.version !== version) {
      const patterns = [...(this.wildcards?.subscriptions ?? [])];
      this.all = [...this.own, ...patterns.filter(({ topic }) => covers(topic, this.name))];
      this.version = version;
    }
    return this.all;
  }

  subscribe(subscription: Subscription): void {
    this.own.add(subscription);
    this.version = -1;
    this.retained?.copy_to(subscription);
  }

  unsubscribe(subscription: Subscription): void {
    this.own.delete(subscription);
    this.version = -1;
  }

  /** A topic has only as much room as its fullest subscription. */
  room(size: number): number {
    let room = Infinity;
    for (const { queue } of this.subscriptions) room = Math.min(room, this.room_in(queue, size));
    return room;
  }

  override waiters(size: number): WaitingProducers | undefined {
    return this.subscriptions.find(({ queue }) => this.room_in(queue, size) <= 0)?.queue.waiters;
  }

  protected room_in(queue: Queue, size: number): number {
    return queue.room(size);
  }

  put(arrival: Arrival, delivery: Delivery): void {
    for (const { queue, selector, is_local } of this.subscriptions) {
      if (is_local?.(delivery.link.connection)) continue;
      if (selector === undefined || selector(arrival.head)) queue.enqueue(arrival);
    }
    this.accept(arrival, delivery);
  }
}

/** Each message goes to every consumer that is attached, at the pace of the slowest. */
export class Multicast extends Topic {
  override readonly type = 'multicast';
  private readonly waiting_for_subscriber = new WaitingProducers();

  override subscribe(subscription: Subscription): void {
    super.subscribe(subscription);
    this.waiting_for_subscriber.wake();
  }

  override room(size: number): number {
    return this.subscriptions.length && super.room(size);
  }

  override waiters(size: number): WaitingProducers {
    return super.waiters(size) ?? this.waiting_for_subscriber;
  }

  protected override room_in(queue: Queue): number {
    return spare_credit(queue);
  }

  override put(arrival: Arrival, delivery: Delivery): void {
    if (this.subscriptions.length === 0) decline(delivery, RELEASED);
    else super.put(arrival, delivery);
  }
}
