import { amend } from '../codec';
import { is_date } from '../codec/kinds';
import type { Bytes, Delivery, Dictionary } from '../index';
import { cost_of, StoredMessage, GONE, head_of, HELD, READY, type Arrival } from './stored_message';
import { Groups } from './message_groups';
import { Cursor, PriorityList } from './priority_list';
import { Waiters, type Memory } from './memory_limit';
import type { SubscriptionOptions } from './options';
import { decline, RELEASED } from './amqp/outcomes';
import type { Selector } from './selector';

/** What a queue needs of a consumer. */
export interface Taker {
  /** It sees messages without taking them. */
  readonly browses: boolean;
  readonly selector: Selector | undefined;
  /** By priority. */
  readonly cursors: Cursor[];
  readonly credit: number;
  is_ready(): boolean;
  deliver(entry: StoredMessage): void;
}

export interface QueueHost {
  readonly memory: Memory;
  /** The queue that a policy names for dead or expired messages. */
  policy_queue(name: string): Queue;
}

type Fate = 'accepted' | 'expired' | 'dead' | 'discarded';

const NO_BYTES = Buffer.alloc(0);
/** The most bytes that consumers' annotations may add to one message, over its whole life. */
const MAX_GROWTH = 16 * 1024;

/** Messages in order of priority and arrival, and the consumers that compete for them. */
export class Queue {
  /** Messages in all, and those of them that no consumer has. */
  depth = 0;
  ready = 0;
  bytes = 0;
  /** Each message that was enqueued is in `depth`, or in one of the last four. */
  readonly counts = { enqueued: 0, delivered: 0, accepted: 0, expired: 0, dead: 0, discarded: 0 };
  readonly consumers: Taker[] = [];
  readonly browsers: Taker[] = [];
  readonly waiters = new Waiters();

  /** Highest priority first. */
  private readonly lanes: PriorityList[] = [];
  private groups: Groups<Taker> | undefined;
  private is_readers = false;
  private turn = 0;
  private next_sequence = 0;
  private readonly delays = new Map<StoredMessage, NodeJS.Timeout>();
  private sweep: { at: number; timer: NodeJS.Timeout } | undefined;

  constructor(
    readonly name: string,
    readonly policy: SubscriptionOptions,
    private readonly host: QueueHost,
  ) {}

  /** Whether it holds messages that count towards the readers' share of the broker's memory. */
  get has_readers_backlog(): boolean {
    return this.is_readers && this.depth > 0;
  }

  /** Counts its bytes towards the readers' share for good, since a client that may not send can make it fill up. */
  charge_to_readers(): void {
    if (!this.is_readers) this.host.memory.readers_bytes += this.bytes;
    this.is_readers = true;
  }

  /** How many more messages of this size fit. */
  room(size: number): number {
    const { max_messages = Infinity, max_bytes = Infinity } = this.policy;
    return Math.min(max_messages - this.depth, Math.ceil((max_bytes - this.bytes) / size));
  }

  /** Takes a message even when full: limits work by withholding credit. */
  enqueue(arrival: Arrival, origin?: Delivery, expires = this.expiry_of(arrival)): void {
    const entry = new StoredMessage(arrival, this.next_sequence++, expires);
    entry.origin = origin;
    this.lane(entry.priority).push(entry);
    if (entry.group !== undefined) (this.groups ??= new Groups()).add(entry.group);
    this.depth++;
    this.ready++;
    this.counts.enqueued++;
    this.charge(cost_of(entry.payload));
    if (expires > 0) this.sweep_by(expires);
    this.dispatch();
  }

  add(taker: Taker): void {
    (taker.browses ? this.browsers : this.consumers).push(taker);
  }

