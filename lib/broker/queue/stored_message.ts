import { amend, encode, type MessageHead } from '../../codec';
import { PROPERTIES } from '../../codec/descriptors';
import { is_date } from '../../codec/builtin_kinds';
import { types, type Bytes, type Delivery, type Dictionary } from '../../index';
import { UINT_MAX } from '../../quantities';
import { head_of, type Arrival } from '../incoming_message';
import type { Entry } from '../store/entry';

/** What holding a message costs, beyond its payload. */
const OVERHEAD = 128;
/** What a message costs in memory while its payload is only in the store. */
const PAGED_OUT_COST = 100;

export const READY = 0;
/** The message is with a consumer, or is waiting out a redelivery delay. */
export const HELD = 1;
/** The message has left its queue, and only fills its place until the priority list is compacted. */
export const GONE = 2;
/** The message is waiting for the time that its producer gave. */
export const SCHEDULED = 3;

const RETAINED = { 'x-opt-retained': true };

const PROPERTIES_DESCRIPTORS: unknown[] = [PROPERTIES, 'amqp:properties:list'];
/** The place of `absolute_expiry_time` among a message's properties. */
const ABSOLUTE_EXPIRY_TIME = 8;

export function cost_of({ length }: { length: number }): number {
  return length + OVERHEAD;
}

/** Where a payload that is not in memory is read from. */
interface Bodies {
  read_body(id: number): Bytes;
}

/** What few messages have. The others share one instance of this, with its defaults. */
class Details {
  format = 0;
  group: string | undefined = undefined;
  /** When the message expires, in milliseconds since the epoch, or 0 for never. */
  expires = 0;
  /** The time before which it may not be delivered, or 0. */
  not_before = 0;
  /** Failed deliveries from this queue. */
  failures = 0;
  /** The bytes that consumers' annotations have added. */
  growth = 0;
  /** Whether the payload's header must be rewritten even for a first delivery. */
  needs_new_header = false;
  /** Whether it is a copy of a topic's retained message, which a new subscription was given. */
  is_retained = false;
  /** Whether a consumer has had the message, after which `first_acquirer` is false. */
  acquired = false;
  /** On an anycast address, the producer's delivery, which gets the consumer's outcome. */
  producer_delivery: Delivery | undefined = undefined;
  /** Consumers that have said that the message is `undeliverable_here`. */
  refused_by: WeakSet<object> | undefined = undefined;
}

const NO_DETAILS = new Details();
const NO_BYTES = Buffer.alloc(0);

/** A message in one queue. There may be millions, so it keeps only what dispatch needs, in few fields. */
export class StoredMessage {
  state: typeof READY | typeof HELD | typeof GONE | typeof SCHEDULED = READY;
  /** The id of its body in the store, or 0 if it is not stored. */
  body = 0;
  /** The delivery in which a consumer holds the message. */
  delivery: Delivery | undefined = undefined;
  /** To change any of these, use `own_details`. */
  details: Readonly<Details> = NO_DETAILS;

  private constructor(
    /** The message's place in the queue, which it keeps through redeliveries. It is also the id of its entry. */
    readonly sequence: number,
    /** From 0 to 9. */
    readonly priority: number,
    /** The size of the payload, in bytes. */
    public size: number,
    private source: Bytes | Bodies,
  ) {}

  static of(
    { payload, format, head, growth = 0, not_before = 0, is_retained = false }: Arrival,
    sequence: number,
    expires: number,
  ): StoredMessage {
    const message = new StoredMessage(sequence, Math.min(head.priority ?? 4, 9), payload.length, payload);
    const group = typeof head.group_id === 'string' ? head.group_id : undefined;
    const needs_new_header =
      expires > 0 || is_retained || head.delivery_annotations !== undefined || Boolean(head.first_acquirer);
    if (format || growth || not_before || needs_new_header || group !== undefined)
      Object.assign(message.own_details, {
        format,
        growth,
        group,
        expires,
        not_before,
        needs_new_header,
        is_retained,
      });
    return message;
  }

