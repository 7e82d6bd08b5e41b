import { amend } from '../codec';
import { is_date } from '../codec/builtin_kinds';
import type { Bytes, Delivery, Dictionary } from '../index';
import { MAX_TIMER_DELAY } from '../quantities';
import { head_of, type Arrival } from './incoming_message';
import { StoredMessage, GONE, HELD, READY } from './stored_message';
import { MessageGroups } from './message_groups';
import { SearchPosition, PriorityList } from './priority_list';
import type { MemoryLimit } from './memory_limit';
import type { SubscriptionOptions } from './address_options';
import { decline, RELEASED } from './amqp/outcomes';
import type { Selector } from './selector';
import type { Entry } from './store/entry';
import type { QueueStore } from './store/queue_store';
import { WaitingProducers } from './waiting_producers';

/** What a queue needs of a consumer. */
export interface QueueConsumer {
  /** Whether the consumer sees messages without taking them. */
  readonly browses: boolean;
  readonly selector: Selector | undefined;
  /** The consumer's position in each priority list, indexed by priority. */
  readonly positions: SearchPosition[];
  readonly credit: number;
  is_ready(): boolean;
  deliver(message: StoredMessage): void;
}

export interface QueueHost {
  readonly memory: MemoryLimit;
  /** The sequence number of the latest message in any queue. */
  last_sequence: number;
  /** The queue that a policy names for dead or expired messages. */
  policy_queue(name: string): Queue;
}

type RemovalReason = 'accepted' | 'expired' | 'dead' | 'discarded';

/** The most bytes that consumers' annotations may add to one message, over its whole life. */
const MAX_GROWTH = 16 * 1024;

/** Messages in order of priority and arrival, and the consumers that compete for them. */
export class Queue {
  /** How many messages the queue holds, including those that are with a consumer. */
  depth = 0;
  /** How many messages could be given to a consumer now. */
  ready = 0;
  bytes = 0;
  /** Each message that was enqueued counts in `depth`, or as accepted, expired, dead or discarded. */
  readonly counts = { enqueued: 0, delivered: 0, accepted: 0, expired: 0, dead: 0, discarded: 0 };
  readonly consumers: QueueConsumer[] = [];
  readonly browsers: QueueConsumer[] = [];
  readonly waiters = new WaitingProducers();
  /** Where its durable messages are kept, if the queue is to outlast a restart. */
  store: QueueStore | undefined = undefined;

  /** One list for each priority in use, highest first. */
  private readonly lists: PriorityList[] = [];
  private groups: MessageGroups<QueueConsumer> | undefined;
  /** The part of `bytes` that is in memory. */
  private memory_bytes = 0;
  private is_charged_to_readers = false;
  private turn = 0;
  private next_sequence = 0;
  private readonly delays = new Map<StoredMessage, NodeJS.Timeout>();
  private sweep: { at: number; timer: NodeJS.Timeout } | undefined;

  constructor(
    readonly name: string,
    public policy: SubscriptionOptions,
    private readonly host: QueueHost,
  ) {}

  /** Whether the queue holds messages that count towards the readers' share of the broker's memory. */
  get has_readers_backlog(): boolean {
    return this.is_charged_to_readers && this.depth > 0;
  }

  /**
   * Counts the queue's bytes towards the readers' share from now on, as a client that may not send can
   * fill it.
   */
  charge_to_readers(): void {
    if (!this.is_charged_to_readers) this.host.memory.readers_bytes += this.memory_bytes;
    this.is_charged_to_readers = true;
  }

  /** How many more messages of this size fit. */
  room(size: number): number {
    const { max_messages = Infinity, max_bytes = Infinity } = this.policy;
    return Math.min(max_messages - this.depth, Math.ceil((max_bytes - this.bytes) / size));
  }

  /** Takes a message even when full: limits work by withholding credit. */
  enqueue(arrival: Arrival, producer_delivery?: Delivery, expires = this.expiry_of(arrival)): void {
    const message = StoredMessage.of(arrival, ++this.host.last_sequence, expires);
    if (producer_delivery) message.own_details.producer_delivery = producer_delivery;
    this.insert(message);
    if (this.store && arrival.head.durable) this.store.add(message, arrival);
    else this.dispatch();
  }

