import { decode_head, type MessageHead } from '../codec';
import type { Bytes } from '../index';
import { Refusal } from './refusal';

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
}

/** Refuses a message that is empty or cut short, or whose head makes no sense. */
export function arrival_of(payload: Bytes, format: number): Arrival {
  try {
    const head = format === 0 || payload.length === 0 ? decode_head(payload, ON_ARRIVAL) : {};
    const { priority = 0, ttl = 0, delivery_count = 0, durable = false, first_acquirer = false } = head;
    const has_flags = typeof durable === 'boolean' && typeof first_acquirer === 'boolean';
    if (has_flags && is_uint(priority) && priority <= 0xff && is_uint(ttl) && is_uint(delivery_count))
      return { payload, format, head, body: undefined };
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
