import * as definitions from '../codec/definitions';
import { ReactorError } from '../codec/errors';
import { SND_SETTLE_SETTLED, SND_SETTLE_UNSETTLED } from '../codec/link_modes';
import { is_accepted, is_outcome, type DeliveryOutcome } from '../codec/outcomes';
import { MiB } from '../quantities';
import { SenderAttachment } from './attachment';
import { release_payload, SENT, SENT_BEFORE, SENT_SETTLED, size_of, type EngineDelivery } from './delivery';
import type { FrameWriter } from './framing/frame_writer';
import { ABSENT } from './framing/performative_reader';
import { write_transfer, type Flow } from './framing/performatives';
import { size_limit } from './limits';
import { EngineLink, type Attach, type Detach, type LinkObserver } from './link';
import { pending_payload_of } from './pending_payload';
import { Reattachment, way_to_abort } from './reattachment';
import { SendQueue } from './send_queue';
import { distance, plus } from './serial_numbers';
import type { EngineSession } from './session';
import { HOLD_STREAM } from './stream_backpressure';

export interface SenderObserver extends LinkObserver {
  on_flow(properties: Flow['properties']): void;
  /** The link is waiting for outcomes before it detaches and attaches again. The engine has no clock to limit that. */
  on_reattaching(reattachment: Reattachment): void;
  /** `sendable` is true again, though no credit came. */
  on_sendable(): void;
  /** A delivery has left settled, so no outcome will come. This runs during a write. */
  on_sent_settled(delivery: EngineDelivery): void;
}

/** `sendable` turns false when this many bytes are queued. */
const QUEUE_BYTES = 4 * MiB;
/** How many bytes one link writes before the next link has its turn. */
const TURN_BYTES = 64 * 1024;

export class EngineSender extends EngineLink {
  attachment = new SenderAttachment();
  delivery_count = 0;
  /** Whether to keep payloads until they are settled, and send them again on a new transport. */
  resend_unsettled = false;
  /** Whether a frame has left since the last `expire_lingering`. A close waits only for a sender that makes progress. */
  progressed = false;

  readonly queue = new SendQueue();
  /** The limit in the peer's last attach, which also holds for what is sent while offline. */
  private peer_max_message_size = Infinity;
  /** Whether the application was told to stop, and must be told when to go on. */
  private throttled = false;

  constructor(
    session: EngineSession,
    attach: Attach,
    readonly observer: SenderObserver,
  ) {
    super(session, attach);
  }

  /** The credit that no queued delivery has claimed. */
  get credit(): number {
    return Math.max(0, this.attachment.link_credit - this.queue.length);
  }

  /** Whether the peer is waiting for its credit to be used or given back. */
  get draining(): boolean {
    return this.attachment.drain !== 'none';
  }

  get max_message_size(): number {
    const own = this.local.attach.max_message_size;
    return own == null ? this.peer_max_message_size : Math.min(this.peer_max_message_size, size_limit(own));
  }

  sendable(): boolean {
    if (this.attachment.link_credit <= this.queue.length || this.closing) return false;
    if (this.has_room) return true;
    this.throttle();
    return false;
  }

