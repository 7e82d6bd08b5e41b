import * as definitions from '../codec/definitions';
import { ReactorError, type AmqpError } from '../codec/errors';
import { is_accepted, is_outcome, type DeliveryOutcome } from '../codec/outcomes';
import { release_payload, SENT, SENT_BEFORE, SENT_SETTLED, size_of, type Delivery } from './delivery';
import { ABSENT } from './flat_list';
import { MiB } from './limits';
import { Link, size_limit, type Attach, type LinkObserver } from './link';
import { distance, plus } from './numbers';
import { outflow_of, type Outflow } from './outflow';
import type { Output } from './output';
import { write_transfer, type Flow } from './performatives';
import { SendQueue } from './queue';
import { HOLD_STREAM } from './receiver';
import type { Session } from './session';

export interface SenderObserver extends LinkObserver {
  on_flow(): void;
  /** `sendable` is true again, though no credit came. */
  on_sendable(): void;
  /** A delivery has left settled, so no outcome will come. This runs during a write. */
  on_sent_settled(delivery: Delivery): void;
}

/** `sendable` turns false when this much is queued. */
const QUEUE_BYTES = 4 * MiB;
/** What one link writes before the next has its turn. */
const TURN_BYTES = 64 * 1024;

export class Sender extends Link {
  delivery_count = 0;
  /** Whether the peer is waiting for its credit to be used or given back. */
  draining = false;
  /** Whether to keep payloads until they are settled, and send them again on a new transport. */
  resend_unsettled = false;
  /** Whether a frame has left since the connection last looked. */
  progressed = false;

  readonly queue = new SendQueue();
  /** The credit that the peer has given, which falls only as deliveries start. */
  link_credit = 0;
  /** The delivery that is part written, and the rest of it. */
  private current: Delivery | undefined = undefined;
  private outflow: Outflow | undefined = undefined;
  private drained = false;
  private held_by_peer = false;
  /** Whether the application was told to stop, and must be told when to go on. */
  private throttled = false;

  constructor(
    session: Session,
    attach: Attach,
    readonly observer: SenderObserver,
  ) {
    super(session, attach);
  }

  /** The credit that no queued delivery has claimed. */
  get credit(): number {
    return Math.max(0, this.link_credit - this.queue.length);
  }

  get max_message_size(): number {
    const peer = this.remote.attach?.max_message_size;
    const own = this.local.attach.max_message_size;
    return peer == null && own == null ? Infinity : Math.min(size_limit(peer), size_limit(own));
  }

  sendable(): boolean {
    if (this.link_credit <= this.queue.length || this.closing) return false;
    if (this.has_room) return true;
    this.throttle();
    return false;
  }

  /** Queues a delivery. On a link that is over, the delivery is stale at once. */
  send(delivery: Delivery): void {
    const session = this.parent;
    const size = size_of(delivery);
    if (size > this.max_message_size) throw too_large(size, this.max_message_size);
    this.queue.check_room(size, session.parent.limits);
    if (this.over) {
      delivery.stale = true;
    } else {
      this.queue.push(delivery);
      if (!this.has_room) this.throttle();
      session.visit(this);
    }
    delivery.id = session.next_serial++;
  }

  /** Takes back a delivery that has not started. Returns false if it is too late. */
  cancel(delivery: Delivery): boolean {
    if (delivery.list !== this.queue) return false;
    this.queue.remove(delivery);
    delivery.stale = true;
    this.throttle();
    this.schedule();
    return true;
  }

  /** Takes back a delivery, or cuts it short if it is part written. */
  abort(delivery: Delivery): void {
    if (this.cancel(delivery) || delivery !== this.current) return;
    this.outflow!.aborted = true;
    this.schedule();
  }

  /** Gives back, once the queue is empty, whatever credit a draining peer has left. */
  set_drained(drained: boolean): void {
    this.drained = drained && this.draining;
    this.schedule();
  }

  override update(delivery: Delivery, settled: boolean, state: DeliveryOutcome | undefined): boolean {
    // In this mode no transfer may go settled (part 2, section 2.7.5).
    const unanswered = !delivery.sent && !delivery.remote_settled && !delivery.remote_state;
    if (settled && unanswered && this.local.attach.snd_settle_mode === 0) return false;
    const changed = super.update(delivery, settled, state);
    if (settled && delivery.sent) release_payload(delivery);
    return changed;
  }

  override close(closed: boolean, error?: AmqpError): void {
    super.close(closed, error);
    this.linger();
  }

  /** Holds up the close of the link, its session and its connection while it has a backlog. */
  linger(): void {
    if (!this.has_backlog) return;
    this.progressed = true;
    this.parent.parent.lingering.add(this);
  }

