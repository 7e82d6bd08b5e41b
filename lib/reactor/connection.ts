import * as definitions from '../codec/definitions';
import { ProtocolError, type AmqpError } from '../codec/errors';
import type { OutgoingMessage } from '../codec/message';
import type { AnyFields, ErrorFields, OpenFields } from '../codec/shapes';
import { encode_value } from '../codec/writer';
import { Connection as EngineConnection } from '../engine/connection';
import { CLOSED, NEW, OPEN } from '../engine/endpoint';
import { DEFAULT_LIMITS } from '../engine/limits';
import type { Session as EngineSession } from '../engine/session';
import { connection_lost, ConnectionError } from '../messaging/errors';
import type { WaitOptions } from '../messaging/wait';
import { at_end_of_turn } from '../platform';
import { SaslError } from '../sasl/mechanism';
import type { Admission } from '../sasl/server';
import { tls_socket_of } from '../transport/certificate';
import { is_ip_address, type Socket } from '../transport/transport';
import { Backoff } from './backoff';
import type { Consumer } from './consumer';
import type { Container } from './container';
import type { Transaction } from './controller';
import type { ConnectionCoordinator } from './coordinator_link';
import type { Delivery } from './delivery';
import { can_redial, Dialer, type Attempt } from './dialer';
import { checked_error, Endpoint } from './endpoint';
import type { ConnectionEventMap, EventContext, StreamContext, StreamEventMap } from './events';
import { log } from './log';
import {
  checked_options,
  resolve_options,
  with_container_options,
  type ConnectionOptions,
  type ReceiverOptions,
  type SenderOptions,
  type SessionBufferSize,
  type StreamOptions,
} from './options';
import type { Receiver } from './receiver';
import { server_security } from './security';
import type { Sender } from './sender';
import { Session } from './session';
import { DEFAULT_TIMEOUTS, Wire } from './wire';

let connection_count = 0;

/** One AMQP connection, which may outlive many sockets. The getters give what the peer's open said. */
export class Connection extends Endpoint<ConnectionEventMap> {
  /** @internal */
  readonly engine: EngineConnection;
  readonly container: Container;
  readonly options: ConnectionOptions;
  /** On a server, who the client has proved to be. */
  user: string | undefined = undefined;
  /** Whether it was accepted, rather than dialled. */
  is_server = false;

  /** @internal */
  last_failure: ConnectionError | undefined = undefined;
  /** @internal Made when the peer first attaches to it. */
  coordinator: ConnectionCoordinator | undefined = undefined;

  private wire: Wire | undefined = undefined;
  private dialer: Dialer | undefined = undefined;
  private readonly backoff = new Backoff((name) => this.get_option(name));
  private reconnect_timer: ReturnType<typeof setTimeout> | undefined = undefined;
  /** Whether the application has asked for a new transport in place of the present one. */
  private redial = false;
  private has_opened = false;
  private sasl_failure: ConnectionError | undefined = undefined;
  private default_session: Session | undefined = undefined;
  private default_sender: Sender | undefined = undefined;

  /** @internal */
  constructor(container: Container, options: ConnectionOptions) {
    super(container);
    this.container = container;
    this.options = checked_options(options);
    this.options.id ??= `connection-${++connection_count}`;
    this.options.container_id ??= container.id;
    for (const defaults of [options.sender_options, options.receiver_options])
      checked_options(defaults ?? {});

    const limits = resolve_options(DEFAULT_LIMITS, (name) => this.get_option(name));
    const open = definitions.open.create({
      ...this.options,
      max_frame_size: limits.max_frame_size,
      channel_max: this.get_option('channel_max'),
      idle_time_out: this.get_option('idle_time_out') || undefined,
    });
    encode_value(open);
    this.engine = new EngineConnection(this, open, limits);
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
    return this.wire?.socket;
  }

  /** Why the peer closed the connection, or why SASL failed. */
  get_error(): ConnectionError | undefined {
    return this.sasl_failure ?? (this.error && new ConnectionError(this.error, this));
  }

  get_tls_socket(): any {
    return tls_socket_of(this.socket);
  }

  get_peer_certificate(): any {
    return tls_socket_of(this.socket)?.getPeerCertificate();
  }

  /** Dials, unless it is connected or dialling. It may be called again after a close. */
  connect(): this {
    return this.wire && !this.engine.closing ? this : this.reconnect();
  }

