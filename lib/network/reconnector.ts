import { ProtocolError, type ReactorError } from '../codec/errors';
import type { AnyFields } from '../codec/field_types';
import type { EngineConnection } from '../engine/connection';
import { CLOSED, NEW } from '../engine/endpoint';
import { FULL_BUILD } from '../full_build';
import { CAN_SERVE } from '../platform';
import { SaslError } from '../sasl/mechanism';
import type { Admission } from '../sasl/server';
import { is_ip_address, type Socket, type Transports } from '../transport/transport';
import { Backoff } from './backoff';
import { can_redial, Dialer, type Attempt, type DialObserver } from './dialer';
import { FailoverList } from './failover_list';
import { resolve_options, with_container_options } from './inherited_options';
import { log } from './log';
import { DEFAULT_TIMEOUTS, type DialOptions } from './options';
import { address_of_socket, type PeerAddress } from './peer_address';
import { server_security } from './server_security';
import { SocketDriver, type DriverObserver } from './socket_driver';

/** What a reconnector reads of its connection. It keeps no copy, since the application may change any of it. */
export interface ConnectionSettings {
  readonly options: DialOptions;
  readonly is_server: boolean;
  readonly container: { options: AnyFields; sasl_server_mechanisms: object };
  get_option(name: string): any;
}

/** How a reconnector tells its connection what has happened. The application's handlers may run in these calls. */
export interface ReconnectorObserver {
  on_dial(): void;
  /** The peer has closed, or has failed this client's SASL. `can_reconnect` is false if reconnecting is off. */
  on_close(error?: ReactorError | SaslError, non_fatal?: boolean, can_reconnect?: boolean): void;
  /** The transport has ended, and not by an orderly close. */
  on_transport_lost(cause: Error | undefined): void;
  /** The peer has broken the protocol, or this server's own check of a client has thrown. */
  on_error(error: ProtocolError | SaslError): void;
  /** `reconnecting` says whether an attempt follows. It is undefined if none was ever in question. */
  on_disconnected(cause: Error | undefined, redirected: boolean, reconnecting: boolean | undefined): void;
  /** The reconnector has finished acting on the end of a transport. */
  on_decided(): void;
}

/** A close that comes sooner than this after the open is a refusal, and may be part of a loop. */
const STEADY_MS = 10_000;

/** Keeps a connection supplied with a socket driver. When one closes, it decides whether and when to reconnect. */
export class Reconnector implements DriverObserver, DialObserver {
  driver: SocketDriver | undefined = undefined;
  /** Where the latest transport goes or went, as far as that is known. It outlasts the driver. */
  declare peer: PeerAddress | undefined;
  /** Whether the application has asked for a new transport in place of the present one. */
  private redial = false;

  private readonly backoff = new Backoff((name) => this.settings.get_option(name));
  private dialer: Dialer | undefined = undefined;
  private failover_list: FailoverList | undefined = undefined;
  private attempt: Attempt | undefined = undefined;
  private opened_at: number | undefined = undefined;
  /** How many transports have opened since the connection was last closed for good. */
  private opens = 0;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(
    private readonly engine: EngineConnection,
    private readonly transports: Transports,
    private readonly settings: ConnectionSettings,
    private readonly observer: ReconnectorObserver,
  ) {}

  /** Gives up the present transport, if any, and dials. */
  restart(): void {
    const { driver, engine } = this;
    this.backoff.reset();
    if (!driver) return this.dial();
    this.redial = true;
    // Links that are opened from now on belong to the next transport.
    engine.abandoned = false;
    driver.leave();
  }

  serve(socket: Socket, on_admitted: (admission: Admission) => void): void {
    if (!CAN_SERVE) return;
    const { container } = this.settings;
    this.engine.accepted = true;
    this.peer = address_of_socket(socket);
    const driver = this.create_driver();
    const options = with_container_options(this.settings.options, container.options);
    driver.attach(socket, options);
    driver.start_server(server_security(options, container.sasl_server_mechanisms, socket), on_admitted);
  }

  /** Stops reconnecting. A driver that can still send the close is left to do so. */
  stop(): void {
    this.redial = false;
    this.opens = 0;
    if (this.failover_list) this.failover_list.redirect = undefined;
    clearTimeout(this.timer);
    if (this.driver) this.driver.stop_dialling();
    else this.engine.end();
  }

  on_attempt(attempt: Attempt): void {
    const { hostname, host } = (this.attempt = attempt);
    this.engine.local.open.hostname = hostname ?? (host && !is_ip_address(host) ? host : undefined);
  }

  /** To be called for an open that is not the start of a refusal. */
  on_remote_open(): void {
    const { properties } = this.engine.remote.open!;
    this.opened_at = Date.now();
    this.opens++;
    this.backoff.on_open();
    if (this.settings.get_option('follow_failover_list'))
      this.failover_list?.take_list(properties?.['failover-server-list'], this.attempt!);
  }

