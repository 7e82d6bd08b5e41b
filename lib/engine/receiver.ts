import { clone, total_size } from '../codec/bytes';
import { ProtocolError, type AmqpError } from '../codec/errors';
import { encode_state, RELEASED, type DeliveryOutcome } from '../codec/outcomes';
import type { Bytes } from '../platform';
import { Credit } from './credit';
import type { Delivery } from './delivery';
import { NEW, OPEN } from './endpoint';
import { ABSENT } from './flat_list';
import { Fragments } from './fragments';
import { keeper } from './keeper';
import { MAX_MESSAGE_SIZE, MiB } from './limits';
import { Link, size_limit, type Attach, type LinkObserver } from './link';
import type { Output } from './output';
import type { Flow, Transfer } from './performatives';
import { keeps_after_detach } from './quirks';
import type { Session } from './session';

export interface ReceiverObserver extends LinkObserver {
  create_delivery(): Delivery;
  /** A whole message has come. */
  on_delivery(delivery: Delivery): void;
  /** `drained` is whether the flow says that the sender has given up its credit. */
  on_flow(drained: boolean): void;
  on_drain_finished(): void;
}

export interface StreamObserver {
  /** More of a message has come. */
  on_fragment(delivery: Delivery, pieces: Bytes[], last: boolean): void;
}

/**
 * A flow property that asks the sender to pause one link in mid-message. AMQP itself offers only
 * the session window, which stops every link; a sender that ignores the property meets that.
 */
export const HOLD_STREAM = 'x-opt-hold-stream';
/** How much unread data makes a streaming link ask for that pause. */
const HOLD_BYTES = 2 * MiB;

export class Receiver extends Link {
  readonly credit = new Credit();
  /** How long a delivery fills a place in the credit window. `free_place` says that it is taken. */
  credit_mode: 'arrived' | 'taken' | 'settled' = 'arrived';
  /** The delivery that is part received. */
  current: Delivery | undefined = undefined;

  private current_size = 0;
  /** How much of it is being held in memory until the rest comes. */
  private held = 0;
  private fragments: Fragments | undefined = undefined;
  streaming: StreamObserver | undefined = undefined;
  private unread = 0;
  private holding = false;
  private blocking = false;
  /** Whether the detach is waiting for a round trip with no credit, and whether this one has had no transfer. */
  private stopping = false;
  private quiet = false;
  /** RabbitMQ 3 answers every flow, and only counting tells which answer is which. */
  private unanswered_flows = 0;

  constructor(
    session: Session,
    attach: Attach,
    readonly observer: ReceiverObserver,
  ) {
    super(session, attach);
  }

  /** Hands messages over as they come, rather than whole. */
  stream(observer: StreamObserver): void {
    this.streaming = observer;
    this.parent.narrow_window();
  }

  /** Counts streamed bytes that the application has yet to read, and slows the sender to match. */
  add_unread(bytes: number): void {
    const session = this.parent;
    this.unread += bytes;
    const holding = this.unread > (this.holding ? HOLD_BYTES / 2 : HOLD_BYTES);
    if (holding !== this.holding) {
      this.holding = holding;
      this.flow_due = true;
      this.schedule();
    }
    // A sender that heeds the hold has at most one window in flight, and stays below this.
    const limit = HOLD_BYTES + session.window_bytes + session.parent.limits.max_frame_size;
    const blocking = this.unread > limit && !this.ended;
    if (blocking !== this.blocking) {
      this.blocking = blocking;
      session.incoming.blockers += blocking ? 1 : -1;
      session.schedule();
    }
  }

  /** Notes how much of the current delivery is held in memory. Past a limit, the link fails. */
  hold(size: number): void {
    if (this.current === undefined || !this.admit(size, MAX_MESSAGE_SIZE)) return;
    const connection = this.parent.parent;
    const limit = connection.limits.max_partial_size;
    connection.partial_bytes += size - this.held;
    this.held = size;
    // One message alone answers to max_message_size only.
    if (connection.partial_bytes <= Math.max(limit, size)) return;
    this.fail('amqp:resource-limit-exceeded', `part-received messages are past max_partial_size (${limit})`);
  }

  /** To be called after changing `credit`. */
  sync_credit(): void {
    if (this.credit.changed) this.schedule();
  }

