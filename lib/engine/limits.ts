import { MAX_DEPTH, MAX_EMPTY_ELEMENTS } from '../codec/decode_limits';
import { ProtocolError } from '../codec/errors';
import { MiB } from '../quantities';

/** What one connection lets its peer, or its application, make it hold. */
export interface Limits {
  /** The largest frame to receive; the peer is told. Default 1 MiB. */
  max_frame_size: number;
  /** The largest frame to receive until the peer has authenticated. Default 64 KiB. */
  max_handshake_frame_size: number;
  /** The most bytes of part-received messages, when several links have one. Default 256 MiB. */
  max_partial_size: number;
  /** The most links that the peer may have open. Default 65,536. */
  max_links: number;
  /** The most bytes of the peer's frames kept for a connection's endpoints and deliveries. Default 64 MiB. */
  max_endpoint_size: number;
  /** The most deliveries that a sender queues before `send` throws. Default 1,000,000. */
  max_queued_deliveries: number;
  /** The most bytes that a sender queues before `send` throws. Default 512 MiB. */
  max_queued_bytes: number;
  /** The most bytes that a coordinator holds for the open transactions of a connection. Default 256 MiB. */
  max_transaction_size: number;
  /** How deep values may nest. Default 100. */
  max_depth: number;
  /** How many array elements that take no bytes one message may hold. Default 65,536. */
  max_empty_elements: number;
  /** How many elements, keys and descriptors one message or frame may hold. Default: in step with the heap. */
  max_elements: number | undefined;
  /** How many bytes of text one message or frame may hold. Default: a quarter of the heap on Node.js. */
  max_text_size: number | undefined;
}

/** The largest message held whole, unless a link has a `max_message_size`. */
export const MAX_MESSAGE_SIZE = 256 * MiB;

export const DEFAULT_LIMITS: Readonly<Limits> = {
  max_frame_size: MiB,
  max_handshake_frame_size: 64 * 1024,
  max_partial_size: MAX_MESSAGE_SIZE,
  max_links: 65_536,
  max_endpoint_size: 64 * MiB,
  max_queued_deliveries: 1_000_000,
  max_queued_bytes: 512 * MiB,
  max_transaction_size: 256 * MiB,
  max_depth: MAX_DEPTH,
  max_empty_elements: MAX_EMPTY_ELEMENTS,
  max_elements: undefined,
  max_text_size: undefined,
};

/** @internal The `max_message_size` of an attach as a number. 0, and a value too large to count, mean no limit. */
export function size_limit(max_message_size: unknown): number {
  const limit = max_message_size?.valueOf();
  return (typeof limit === 'number' || typeof limit === 'bigint') && limit > 0 ? Number(limit) : Infinity;
}

/** @internal */
export function limit_error(description: string): ProtocolError {
  return new ProtocolError(description, 'amqp:resource-limit-exceeded');
}
