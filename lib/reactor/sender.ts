import { clone, from_text } from '../codec/bytes';
import { type_of, type Composite } from '../codec/composite';
import { borrow_writer, LARGE_BODY, return_writer, write_message } from '../codec/encode_message';
import { EncodeError } from '../codec/errors';
import type { AnyFields } from '../codec/field_types';
import { is_bytes } from '../codec/builtin_kinds';
import type { OutgoingMessage } from '../codec/message';
import { FAST_PATHS } from '../codec/fast_paths';
import { ACCEPTED, is_outcome, type DeliveryOutcome } from '../codec/outcomes';
import { SND_SETTLE_SETTLED } from '../codec/link_modes';
import { UNSENT } from '../engine/delivery';
import type { Attach } from '../engine/link';
import type { Reattachment } from '../engine/reattachment';
import { EngineSender } from '../engine/sender';
import { patience } from '../network/linger_timer';
import { enlist_outcome } from './transactions/enlisting';
import { LinkError } from './errors';
import { BodyWriter, type ByteSource } from './streams/body_writer';
import { attempt, type WaitOptions } from './wait';
import { CAN_SERVE, CAN_TRACE, as_bytes, soon, type Bytes } from '../platform';
import { LinkDelivery, type Delivery } from './delivery';
import type { OutcomeContext, SenderContext, SenderEventMap } from './events';
import { Link } from './link';
import type { SenderOptions } from './options';
import { FrequentEvent } from './event_scope';
import type { Session } from './session';
import { is_traced, SEND } from './tracing/channels';
import { trace_send } from './tracing/sending';

const MAX_TAG_SIZE = 32;

export interface DeliverOptions extends WaitOptions {
  tag?: Uint8Array | string;
  /** The message is then bytes, already encoded. */
  format?: number;
}

export interface SendStreamOptions extends WaitOptions {
  tag?: Uint8Array | string;
  /**
   * The size of the body, if known. It then goes as one data section, which every peer can read. Without it each
   * chunk is a section, and JMS and STOMP readers get only the first chunk, with no error.
   */
  length?: number;
}

export class Sender extends Link<SenderEventMap> {
  /** @internal */
  readonly engine: EngineSender;
  private readonly autosettle: boolean;
  private readonly signed_integers = Boolean(this.connection.get_option('signed_integers'));
  /**
   * Counts the queued messages that a close has dropped and that no promise reports, so that one error covers
   * them all.
   */
  private unsent = 0;
  private readonly accepted_event = new FrequentEvent(this, 'accepted');
  private readonly settled_event = new FrequentEvent(this, 'settled');

  /** @internal */
  constructor(session: Session, options: SenderOptions, attach: Attach) {
    super(session, options);
    this.engine = new EngineSender(session.engine, attach, this);
    this.autosettle = this.get_option('autosettle', true);
    this.engine.resend_unsettled = this.get_option('resend_unsettled', false);
  }

  /** The credit that no queued message has claimed. */
  get credit(): number {
    return this.engine.credit;
  }

  /** Whether a message sent now would leave promptly. If not, a `sendable` event says when. */
  sendable(): boolean {
    return this.engine.sendable();
  }

  /**
   * Queues a message, with or without credit. Given a `format`, `message` is bytes already encoded.
   * A binary body of 64 KiB or more is not copied: leave it unchanged until the delivery is settled.
   */
  send(message: OutgoingMessage | Uint8Array, tag?: Uint8Array | string, format?: number): Delivery {
    if (CAN_TRACE && is_traced(SEND)) return trace_send(this, message, this.enqueue, tag, format);
    return this.enqueue(message, tag, format);
  }

  /**
   * Sends a message once there is credit, and resolves when the peer has accepted it. A timeout or an
   * abort takes the message back, unless it has started to leave.
   */
  deliver(message: OutgoingMessage | Uint8Array, options?: DeliverOptions): Promise<Delivery> {
    return attempt(options, () => {
      return this.await_accepted(this.send(message, options?.tag, options?.format) as LinkDelivery, options);
    });
  }

  /**
   * Like `deliver`, with a body that is read from `source` no faster than the peer takes it. If the
   * source throws, or the wait is given up, the part that was sent is never published.
   */
  send_stream(message: OutgoingMessage, source: ByteSource, options?: SendStreamOptions): Promise<Delivery> {
    return attempt(options, () => {
      let body_writer!: BodyWriter;
      const enqueue = (head: OutgoingMessage): LinkDelivery => {
        body_writer = new BodyWriter(this.engine, head, source, options?.length, this.signed_integers);
        const delivery = new LinkDelivery(this.engine);
        if (options?.tag != null) delivery.known_tag = checked_tag(options.tag);
        delivery.stream = body_writer.pending;
        this.engine.send(delivery);
        return delivery;
      };
      const delivery = CAN_TRACE && is_traced(SEND) ? trace_send(this, message, enqueue) : enqueue(message);

      const wait = delivery.wait(options, true);
      const abort = (error: unknown): void => {
        wait.reject(error);
        this.engine.abort(delivery);
        if (CAN_TRACE) delivery.on_decided?.(error);
      };
      wait.on_cancel = abort;
      body_writer.run().catch(abort);
      wait.promise.catch(() => body_writer.stop());
      return wait.promise;
    });
  }

  /** Answers `sender_draining`: once what is queued has left, the rest of the credit goes back. */
  set_drained(drained: boolean): void {
    this.engine.set_drained(drained);
  }

  /** @internal */
  context(): SenderContext {
    const { session, connection } = this;
    return { sender: this, session, connection, container: connection.container };
  }