  delete(taker: Taker): void {
    const takers = taker.browses ? this.browsers : this.consumers;
    takers.splice(takers.indexOf(taker), 1);
    if (this.groups?.free(taker)) for (const consumer of this.consumers) consumer.cursors.length = 0;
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

  accept(entry: StoredMessage): void {
    this.remove(entry, 'accepted');
  }

  reject(entry: StoredMessage): void {
    this.bury(entry, 'rejected', this.dead_letter_address);
  }

  /** Puts a message back in its place. The caller then dispatches, so that several keep their order. */
  give_back(entry: StoredMessage, failed: boolean): void {
    if (entry.state === GONE) return;
    if (!failed) return this.make_ready(entry);
    const { max_attempts = Infinity, redelivery_delay = 0, redelivery_multiplier = 1 } = this.policy;
    const { dead_letter_address } = this;
    // A dead-letter queue has nowhere further to send a message, and so keeps it.
    if (++entry.failures >= max_attempts && dead_letter_address !== undefined) {
      return this.bury(entry, 'max-attempts', dead_letter_address);
    }
    if (redelivery_delay === 0) return this.make_ready(entry);

    const grown = redelivery_delay * redelivery_multiplier ** (entry.failures - 1);
    const timer = setTimeout(
      () => {
        this.delays.delete(entry);
        this.give_back(entry, false);
        this.dispatch();
      },
      Math.min(grown, this.policy.max_redelivery_delay ?? 2 ** 31 - 1),
    );
    this.delays.set(entry, timer);
  }

  /**
   * Adds a consumer's annotations, or leaves them all out if they cannot be encoded or there is no room.
   * Only producers may fill the second half of the broker, so that a reader cannot stop them.
   */
  annotate(entry: StoredMessage, message_annotations: Dictionary<unknown>, max_size: number): void {
    if (entry.state === GONE || entry.format !== 0) return;
    let payload: Bytes;
    try {
      payload = amend(entry.payload, { message_annotations });
    } catch {
      return;
    }
    const { memory } = this.host;
    const growth = payload.length - entry.payload.length;
    const room = Math.min(
      MAX_GROWTH - entry.growth,
      max_size - entry.payload.length,
      (this.policy.max_bytes ?? Infinity) - this.bytes,
      memory.room - memory.max_bytes / 2,
    );
    if (growth > Math.max(room, 0)) return;
    this.charge(growth);
    entry.growth += growth;
    entry.payload = payload;
  }

  /** Removes the messages that no consumer has, and returns how many. */
  purge(): number {
    const { depth } = this;
    for (const [entry, timer] of this.delays) {
      clearTimeout(timer);
      this.discard(entry);
    }
    this.delays.clear();
    this.each_entry((entry) => entry.state === READY && this.discard(entry));
    return depth - this.depth;
  }

  destroy(): void {
    this.purge();
    this.each_entry((entry) => this.discard(entry));
    clearTimeout(this.sweep?.timer);
    this.waiters.wake();
  }

  remove(entry: StoredMessage, fate: Fate): void {
    if (entry.state === GONE) return;
    this.counts[fate]++;
    if (entry.state === READY) this.ready--;
    if (entry.group !== undefined) this.groups!.remove(entry.group);
    this.depth--;
    this.charge(-cost_of(entry.payload));
    entry.state = GONE;
    entry.payload = NO_BYTES;
    this.lane(entry.priority).on_gone();
  }

  private get dead_letter_address(): string | undefined {
    const name = dead_letter_address_of(this.policy);
    return name === this.name ? undefined : name;
  }

  private charge(bytes: number): void {
    this.bytes += bytes;
    if (this.is_readers) this.host.memory.readers_bytes += bytes;
    this.host.memory.charge(bytes);
    if (bytes < 0) this.waiters.wake();
  }

  private lane(priority: number): PriorityList {
    for (const lane of this.lanes) if (lane.priority === priority) return lane;
    const lane = new PriorityList(priority);
    this.lanes.push(lane);
    this.lanes.sort((a, b) => b.priority - a.priority);
    return lane;
  }

  /** `visit` may remove entries. */
  private each_entry(visit: (entry: StoredMessage) => unknown): void {
    for (const { entries } of this.lanes) for (const entry of entries) if (entry.state !== GONE) visit(entry);
  }

  /** Gives one message, if the consumer can take one and there is one for it. */
  private serve(taker: Taker): boolean {
    if (!taker.is_ready()) return false;
    for (let entry; (entry = this.next_for(taker));) {
      if (entry.expires > 0 && entry.expires <= Date.now()) {
        this.expire(entry);
        continue;
      }
      if (!taker.browses) {
        entry.state = HELD;
        this.ready--;
        this.counts.delivered++;
        if (entry.group !== undefined) this.groups!.assign(entry.group, taker);
      }
      taker.deliver(entry);
      return true;
    }
    return false;
  }

  private next_for(taker: Taker): StoredMessage | undefined {
    for (const lane of this.lanes) {
      const cursor = (taker.cursors[lane.priority] ??= new Cursor());
      if (cursor.low < cursor.high) {
        const returned = this.search(lane, cursor.low, cursor.high, taker);
        cursor.low = returned ? returned.sequence + 1 : cursor.high;
        if (returned) return returned;
      }
      const entry = this.search(lane, cursor.next, this.next_sequence, taker);
      cursor.next = entry ? entry.sequence + 1 : this.next_sequence;
      if (entry) return entry;
    }
    return undefined;
  }

  private search(lane: PriorityList, from: number, to: number, taker: Taker): StoredMessage | undefined {
    for (
      let entry;
      from < to && (entry = lane.find(from)) && entry.sequence < to;
      from = entry.sequence + 1
    ) {
      if (this.suits(entry, taker)) return entry;
    }
    return undefined;
  }

  /** A group's owner has the first claim on its messages, but does not hold up one that it will not take. */
  private suits(entry: StoredMessage, taker: Taker): boolean {
    if (entry.group !== undefined && !taker.browses) {
      const owner = this.groups!.owner_of(entry.group);
      if (owner && owner !== taker && wants(owner, entry)) return false;
    }
    return wants(taker, entry);
  }

  private make_ready(entry: StoredMessage): void {
    entry.state = READY;
    this.ready++;
    this.lane(entry.priority).on_ready_again(entry);
    for (const consumer of this.consumers) {
      const cursor = consumer.cursors[entry.priority];
      if (cursor && cursor.next > entry.sequence && this.suits(entry, consumer))
        cursor.revisit(entry.sequence);
    }
    if (entry.expires > 0) this.sweep_by(entry.expires);
  }

  private discard(entry: StoredMessage, fate: Fate = 'discarded'): void {
    if (entry.origin) decline(entry.origin, RELEASED);
    this.remove(entry, fate);
  }

  /** Moves a message to the queue for its fate, where it does not expire; with none, discards it. */
  private bury(entry: StoredMessage, reason: string, address: string | undefined): void {
    if (entry.state === GONE) return;
    const fate = reason === 'expired' ? 'expired' : 'dead';
    if (address === undefined || address === this.name) return this.discard(entry, fate);
    const payload = entry.restated(undefined, {
      'x-opt-original-address': this.name,
      'x-opt-reason': reason,
    });
    this.remove(entry, fate);
    const { format, growth } = entry;
    this.host
      .policy_queue(address)
      .enqueue({ payload, format, growth, head: head_of(payload, format) }, undefined, 0);
  }

  private expire(entry: StoredMessage): void {
    this.bury(entry, 'expired', entry.origin ? undefined : this.policy.expiry_address);
  }

  private expiry_of({ head }: Arrival): number {
    const { min_ttl = 0, max_ttl = Infinity } = this.policy;
    // Some clients send 0 for "never", in either field.
    const deadline = (is_date(head.absolute_expiry_time) && head.absolute_expiry_time.getTime()) || Infinity;
    if (!head.ttl && deadline === Infinity && max_ttl === Infinity) return 0;
    const now = Date.now();
    return now + Math.min(Math.max(Math.min(head.ttl || Infinity, deadline - now), min_ttl), max_ttl);
  }

  /** Makes sure of a sweep at about this time. A sweep reads the whole queue, so a long one has fewer. */
  private sweep_by(at: number): void {
    if (this.sweep && this.sweep.at <= at) return;
    const now = Date.now();
    const delay = Math.min(Math.max(at - now, 10 + this.depth / 1000), 2 ** 31 - 1);
    if (this.sweep && this.sweep.at <= now + delay) return;
    clearTimeout(this.sweep?.timer);
    this.sweep = { at: now + delay, timer: setTimeout(() => this.expire_due(), delay) };
  }

  private expire_due(): void {
    this.sweep = undefined;
    const now = Date.now();
    let next = Infinity;
    this.each_entry((entry) => {
      if (entry.expires === 0 || entry.state !== READY) return;
      if (entry.expires <= now) this.expire(entry);
      else next = Math.min(next, entry.expires);
    });
    if (next < Infinity) this.sweep_by(next);
  }
}

function wants(taker: Taker, entry: StoredMessage): boolean {
  return !entry.refused_by?.has(taker) && (taker.selector === undefined || taker.selector(entry.head));
}

export function dead_letter_address_of({
  dead_letter_address,
  max_attempts,
}: SubscriptionOptions): string | undefined {
  return dead_letter_address ?? (max_attempts === undefined ? undefined : 'dead-letter');
}