  static from_entry(sequence: number, entry: Entry, bodies: Bodies): StoredMessage {
    const message = new StoredMessage(sequence, entry.priority, entry.size, bodies);
    message.body = entry.body;
    const { failures, growth, expires, not_before, needs_new_header, is_retained, group } = entry;
    if (failures || growth || not_before || needs_new_header || group !== undefined) {
      const kept = { failures, growth, expires, not_before, needs_new_header, is_retained, group };
      // A consumer may have had it before the restart.
      Object.assign(message.own_details, kept, { acquired: true });
    }
    return message;
  }

  to_entry(queue: number): Entry {
    const { body, size, priority } = this;
    const { failures, growth, expires, not_before, needs_new_header, is_retained, group } = this.details;
    return {
      queue,
      body,
      size,
      priority,
      failures,
      growth,
      expires,
      not_before,
      needs_new_header,
      is_retained,
      group,
    };
  }

  /** The details, in an object that belongs to this message alone. */
  get own_details(): Details {
    if (this.details === NO_DETAILS) this.details = new Details();
    return this.details;
  }

  get payload(): Bytes {
    const { source } = this;
    return 'read_body' in source ? source.read_body(this.body) : source;
  }

  set payload(payload: Bytes) {
    this.source = payload;
    this.size = payload.length;
  }

  /** What the message counts towards its queue's `max_bytes`. */
  get cost(): number {
    return this.size + OVERHEAD;
  }

  /** What the message counts towards the broker's `max_bytes`. */
  get memory_cost(): number {
    return 'read_body' in this.source ? PAGED_OUT_COST : this.cost;
  }

  page_out(bodies: Bodies): void {
    this.source = bodies;
  }

  /** Notes that the message has left its queue, and lets its payload go. */
  discard(): void {
    this.state = GONE;
    this.source = NO_BYTES;
  }

  /** Notes that a consumer has been given the message. */
  acquire(delivery: Delivery): void {
    this.delivery = delivery;
    if (this.details.needs_new_header) this.own_details.acquired = true;
  }

  get head(): MessageHead {
    return head_of(this.payload, this.details.format);
  }

  get has_expired(): boolean {
    return this.details.expires > 0 && this.details.expires <= Date.now();
  }

  /** The payload, with the header that the broker owns brought up to date. */
  outgoing(): Bytes {
    if (!this.details.needs_new_header && this.details.failures === 0) return this.payload;
    const ttl =
      this.details.expires > 0
        ? Math.min(Math.max(this.details.expires - Date.now(), 1), UINT_MAX)
        : undefined;
    return this.with_current_header(ttl, this.details.is_retained ? RETAINED : undefined);
  }

  /**
   * The payload for a dead-letter or expiry queue. Its `absolute_expiry_time` becomes an annotation, since JMS
   * clients and other brokers discard a message that is past that time.
   */
  without_expiry(annotations: Dictionary<unknown>): Bytes {
    const time = this.head.absolute_expiry_time;
    if (!is_date(time) || !time.getTime()) return this.with_current_header(undefined, annotations);
    return clear_expiry_time(
      this.with_current_header(undefined, { ...annotations, 'x-opt-original-expiry-time': time }),
    );
  }

  private with_current_header(
    ttl: number | undefined,
    message_annotations: Dictionary<unknown> | undefined,
  ): Bytes {
    const { payload } = this;
    const { format, acquired, failures } = this.details;
    if (format !== 0) return payload;
    const { delivery_count, first_acquirer } = head_of(payload, format);
    return amend(payload, {
      ttl,
      message_annotations,
      first_acquirer: first_acquirer && !acquired,
      delivery_count: failures > 0 ? Math.min((delivery_count ?? 0) + failures, UINT_MAX) : delivery_count,
    });
  }
}

function clear_expiry_time(payload: Bytes): Bytes {
  const reader = new types.Reader(payload);
  try {
    for (;;) {
      const before = payload.subarray(0, reader.position);
      const section = reader.read();
      if (!PROPERTIES_DESCRIPTORS.includes(section.descriptor.value)) continue;
      section.value[ABSOLUTE_EXPIRY_TIME] = types.wrap(null);
      return Buffer.concat([before, encode(section), payload.subarray(reader.position)]);
    }
  } catch {
    // Not all that can be decoded can be encoded again. Such a message is better kept as it is than lost.
    return payload;
  }
}