  /** Gives up on whatever has not been written. */
  drop_backlog(): void {
    while (this.queue.length > 0) this.drop(this.queue.shift());
    this.drop_current();
  }

  override on_attach(attach: Attach): void {
    super.on_attach(attach);
    // The open handler may have changed it.
    this.delivery_count = this.local.attach.initial_delivery_count ?? 0;
  }

  on_flow(flow: Flow): void {
    if (flow.link_credit !== ABSENT) {
      const initial = this.local.attach.initial_delivery_count ?? 0;
      const seen = flow.delivery_count === ABSENT ? initial : flow.delivery_count;
      this.link_credit = Math.max(0, flow.link_credit - Math.max(0, distance(this.delivery_count, seen)));
    }
    this.draining = flow.drain;
    this.drained &&= flow.drain;
    this.flow_due ||= flow.echo;
    this.held_by_peer = flow.properties?.[HOLD_STREAM] === true;
    if (this.flow_due || this.has_backlog) this.schedule();
    if (!this.closing) this.observer.on_flow();
  }

  override on_disposition(delivery: Delivery, settled: boolean, state: DeliveryOutcome | undefined): void {
    if (delivery === this.current && (settled || is_outcome(state))) {
      if (!is_accepted(state)) {
        // A receiver has no abort; it stops a delivery by concluding it early.
        this.abort(delivery);
      } else if (delivery.stream) {
        // Its source may yet fail.
        delivery.stream.at_end = this.on_disposition.bind(this, delivery, settled, state);
        return;
      }
    }
    super.on_disposition(delivery, settled, state);
    // Settling may have made room, and the connection looks for that when it writes.
    if (this.throttled) this.parent.parent.schedule();
  }

  /** Tells a throttled application if it may go on. Returns whether it must go on waiting. */
  wake(): boolean {
    if (!this.has_room && !this.closing) return true;
    this.throttled = false;
    if (this.sendable()) this.observer.on_sendable();
    return false;
  }

  protected override reset(): void {
    const waiting = this.queue.length;
    const started = this.unsettled.to_array();
    if (this.current && this.current.list !== this.unsettled) started.push(this.current);
    for (const delivery of started) this.carry_over(delivery);
    // Those that were waiting go round to the back. A full queue may leave no room for a copy of it.
    for (let i = 0; i < waiting; i++) this.carry_over(this.queue.shift());

    this.current = this.outflow = undefined;
    this.link_credit = 0;
    this.draining = this.drained = this.held_by_peer = false;
    super.reset();
  }

  write_flow(): void {
    // A sender's flow counts its transfers, so it follows them: see write_traffic.
  }

  protected override write_traffic(output: Output): void {
    if (this.closed_by_peer) return;
    this.write_transfers(output);
    if (!this.has_backlog) this.stop_lingering();

    const answered = this.drained && !this.current && (this.queue.length === 0 || this.link_credit === 0);
    const returned = answered ? this.link_credit : 0;
    if (answered) {
      this.delivery_count = plus(this.delivery_count, returned);
      this.link_credit = 0;
      this.draining = this.drained = false;
    }
    if (!answered && !this.flow_due) return;
    this.flow_due = false;
    this.parent.write_flow(output, {
      handle: this.local.handle!,
      delivery_count: this.delivery_count,
      link_credit: this.link_credit,
      available: this.queue.length,
      // As in rhea, a drain whose credit was all used raises no `receiver_drained` at the peer.
      drain: this.draining || returned > 0,
      echo: false,
      properties: undefined,
    });
  }

  protected override get has_backlog(): boolean {
    return (
      (this.queue.length > 0 && !this.will_reopen) || (this.current !== undefined && !this.current.stale)
    );
  }

  protected override drop_deliveries(): void {
    super.drop_deliveries();
    if (this.will_reopen) this.drop_current();
    else this.drop_backlog();
  }

  protected override drop(delivery: Delivery): void {
    release_payload(delivery);
    super.drop(delivery);
  }

  /** Whether it holds fewer deliveries than its session's `buffer_size`. */
  get is_within_buffer(): boolean {
    const session = this.parent;
    return this.queue.length + (session.counts_unsettled ? this.unsettled.length : 0) < session.buffer_size;
  }

  get has_room(): boolean {
    return this.is_within_buffer && this.queue.bytes < QUEUE_BYTES && !this.parent.parent.congested;
  }

  /** Has the connection raise `sendable` once there is room, if there is credit then. */
  private throttle(): void {
    if (!this.throttled) this.parent.parent.throttled.push(this);
    this.throttled = true;
  }

  private drop_current(): void {
    if (this.current) {
      this.outflow!.aborted = true;
      this.drop(this.current);
    }
    this.stop_lingering();
    this.schedule();
  }

