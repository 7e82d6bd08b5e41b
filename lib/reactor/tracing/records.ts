// What subscribers to the diagnostics channels are given. The start and the end of one operation get the same object.

import type { Message, OutgoingMessage } from '../../codec/message';
import type { DeliveryOutcome } from '../../codec/outcomes';
import type { Delivery } from '../delivery';
import type { Receiver } from '../receiver';
import type { Sender } from '../sender';

/** Published on `amqp-reactor:send:start` and `amqp-reactor:send:end`. */
export interface SendRecord {
  readonly link: Sender;
  /** The application's own message, which must not be changed. It is bytes if it was given already encoded. */
  readonly message: OutgoingMessage | Uint8Array;
  /** What is put here at the start is sent among the application properties, unless the message is encoded. */
  readonly extra_properties: Record<string, unknown>;
  /** Set at the end, unless the send threw. */
  delivery?: Delivery;
  /** Set at the end, if the peer gave one. */
  outcome?: DeliveryOutcome;
  /** Set at the end, if the send threw, the message was not accepted, or its fate is unknown. */
  error?: unknown;
}

/** Published on `amqp-reactor:receive:start` and `amqp-reactor:receive:end`. */
export interface ReceiveRecord {
  readonly link: Receiver;
  /** Set at the end, if one came. */
  message?: Message;
  delivery?: Delivery;
  error?: unknown;
}

/** Published on `amqp-reactor:process:start` and `amqp-reactor:process:end`. */
export interface ProcessRecord {
  readonly link: Receiver;
  readonly message: Message;
  readonly delivery: Delivery;
  /**
   * The handler runs inside each function that is added here at the start. Such a function calls `run` once, and
   * returns its result. The body of a loop is no function, so nothing runs around that.
   */
  readonly wrappers: (<T>(run: () => T) => T)[];
  /** Set at the end, if the handler threw or rejected. */
  error?: unknown;
}

/** Published on `amqp-reactor:settle`. */
export interface SettleRecord {
  readonly link: Receiver;
  readonly delivery: Delivery;
  readonly outcome: DeliveryOutcome;
}