  /** Decides whether the peer's close is final. If it is not, the connection stays wanted, and is dialled again. */
  on_remote_close(error: ReactorError | undefined): void {
    if (error && this.follows_redirect(error)) return;
    const non_fatal =
      error !== undefined &&
      !this.settings.is_server &&
      (this.redial_can_mend(error) || this.backoff.is_non_fatal(error.condition, error.description));
    this.observer.on_close(error, non_fatal, this.backoff.enabled);
    if (non_fatal || this.redial) return;
    this.opens = 0;
    this.engine.close();
  }

  on_idle_close_answered(): void {
    this.observer.on_close();
  }

  on_driver_closed(error: Error | undefined): void {
    const { closing, lingering, received } = this.engine;
    // Losing the transport during a close is a failure only if messages were still waiting to be sent.
    if (!closing || (lingering.size > 0 && received !== CLOSED)) this.observer.on_transport_lost(error);
    this.reconnect_or_end(error);
    this.observer.on_decided();
  }

  /**
   * Whether the peer still holds this container's lost connection, or the token has expired and `credentials`
   * can fetch another. Either close may come again after each open, so that open does not restart the back-off.
   */
  private redial_can_mend({ condition, description = '', info }: ReactorError): boolean {
    const { opened_at, opens } = this;
    const has_opened = opened_at !== undefined;
    const is_steady = has_opened && Date.now() - opened_at >= STEADY_MS;
    const is_redial = opens > Number(has_opened);
    const is_held =
      is_redial &&
      !is_steady &&
      condition === 'amqp:invalid-field' &&
      info?.['invalid-field'] === 'container-id';
    const has_expired =
      condition === 'amqp:unauthorized-access' &&
      /expired/i.test(description) &&
      typeof this.attempt?.credentials === 'function';
    if (!is_held && !has_expired) return false;
    if (has_opened && !is_steady) this.backoff.resume_count();
    return true;
  }

  private follows_redirect({ condition, info }: ReactorError): boolean {
    const { failover_list, opened_at } = this;
    const wanted = this.settings.get_option('follow_redirects') && this.engine.wanted !== CLOSED;
    if (!failover_list || !wanted || condition !== 'amqp:connection:redirect') return false;
    if (opened_at !== undefined) {
      if (Date.now() - opened_at < STEADY_MS) this.backoff.take_back_open();
      else failover_list.redirects = 0;
    }
    failover_list.take_redirect(info, this.attempt!);
    return failover_list.redirect !== undefined;
  }

  private reconnect_or_end(error: Error | undefined): void {
    const { engine } = this;
    const { is_server, options } = this.settings;
    const was_closed = engine.wanted === CLOSED && (engine.received === CLOSED || engine.sent === NEW);
    let retry = !is_server && can_redial(options);
    if (error instanceof SaslError) retry = this.on_sasl_failure(error) && retry;
    else if (error instanceof ProtocolError) this.observer.on_error(error);
    this.driver = undefined;
    if (was_closed && !this.redial) return engine.end();

    engine.reset();
    // Resetting the engine runs the application's handlers, and one of them may have dialled already.
    if (this.driver) return;
    if (this.redial) this.try_dial();
    else this.schedule_attempt(error, retry && engine.wanted !== CLOSED);
  }

  private create_driver(): SocketDriver {
    const { settings } = this;
    const timeouts = resolve_options(DEFAULT_TIMEOUTS, (name) => settings.get_option(name));
    return (this.driver = new SocketDriver(settings.options.id!, this.engine, timeouts, this));
  }

  private dial(): void {
    const { engine, transports } = this;
    const { container, options } = this.settings;
    clearTimeout(this.timer);
    this.redial = false;
    this.opened_at = undefined;
    if (FULL_BUILD) this.peer = undefined;
    this.observer.on_dial();
    // After an orderly close the engine still holds the old channels, which the new transport must not inherit.
    const has_closed = engine.sent === CLOSED;
    engine.reopen();
    if (has_closed) engine.reset();
    this.failover_list ??= new FailoverList(
      transports,
      options,
      this.settings.get_option('randomize_failover'),
    );
    this.dialer ??= new Dialer(transports, this);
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

  /** Returns whether to try again. */
  private on_sasl_failure(failure: SaslError): boolean {
    if (CAN_SERVE && this.settings.is_server) {
      // A refused client is routine, but a check that threw is the application's bug.
      if (failure.cause !== undefined) this.observer.on_error(failure);
      return false;
    }
    const non_fatal = failure.transient || this.backoff.is_non_fatal(failure.condition);
    this.observer.on_close(failure, non_fatal, this.backoff.enabled);
    return non_fatal;
  }

  private schedule_attempt(cause: Error | undefined, retry: boolean): void {
    const { engine, settings, backoff } = this;
    const redirected = retry && this.failover_list?.redirect !== undefined;
    const delay = redirected ? 0 : retry ? backoff.next_delay() : undefined;
    if (delay === undefined) {
      engine.abandon();
    } else {
      log.reconnect.write('[%s] reconnecting in %d ms', settings.options.id, delay);
      this.timer = setTimeout(() => this.try_dial(), delay);
    }
    const reconnecting = redirected || (retry && backoff.enabled) ? delay !== undefined : undefined;
    this.observer.on_disconnected(cause, redirected, reconnecting);
    if (settings.is_server || engine.wanted === CLOSED) engine.end();
  }
}
