/* eslint-disable prefer-rest-params -- a rest parameter would declare the very arguments that draw a warning */

import type { AmqpError } from '../codec/errors';
import type { Message, OutgoingMessage } from '../codec/message';
import type { AnyFields, ErrorFields, OpenFields } from '../codec/field_types';
import { EngineConnection } from '../engine/connection';
import { NEW } from '../engine/endpoint';
import { DEFAULT_LIMITS } from '../engine/limits';
import type { EngineSession } from '../engine/session';
import { FULL_BUILD } from '../full_build';
import { resolve_options } from '../network/inherited_options';
import { Reconnector } from '../network/reconnector';
import { CAN_SERVE } from '../platform';
import { ConnectionError } from './errors';
import type { WaitOptions } from './wait';
import { tls_socket_of } from '../transport/certificate';
import { cannot_serve, type Socket } from '../transport/transport';
import { connection_options, open_for } from './connection_options';
import type { Consumer } from './consumer/consumer';
import type { Container } from './container';
import type { Transaction } from './transactions/transaction';
import type { Coordinator } from './transactions/coordinator';
import type { Delivery } from './delivery';
import { checked_error, Endpoint } from './endpoint';
import type { ConnectionEventMap, EventContext, StreamContext, StreamEventMap } from './events';
import { check_one_argument } from './mistakes/argument_mistakes';
import type {
  ConnectionOptions,
  ReceiverOptions,
  SenderOptions,
  SessionBufferSize,
  StreamOptions,
} from './options';
import { PendingClose } from './consumer/pending_close';
import type { Receiver } from './receiver';
import { request } from './request/request';
import { Requester, type RequesterOptions } from './request/requester';
import type { Sender } from './sender';
import { Session } from './session';
import { gate_of, LinkGate } from './link_gate';
import { shutdown, type ShutdownReport } from './shutdown';
import { TransportEvents } from './transport_events';
import { Responder, type ResponderHandler } from './worker/responder';
import { Worker, type WorkerHandler } from './worker/worker';
import type { WorkerOptions } from './worker/worker_options';

/** One AMQP connection, which may outlive many sockets. The getters give what the peer's open said. */
export class Connection extends Endpoint<ConnectionEventMap> {
  /** @internal */
  readonly engine: EngineConnection;
  readonly container: Container;
  options: ConnectionOptions;
  /** On a server, who the client has proved to be. */
  user: string | undefined = undefined;
  /** Whether it was accepted, rather than dialled. */
  is_server = false;

  /** @internal */
  last_failure: ConnectionError | undefined = undefined;
  /** @internal Holds the peer's transactions. It is made when the peer first attaches a link to the coordinator. */
  coordinator: Coordinator | undefined = undefined;
  /** @internal */
  readonly pending_close = new PendingClose();
  /** @internal */
  readonly reconnector: Reconnector;

  private readonly transport_events = new TransportEvents(this);
  private has_opened = false;
  private default_session: Session | undefined = undefined;
  private default_sender: Sender | undefined = undefined;

  /** @internal */
  constructor(container: Container, options: ConnectionOptions) {
    super(container);
    this.container = container;
    this.options = connection_options(options, container);
    const limits = resolve_options(DEFAULT_LIMITS, (name) => this.get_option(name));
    this.engine = new EngineConnection(this, open_for(this, limits), limits);
    this.reconnector = new Reconnector(
      this.engine,
      container.environment.transports,
      this,
      this.transport_events,
    );
    const before_links = this.get_option('before_links');
    if (before_links) void (FULL_BUILD ? new LinkGate(this, before_links) : left_out());
  }

  /** The frames of this side. On a server, `open` may be changed until the open handler returns. */
  get local(): { open: OpenFields; close: ErrorFields } {
    return this.engine.local;
  }

  get remote(): { open?: OpenFields; close?: ErrorFields } {
    return this.engine.remote;
  }

  get container_id(): string {
    return this.remote.open?.container_id as string;
  }

  get hostname(): string | undefined {
    return this.remote.open?.hostname;
  }

  get max_frame_size(): number | undefined {
    return this.remote.open?.max_frame_size;
  }

  get channel_max(): number | undefined {
    return this.remote.open?.channel_max;
  }

  get idle_time_out(): number | undefined {
    return this.remote.open?.idle_time_out;
  }

