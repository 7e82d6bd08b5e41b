import { amend } from '../../codec';
import type { Bytes, Delivery, Dictionary } from '../../index';
import { MAX_TIMER_DELAY } from '../../quantities';
import { expiry_of, SweepTimer } from './expiry';
import { head_of, type Arrival } from '../incoming_message';
import { StoredMessage, GONE, HELD, READY, SCHEDULED } from './stored_message';
import { MessageOrder } from './message_order';
import type { MemoryLimit } from '../memory_limit';
import type { SubscriptionOptions } from '../address_options';
import { decline, RELEASED } from '../amqp/outcomes';
import { QueueConsumers, remove_from, type QueueConsumer } from './queue_consumers';
import type { Entry } from '../store/entry';
import type { QueueStore } from '../store/queue_store';
import { Timetable } from './timetable';
import { WaitingProducers } from '../waiting_producers';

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
  /** How many messages are waiting for the time that their producers gave. */
  scheduled = 0;
  bytes = 0;
  /** Each message that was enqueued counts in `depth`, or as accepted, expired, dead or discarded. */
  readonly counts = { enqueued: 0, delivered: 0, accepted: 0, expired: 0, dead: 0, discarded: 0 };
  readonly browsers: QueueConsumer[] = [];
  readonly waiters = new WaitingProducers();
  /** Where its durable messages are kept, if the queue is to outlast a restart. */
  store: QueueStore | undefined = undefined;

  private readonly order = new MessageOrder();
  private readonly competing = new QueueConsumers();
  /** The part of `bytes` that is in memory. */
  private memory_bytes = 0;
  private is_expiry_paused = false;
  private is_charged_to_readers = false;
  /** The messages that are scheduled, or waiting out a redelivery delay. */
  private postponed: Timetable<StoredMessage> | undefined = undefined;
  private readonly sweep = new SweepTimer(() => this.expire_due());

  constructor(
    readonly name: string,
    public policy: SubscriptionOptions,
    private readonly host: QueueHost,
  ) {}

  get consumers(): QueueConsumer[] {
    return this.competing.all;
  }

  /** Whether its consumers differ in priority. */
  get has_ranks(): boolean {
    return this.competing.ranks.length > 1;
  }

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
  enqueue(arrival: Arrival, producer_delivery?: Delivery, expires = expiry_of(arrival, this.policy)): void {
    const message = StoredMessage.of(arrival, ++this.host.last_sequence, expires);
    if (producer_delivery) message.own_details.producer_delivery = producer_delivery;
    this.insert(message);
    if (this.store && arrival.head.durable) this.store.add(message, arrival);
    else this.dispatch();
  }

  /** Takes back a message that the store had. Entries must come in the order of their ids. */
  restore(id: number, entry: Entry): void {
    this.insert(StoredMessage.from_entry(id, entry, this.store!.messages));
  }

  page_out(message: StoredMessage): void {
    const before = message.memory_cost;
    message.page_out(this.store!.messages);
    this.charge(0, message.memory_cost - before);
  }

  add(consumer: QueueConsumer): void {
    if (consumer.browses) this.browsers.push(consumer);
    else this.competing.add(consumer);
  }

  delete(consumer: QueueConsumer): void {
    if (consumer.browses) remove_from(this.browsers, consumer);
    else this.competing.delete(consumer);
    this.order.on_consumer_gone(consumer, this.consumers);
    this.waiters.wake();
  }

  /** Gives ready messages to consumers in turn, highest priority first, until either runs out. */
  dispatch(): void {
    const { ranks } = this.competing;
    for (const browser of this.browsers) while (this.serve(browser));
    for (let at = 0; at < ranks.length && this.ready > 0; at++) {
      if (at > 0 && ranks[at - 1].has_claim) return;
      const rank = ranks[at];
      for (let idle = 0; idle < rank.consumers.length && this.ready > 0;)
        idle = this.serve(rank.next_in_turn()) ? 0 : idle + 1;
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
    else this.postpone(message);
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

  ready_messages(): Generator<StoredMessage> {
    return this.order.ready_messages();
  }

  /** Removes the messages that no consumer has, and returns how many. */
  purge(): number {
    const { depth } = this;
    for (const message of this.postponed?.clear() ?? []) this.discard(message);
    this.order.each((message) => message.state === READY && this.discard(message));
    return depth - this.depth;
  }

  destroy(): void {
    this.purge();
    this.order.each((message) => this.discard(message));
    this.sweep.stop();
    this.waiters.wake();
  }

  remove(message: StoredMessage, removal: RemovalReason): void {
    if (message.state === GONE) return;
    this.counts[removal]++;
    if (message.state === READY) this.ready--;
    else if (message.state === SCHEDULED) this.scheduled--;
    this.depth--;
    this.charge(-message.cost, -message.memory_cost);
    if (message.body) this.store?.remove(message);
    message.discard();
    this.order.on_gone(message);
  }

  private insert(message: StoredMessage): void {
    const { expires, not_before, failures } = message.details;
    this.order.add(message);
    this.depth++;
    this.counts.enqueued++;
    this.charge(message.cost, message.memory_cost);
    if (not_before > 0 && not_before > Date.now()) {
      // A message from the store that has failed before is waiting out a redelivery delay.
      message.state = failures > 0 ? HELD : SCHEDULED;
      if (message.state === SCHEDULED) this.scheduled++;
      return this.postpone(message);
    }
    this.ready++;
    if (expires > 0) this.sweep.request(expires, this.depth);
  }

  /** Holds a message back until its `not_before`, unless it expires first. */
  private postpone(message: StoredMessage): void {
    const { not_before, expires } = message.details;
    (this.postponed ??= new Timetable((due) => this.on_due(due))).add(
      message,
      Math.min(not_before, expires || Infinity),
    );
  }

  private on_due(messages: StoredMessage[]): void {
    for (const message of messages) {
      if (message.has_expired) this.expire(message);
      else if (message.state !== GONE) this.make_ready(message);
    }
    this.dispatch();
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

  /** Gives one message, if the consumer can take one and there is one for it. */
  private serve(consumer: QueueConsumer): boolean {
    if (!consumer.is_ready()) return false;
    for (let message; (message = this.order.next_for(consumer, this.store?.horizon));) {
      if (message.has_expired) {
        this.expire_in_pace(message);
        continue;
      }
      if (!consumer.browses) {
        message.state = HELD;
        this.ready--;
        this.counts.delivered++;
        this.order.on_taken(message, consumer);
      }
      consumer.deliver(message);
      return true;
    }
    return false;
  }

  private make_ready(message: StoredMessage): void {
    if (message.state === SCHEDULED) this.scheduled--;
    message.state = READY;
    this.ready++;
    this.order.on_ready_again(message, this.consumers);
    if (message.details.expires > 0) this.sweep.request(message.details.expires, this.depth);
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

  /** A move reads a body back, so a backlog that expires at once must move a part at a time. */
  private expire_in_pace(message: StoredMessage): void {
    const journal = message.body && this.policy.expiry_address ? this.store?.messages.journal : undefined;
    if (!journal?.is_behind) return this.expire(message);
    if (this.is_expiry_paused) return;
    this.is_expiry_paused = true;
    journal.after_sync(() => {
      this.is_expiry_paused = false;
      this.expire_due();
    });
  }

  private expire_due(): void {
    const now = Date.now();
    let next = Infinity;
    this.order.each((message) => {
      if (message.details.expires === 0 || message.state !== READY) return;
      if (message.details.expires <= now) this.expire_in_pace(message);
      else next = Math.min(next, message.details.expires);
    });
    if (next < Infinity) this.sweep.request(next, this.depth);
  }
}

export function dead_letter_address_of({
  dead_letter_address,
  max_attempts,
}: SubscriptionOptions): string | undefined {
  return dead_letter_address ?? (max_attempts === undefined ? undefined : 'dead-letter');
}