  /** Gives up the present transport, if any, and dials at once. */
  reconnect(): this {
    if (this.is_server) throw new Error('an accepted connection cannot dial');
    const { wire } = this;
    this.backoff.reset();
    if (wire) {
      // A handler may be running in the middle of a read.
      this.redial = true;
      // Once our close has left, links that are opened belong to the next transport.
      if (this.engine.sent === CLOSED) this.engine.wanted = OPEN;
      at_end_of_turn(() => {
        wire.flush();
        if (this.redial) wire.close(undefined);
      });
      return this;
    }
    try {
      this.dial();
    } catch (error) {
      this.close();
      throw error;
    }
    return this;
  }

  /** Serves a client on a socket that is already connected. */
  accept(socket: Socket): this {
    if (this.wire || this.engine.wanted !== NEW) throw new Error('the connection is already in use');
    this.is_server = true;
    const wire = this.create_wire();
    const options = with_container_options(this.options, this.container.options);
    wire.attach(socket, options);
    wire.start_server(server_security(options, this.container.sasl_server_mechanisms, socket));
    return this;
  }

  open(): void {
    if (!this.is_server) this.connect();
  }

  /** Closes, after queued messages and dispositions have left. It also ends any reconnecting. */
  close(error?: AmqpError): void {
    const checked = checked_error(error);
    if (!this.is_over) this.last_failure = undefined;
    this.engine.close(checked);
    this.redial = false;
    clearTimeout(this.reconnect_timer);
    if (!this.wire) this.engine.end();
    else if (!this.wire.is_writable) this.wire.close(undefined);
    this.notify();
  }

  /** Makes a session, which begins on `open()` or with its first link. */
  create_session(buffer_size?: SessionBufferSize): Session {
    return new Session(this, buffer_size ?? this.get_option('session_buffer_size'));
  }

  /** Opens a link to send on, in the default session. A string is the address of its target. */
  open_sender(options?: SenderOptions | string): Sender {
    return this.session().open_sender(options);
  }

  /** Opens a link to receive on, in the default session. A string is the address of its source. */
  open_receiver(options: StreamOptions): Receiver<StreamEventMap>;
  open_receiver(options?: ReceiverOptions | string): Receiver;
  open_receiver(options?: ReceiverOptions | string): Receiver<any> {
    return this.session_for(options).open_receiver(options);
  }

  /** Opens a receiver to pull messages from, in place of hearing `message` events. */
  open_consumer(options: StreamOptions): Consumer<StreamContext>;
  open_consumer(options?: ReceiverOptions | string): Consumer;
  open_consumer(options?: ReceiverOptions | string): Consumer<any> {
    return this.session_for(options).open_consumer(options);
  }

  /** Declares a transaction at the peer's coordinator. It may span the sessions of this connection. */
  begin_transaction(options?: WaitOptions): Promise<Transaction> {
    return this.session().begin_transaction(options);
  }

  /** Sends through the peer's anonymous relay, to the address in `message.to`. */
  send(message: OutgoingMessage): Delivery {
    const sender = this.default_sender;
    if (!sender || sender.engine.ended || sender.engine.over)
      this.default_sender = this.open_sender({ target: {} });
    return this.default_sender!.send(message);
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
    return { connection: this, container: this.container };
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
    return this.is_over && !this.wire;
  }

  /** @internal A server that must send an open before it can refuse says so in that open. */
  override is_ready(): boolean {
    return super.is_ready() && !this.properties?.['amqp:connection-establishment-failed'];
  }

  /** @internal */
  override notify(): void {
    super.notify();
    for (const session of this.sessions()) session.notify();
  }

  /** @internal */
  accept_session(): EngineSession {
    return this.create_session().engine;
  }

  /** @internal */
  on_work(): void {
    this.wire?.schedule_flush();
  }

  /** @internal */
  on_admitted({ username }: Admission): void {
    this.user = username;
  }

  /** @internal */
  on_remote_open(): void {
    const reconnected = this.has_opened;
    this.has_opened = true;
    this.last_failure = undefined;
    this.backoff.reset();
    this.announce('connection_open', { reconnected });
    this.wire?.on_open();
    super.notify();
  }

  /** @internal */
  on_remote_close(): void {
    const error = (this.last_failure = this.get_error());
    const non_fatal = error !== undefined && !this.is_server && this.backoff.is_non_fatal(error.condition);
    this.announce_close(error, non_fatal);
    if (!non_fatal && !this.redial) this.engine.close();
  }