  /** Queues a delivery. On a link that is over, the delivery is stale at once. */
  send(delivery: EngineDelivery): void {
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
  cancel(delivery: EngineDelivery): boolean {
    if (delivery.list !== this.queue) return false;
    this.queue.remove(delivery);
    delivery.stale = true;
    if (!this.has_backlog) this.stop_lingering();
    this.throttle();
    this.schedule();
    return true;
  }

  /** Takes back a delivery, or cuts it short if it is part written. */
  abort(delivery: EngineDelivery): void {
    if (this.cancel(delivery) || delivery !== this.attachment.current) return;
    this.attachment.pending!.aborted = true;
    this.schedule();
  }

  /** Gives back, once the queue is empty, whatever credit a draining peer has left. */
  set_drained(drained: boolean): void {
    if (this.draining) this.attachment.drain = drained ? 'answered' : 'asked';
    this.schedule();
  }

  override update(delivery: EngineDelivery, settled: boolean, state: DeliveryOutcome | undefined): boolean {
    // With the settle mode `unsettled`, no transfer may leave settled (part 2, section 2.7.5).
    const unanswered = !delivery.sent && !delivery.remote_settled && !delivery.remote_state;
    if (settled && unanswered && this.local.attach.snd_settle_mode === SND_SETTLE_UNSETTLED) return false;
    const changed = super.update(delivery, settled, state);
    if (settled && delivery.sent) release_payload(delivery);
    return changed;
  }

  /** Holds up the close of the link, its session and its connection while it has a backlog. */
  linger(): void {
    if (!this.has_backlog || this.closed_by_peer || this.failure) return;
    this.progressed = true;
    this.parent.parent.lingering.add(this);
  }

  /** Makes stale every delivery that has not been wholly written. */
  drop_backlog(): void {
    while (this.queue.length > 0) this.drop(this.queue.shift());
    this.drop_current();
  }

  override on_attach(attach: Attach): void {
    this.peer_max_message_size = size_limit(attach.max_message_size);
    if (this.attachment.reattachment) {
      this.attachment = new SenderAttachment();
      this.remote.attach = attach;
      this.schedule();
    } else {
      super.on_attach(attach);
    }
    // The open handler may have changed it.
    this.delivery_count = this.local.attach.initial_delivery_count ?? 0;
  }

  override on_detach(detach: Detach): void {
    const { reattachment } = this.attachment;
    if (reattachment?.phase !== 'detaching') return super.on_detach(detach);
    // If the peer had a reason of its own to detach, it gives that again when it refuses the attach.
    reattachment.phase = 'detached';
    this.requeue((delivery) => this.queue.push(delivery));
    this.schedule();
  }

  on_flow(flow: Flow): void {
    const { attachment } = this;
    if (flow.link_credit !== ABSENT) {
      const initial = this.local.attach.initial_delivery_count ?? 0;
      const seen = flow.delivery_count === ABSENT ? initial : flow.delivery_count;
      attachment.link_credit = Math.max(
        0,
        flow.link_credit - Math.max(0, distance(this.delivery_count, seen)),
      );
    }
    if (flow.drain !== this.draining) attachment.drain = flow.drain ? 'asked' : 'none';
    attachment.flow_due ||= flow.echo;
    attachment.held_by_peer = flow.properties?.[HOLD_STREAM] === true;
    if (attachment.flow_due || this.has_backlog) this.schedule();
    // A receiver stops its sender this way before it detaches. The engine answers, and the detach is the news.
    const is_stop = flow.echo && flow.link_credit === 0 && !flow.drain;
    if (!this.closing && !is_stop) this.observer.on_flow(flow.properties);
  }

  override on_disposition(
    delivery: EngineDelivery,
    settled: boolean,
    state: DeliveryOutcome | undefined,
  ): void {
    if (delivery === this.attachment.current && (settled || is_outcome(state))) {
      if (!is_accepted(state)) {
        // A receiver has no abort; it stops a delivery by concluding it early.
        this.abort(delivery);
      } else if (delivery.stream) {
        // The stream's source may yet fail, so the acceptance counts only once the last byte has left.
        delivery.stream.at_end = this.on_disposition.bind(this, delivery, settled, state);
        return;
      }
    }
    super.on_disposition(delivery, settled, state);
    // Settling may have made room, and the connection looks for that when it writes.
    if (this.throttled) this.parent.parent.schedule();
    if (this.attachment.reattachment) this.schedule();
  }

  /** Tells a throttled application if it may go on. Returns whether it must go on waiting. */
  wake(): boolean {
    if (!this.has_room && !this.closing) return true;
    this.throttled = false;
    if (this.sendable()) this.observer.on_sendable();
    return false;
  }

  protected override reset(): void {
    this.requeue((delivery) => this.carry_over(delivery));
    this.attachment = new SenderAttachment();
    super.reset();
  }

  write_flow(): void {
    // A sender's flow counts its transfers, so it follows them: see write_traffic.
  }

  protected override write_traffic(output: FrameWriter): void {
    const { attachment } = this;
    if (this.closed_by_peer) return;
    if (attachment.pending?.aborted) this.give_up_current();
    if (attachment.reattachment) attachment.reattachment.write(output);
    else this.write_transfers(output);
    if (!this.has_backlog) this.stop_lingering();
    if (attachment.reattachment) return;

    const answered =
      attachment.drain === 'answered' &&
      !attachment.current &&
      (this.queue.length === 0 || attachment.link_credit === 0);
    const returned = answered ? attachment.link_credit : 0;
    if (answered) {
      this.delivery_count = plus(this.delivery_count, returned);
      attachment.link_credit = 0;
      attachment.drain = 'none';
    }
    if (!answered && !attachment.flow_due) return;
    attachment.flow_due = false;
    this.parent.write_flow(output, {
      handle: this.local.handle!,
      delivery_count: this.delivery_count,
      link_credit: attachment.link_credit,
      available: this.queue.length,
      // As in rhea, a drain whose credit was all used raises no `receiver_drained` at the peer.
      drain: this.draining || returned > 0,
      echo: false,
      properties: undefined,
    });
  }

  get has_backlog(): boolean {
    const { current, reattachment } = this.attachment;
    return (
      (this.queue.length > 0 && !this.will_reopen) ||
      (current !== undefined && !current.stale) ||
      (reattachment !== undefined && reattachment.is_under_way)
    );
  }

  protected override drop_deliveries(): void {
    super.drop_deliveries();
    if (this.will_reopen) this.drop_current();
    else this.drop_backlog();
  }

  protected override drop(delivery: EngineDelivery): void {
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
    const { attachment } = this;
    if (attachment.current) {
      attachment.pending!.aborted = true;
      this.drop(attachment.current);
    }
    this.stop_lingering();
    this.schedule();
  }

  private stop_lingering(): void {
    const connection = this.parent.parent;
    if (connection.lingering.size > 0) connection.lingering.delete(this);
  }

  /** Queues again the deliveries that had started, where that is safe, and has `keep` put the others behind them. */
  private requeue(keep: (queued: EngineDelivery) => void): void {
    const { current } = this.attachment;
    const waiting = this.queue.length;
    const started = this.unsettled.to_array();
    if (current && current.list !== this.unsettled) started.push(current);
    for (const delivery of started) this.carry_over(delivery);
    // They move one by one, since a full queue may leave no memory for a copy.
    for (let i = 0; i < waiting; i++) keep(this.queue.shift());
  }

  private carry_over(delivery: EngineDelivery): void {
    this.forget(delivery);
    if (!this.can_carry_over(delivery)) return this.drop(delivery);
    delivery.unsettled_map = delivery.remote_state = undefined;
    if (delivery.sent) delivery.progress = SENT_BEFORE;
    this.queue.push(delivery);
  }

  /** Whether a delivery may go on the next transport. The peer cannot have acted on a part of one. */
  private can_carry_over(delivery: EngineDelivery): boolean {
    // A delivery with a state belongs to a transaction, and that ended with the transport.
    if (delivery.state || delivery.stale || delivery.remote_settled) return false;
    if (delivery.stream) return delivery.unsettled_map === undefined;
    return !delivery.sent || (this.resend_unsettled && !is_outcome(delivery.remote_state));
  }

  private write_transfers(output: FrameWriter): void {
    const { attachment } = this;
    const session = this.parent;
    const start = output.size;
    for (;;) {
      const delivery = attachment.current ?? (attachment.link_credit > 0 ? this.queue.first : undefined);
      if (delivery === undefined || delivery.id >= session.turn_end || !this.has_frame(delivery)) return;
      const shut = session.outgoing.remaining === 0;
      if (shut && output.size === start) return session.await_window(this);
      // The link that used up the window takes one more turn, so as to wait behind the others.
      if (shut || output.size - start >= TURN_BYTES) return this.schedule();
      if (delivery === attachment.current || this.start(delivery)) this.write_frame(output, delivery);
    }
  }

  private has_frame(delivery: EngineDelivery): boolean {
    const pending = this.attachment.pending ?? delivery.stream;
    if (pending?.aborted) return true;
    return !this.attachment.held_by_peer && (pending === undefined || pending.size > 0 || pending.ended);
  }

  /** Gives a delivery its id and its credit. Returns false if the peer would not take it. */
  private start(delivery: EngineDelivery): boolean {
    const session = this.parent;
    const size = delivery.stream?.size ?? size_of(delivery);
    this.queue.remove(delivery);
    if (size > this.max_message_size) {
      // The message was queued before the peer's limit was known, so `send` could not refuse it.
      const error = definitions.error.create(too_large(size, this.max_message_size));
      this.throttle();
      session.parent.later(() => this.on_disposition(delivery, true, definitions.rejected.create({ error })));
      return false;
    }
    this.attachment.link_credit--;
    this.delivery_count = plus(this.delivery_count, 1);
    delivery.wire_id = session.take_delivery_id();
    delivery.unsettled_map = session.sent_deliveries;
    if (this.local.attach.snd_settle_mode === SND_SETTLE_SETTLED) delivery.is_settled = true;
    if (!delivery.is_settled) {
      delivery.unsettled_map.add(delivery);
      this.unsettled.push(delivery);
    }
    this.attachment.pending =
      delivery.stream ?? (delivery.pieces && pending_payload_of(delivery, delivery.start));
    return true;
  }

  private write_frame(output: FrameWriter, delivery: EngineDelivery): void {
    const { attachment } = this;
    const session = this.parent;
    const { channel } = session;
    const handle = this.local.handle!;
    const max_size = session.parent.transfer_frame_size;
    const { pending } = attachment;
    session.outgoing.on_transfer();
    this.progressed = true;

    if (pending === undefined) {
      const { bytes, start, end } = delivery;
      const size = write_transfer(output, channel, handle, delivery, end - start, true, max_size);
      output.payload(bytes, start, start + size);
      if (start + size === end) return this.finish(delivery);
      attachment.pending = pending_payload_of(delivery, start + size);
    } else if (pending.aborted) {
      // With `more`, a peer that overlooks `aborted` does not take the part for a whole message.
      const transfer = { handle, delivery_id: delivery.wire_id, aborted: true, more: true };
      output.frame(channel, definitions.transfer.create(transfer));
      return this.end_current();
    } else {
      pending.write(
        output,
        write_transfer(output, channel, handle, delivery, pending.size, pending.ended, max_size),
      );
      if (pending.ended && pending.size === 0) {
        if (pending.at_end) session.parent.later(pending.at_end);
        return this.finish(delivery);
      }
    }
    attachment.current = delivery;
  }

  /** Ends the current delivery by a detach, unless the peer can be trusted with an aborted transfer. */
  private give_up_current(): void {
    const way = way_to_abort(this);
    if (way === 'abort') return;
    this.end_current();
    const reattachment = (this.attachment.reattachment = new Reattachment(this));
    if (way === 'reattach') return this.observer.on_reattaching(reattachment);
    reattachment.phase = 'impossible';
    this.parent.parent.later(() => this.fail('amqp:not-implemented', 'the peer cannot abort a message'));
  }

  private end_current(): void {
    const delivery = this.attachment.current!;
    this.attachment.current = this.attachment.pending = undefined;
    this.forget(delivery);
    if (!delivery.remote_settled) this.parent.parent.later(() => this.drop(delivery));
  }

  private finish(delivery: EngineDelivery): void {
    this.attachment.current = this.attachment.pending = undefined;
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