  override on_attach(attach: Attach): void {
    this.credit.delivery_count = attach.initial_delivery_count ?? 0;
    super.on_attach(attach);
  }

  override close(closed: boolean, error?: AmqpError): void {
    // Such a peer strands what it had yet to send when the detach came, or sends it on a dead handle.
    if (this.is_open && keeps_after_detach(this.parent.parent.remote.open))
      this.stopping = this.flow_due = true;
    super.close(closed, error);
  }

  protected override get has_backlog(): boolean {
    return this.stopping && this.received === OPEN && !this.parent.closing;
  }

  on_flow(flow: Flow): void {
    if (this.unanswered_flows > 0) this.unanswered_flows--;
    if (this.stopping && !this.flow_due && this.unanswered_flows === 0) {
      this.stopping = this.flow_due = !this.quiet;
      this.quiet = this.stopping;
      this.schedule();
    }
    if (this.closing) return;
    const { credit } = this;
    const drained = flow.drain && flow.link_credit <= 0;
    if (flow.delivery_count !== ABSENT) credit.adopt(flow.delivery_count);
    else if (drained && credit.draining) credit.adopt((credit.delivery_count + credit.outstanding) >>> 0);
    if (flow.echo) {
      this.flow_due = true;
      this.schedule();
    }
    const finished = this.end_drain_if_done();
    this.observer.on_flow(drained);
    if (finished) this.observer.on_drain_finished();
    credit.replenish();
    this.sync_credit();
  }

  /** The payload is `bytes` from `start` to `end`, and then `tail`. */
  on_transfer(transfer: Transfer, bytes: Bytes, start: number, end: number, tail: Bytes[] | undefined): void {
    if (this.closing) return this.pass_over(transfer);
    const first = this.current === undefined;
    const delivery = this.current ?? this.start(transfer);
    if (delivery === undefined) return;
    if (transfer.delivery_id !== ABSENT && transfer.delivery_id !== delivery.wire_id) {
      throw new ProtocolError(`delivery ${delivery.wire_id} was left unfinished`, 'amqp:invalid-field');
    }
    if (transfer.state) delivery.remote_state = transfer.state;
    if (transfer.settled) delivery.remote_settled = true;

    if (transfer.aborted) {
      this.abandon_current();
      delivery.remote_settled = true;
      this.drop(delivery);
    } else if (first && !transfer.more && tail === undefined && !this.streaming) {
      if (!this.admit(end - start, MAX_MESSAGE_SIZE)) return this.drop(delivery);
      // The tag lies just before the payload, so one copy keeps both.
      delivery.bytes = keeper.keep(bytes, transfer.tag_start, end);
      const { from } = keeper;
      delivery.tag_start = transfer.tag_start - from;
      delivery.tag_end = transfer.tag_end - from;
      delivery.start = start - from;
      delivery.end = end - from;
      this.observer.on_delivery(delivery);
    } else {
      if (first) delivery.known_tag = clone(bytes, transfer.tag_start, transfer.tag_end);
      this.current = delivery;
      this.on_fragment(delivery, [bytes.subarray(start, end), ...(tail ?? [])], !transfer.more);
      if (this.current) return;
    }

    if (delivery.remote_settled) this.forget(delivery);
    if (this.end_drain_if_done()) this.observer.on_drain_finished();
    this.credit.replenish();
    this.sync_credit();
  }

  override end(): void {
    super.end();
    // Bodies that came settled stay readable, but must not keep the window shut for other links.
    if (this.blocking) this.add_unread(0);
  }

  override on_transport_lost(): void {
    // The session has a new window, which this link's unread data holds shut as it did the old.
    if (this.blocking) this.parent.incoming.blockers++;
    super.on_transport_lost();
  }

  protected override reset(): void {
    this.stopping = this.quiet = false;
    this.unanswered_flows = 0;
    this.drop_deliveries();
    if (this.received !== NEW) this.credit.reset();
    this.end_drain_later();
    if (this.streaming) this.parent.narrow_window();
    super.reset();
  }

  write_flow(output: Output): void {
    const { credit } = this;
    const stop = this.flow_due && this.has_backlog;
    if (!(credit.changed || this.flow_due) || this.sent !== OPEN || this.received !== OPEN) return;
    if (this.closing && !stop) return;
    this.flow_due = false;
    this.unanswered_flows++;
    credit.announce();
    this.parent.write_flow(output, {
      handle: this.local.handle!,
      delivery_count: credit.delivery_count,
      link_credit: stop ? 0 : credit.outstanding,
      available: ABSENT,
      drain: credit.draining && !stop,
      echo: stop,
      properties: this.holding ? { [HOLD_STREAM]: true } : undefined,
    });
    this.end_drain_later();
  }