  /** @internal */
  on_flow(properties: AnyFields | undefined): void {
    const { engine } = this;
    this.notify();
    this.announce('sender_flow', properties && { properties });
    const unanswered = engine.draining && !this.announce('sender_draining');
    if (engine.sendable()) this.on_sendable();
    // If nothing listens for `sender_draining`, the drain is answered once the `sendable` handlers have queued
    // what they have.
    if (unanswered) engine.set_drained(true);
  }

  /** @internal A peer may keep its outcomes back until more messages come, so the wait for them has a limit. */
  on_reattaching(reattachment: Reattachment): void {
    // The timer must not keep a process alive. Browsers have no `unref`.
    const timer: unknown = setTimeout(() => reattachment.stop_waiting(), patience(this.close_timeout));
    (timer as { unref?(): void }).unref?.();
  }

  /** @internal */
  on_sendable(): void {
    this.announce('sendable');
  }

  /** @internal */
  on_disposition(delivery: LinkDelivery, previous_state: DeliveryOutcome | undefined): void {
    const { remote_state, remote_settled } = delivery;
    const concluded = is_outcome(remote_state);
    // An outcome that the peer gives in its own transaction counts only when that commits.
    if (CAN_SERVE && !concluded && delivery.in_transaction && !delivery.state)
      return enlist_outcome(this, delivery, previous_state);
    delivery.check_waits();
    const { session, connection } = this;
    const context = { delivery, sender: this, session, connection, container: connection.container };
    if (concluded && !this.removed && (previous_state === undefined || !is_outcome(previous_state))) {
      if (FAST_PATHS && remote_state === ACCEPTED) this.accepted_event.dispatch(context);
      else this.raise_outcome(type_of(remote_state as Composite).composite_type, context);
    }
    if (this.autosettle && (remote_settled || concluded || delivery.remote_outcome)) {
      this.engine.update(delivery, true, remote_settled ? undefined : remote_state);
    }
    if (remote_settled && !this.removed) this.settled_event.dispatch(context);
  }

  /** @internal */
  on_sent_settled(delivery: LinkDelivery): void {
    delivery.check_waits();
  }

  /** @internal */
  on_stale(delivery: LinkDelivery): void {
    const { engine, is_server } = this.connection;
    const is_lost = !delivery.sent && !delivery.is_awaited && engine.lingering.has(this.engine);
    if (is_lost && !is_server && !this.removed && this.unsent++ === 0) soon(() => this.report_unsent());
    delivery.check_waits();
  }

  /** @internal */
  await_accepted(delivery: LinkDelivery, options: WaitOptions | undefined): Promise<Delivery> {
    const wait = delivery.wait(options, true);
    if (options)
      wait.on_cancel = (error) => {
        Object.assign(error, { withdrawn: this.engine.cancel(delivery) && delivery.progress === UNSENT });
        if (CAN_TRACE && delivery.stale) delivery.on_decided?.(error);
      };
    return wait.promise;
  }

  private enqueue(
    message: OutgoingMessage | Uint8Array,
    tag?: Uint8Array | string,
    format?: number,
  ): LinkDelivery {
    const delivery = new LinkDelivery(this.engine);
    if (tag != null) delivery.known_tag = checked_tag(tag);
    this.encode(delivery, message, format);
    delivery.is_settled = this.engine.local.attach.snd_settle_mode === SND_SETTLE_SETTLED;
    this.engine.send(delivery);
    return delivery;
  }

  private report_unsent(): void {
    const count = this.unsent === 1 ? '1 queued message was' : `${this.unsent} queued messages were`;
    const cause = this.failure() ?? this.last_failure;
    const description = `${count} not sent before the close: ${cause?.message ?? 'no credit came in time'}`;
    this.unsent = 0;
    this.report_loss(new LinkError({ condition: cause?.condition, description }, this), 'messages were lost');
  }

  private raise_outcome(event: string, context: OutcomeContext): void {
    if (event === 'modified' && this.get_option('treat_modified_as_released', true)) {
      this.dispatch('released', context);
    }
    this.dispatch(event, context);
  }

  private encode(
    delivery: LinkDelivery,
    message: OutgoingMessage | Uint8Array,
    format: number | undefined,
  ): void {
    // A body that is sent settled is always copied, since nothing would tell the application when its buffer is
    // free again.
    const share = this.engine.local.attach.snd_settle_mode !== SND_SETTLE_SETTLED;
    const writer = borrow_writer(this.connection.engine.limits.max_depth, this.signed_integers);
    try {
      if (format == null || (format === 0 && !is_bytes(message))) {
        delivery.pieces = write_message(writer, message as OutgoingMessage, share);
      } else {
        if (!is_bytes(message)) throw new EncodeError('a message with a format must be bytes');
        if (format >>> 0 !== format) throw new EncodeError(`format: ${format} does not fit the type uint`);
        delivery.format = format;
        if (share && message.length >= LARGE_BODY) delivery.pieces = [as_bytes(message)];
        else writer.append(message);
      }
      delivery.bytes = writer.bytes;
      delivery.start = writer.start;
      delivery.end = writer.position;
      writer.release();
    } finally {
      return_writer(writer);
    }
  }
}

function checked_tag(tag: Uint8Array | string): Bytes | string {
  const bytes = typeof tag === 'string' ? from_text(tag) : tag;
  if (!is_bytes(bytes) || bytes.length > MAX_TAG_SIZE) {
    throw new EncodeError(`tag: a delivery tag is text or bytes, of at most ${MAX_TAG_SIZE} bytes`);
  }
  return typeof tag === 'string' ? tag : clone(tag);
}