  /** Takes back a message that the store had. Entries must come in the order of their ids. */
  restore(id: number, entry: Entry): void {
    const message = StoredMessage.from_entry(id, entry, this.store!.messages);
    this.insert(message);
    if (entry.not_before <= Date.now()) return;
    message.state = HELD;
    this.ready--;
    this.hold_until(message, entry.not_before);
  }

  page_out(message: StoredMessage): void {
    const before = message.memory_cost;
    message.page_out(this.store!.messages);
    this.charge(0, message.memory_cost - before);
  }

  add(consumer: QueueConsumer): void {
    (consumer.browses ? this.browsers : this.consumers).push(consumer);
  }

  delete(consumer: QueueConsumer): void {
    const peers = consumer.browses ? this.browsers : this.consumers;
    peers.splice(peers.indexOf(consumer), 1);
    if (this.groups?.free(consumer)) for (const other of this.consumers) other.positions.length = 0;
    this.waiters.wake();
  }

  /** Gives ready messages to consumers in turn, until either runs out. */
  dispatch(): void {
    const { consumers } = this;
    for (const browser of this.browsers) while (this.serve(browser));
    for (let idle = 0; idle < consumers.length && this.ready > 0;) {
      this.turn = (this.turn + 1) % consumers.length;
      idle = this.serve(consumers[this.turn]) ? 0 : idle + 1;
    }
  }

  accept(message: StoredMessage): void {
    this.remove(message, 'accepted');
  }

  reject(message: StoredMessage): void {
    this.move_out(message, 'rejected', this.dead_letter_address);
  }

  expire(message: StoredMessage): void {
    this.move_out(
      message,
      'expired',
      message.details.producer_delivery ? undefined : this.policy.expiry_address,
    );
  }

  /** Puts a message back in its place. The caller then dispatches, so that several keep their order. */
  give_back(message: StoredMessage, failed: boolean): void {
    if (message.state === GONE) return;
    if (!failed) return this.make_ready(message);
    const { max_attempts = Infinity, redelivery_delay = 0, redelivery_multiplier = 1 } = this.policy;
    const { dead_letter_address } = this;
    // A dead-letter queue has nowhere further to send a message, and so keeps it.
    const details = message.own_details;
    if (++details.failures >= max_attempts && dead_letter_address !== undefined) {
      return this.move_out(message, 'max-attempts', dead_letter_address);
    }
    const grown = redelivery_delay && redelivery_delay * redelivery_multiplier ** (details.failures - 1);
    const delay = Math.min(grown, this.policy.max_redelivery_delay ?? MAX_TIMER_DELAY);
    details.not_before = delay && Date.now() + delay;
    if (message.body) this.store!.update(message);
    if (delay === 0) this.make_ready(message);
    else this.hold_until(message, details.not_before);
  }

  /**
   * Adds a consumer's annotations, or leaves them all out if they cannot be encoded or there is no room.
   * Only producers may fill the second half of the broker, so that a reader cannot stop them.
   */
  annotate(message: StoredMessage, message_annotations: Dictionary<unknown>, max_size: number): void {
    if (message.state === GONE || message.details.format !== 0) return;
    let payload: Bytes;
    try {
      payload = amend(message.payload, { message_annotations });
    } catch {
      return;
    }
    const { memory } = this.host;
    const { size, memory_cost } = message;
    const growth = payload.length - size;
    const room = Math.min(
      MAX_GROWTH - message.details.growth,
      max_size - size,
      (this.policy.max_bytes ?? Infinity) - this.bytes,
      memory.room - memory.max_bytes / 2,
    );
    if (growth > Math.max(room, 0)) return;
    // The store takes a whole new body, and does not take it while it is full.
    if (message.body && this.store!.messages.journal.room <= 0) return;
    message.own_details.growth += growth;
    message.payload = payload;
    this.charge(growth, message.memory_cost - memory_cost);
    if (message.body) this.store!.replace_body(message, payload, size);
  }

