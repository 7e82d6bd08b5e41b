import { amend, encode, type MessageHead } from '../codec';
import { PROPERTIES } from '../codec/descriptors';
import { is_date } from '../codec/builtin_kinds';
import { types, type Bytes, type Delivery, type Dictionary } from '../index';
import { UINT_MAX } from '../quantities';
import { head_of, type Arrival } from './incoming_message';

/** What holding a message costs, beyond its payload. */
const OVERHEAD = 128;

export const READY = 0;
/** The message is with a consumer, or is waiting out a redelivery delay. */
export const HELD = 1;
/** The message has left its queue, and only fills its place until the priority list is compacted. */
export const GONE = 2;

const PROPERTIES_DESCRIPTORS: unknown[] = [PROPERTIES, 'amqp:properties:list'];
/** The place of `absolute_expiry_time` among a message's properties. */
const ABSOLUTE_EXPIRY_TIME = 8;

export function cost_of(payload: Bytes): number {
  return payload.length + OVERHEAD;
}

/** A message in one queue. There may be millions, so it keeps only what dispatch needs of the head. */
export class StoredMessage {
  state: typeof READY | typeof HELD | typeof GONE = READY;
  payload: Bytes;
  readonly format: number;
  /** From 0 to 9. */
  readonly priority: number;
  readonly group: string | undefined;
  /** Failed deliveries from this queue. */
  failures = 0;
  /** The bytes that consumers' annotations have added. */
  growth: number;
  /** Whether a consumer has had the message, after which `first_acquirer` is false. */
  acquired = false;
  /** The delivery in which a consumer holds the message. */
  delivery: Delivery | undefined = undefined;
  /** On an anycast address, the producer's delivery, which gets the consumer's outcome. */
  producer_delivery: Delivery | undefined = undefined;
  /** Consumers that have said that the message is `undeliverable_here`. */
  refused_by: WeakSet<object> | undefined = undefined;
  /** Whether the payload can be sent as it came, as long as no delivery of it has failed. */
  private readonly goes_unchanged: boolean;

  constructor(
    { payload, format, head, growth = 0 }: Arrival,
    /** The message's place in the queue, which it keeps through redeliveries. */
    readonly sequence: number,
    /** When the message expires, in milliseconds since the epoch, or 0 for never. */
    readonly expires: number,
  ) {
    this.payload = payload;
    this.format = format;
    this.growth = growth;
    this.priority = Math.min(head.priority ?? 4, 9);
    this.group = typeof head.group_id === 'string' ? head.group_id : undefined;
    this.goes_unchanged = expires === 0 && head.delivery_annotations === undefined && !head.first_acquirer;
  }

  get head(): MessageHead {
    return head_of(this.payload, this.format);
  }

  get has_expired(): boolean {
    return this.expires > 0 && this.expires <= Date.now();
  }

  /** The payload, with the header that the broker owns brought up to date. */
  outgoing(): Bytes {
    if (this.goes_unchanged && this.failures === 0) return this.payload;
    const ttl = this.expires > 0 ? Math.min(Math.max(this.expires - Date.now(), 1), UINT_MAX) : undefined;
    return this.with_current_header(ttl, undefined);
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
    if (this.format !== 0) return this.payload;
    const { delivery_count, first_acquirer } = this.head;
    return amend(this.payload, {
      ttl,
      message_annotations,
      first_acquirer: first_acquirer && !this.acquired,
      delivery_count:
        this.failures > 0 ? Math.min((delivery_count ?? 0) + this.failures, UINT_MAX) : delivery_count,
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