  /** @internal */
  on_wire_closed(error: Error | undefined): void {
    if (!this.engine.closing) this.last_failure = connection_lost(this, error);
    this.carry_on_without_wire(error);
    this.notify();
  }

  private get is_over(): boolean {
    return (this.engine.wanted === CLOSED || this.engine.abandoned) && !this.redial;
  }

  private carry_on_without_wire(error: Error | undefined): void {
    const { engine } = this;
    const was_closed = engine.wanted === CLOSED && (engine.received === CLOSED || engine.sent === NEW);
    let retry = !this.is_server && can_redial(this.options);
    if (error instanceof SaslError) retry = this.on_sasl_failure(error) && retry;
    else if (error instanceof ProtocolError) this.on_protocol_error(error);
    this.wire = undefined;
    if (was_closed && !this.redial) return this.engine.end();

    engine.reset();
    // A handler that ran meanwhile may have dialled already.
    if (this.wire) return;
    if (this.redial) this.try_dial();
    else this.on_disconnected(error, retry && engine.wanted !== CLOSED);
  }

  private session(): Session {
    if (!this.default_session || this.default_session.engine.over)
      this.default_session = this.create_session();
    return this.default_session;
  }

  /** A stream's slow reader may have to shut its session's window, so it gets a session to itself. */
  private session_for(options: ReceiverOptions | string | undefined): Session {
    const own = typeof options === 'object' ? options?.stream : undefined;
    if (!(own ?? this.get_option('receiver_options')?.stream ?? this.get_option('stream')))
      return this.session();
    const session = this.create_session();
    session.ends_with_link = true;
    return session;
  }

  private create_wire(): Wire {
    const timeouts = resolve_options(DEFAULT_TIMEOUTS, (name) => this.get_option(name));
    return (this.wire = new Wire(this.label, this.engine, timeouts, this));
  }

  private dial(): void {
    clearTimeout(this.reconnect_timer);
    this.redial = false;
    this.sasl_failure = undefined;
    // A transport that ended in a close has left its channels behind.
    if (this.engine.sent === CLOSED) this.engine.reset();
    this.engine.reopen();
    this.dialer ??= new Dialer(this.container.environment.transports, (attempt) => this.name_host(attempt));
    this.dialer.dial(this.create_wire(), with_container_options(this.options, this.container.options));
  }

  private try_dial(): void {
    try {
      this.dial();
    } catch (error) {
      this.wire?.close(error as Error);
    }
  }

  private name_host({ hostname, host }: Attempt): void {
    this.local.open.hostname = hostname ?? (host && !is_ip_address(host) ? host : undefined);
  }

  private announce_close(error: ConnectionError | undefined, non_fatal: boolean): void {
    const error_heard = error !== undefined && this.announce('connection_error', { error });
    const heard = this.announce('connection_close', error && { error }) || error_heard;
    if (error && !heard && !(non_fatal && this.backoff.enabled)) this.report_unheard(error, this.is_server);
  }

  /** Returns whether to try again. */
  private on_sasl_failure(failure: SaslError): boolean {
    if (this.is_server) {
      // A refused client is routine, but a check that threw is the application's bug.
      if (failure.cause !== undefined) this.report(failure, false);
      return false;
    }
    const non_fatal = failure.transient || this.backoff.is_non_fatal(failure.condition);
    this.last_failure = this.sasl_failure = new ConnectionError(failure, this, failure.cause);
    this.announce_close(this.sasl_failure, non_fatal);
    return non_fatal;
  }

  private on_protocol_error(error: ProtocolError): void {
    log.events.write('[%s] protocol_error: %s', this.label, error.message);
    this.dispatch('protocol_error', error);
  }

  private on_disconnected(error: Error | undefined, retry: boolean): void {
    const { engine, backoff } = this;
    const delay = retry ? backoff.next_delay() : undefined;
    if (delay === undefined) {
      engine.abandon();
    } else {
      log.reconnect.write('[%s] reconnecting in %d ms', this.label, delay);
      this.reconnect_timer = setTimeout(() => this.try_dial(), delay);
    }
    this.announce('disconnected', {
      ...(error && { error }),
      ...(retry && backoff.enabled && { reconnecting: delay !== undefined }),
    });
    if (this.is_server || engine.wanted === CLOSED) this.engine.end();
  }
}
