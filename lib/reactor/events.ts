// Every event, with the type of its context.

import type { ProtocolError } from '../codec/errors';
import type { AnyFields } from '../codec/field_types';
import type { Message } from '../codec/message';
import type { ConnectionError } from './errors';
import type { Bytes } from '../platform';
import type { Connection } from './connection';
import type { Container } from './container';
import type { Delivery } from './delivery';
import type { Receiver } from './receiver';
import type { Sender } from './sender';
import type { Session } from './session';

/** Whatever any event may carry. Each event's own context says which parts it does carry. */
export interface EventContext {
  container: Container;
  connection: Connection;
  session?: Session;
  sender?: Sender;
  receiver?: Receiver;
  delivery?: Delivery;
  message?: Message;
  error?: Error | ConnectionError;
  reconnecting?: boolean;
  /** In a connection's events: the server that was tried, or the address of the client that was accepted. */
  host?: string;
  /** The port that goes with `host`. An in-process or local socket has none. */
  port?: number;
}

export type OnAmqpEvent = (context: EventContext) => void;

export interface ConnectionOpenContext extends EventContext {
  /** False the first time, and true afterwards. */
  reconnected: boolean;
}

export interface ConnectionErrorContext extends EventContext {
  error: ConnectionError;
}

export interface SessionContext extends EventContext {
  session: Session;
}

export interface SenderContext extends SessionContext {
  sender: Sender;
}

export interface OutcomeContext extends SenderContext {
  delivery: Delivery;
}

export interface ReceiverContext extends SessionContext {
  receiver: Receiver;
}

export interface MessageContext extends ReceiverContext {
  /** For a format other than 0, the payload's bytes. */
  message: Message;
  delivery: Delivery;
  /** Present for a format other than 0. */
  format?: number;
  /** Present on a link with `stream: true`. */
  body?: AsyncIterable<Bytes>;
}

/** A message on a link with `stream: true`. Its binary body is in `body`, and not in `message`. */
export interface StreamContext extends MessageContext {
  body: AsyncIterable<Bytes>;
}

export interface MessageErrorContext extends ReceiverContext {
  delivery: Delivery;
  error: ProtocolError;
}

export interface SettledContext extends SessionContext {
  delivery: Delivery;
}

export interface FlowContext extends SessionContext {
  /** The properties of the peer's flow, if it has any. */
  properties?: AnyFields;
}

export interface SenderEventMap {
  sender_open: SenderContext;
  sender_flow: FlowContext & SenderContext;
  sendable: SenderContext;
  sender_draining: SenderContext;
  sender_error: SenderContext;
  sender_close: SenderContext;
  accepted: OutcomeContext;
  released: OutcomeContext;
  rejected: OutcomeContext;
  modified: OutcomeContext;
  settled: OutcomeContext;
  error: any;
}

export interface ReceiverEventMap {
  receiver_open: ReceiverContext;
  message: MessageContext;
  message_error: MessageErrorContext;
  receiver_flow: FlowContext & ReceiverContext;
  receiver_drained: ReceiverContext;
  drain_finished: ReceiverContext;
  receiver_error: ReceiverContext;
  receiver_close: ReceiverContext;
  settled: SettledContext & ReceiverContext;
  error: any;
}

export interface StreamEventMap extends ReceiverEventMap {
  message: StreamContext;
}

export interface LinkEventMap extends Omit<SenderEventMap, 'settled'>, Omit<ReceiverEventMap, 'settled'> {
  settled: SettledContext;
}

export interface SessionEventMap extends LinkEventMap {
  session_open: SessionContext;
  session_error: SessionContext;
  session_close: SessionContext;
}

export interface ConnectionEventMap extends SessionEventMap {
  connection_open: ConnectionOpenContext;
  connection_error: ConnectionErrorContext;
  connection_close: EventContext;
  /** The listener gets the error itself, as for `error`. */
  protocol_error: any;
  disconnected: EventContext;
}
