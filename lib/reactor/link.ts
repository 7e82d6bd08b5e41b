import * as definitions from '../codec/definitions';
import type { AmqpError, ReactorError } from '../codec/errors';
import type { AnyFields, AttachFields, DetachFields, Source, Target } from '../codec/field_types';
import { RCV_SETTLE_FIRST, ROLE_RECEIVER, SND_SETTLE_MIXED } from '../codec/link_modes';
import type { EngineLink } from '../engine/link';
import { EngineSender } from '../engine/sender';
import { LinkError } from './errors';
import type { Connection } from './connection';
import { checked_error, Endpoint } from './endpoint';
import type { LinkEventMap } from './events';
import { checked_terminus, NO_TERMINUS } from './link_options';
import { AttachRetry } from './attach_retry';
import type { LinkOptions } from './options';
import type { Session } from './session';

/**
 * A peer refuses a link with a null terminus and then a detach, but rhea's servers also accept with a null
 * terminus. `opened()` waits this many milliseconds for the detach.
 */
const REFUSAL_WAIT = 200;

/** What senders and receivers have in common. The getters give what the peer's attach said. */
export abstract class Link<Events = LinkEventMap> extends Endpoint<Events> {
  /** @internal */
  abstract override readonly engine: EngineLink;
  /** The link's session. A streaming link that is opened again gets a new session. */
  session: Session;
  readonly connection: Connection;
  options: LinkOptions;
  private error_heard = false;
  private readonly retry = new AttachRetry();
  /** The connection's count of closes at the time when this link ended the session that it had to itself. */
  private left_session_at: number | undefined = undefined;
  private refusal_timer: ReturnType<typeof setTimeout> | undefined = undefined;

  /** @internal */
  constructor(session: Session, options: LinkOptions) {
    super(session);
    this.session = session;
    this.connection = session.connection;
    this.options = options;
  }

  get name(): string {
    return this.engine.local.attach.name;
  }

  /** The frames of this side. `attach` may be changed until the open handler returns. */
  get local(): { handle?: number; attach: AttachFields & AnyFields; detach: DetachFields } {
    return this.engine.local;
  }

  get remote(): { attach?: AttachFields & AnyFields; detach?: DetachFields } {
    return this.engine.remote;
  }

  /** Why the link ended: the error of its detach or of its session's end, or this side's own reason. */
  get error(): AmqpError | undefined {
    return (
      this.remote.detach?.error ??
      this.engine.failure ??
      (this.remote.detach ? undefined : this.session.error)
    );
  }

  get source(): Source & { address: string } {
    return this.terminus(this.remote.attach?.source);
  }

  get target(): Target & { address: string } {
    return this.terminus(this.remote.attach?.target);
  }

  get snd_settle_mode(): 0 | 1 | 2 {
    return this.remote.attach?.snd_settle_mode ?? SND_SETTLE_MIXED;
  }

  get rcv_settle_mode(): 0 | 1 {
    return this.remote.attach?.rcv_settle_mode ?? RCV_SETTLE_FIRST;
  }

  get max_message_size(): number {
    return this.remote.attach?.max_message_size as number;
  }

  get offered_capabilities(): string | string[] {
    return this.remote.attach?.offered_capabilities as string[];
  }

  get desired_capabilities(): string | string[] {
    return this.remote.attach?.desired_capabilities as string[];
  }

  get properties(): AnyFields {
    return this.remote.attach?.properties as AnyFields;
  }

  /** How many more messages the link may carry. */
  abstract get credit(): number;

  has_credit(): boolean {
    return this.credit > 0;
  }

  is_receiver(): boolean {
    return this.engine.role === ROLE_RECEIVER;
  }

  is_sender(): boolean {
    return this.engine.role !== ROLE_RECEIVER;
  }

  /** Whether the link itself is closed, whatever its session is. */
  is_itself_closed(): boolean {
    return this.engine.is_itself_closed;
  }

  /** Sets the source of this side's attach. */
  set_source(source: Source | string | null): void {
    this.local.attach.source = checked_terminus(definitions.source, source);
  }

  /** Sets the target of this side's attach. */
  set_target(target: Target | string | null): void {
    this.local.attach.target = checked_terminus(definitions.target, target);
  }

  /** Attaches, also again after a detach. */
  open(): void {
    const { engine } = this;
    if (engine.state === 'detached' && this.has_left_session)
      this.move_to(this.connection.session_for_one_link());
    engine.open();
    if (!engine.ended) this.end_reason = undefined;
  }

  /** Ends the link for good, and with it any durable subscription. Queued messages leave first. */
  close(error?: AmqpError): void {
    this.engine.close(true, checked_error(error));
    this.notify();
  }