  /** Yields, in order, each message that is ready when its turn comes. Those that arrive later are left out. */
  *ready_messages(): Generator<StoredMessage> {
    const end = this.next_sequence;
    for (const list of [...this.lists]) {
      for (let from = 0, message; (message = list.find(from)) && message.sequence < end;) {
        from = message.sequence + 1;
        yield message;
      }
    }
  }

  /** Removes the messages that no consumer has, and returns how many. */
  purge(): number {
    const { depth } = this;
    for (const [message, timer] of this.delays) {
      clearTimeout(timer);
      this.discard(message);
    }
    this.delays.clear();
    this.each_message((message) => message.state === READY && this.discard(message));
    return depth - this.depth;
  }

  destroy(): void {
    this.purge();
    this.each_message((message) => this.discard(message));
    clearTimeout(this.sweep?.timer);
    this.waiters.wake();
  }

  remove(message: StoredMessage, removal: RemovalReason): void {
    if (message.state === GONE) return;
    this.counts[removal]++;
    if (message.state === READY) this.ready--;
    if (message.details.group !== undefined) this.groups!.remove(message.details.group);
    this.depth--;
    this.charge(-message.cost, -message.memory_cost);
    if (message.body) this.store?.remove(message);
    message.discard();
    this.list_for(message.priority).on_gone();
  }

  private insert(message: StoredMessage): void {
    const { group, expires } = message.details;
    this.list_for(message.priority).push(message);
    if (group !== undefined) (this.groups ??= new MessageGroups()).add(group);
    this.next_sequence = message.sequence + 1;
    this.depth++;
    this.ready++;
    this.counts.enqueued++;
    this.charge(message.cost, message.memory_cost);
    if (expires > 0) this.sweep_by(expires);
  }

  /** Makes a held message ready at a time to come. */
  private hold_until(message: StoredMessage, time: number): void {
    const make_ready = (): void => {
      this.delays.delete(message);
      this.give_back(message, false);
      this.dispatch();
    };
    this.delays.set(message, setTimeout(make_ready, Math.min(time - Date.now(), MAX_TIMER_DELAY)));
  }

  private get dead_letter_address(): string | undefined {
    const name = dead_letter_address_of(this.policy);
    return name === this.name ? undefined : name;
  }

  private charge(bytes: number, memory_bytes: number): void {
    this.bytes += bytes;
    this.memory_bytes += memory_bytes;
    if (this.is_charged_to_readers) this.host.memory.readers_bytes += memory_bytes;
    this.host.memory.charge(memory_bytes);
    if (bytes < 0) this.waiters.wake();
  }

  private list_for(priority: number): PriorityList {
    for (const list of this.lists) if (list.priority === priority) return list;
    const list = new PriorityList(priority);
    this.lists.push(list);
    this.lists.sort((a, b) => b.priority - a.priority);
    return list;
  }

  /** Visits every message in the queue. `visit` may remove messages. */
  private each_message(visit: (message: StoredMessage) => unknown): void {
    for (const { messages } of this.lists)
      for (const message of messages) if (message.state !== GONE) visit(message);
  }

  /** Gives one message, if the consumer can take one and there is one for it. */
  private serve(consumer: QueueConsumer): boolean {
    if (!consumer.is_ready()) return false;
    for (let message; (message = this.next_for(consumer));) {
      if (message.has_expired) {
        this.expire(message);
        continue;
      }
      if (!consumer.browses) {
        message.state = HELD;
        this.ready--;
        this.counts.delivered++;
        if (message.details.group !== undefined) this.groups!.assign(message.details.group, consumer);
      }
      consumer.deliver(message);
      return true;
    }
    return false;
  }

  private next_for(consumer: QueueConsumer): StoredMessage | undefined {
    const end = this.store ? Math.min(this.store.horizon, this.next_sequence) : this.next_sequence;
    for (const list of this.lists) {
      const position = (consumer.positions[list.priority] ??= new SearchPosition());
      if (position.low < position.high) {
        const returned = this.search(list, position.low, position.high, consumer);
        position.low = returned ? returned.sequence + 1 : position.high;
        if (returned) return returned;
      }
      const message = this.search(list, position.next, end, consumer);
      position.next = message ? message.sequence + 1 : end;
      if (message) return message;
    }
    return undefined;
  }

