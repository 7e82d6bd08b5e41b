import { amend } from '../codec';
import type { Delivery, Dictionary } from '../index';
import { arrival_of, cost_of, Entry, GONE, HELD, READY, type Arrival } from './entry';
import { Groups } from './groups';
import { Lane } from './lane';
import type { Memory } from './memory';
import type { SubscriptionOptions } from './options';
import type { Selector } from './selector';

/** What a queue needs of a consumer. */
export interface Taker {
  /** It sees messages without taking them. */
  readonly browses: boolean;
  readonly selector: Selector | undefined;
  /** For each priority, the sequence number before which there is nothing for it. */
  readonly cursors: number[];
  readonly credit: number;
  is_ready(): boolean;
  deliver(entry: Entry): void;
}

export interface QueueHost {
  readonly memory: Memory;
  /** The queue that a policy names for dead or expired messages. */
  policy_queue(name: string): Queue;
}

const NO_BYTES = Buffer.alloc(0);

/** Messages in order of priority and arrival, and the consumers that compete for them. */
export class Queue {
  /** Messages in all, and those of them that no consumer has. */
  depth = 0;
  ready = 0;
  bytes = 0;
  readonly counts = { enqueued: 0, delivered: 0, accepted: 0, expired: 0, dead: 0, discarded: 0 };
  readonly consumers: Taker[] = [];
  readonly browsers: Taker[] = [];

  /** Highest priority first. */
  private readonly lanes: Lane[] = [];
  private groups: Groups | undefined;
  private turn = 0;
  private next_sequence = 0;
  private readonly delays = new Set<NodeJS.Timeout>();
  private sweep: { at: number; timer: NodeJS.Timeout } | undefined;

  constructor(
    readonly name: string,
    readonly policy: SubscriptionOptions,
    private readonly host: QueueHost,
  ) {}

  /** How many more messages of this size fit. */
  room(size: number): number {
    const { max_messages = Infinity, max_bytes = Infinity } = this.policy;
    return Math.min(max_messages - this.depth, Math.ceil((max_bytes - this.bytes) / size));
  }

  /** Takes a message even when full: limits work by withholding credit. */
  enqueue(arrival: Arrival, origin?: Delivery, expires = this.expiry_of(arrival)): void {
    const entry = new Entry(arrival, this.next_sequence++, expires);
    entry.origin = origin;
    this.lane(entry.priority).entries.push(entry);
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

  accept(entry: Entry): void {
    if (this.remove(entry)) this.counts.accepted++;
  }

  reject(entry: Entry): void {
    this.bury(entry, 'rejected', this.dead_letter_address);
  }

  /** Puts a message back in its place. The caller then dispatches, so that several keep their order. */
  give_back(entry: Entry, failed: boolean): void {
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
        this.delays.delete(timer);
        this.give_back(entry, false);
        this.dispatch();
      },
      Math.min(grown, this.policy.max_redelivery_delay ?? 2 ** 31 - 1),
    );
    this.delays.add(timer);
  }

  annotate(entry: Entry, message_annotations: Dictionary<unknown>): void {
    if (entry.state === GONE || entry.format !== 0) return;
    const payload = amend(entry.payload, { message_annotations });
    this.charge(payload.length - entry.payload.length);
    entry.payload = payload;
  }

  /** Removes the messages that no consumer has, and returns how many. */
  purge(): number {
    const entries = this.entries().filter((entry) => entry.state === READY);
    for (const entry of entries) this.discard(entry);
    return entries.length;
  }

  destroy(): void {
    for (const entry of this.entries()) this.discard(entry);
    for (const timer of this.delays) clearTimeout(timer);
    clearTimeout(this.sweep?.timer);
  }

  /** Returns false if it had gone already. */
  remove(entry: Entry): boolean {
    if (entry.state === GONE) return false;
    if (entry.state === READY) this.ready--;
    if (entry.group !== undefined) this.groups!.remove(entry.group);
    this.depth--;
    this.charge(-cost_of(entry.payload));
    entry.state = GONE;
    entry.payload = NO_BYTES;
    this.lane(entry.priority).on_gone();
    this.host.memory.wake();
    return true;
  }

  private get dead_letter_address(): string | undefined {
    const name = dead_letter_address_of(this.policy);
    return name === this.name ? undefined : name;
  }

  private charge(bytes: number): void {
    this.bytes += bytes;
    this.host.memory.bytes += bytes;
  }

  private lane(priority: number): Lane {
    for (const lane of this.lanes) if (lane.priority === priority) return lane;
    const lane = new Lane(priority);
    this.lanes.push(lane);
    this.lanes.sort((a, b) => b.priority - a.priority);
    return lane;
  }

  private entries(): Entry[] {
    return this.lanes.flatMap((lane) => lane.entries.filter((entry) => entry.state !== GONE));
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

  private next_for(taker: Taker): Entry | undefined {
    const { cursors } = taker;
    for (const lane of this.lanes) {
      const entry = lane.find(cursors[lane.priority] ?? 0, (candidate) => this.suits(candidate, taker));
      cursors[lane.priority] = entry ? entry.sequence + 1 : this.next_sequence;
      if (entry) return entry;
    }
    return undefined;
  }

  private suits(entry: Entry, taker: Taker): boolean {
    if (entry.refused_by?.has(taker)) return false;
    if (this.groups && !taker.browses && !this.groups.allows(entry, taker)) return false;
    return taker.selector === undefined || taker.selector(entry.head);
  }

  private make_ready(entry: Entry): void {
    entry.state = READY;
    this.ready++;
    this.lane(entry.priority).on_ready_again(entry);
    for (const consumer of this.consumers) {
      const { cursors } = consumer;
      if (cursors[entry.priority] > entry.sequence && this.suits(entry, consumer)) {
        cursors[entry.priority] = entry.sequence;
      }
    }
    if (entry.expires > 0) this.sweep_by(entry.expires);
  }

  private discard(entry: Entry): void {
    entry.origin?.release();
    if (this.remove(entry)) this.counts.discarded++;
  }

  /** Moves a message to the queue for its fate, where it does not expire; with none, discards it. */
  private bury(entry: Entry, reason: string, address: string | undefined): void {
    if (entry.state === GONE) return;
    this.counts[reason === 'expired' ? 'expired' : 'dead']++;
    if (address === undefined || address === this.name) return this.discard(entry);
    const payload = entry.restated(undefined, {
      'x-opt-original-address': this.name,
      'x-opt-reason': reason,
    });
    this.remove(entry);
    this.host.policy_queue(address).enqueue(arrival_of(payload, entry.format), undefined, 0);
  }

  private expire(entry: Entry): void {
    this.bury(entry, 'expired', entry.origin ? undefined : this.policy.expiry_address);
  }

  private expiry_of({ head }: Arrival): number {
    const { min_ttl = 0, max_ttl = Infinity } = this.policy;
    // Some clients send 0 for "never", in either field.
    const deadline =
      (head.absolute_expiry_time instanceof Date && head.absolute_expiry_time.getTime()) || Infinity;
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
    for (const entry of this.entries()) {
      if (entry.expires === 0 || entry.state !== READY) continue;
      if (entry.expires <= now) this.expire(entry);
      else next = Math.min(next, entry.expires);
    }
    if (next < Infinity) this.sweep_by(next);
  }
}

export function dead_letter_address_of({
  dead_letter_address,
  max_attempts,
}: SubscriptionOptions): string | undefined {
  return dead_letter_address ?? (max_attempts === undefined ? undefined : 'dead-letter');
}
