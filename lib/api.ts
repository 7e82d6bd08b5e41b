// The names that every entry point exports, apart from its default container.

export * from './codec/bodies';
export { DecodeError, EncodeError, ProtocolError, ReactorError } from './codec/errors';
export * from './compat';
export { filter, message, types } from './codec/namespaces';
export { Typed } from './codec/typed';
export { generate_uuid, string_to_uuid, uuid_to_string } from './codec/uuid';
export {
  AbortError,
  ConnectionError,
  DeliveryError,
  LinkError,
  OutcomeUnknownError,
  RequestError,
  SessionError,
  StreamError,
  TimeoutError,
  TransactionError,
} from './reactor/errors';
export { sasl } from './sasl/mechanism_sets';
export { websocket_connect } from './transport/websocket';

export type { AmqpError } from './codec/errors';
export type { Message, MessageHeader, MessageProperties, OutgoingMessage } from './codec/message';
export type { DeliveryOutcome } from './codec/outcomes';
export type { Dictionary, EndpointOptions, Source, Target } from './codec/field_types';
export type { SimpleError } from './reactor/errors';
export type { Types } from './codec/namespaces';
export type { ConnectionDetails } from './network/options';
export type { Bytes } from './platform';
export type { Connection } from './reactor/connection';
export type { Consumer } from './reactor/consumer/consumer';
export type { ProcessRecord, ReceiveRecord, SendRecord, SettleRecord } from './reactor/tracing/records';
export type { Transaction } from './reactor/transactions/transaction';
export type { CoordinatorHooks, ServerTransaction } from './reactor/transactions/coordinator';
export type { WaitOptions } from './reactor/wait';
export type { Container } from './reactor/container';
export type { Delivery } from './reactor/delivery';
export * from './reactor/events';
export type { Link } from './reactor/link';
export type {
  ConnectionOptions,
  ContainerOptions,
  LinkOptions,
  ReceiverOptions,
  SenderOptions,
  ServerConnectionOptions,
} from './reactor/options';
export type { Receiver } from './reactor/receiver';
export type { DeliverOptions, Sender, SendStreamOptions } from './reactor/sender';
export type { Requester, RequesterOptions } from './reactor/request/requester';
export type { ShutdownReport } from './reactor/shutdown';
export type { WorkerContext } from './reactor/worker/job';
export type { ResponderHandler } from './reactor/worker/responder';
export type { HandlerErrorContext, StopReport, Worker, WorkerHandler } from './reactor/worker/worker';
export type { RetryOptions, WorkerOptions } from './reactor/worker/worker_options';
export type { Session } from './reactor/session';
export type { ScramKeys } from './sasl/scram_server';
export type { ClientMechanism, ServerMechanism } from './sasl/mechanism';
export type { Listener, Socket } from './transport/transport';
export type { WebSocketImpl, WebSocketInstance } from './transport/websocket';
