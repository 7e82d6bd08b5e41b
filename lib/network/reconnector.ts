import { ProtocolError } from '../codec/errors';
import { CLOSED, NEW } from '../engine/endpoint';
import { connection_lost, ConnectionError } from '../reactor/errors';
import { CAN_SERVE } from '../platform';
import { SaslError } from '../sasl/mechanism';
import type { Admission } from '../sasl/server';
import { cannot_serve, is_ip_address, type Socket } from '../transport/transport';
import { Backoff } from './backoff';
import type { Connection } from '../reactor/connection';
import { can_redial, Dialer, type Attempt } from './dialer';
import { log } from './log';
import { resolve_options, with_container_options } from '../reactor/options';
import { FailoverList } from './failover_list';
import { server_security } from './security';
import { DEFAULT_TIMEOUTS, SocketDriver, type DriverObserver } from './socket_driver';

/** A redirect that comes sooner than this after the open is a refusal, and may be part of a loop. */
const STEADY_MS = 10_000;

/** @internal Keeps a connection supplied with a wire: dials, and decides what follows when one closes. */
export class Reconnector implements DriverObserver {
  driver: SocketDriver | undefined = undefined;
  /** Whether the application has asked for a new transport in place of the present one. */
  private redial = false;
  sasl_failure: ConnectionError | undefined = undefined;

  private readonly backoff = new Backoff((name) => this.connection.get_option(name));
  private dialer: Dialer | undefined = undefined;
  private failover_list: FailoverList | undefined = undefined;
  private attempt: Attempt | undefined = undefined;
  private opened_at: number | undefined = undefined;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(private readonly connection: Connection) {}

  /** Gives up the present wire, if any, and dials. */
  restart(): void {
    const { driver } = this;
    const { engine } = this.connection;
    this.backoff.reset();
    if (!driver) return this.dial();
    this.redial = true;
    // Links that are opened from now on belong to the next transport.
    engine.abandoned = false;
    driver.leave();
  }

  serve(socket: Socket): void {
    if (!CAN_SERVE) throw cannot_serve();
    const { container } = this.connection;
    this.connection.engine.accepted = true;
    const driver = this.create_driver();
    const options = with_container_options(this.connection.options, container.options);
    driver.attach(socket, options);
    driver.start_server(server_security(options, container.sasl_server_mechanisms, socket));
  }

  /** Dials no more. A wire that can carry a close is left to do so. */
  stop(): void {
    this.redial = false;
    if (this.failover_list) this.failover_list.redirect = undefined;
    clearTimeout(this.timer);
    if (this.driver) this.driver.wind_up();
    else this.connection.engine.end();
  }

  on_admitted({ username }: Admission): void {
    this.connection.user = username;
  }

  on_remote_open(): void {
    const { connection } = this;
    if (connection.is_being_refused) return;
    this.opened_at = Date.now();
    this.backoff.on_open();
    if (connection.get_option('follow_failover_list'))
      this.failover_list?.take_list(connection.properties?.['failover-server-list'], this.attempt!);
  }

  on_remote_close(): void {
    const { connection } = this;
    const error = (connection.last_failure = connection.get_error());
    if (error && this.follows_redirect(error)) return;
    const non_fatal =
      error !== undefined &&
      !connection.is_server &&
      this.backoff.is_non_fatal(error.condition, error.description);
    this.announce_close(error, non_fatal);
    if (!non_fatal && !this.redial) connection.engine.close();
  }

  on_idle_close_answered(): void {
    this.connection.announce('connection_close');
  }

  on_driver_closed(error: Error | undefined): void {
    const { connection } = this;
    const { closing, lingering, received } = connection.engine;
    // A close has failed only if it still had messages to send.
    if (!closing || (lingering.size > 0 && received !== CLOSED))
      connection.last_failure = connection_lost(connection, error);
    this.carry_on_without_driver(error);
    connection.notify();
  }

  private follows_redirect({ condition, info }: ConnectionError): boolean {
    const { connection, failover_list, opened_at } = this;
    const wanted = connection.get_option('follow_redirects') && connection.engine.wanted !== CLOSED;
    if (!failover_list || !wanted || condition !== 'amqp:connection:redirect') return false;
    if (opened_at !== undefined) {
      if (Date.now() - opened_at < STEADY_MS) this.backoff.take_back_open();
      else failover_list.redirects = 0;
    }
    failover_list.take_redirect(info, this.attempt!);
    return failover_list.redirect !== undefined;
  }