  get offered_capabilities(): string | string[] | undefined {
    return this.remote.open?.offered_capabilities;
  }

  get desired_capabilities(): string | string[] | undefined {
    return this.remote.open?.desired_capabilities;
  }

  get properties(): AnyFields | undefined {
    return this.remote.open?.properties;
  }

  /** The error with which the peer closed the connection. */
  get error(): AmqpError | undefined {
    return this.remote.close?.error ?? undefined;
  }

  /** The present transport, if there is one. */
  get socket(): any {
    return this.reconnector.driver?.socket;
  }

  /** Why the peer closed the connection, or why SASL failed. */
  get_error(): ConnectionError | undefined {
    return this.transport_events.sasl_failure ?? (this.error && new ConnectionError(this.error, this));
  }

  get_tls_socket(): any {
    return tls_socket_of(this.socket);
  }

  get_peer_certificate(): any {
    return tls_socket_of(this.socket)?.getPeerCertificate();
  }

  override is_open(): boolean {
    return super.is_open() && !this.pending_close.is_waiting;
  }

  /** Dials, unless it is connected or dialling. It may be called again after a close. */
  connect(): this {
    this.pending_close.finish();
    return this.reconnector.driver && !this.engine.closing ? this : this.reconnect();
  }

  /** Gives up the present transport, if any, and dials at once. */
  reconnect(): this {
    if (CAN_SERVE && this.is_server) throw new Error('an accepted connection cannot dial');
    this.pending_close.finish();
    try {
      this.reconnector.restart();
    } catch (error) {
      this.close();
      throw error;
    }
    return this;
  }

  /** Serves a client on a socket that is already connected. */
  accept(socket: Socket): this {
    if (!CAN_SERVE) throw cannot_serve();
    if (this.reconnector.driver || this.engine.wanted !== NEW)
      throw new Error('the connection is already in use');
    this.is_server = true;
    this.reconnector.serve(socket, ({ username }) => (this.user = username));
    return this;
  }

  open(): void {
    if (!this.is_server) this.connect();
  }

  /** Closes, after queued messages and dispositions have left. It also ends any reconnecting. */
  close(error?: AmqpError): void {
    const checked = checked_error(error);
    const links = this.sessions().flatMap((session) => session.all_links());
    this.pending_close.begin(links, () => {
      if (!this.is_over) this.last_failure = undefined;
      this.engine.close(checked);
      this.reconnector.stop();
      this.notify();
    });
  }

  /** Makes a session, which begins on `open()` or with its first link. */
  create_session(buffer_size?: SessionBufferSize): Session {
    return new Session(this, buffer_size ?? this.get_option('session_buffer_size'));
  }

  /** Opens a link to send on, in the default session. A string is the address of its target. */
  open_sender(options?: SenderOptions | string): Sender {
    if (FULL_BUILD) check_one_argument('open_sender', arguments);
    return this.session().open_sender(options);
  }

  /** Opens a link to receive on, in the default session. A string is the address of its source. */
  open_receiver(options: StreamOptions): Receiver<StreamEventMap>;
  open_receiver(options?: ReceiverOptions | string): Receiver;
  open_receiver(options?: ReceiverOptions | string): Receiver<any> {
    if (FULL_BUILD) check_one_argument('open_receiver', arguments);
    return this.session_for(options).open_receiver(options);
  }

  /** Opens a receiver to pull messages from, in place of hearing `message` events. */
  open_consumer(options: StreamOptions): Consumer<StreamContext>;
  open_consumer(options?: ReceiverOptions | string): Consumer;
  open_consumer(options?: ReceiverOptions | string): Consumer<any> {
    if (FULL_BUILD) check_one_argument('open_consumer', arguments);
    return this.session_for(options).open_consumer(options);
  }

  /** Runs a handler for each message. The message is accepted when that resolves, and fails if it throws. */
  open_worker(options: WorkerOptions | string, handler: WorkerHandler): Worker {
    return FULL_BUILD ? new Worker(this, options, handler) : left_out();
  }

  /** Opens a worker that sends what its handler returns to each message's `reply_to`. */
  open_responder(options: WorkerOptions | string, handler: ResponderHandler): Worker {
    return FULL_BUILD ? new Responder(this, options, handler) : left_out();
  }

  /** Sends a message, and resolves with the reply. */
  request(target: SenderOptions | string, message: OutgoingMessage, options?: WaitOptions): Promise<Message> {
    return FULL_BUILD ? request(this, target, message, options) : left_out();
  }

