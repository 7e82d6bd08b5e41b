import { amend, decode_head, type MessageHead } from '../codec';
import type { Bytes, Delivery, Dictionary } from '../index';
import { Refusal } from './refusal';

/** What holding a message costs, beyond its payload. */
const OVERHEAD = 128;
const UINT_MAX = 2 ** 32 - 1;
const ON_ARRIVAL = { bigint: true, check_lengths: true };
/** A stored message has passed the limits once. The few annotations that it gains must not make it unreadable. */
const IN_STORE = {
  bigint: true,
  max_depth: 1000,
  max_elements: Infinity,
  max_empty_elements: Infinity,
  max_text_size: Infinity,
};

export const READY = 0;
/** With a consumer, or waiting out a redelivery delay. */
export const HELD = 1;
export const GONE = 2;

/** A message as it came in. Copies of it in several queues share the payload. */
export interface Arrival {
  payload: Bytes;
  /** The message format. The broker cannot look inside any but 0. */
  format: number;
  head: MessageHead;
  /** For a message from another queue, the bytes that consumers' annotations have added to it. */
  growth?: number;
}

/** Refuses a message that is empty or cut short, or whose head makes no sense. */
export function arrival_of(payload: Bytes, format: number): Arrival {
  try {
    const head = format === 0 || payload.length === 0 ? decode_head(payload, ON_ARRIVAL) : {};
    const { priority = 0, ttl = 0, delivery_count = 0, durable = false, first_acquirer = false } = head;
    const has_flags = typeof durable === 'boolean' && typeof first_acquirer === 'boolean';
    if (has_flags && is_uint(priority) && priority <= 0xff && is_uint(ttl) && is_uint(delivery_count))
      return { payload, format, head };
    throw new Error('a field of the header is not of its type');
  } catch (error) {
    throw new Refusal('decode-error', (error as Error).message);
  }
}

export function head_of(payload: Bytes, format: number): MessageHead {
  return format === 0 ? decode_head(payload, IN_STORE) : {};
}

function is_uint(value: unknown): boolean {
  return typeof value === 'number' && value >>> 0 === value;
}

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
  /** Whether a consumer has had it. */
  acquired = false;
  /** The delivery in which a consumer has it. */
  delivery: Delivery | undefined = undefined;
  /** On an anycast address, the producer's delivery, which gets the consumer's outcome. */
  origin: Delivery | undefined = undefined;
  /** Consumers that have said never to give it to them again. */
  refused_by: WeakSet<object> | undefined = undefined;
  /** Whether nothing but a failure changes what goes out. */
  private readonly plain: boolean;

  constructor(
    { payload, format, head, growth = 0 }: Arrival,
    /** Its place in the queue, which it keeps through redeliveries. */
    readonly sequence: number,
    /** When it expires, or 0. */
    readonly expires: number,
  ) {
    this.payload = payload;
    this.format = format;
    this.growth = growth;
    this.priority = Math.min(head.priority ?? 4, 9);
    this.group = typeof head.group_id === 'string' ? head.group_id : undefined;
    this.plain = expires === 0 && head.delivery_annotations === undefined && !head.first_acquirer;
  }

  get head(): MessageHead {
    return head_of(this.payload, this.format);
  }

  /** The payload, with the header that the broker owns brought up to date. */
  outgoing(): Bytes {
    if (this.plain && this.failures === 0) return this.payload;
    const ttl = this.expires > 0 ? Math.min(Math.max(this.expires - Date.now(), 1), UINT_MAX) : undefined;
    return this.restated(ttl, undefined);
  }

  restated(ttl: number | undefined, message_annotations: Dictionary<unknown> | undefined): Bytes {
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