  /** Ends the link, but leaves a durable subscription in place. */
  detach(error?: AmqpError): void {
    this.engine.close(false, checked_error(error));
    this.notify();
  }

  /**
   * @internal The end of an `await using` block or of a loop only detaches a durable subscription, since a
   * close would delete its messages.
   */
  override dispose(): void {
    if (this.is_receiver() && this.local.attach.source?.durable) this.detach();
    else this.close();
  }

  /** @internal */
  get label(): string {
    return `${this.connection.label} ${this.kind} ${this.name}`;
  }

  /** @internal */
  on_remote_open(): void {
    this.error_heard = false;
    this.stop_refusal_timer();
    this.retry.on_attach(this.engine);
    this.announce_open(`${this.kind}_open`);
    this.notify();
  }

  /** @internal */
  on_failure(): void {
    this.error_heard = this.announce(`${this.kind}_error`);
    this.notify();
  }

  /** @internal */
  on_remote_close(): void {
    if (this.retry.tries_again(this.engine)) return;
    if (!this.announce_close() && this.error)
      this.report_unheard(new LinkError(this.error, this), this.connection.is_server);
  }

  /** @internal Raises the error, if there is one, and the close. Returns whether either was heard. */
  announce_close(): boolean {
    const error_heard = this.engine.failure
      ? this.error_heard
      : this.error && this.announce(`${this.kind}_error`);
    return this.announce(`${this.kind}_close`) || Boolean(error_heard);
  }

  /** @internal */
  on_end(): void {
    const { engine } = this;
    this.stop_refusal_timer();
    // A link that dies while its session lives on has gone with the transport.
    const lost = engine.state === 'dead' && !this.session.engine.over;
    if (engine.ended) this.retry.stop(engine);
    if (engine.ended) this.end_reason = { failure: this.failure() ?? (lost ? this.last_failure : undefined) };
    this.notify();
  }

  /** @internal */
  on_retired(): void {
    const { session } = this;
    if (!session.ends_with_link || session.engine.over) return;
    this.left_session_at = this.connection.engine.closes;
    session.engine.close();
  }

  /** @internal */
  get last_failure(): ReactorError | undefined {
    return this.connection.last_failure;
  }

  /** @internal */
  ending(): ReactorError | undefined {
    return this.engine.over ? (this.failure() ?? new LinkError({}, this)) : undefined;
  }

  /** @internal */
  failure(): ReactorError | undefined {
    if (this.end_reason) return this.end_reason.failure;
    const { detach } = this.remote;
    const error = detach?.error ?? this.engine.failure;
    if (error) return new LinkError(error, this);
    return detach ? undefined : this.session.failure();
  }

  /** @internal The error that explains why a delivery of this link has gone stale. */
  loss(): ReactorError {
    return (
      this.failure() ??
      this.last_failure ??
      this.ending() ??
      new LinkError({ description: 'it was cut short' }, this)
    );
  }

  /** @internal While the connection is down, a close has no answer to wait for. */
  is_finished(): boolean {
    return this.end_reason !== undefined || (this.engine.over && this.connection.is_down);
  }

  /** @internal */
  override is_ready(): boolean {
    if (!this.engine.is_open) return false;
    if (!this.engine.unconfirmed) return true;
    this.refusal_timer ??= setTimeout(() => {
      this.refusal_timer = undefined;
      this.engine.confirm();
      this.notify();
    }, REFUSAL_WAIT);
    return false;
  }

  /**
   * @internal An application may open several senders before it waits on any, so an unused sender counts if
   * its connection was awaited.
   */
  override get will_learn(): boolean {
    const { engine } = this;
    const idle = engine instanceof EngineSender && engine.queue.length + engine.unsettled.length === 0;
    return this.awaited || (idle && this.connection.awaited && this.eventNames().length === 0);
  }

  /** Whether its own session ended with its detach, and the connection has not been closed since. */
  private get has_left_session(): boolean {
    return this.left_session_at === this.connection.engine.closes;
  }

  private move_to(session: Session): void {
    this.left_session_at = undefined;
    this.outer = this.session = session;
    this.engine.move_to(session.engine);
    session.open();
  }

  private stop_refusal_timer(): void {
    clearTimeout(this.refusal_timer);
    this.refusal_timer = undefined;
  }

  private get kind(): string {
    return this.engine.role === ROLE_RECEIVER ? 'receiver' : 'sender';
  }

  private terminus<T>(terminus: unknown): T {
    return (this.remote.attach && (terminus ?? NO_TERMINUS)) as T;
  }
}