  private carry_on_without_driver(error: Error | undefined): void {
    const { engine, is_server, options } = this.connection;
    const was_closed = engine.wanted === CLOSED && (engine.received === CLOSED || engine.sent === NEW);
    let retry = !is_server && can_redial(options);
    if (error instanceof SaslError) retry = this.on_sasl_failure(error) && retry;
    else if (error instanceof ProtocolError) this.on_protocol_error(error);
    this.driver = undefined;
    if (was_closed && !this.redial) return engine.end();

    engine.reset();
    // A handler that ran meanwhile may have dialled already.
    if (this.driver) return;
    if (this.redial) this.try_dial();
    else this.on_disconnected(error, retry && engine.wanted !== CLOSED);
  }

  private create_driver(): SocketDriver {
    const { connection } = this;
    const timeouts = resolve_options(DEFAULT_TIMEOUTS, (name) => connection.get_option(name));
    return (this.driver = new SocketDriver(connection.label, connection.engine, timeouts, this));
  }

  private dial(): void {
    const { engine, container, options } = this.connection;
    const { transports } = container.environment;
    clearTimeout(this.timer);
    this.redial = false;
    this.sasl_failure = this.opened_at = undefined;
    // A transport that ended in a close has left its channels behind.
    const has_closed = engine.sent === CLOSED;
    engine.reopen();
    if (has_closed) engine.reset();
    this.failover_list ??= new FailoverList(
      transports,
      options,
      this.connection.get_option('randomize_failover'),
    );
    this.dialer ??= new Dialer(transports, (attempt) => this.on_attempt(attempt));
    const inherited = with_container_options(options, container.options);
    this.dialer.dial(this.create_driver(), inherited, this.failover_list.next());
  }

  private try_dial(): void {
    try {
      this.dial();
    } catch (error) {
      this.driver?.close(error as Error);
    }
  }

  private on_attempt(attempt: Attempt): void {
    const { hostname, host } = (this.attempt = attempt);
    this.connection.local.open.hostname = hostname ?? (host && !is_ip_address(host) ? host : undefined);
  }

  private announce_close(error: ConnectionError | undefined, non_fatal: boolean): void {
    const { connection } = this;
    const error_heard = error !== undefined && connection.announce('connection_error', { error });
    const heard = connection.announce('connection_close', error && { error }) || error_heard;
    if (!error || heard || (non_fatal && this.backoff.enabled)) return;
    // As in rhea, a close that would have led to a reconnect ends in `disconnected`, and throws nothing.
    connection.report_unheard(error, connection.is_server || (non_fatal && error !== this.sasl_failure));
  }

  /** Returns whether to try again. */
  private on_sasl_failure(failure: SaslError): boolean {
    const { connection } = this;
    if (connection.is_server) {
      // A refused client is routine, but a check that threw is the application's bug.
      if (failure.cause !== undefined) connection.report(failure, false);
      return false;
    }
    const non_fatal = failure.transient || this.backoff.is_non_fatal(failure.condition);
    connection.last_failure = this.sasl_failure = new ConnectionError(failure, connection, failure.cause);
    this.announce_close(this.sasl_failure, non_fatal);
    return non_fatal;
  }

  private on_protocol_error(error: ProtocolError): void {
    log.events.write('[%s] protocol_error: %s', this.connection.label, error.message);
    this.connection.dispatch('protocol_error', error);
  }

  private on_disconnected(cause: Error | undefined, retry: boolean): void {
    const { connection, backoff } = this;
    const { engine } = connection;
    const redirected = retry && this.failover_list?.redirect !== undefined;
    const error = redirected ? connection.last_failure : cause;
    const delay = redirected ? 0 : retry ? backoff.next_delay() : undefined;
    if (delay === undefined) {
      engine.abandon();
    } else {
      log.reconnect.write('[%s] reconnecting in %d ms', connection.label, delay);
      this.timer = setTimeout(() => this.try_dial(), delay);
    }
    connection.announce('disconnected', {
      ...(error && { error }),
      ...((redirected || (retry && backoff.enabled)) && { reconnecting: delay !== undefined }),
    });
    if (connection.is_server || engine.wanted === CLOSED) engine.end();
  }
}