  /** Makes a pair of links for requests and their replies, such as a management node needs. */
  open_requester(options: RequesterOptions | string): Requester {
    return FULL_BUILD ? new Requester(this, options) : left_out();
  }

  /** Takes no more messages, waits for the work that is under way, and closes. The timeout defaults to 30 s. */
  shutdown(options?: WaitOptions): Promise<ShutdownReport> {
    return FULL_BUILD ? shutdown(this, options) : left_out();
  }

  /** Declares a transaction at the peer's coordinator. It may span the sessions of this connection. */
  begin_transaction(options?: WaitOptions): Promise<Transaction> {
    return this.session().begin_transaction(options);
  }

  /** Sends through the peer's anonymous relay, to the address in `message.to`. */
  send(message: OutgoingMessage): Delivery {
    if (!this.default_sender?.engine.is_wanted) this.default_sender = this.open_sender({ target: {} });
    return this.default_sender.send(message);
  }

  /** @internal */
  get label(): string {
    return this.options.id!;
  }

  /** @internal */
  sessions(): Session[] {
    return Array.from(this.engine.sessions, (session) => session.observer as Session);
  }

  /** @internal */
  context(): EventContext {
    const context = { connection: this, container: this.container };
    return FULL_BUILD ? { ...context, ...this.reconnector.peer } : context;
  }

  /** @internal */
  ending(): ConnectionError | undefined {
    return this.is_over ? (this.last_failure ?? new ConnectionError({}, this)) : undefined;
  }

  /** @internal */
  failure(): ConnectionError | undefined {
    return this.is_over ? this.last_failure : undefined;
  }

  /** @internal */
  is_finished(): boolean {
    return this.is_over && !this.reconnector.driver;
  }

  /** @internal Whether its transport has failed or closed, and no other has opened since. */
  get is_down(): boolean {
    return this.last_failure !== undefined || this.is_finished();
  }

  /** @internal A server that must send an open before it can refuse says so in that open. */
  get is_being_refused(): boolean {
    return Boolean(this.properties?.['amqp:connection-establishment-failed']);
  }

  /** @internal */
  override is_ready(): boolean {
    return super.is_ready() && !this.is_being_refused;
  }

  /** @internal */
  override notify(): void {
    super.notify();
    for (const session of this.sessions()) session.notify();
  }

  /** @internal */
  session_for_one_link(): Session {
    const session = this.create_session();
    session.ends_with_link = true;
    return session;
  }

  /** @internal */
  on_session_end(session: Session): void {
    if (session === this.default_session) this.default_session = this.default_sender = undefined;
  }

  /** @internal */
  accept_session(): EngineSession {
    return this.create_session().engine;
  }

  /** @internal */
  on_work(): void {
    this.reconnector.driver?.schedule_flush();
  }

  /** @internal */
  on_remote_open(): void {
    const reconnected = this.has_opened;
    this.has_opened = true;
    this.last_failure = undefined;
    const gate = FULL_BUILD && !this.is_being_refused && gate_of(this);
    // An attempt succeeds only when `before_links` does, so that its failures back off.
    if (gate)
      void gate.run((error) =>
        error ? this.reconnector.driver?.close(error) : this.reconnector.on_remote_open(),
      );
    else if (!this.is_being_refused) this.reconnector.on_remote_open();
    this.announce_open('connection_open', { reconnected });
    this.reconnector.driver?.on_open();
    super.notify();
  }

  /** @internal */
  on_remote_close(): void {
    this.last_failure = this.get_error();
    this.reconnector.on_remote_close(this.last_failure);
  }

  private get is_over(): boolean {
    return this.engine.abandoned;
  }

  private session(): Session {
    if (!this.default_session || this.default_session.engine.over)
      this.default_session = this.create_session();
    return this.default_session;
  }

  /** The session for a new receiver. A stream gets one to itself, since a slow reader shuts its session's window. */
  private session_for(options: ReceiverOptions | string | undefined): Session {
    const own = typeof options === 'object' ? options?.stream : undefined;
    if (!(own ?? this.get_option('receiver_options')?.stream ?? this.get_option('stream')))
      return this.session();
    return this.session_for_one_link();
  }
}

function left_out(): never {
  throw new TypeError('this needs amqp-reactor.full.min.js');
}