  override update(delivery: Delivery, settled: boolean, state: DeliveryOutcome | undefined): boolean {
    const effective = super.update(delivery, settled, state);
    if (settled && delivery.holds_place) this.free_place(delivery);
    return effective;
  }

  free_place(delivery: Delivery): void {
    if (!delivery.holds_place) return;
    delivery.holds_place = false;
    this.credit.free_place();
    this.sync_credit();
  }

  protected override drop_deliveries(): void {
    const { current } = this;
    this.abandon_current();
    super.drop_deliveries();
    if (current) this.drop(current);
  }

  protected override drop(delivery: Delivery): void {
    this.free_place(delivery);
    super.drop(delivery);
  }

  /** What crosses our detach stays with the peer, which may have to be told that it is free again. */
  private pass_over({ delivery_id, more, settled }: Transfer): void {
    const session = this.parent;
    this.quiet = false;
    if (more || settled || delivery_id === ABSENT || !keeps_after_detach(session.parent.remote.open)) return;
    session.received_deliveries.report(delivery_id, true, encode_state(RELEASED));
    session.schedule();
  }

  private start(transfer: Transfer): Delivery | undefined {
    if (transfer.delivery_id === ABSENT) {
      throw new ProtocolError('the first transfer of a delivery has no id', 'amqp:invalid-field');
    }
    if (!this.credit.use()) {
      this.fail('amqp:link:transfer-limit-exceeded', 'a delivery came without credit');
      return undefined;
    }

    const delivery = this.observer.create_delivery();
    const { rcv_settle_mode } = transfer;
    delivery.holds_place = this.credit_mode !== 'arrived';
    if (delivery.holds_place) this.credit.take_place();
    delivery.id = delivery.wire_id = transfer.delivery_id;
    delivery.format = transfer.message_format;
    delivery.settles_second = this.local.attach.rcv_settle_mode === 1 && rcv_settle_mode !== 0;
    delivery.ledger = this.parent.received_deliveries;
    if (!transfer.settled) {
      delivery.ledger.add(delivery);
      this.unsettled.push(delivery);
    }
    return delivery;
  }

  private on_fragment(delivery: Delivery, pieces: Bytes[], last: boolean): void {
    this.current_size += total_size(pieces);
    if (!this.admit(this.current_size, this.streaming ? Infinity : MAX_MESSAGE_SIZE)) return;
    if (this.streaming) {
      if (this.unread > 4 * (HOLD_BYTES + this.parent.window_bytes)) {
        return this.fail('amqp:resource-limit-exceeded', 'a stream ran far beyond the session window');
      }
      if (last) this.abandon_current();
      return this.streaming.on_fragment(delivery, pieces, last);
    }

    const fragments = (this.fragments ??= new Fragments());
    for (const piece of pieces) fragments.push(piece);
    if (!last) return this.hold(fragments.size);
    delivery.bytes = fragments.join();
    delivery.end = delivery.bytes.length;
    this.abandon_current();
    this.observer.on_delivery(delivery);
  }

  /** Whether a message of this size may go on; if not, the link fails. */
  private admit(size: number, default_limit: number): boolean {
    const { max_message_size } = this.local.attach;
    const limit = max_message_size == null ? default_limit : size_limit(max_message_size);
    if (size <= limit) return true;
    this.fail('amqp:link:message-size-exceeded', `a message is larger than max_message_size (${limit})`);
    return false;
  }

  private abandon_current(): void {
    this.parent.parent.partial_bytes -= this.held;
    this.current = this.fragments = undefined;
    this.current_size = this.held = 0;
  }

  /** A drain with no credit out has nothing to wait for. */
  private end_drain_later(): void {
    if (!this.credit.draining) return;
    this.parent.parent.later(() => {
      if (this.end_drain_if_done()) this.observer.on_drain_finished();
      this.sync_credit();
    });
  }

  private end_drain_if_done(): boolean {
    const { credit } = this;
    if (!credit.draining || credit.outstanding > 0 || this.current) return false;
    credit.end_drain();
    return true;
  }
}
