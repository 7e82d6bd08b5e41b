import { decode_head, type MessageHead } from '../codec';
import type { Bytes } from '../index';
import { Refusal } from './refusal';
import type { Retention } from './retained';

const ON_ARRIVAL = { bigint: true, check_lengths: true };
/**
 * A stored message is decoded with looser limits, so that annotations added since it arrived cannot make
 * it unreadable.
 */
const IN_STORE = {
  bigint: true,
  max_depth: 1000,
  max_elements: Infinity,
  max_empty_elements: Infinity,
  max_text_size: Infinity,
};

/** A message as it came in. Copies of it in several queues share the payload. */
export interface Arrival {
  payload: Bytes;
  /** The message format. The broker cannot look inside any but 0. */
  format: number;
  head: MessageHead;
  /** For a message from another queue, the bytes that consumers' annotations have added to it. */
  growth?: number;
  /** The id of its body in the store, once a queue has stored it. */
  body?: number;
  /** The time before which no consumer may have it, or 0. */
  not_before?: number;
  /** On a topic, what it does to the retained message. By default the topic's policy decides. */
  retention?: Retention;
  /** Whether it is a copy of a retained message, for a new subscription. */
  is_retained?: boolean;
  /** Whether it changes the store even if no queue stores its body, so that its acceptance waits for the sync. */
  awaits_sync?: boolean;
}

/** Refuses a message that is empty or cut short, or whose head makes no sense. */
export function arrival_of(payload: Bytes, format: number): Arrival {
  try {
    const head = format === 0 || payload.length === 0 ? decode_head(payload, ON_ARRIVAL) : {};
    const { priority = 0, ttl = 0, delivery_count = 0, durable = false, first_acquirer = false } = head;
    const has_flags = typeof durable === 'boolean' && typeof first_acquirer === 'boolean';
    if (has_flags && is_uint(priority) && priority <= 0xff && is_uint(ttl) && is_uint(delivery_count))
      return { payload, format, head, body: undefined, not_before: 0 };
    throw new Error('a field of the header is not of its type');
  } catch (error) {
    throw new Refusal('decode-error', (error as Error).message);
  }
}

export function head_of(payload: Bytes, format: number): MessageHead {
  return format === 0 ? decode_head(payload, IN_STORE) : {};
}

/** The head of a message of format 0, with values that keep their AMQP types. */
export function exact_head_of(payload: Bytes): MessageHead {
  return decode_head(payload, { ...IN_STORE, decode: 'exact' });
}

function is_uint(value: unknown): boolean {
  return typeof value === 'number' && value >>> 0 === value;
}