  private stop_lingering(): void {
    const connection = this.parent.parent;
    if (connection.lingering.size > 0) connection.lingering.delete(this);
  }

  private carry_over(delivery: Delivery): void {
    this.forget(delivery);
    if (!this.can_carry_over(delivery)) return this.drop(delivery);
    delivery.ledger = delivery.remote_state = undefined;
    if (delivery.sent) delivery.progress = SENT_BEFORE;
    this.queue.push(delivery);
  }

  /** Whether a delivery may go on the next transport. The peer cannot have acted on a part of one. */
  private can_carry_over(delivery: Delivery): boolean {
    // A state ties it to a transaction, which ended with the transport.
    if (delivery.state || delivery.stale || delivery.remote_settled) return false;
    if (delivery.stream) return delivery.ledger === undefined;
    return !delivery.sent || (this.resend_unsettled && !is_outcome(delivery.remote_state));
  }

  private write_transfers(output: Output): void {
    const session = this.parent;
    const start = output.size;
    for (;;) {
      const delivery = this.current ?? (this.link_credit > 0 ? this.queue.first : undefined);
      if (delivery === undefined || delivery.id >= session.turn_end || !this.has_frame(delivery)) return;
      const shut = session.outgoing.remaining === 0;
      if (shut && output.size === start) return session.await_window(this);
      // The link that used up the window takes one more turn, so as to wait behind the others.
      if (shut || output.size - start >= TURN_BYTES) return this.schedule();
      if (delivery === this.current || this.start(delivery)) this.write_frame(output, delivery);
    }
  }

  private has_frame(delivery: Delivery): boolean {
    const outflow = this.outflow ?? delivery.stream;
    if (outflow?.aborted) return true;
    return !this.held_by_peer && (outflow === undefined || outflow.size > 0 || outflow.ended);
  }

  /** Gives a delivery its id and its credit. Returns false if the peer would not take it. */
  private start(delivery: Delivery): boolean {
    const session = this.parent;
    const size = delivery.stream?.size ?? size_of(delivery);
    this.queue.remove(delivery);
    if (size > this.max_message_size) {
      // It was queued before the peer's limit was known.
      const error = definitions.error.create(too_large(size, this.max_message_size));
      this.throttle();
      session.parent.later(() => this.on_disposition(delivery, true, definitions.rejected.create({ error })));
      return false;
    }
    this.link_credit--;
    this.delivery_count = plus(this.delivery_count, 1);
    delivery.wire_id = session.take_delivery_id();
    delivery.ledger = session.sent_deliveries;
    if (this.local.attach.snd_settle_mode === 1) delivery.is_settled = true;
    if (!delivery.is_settled) {
      delivery.ledger.add(delivery);
      this.unsettled.push(delivery);
    }
    this.outflow = delivery.stream ?? (delivery.pieces && outflow_of(delivery, delivery.start));
    return true;
  }

  private write_frame(output: Output, delivery: Delivery): void {
    const session = this.parent;
    const { channel } = session;
    const handle = this.local.handle!;
    const max_size = session.parent.transfer_frame_size;
    const { outflow } = this;
    session.outgoing.on_transfer();
    this.progressed = true;

    if (outflow === undefined) {
      const { bytes, start, end } = delivery;
      const size = write_transfer(output, channel, handle, delivery, end - start, true, max_size);
      output.payload(bytes, start, start + size);
      if (start + size === end) return this.finish(delivery);
      this.outflow = outflow_of(delivery, start + size);
    } else if (outflow.aborted) {
      output.frame(
        channel,
        definitions.transfer.create({ handle, delivery_id: delivery.wire_id, aborted: true }),
      );
      this.current = this.outflow = undefined;
      if (!delivery.remote_settled) session.parent.later(() => this.drop(delivery));
      return;
    } else {
      outflow.write(
        output,
        write_transfer(output, channel, handle, delivery, outflow.size, outflow.ended, max_size),
      );
      if (outflow.ended && outflow.size === 0) {
        if (outflow.at_end) session.parent.later(outflow.at_end);
        return this.finish(delivery);
      }
    }
    this.current = delivery;
  }

  private finish(delivery: Delivery): void {
    this.current = this.outflow = undefined;
    delivery.progress = SENT;
    if (!this.resend_unsettled || delivery.is_settled) release_payload(delivery);
    if (delivery.is_settled && !delivery.remote_settled) {
      delivery.remote_settled = true;
      delivery.progress = SENT_SETTLED;
      this.observer.on_sent_settled(delivery);
    }
  }
}

function too_large(size: number, limit: number): ReactorError {
  const description = `a message of ${size} bytes is larger than max_message_size (${limit})`;
  return new ReactorError(description, 'amqp:link:message-size-exceeded');
}