  private search(
    list: PriorityList,
    from: number,
    to: number,
    consumer: QueueConsumer,
  ): StoredMessage | undefined {
    for (
      let message;
      from < to && (message = list.find(from)) && message.sequence < to;
      from = message.sequence + 1
    ) {
      if (this.may_take(message, consumer)) return message;
    }
    return undefined;
  }

  /** A group's owner has the first claim on its messages, but does not hold up one that it will not take. */
  private may_take(message: StoredMessage, consumer: QueueConsumer): boolean {
    if (message.details.group !== undefined && !consumer.browses) {
      const owner = this.groups!.owner_of(message.details.group);
      if (owner && owner !== consumer && wants(owner, message)) return false;
    }
    return wants(consumer, message);
  }

  private make_ready(message: StoredMessage): void {
    message.state = READY;
    this.ready++;
    this.list_for(message.priority).on_ready_again(message);
    for (const consumer of this.consumers) {
      const position = consumer.positions[message.priority];
      if (position && position.next > message.sequence && this.may_take(message, consumer))
        position.revisit(message.sequence);
    }
    if (message.details.expires > 0) this.sweep_by(message.details.expires);
  }

  private discard(message: StoredMessage, removal: RemovalReason = 'discarded'): void {
    if (message.details.producer_delivery) decline(message.details.producer_delivery, RELEASED);
    this.remove(message, removal);
  }

  /**
   * Moves a message to a dead-letter or expiry queue, where it does not expire. With no such queue,
   * discards it.
   */
  private move_out(message: StoredMessage, reason: string, address: string | undefined): void {
    if (message.state === GONE) return;
    const removal = reason === 'expired' ? 'expired' : 'dead';
    if (address === undefined || address === this.name) return this.discard(message, removal);
    const payload = message.without_expiry({ 'x-opt-original-address': this.name, 'x-opt-reason': reason });
    const { format, growth } = message.details;
    const journal = this.store?.messages.journal;
    journal?.begin_group();
    this.remove(message, removal);
    journal?.end_group();
    this.host
      .policy_queue(address)
      .enqueue({ payload, format, growth, head: head_of(payload, format) }, undefined, 0);
  }

  private expiry_of({ head }: Arrival): number {
    const { min_ttl = 0, max_ttl = Infinity } = this.policy;
    // Some clients send 0 for "never", in either field.
    const deadline = (is_date(head.absolute_expiry_time) && head.absolute_expiry_time.getTime()) || Infinity;
    if (!head.ttl && deadline === Infinity && max_ttl === Infinity) return 0;
    const now = Date.now();
    return now + Math.min(Math.max(Math.min(head.ttl || Infinity, deadline - now), min_ttl), max_ttl);
  }

  /**
   * Schedules a sweep for expired messages by about this time. A sweep reads the whole queue, so a long
   * queue waits longer between sweeps.
   */
  private sweep_by(at: number): void {
    if (this.sweep && this.sweep.at <= at) return;
    const now = Date.now();
    const delay = Math.min(Math.max(at - now, 10 + this.depth / 1000), MAX_TIMER_DELAY);
    if (this.sweep && this.sweep.at <= now + delay) return;
    clearTimeout(this.sweep?.timer);
    this.sweep = { at: now + delay, timer: setTimeout(() => this.expire_due(), delay) };
  }

  private expire_due(): void {
    this.sweep = undefined;
    const now = Date.now();
    let next = Infinity;
    this.each_message((message) => {
      if (message.details.expires === 0 || message.state !== READY) return;
      if (message.details.expires <= now) this.expire(message);
      else next = Math.min(next, message.details.expires);
    });
    if (next < Infinity) this.sweep_by(next);
  }
}

function wants(consumer: QueueConsumer, message: StoredMessage): boolean {
  return (
    !message.details.refused_by?.has(consumer) &&
    (consumer.selector === undefined || consumer.selector(message.head, message.details.failures))
  );
}

export function dead_letter_address_of({
  dead_letter_address,
  max_attempts,
}: SubscriptionOptions): string | undefined {
  return dead_letter_address ?? (max_attempts === undefined ? undefined : 'dead-letter');
}
