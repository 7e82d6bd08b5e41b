import { clone, total_size } from '../codec/bytes';
import * as definitions from '../codec/definitions';
import { FAST_PATHS } from '../codec/fast_paths';
import { RCV_SETTLE_FIRST, RCV_SETTLE_SECOND } from '../codec/link_modes';
import { is_accepted, RELEASED, type DeliveryOutcome } from '../codec/outcomes';
import { CAN_SERVE, expect_large_buffers, type Bytes } from '../platform';
import { ReceiverAttachment } from './attachment';
import { CreditWithdrawal } from './credit_withdrawal';
import type { EngineDelivery } from './delivery';
import { CLOSED, NEW, OPEN } from './endpoint';
import { Fragments } from './framing/fragments';
import type { FrameWriter } from './framing/frame_writer';
import { ABSENT } from './framing/performative_reader';
import type { Flow, Transfer } from './framing/performatives';
import { LateTransfers } from './late_transfers';
import { MAX_MESSAGE_SIZE, size_limit } from './limits';
import { EngineLink, type Attach, type LinkObserver } from './link';
import { LinkCredit } from './link_credit';
import { payload_slab } from './payload_slab';
import { TAKES_ABORT } from './reattachment';
import type { EngineSession } from './session';
import { SessionFault } from './session_fault';
import { HOLD_STREAM, StreamBackpressure } from './stream_backpressure';

const LARGE_MESSAGE = 256 * 1024;

export interface ReceiverObserver extends LinkObserver {
  create_delivery(): EngineDelivery;
  /** A whole message has come. */
  on_delivery(delivery: EngineDelivery): void;
  /** `drained` is whether the flow says that the sender has given up its credit. */
  on_flow(drained: boolean, properties: Flow['properties']): void;
  on_drain_finished(): void;
  /** A delivery in this state came too late, and was not handed over. */
  on_turned_away(state: DeliveryOutcome): void;
  /** The link is closing, and no more transfers are expected. This runs during a write. */
  on_stopped(): void;
  /** Whether the application has work in hand that the detach should wait for. */
  is_busy(): boolean;
  /** Whether an open transaction needs the link to stay attached. */
  is_in_transaction(): boolean;
}

export interface StreamObserver {
  /** More of a message has come. */
  on_fragment(delivery: EngineDelivery, pieces: Bytes[], last: boolean): void;
}

export class EngineReceiver extends EngineLink {
  attachment = new ReceiverAttachment();
  readonly credit = new LinkCredit();
  /** Until when a delivery counts against the credit window. A consumer calls `free_place` once one is taken. */
  credit_mode: 'arrived' | 'taken' | 'settled' = 'arrived';
  streaming: StreamObserver | undefined = undefined;
  /** Slows the sender of a streaming link down to the pace of its reader. */
  backpressure: StreamBackpressure | undefined = undefined;

  constructor(
    session: EngineSession,
    attach: Attach,
    readonly observer: ReceiverObserver,
  ) {
    super(session, attach);
  }

  /** The delivery that is part received. */
  get current(): EngineDelivery | undefined {
    return this.attachment.current;
  }

  /** Whether it is closing, and messages may still be on their way. */
  get is_stopping(): boolean {
    return this.is_lingering && this.attachment.withdrawal!.is_pending;
  }

  /** Whether the source lists this outcome. Most peers that list none take any. */
  allows(outcome: 'released' | 'modified'): boolean {
    const outcomes = [this.remote.attach?.source?.outcomes ?? []].flat();
    return outcomes.length === 0 || outcomes.includes(`amqp:${outcome}:list`);
  }

  /** Gives `released` in place of a `modified` that the peer cannot take. RabbitMQ 3 would end the session. */
  usable_state(state: DeliveryOutcome): DeliveryOutcome {
    if (!(state instanceof definitions.modified)) return state;
    const { lacks_modified, takes_unlisted_modified } = this.parent.parent.product;
    const is_unlisted = this.allows('released') && !this.allows('modified');
    return lacks_modified || (is_unlisted && !takes_unlisted_modified) ? RELEASED : state;
  }

  /** Hands messages over as they come, rather than whole. */
  stream(observer: StreamObserver): void {
    this.streaming = observer;
    this.backpressure = new StreamBackpressure(this);
    this.parent.narrow_window();
  }

  /** Notes how much of the current delivery is held in memory. Past a limit, the link fails. */
  hold(size: number): void {
    if (this.current === undefined || !this.admit(size, MAX_MESSAGE_SIZE)) return;
    const connection = this.parent.parent;
    const limit = connection.limits.max_partial_size;
    connection.partial_bytes += size - this.attachment.held;
    this.attachment.held = size;
    // A lone message may pass max_partial_size, since max_message_size bounds it.
    if (connection.partial_bytes <= Math.max(limit, size)) return;
    this.refuse(
      'amqp:resource-limit-exceeded',
      `part-received messages are past max_partial_size (${limit})`,
    );
  }

  /** Asks for a flow if `credit` has changed. Whoever changes `credit` calls this afterwards. */
  sync_credit(): void {
    if (this.credit.changed) this.schedule();
  }

  override on_attach(attach: Attach): void {
    this.credit.delivery_count = attach.initial_delivery_count ?? 0;
    this.backpressure?.on_attach();
    super.on_attach(attach);
    if (!CAN_SERVE || !this.streaming || !this.attachment.opened_by_peer) return;
    const answer = this.local.attach;
    answer.offered_capabilities = [answer.offered_capabilities ?? [], TAKES_ABORT].flat();
  }

  override on_disposition(
    delivery: EngineDelivery,
    settled: boolean,
    state: DeliveryOutcome | undefined,
  ): void {
    const is_given_back = state instanceof definitions.released || state instanceof definitions.modified;
    // A sender takes a delivery back with an outcome of its own, as RabbitMQ 4 does when a consumer is too slow.
    const is_undecided = delivery.state === undefined || is_accepted(delivery.state.outcome);
    if (is_given_back && is_undecided && delivery !== this.current) {
      delivery.remote_state = state;
      delivery.remote_settled = settled;
      this.update(delivery, true, RELEASED);
      this.drop(delivery);
    }
    super.on_disposition(delivery, settled, state);
  }

  /** Holds up the close of the link, its session and its connection until the sender has stopped. */
  linger(): void {
    const { attachment, credit } = this;
    const connection = this.parent.parent;
    if (attachment.withdrawal || this.received !== OPEN || this.sent !== OPEN || this.closed_by_peer) return;
    const has_credit_out = credit.is_out || attachment.current !== undefined;
    attachment.withdrawal = new CreditWithdrawal(
      has_credit_out,
      Boolean(connection.product.answers_flows_early),
    );
    connection.withdrawing.add(this);
    if (connection.product.counts_attempts_at_end) this.detach_for_parent();
    this.schedule();
  }

  /** Counts `period` milliseconds of a close towards `limit`. The engine has no clock, so its driver calls this. */
  on_tick(period: number, limit: number): void {
    this.attachment.withdrawal!.on_tick(period, limit);
    this.schedule();
  }

  get has_backlog(): boolean {
    return this.is_lingering || this.awaits_discharge;
  }

  /** Whether it is closing, and stays attached for a transaction. That holds up no session or connection. */
  get awaits_discharge(): boolean {
    return this.wanted === CLOSED && !this.parent.closing && this.observer.is_in_transaction();
  }

  /** Whether it holds up a close, which it does for no longer than `close_timeout`. */
  get is_lingering(): boolean {
    const { withdrawal } = this.attachment;
    if (!withdrawal || withdrawal.phase === 'expired' || this.closed_by_peer || this.ended) return false;
    return withdrawal.is_pending || this.observer.is_busy();
  }

  on_flow(flow: Flow): void {
    const { attachment } = this;
    if (attachment.unanswered_flows > 0) attachment.unanswered_flows--;
    if (attachment.withdrawal) {
      attachment.withdrawal.on_flow(flow.link_credit, attachment.unanswered_flows);
      this.schedule();
    }
    if (this.closing) return;
    const { credit } = this;
    const drained = flow.drain && flow.link_credit <= 0;
    if (flow.delivery_count !== ABSENT) credit.adopt(flow.delivery_count);
    else if (drained && credit.draining) credit.adopt((credit.delivery_count + credit.outstanding) >>> 0);
    if (flow.echo) {
      attachment.flow_due = true;
      this.schedule();
    }
    const finished = this.end_drain_if_done();
    this.observer.on_flow(drained, flow.properties);
    if (finished) this.observer.on_drain_finished();
    credit.replenish();
    this.sync_credit();
  }

  /** The payload is `bytes` from `start` to `end`, and then `tail`. */
  on_transfer(transfer: Transfer, bytes: Bytes, start: number, end: number, tail: Bytes[] | undefined): void {
    if (this.closing && this.late_transfers.turns_away(transfer)) return;
    const { attachment } = this;
    const first = attachment.current === undefined;
    const delivery = attachment.current ?? this.start(transfer);
    if (delivery === undefined) return;
    if (transfer.delivery_id !== ABSENT && transfer.delivery_id !== delivery.wire_id) {
      throw new SessionFault(`delivery ${delivery.wire_id} was left unfinished`, 'amqp:invalid-field');
    }
    if (transfer.state) delivery.remote_state = transfer.state;
    if (transfer.settled) delivery.remote_settled = true;

    if (transfer.aborted) {
      this.abandon_current();
      delivery.remote_settled = true;
      this.drop(delivery);
    } else if (FAST_PATHS && first && !transfer.more && tail === undefined && !this.streaming) {
      if (!this.admit(end - start, MAX_MESSAGE_SIZE)) return this.drop(delivery);
      // The tag lies just before the payload, so one copy keeps both.
      delivery.bytes = payload_slab.keep(bytes, transfer.tag_start, end);
      const { from } = payload_slab;
      delivery.tag_start = transfer.tag_start - from;
      delivery.tag_end = transfer.tag_end - from;
      delivery.start = start - from;
      delivery.end = end - from;
      this.observer.on_delivery(delivery);
    } else {
      if (first) delivery.known_tag = clone(bytes, transfer.tag_start, transfer.tag_end);
      attachment.current = delivery;
      this.on_fragment(delivery, [bytes.subarray(start, end), ...(tail ?? [])], !transfer.more);
      if (attachment.current) return;
    }

    if (delivery.remote_settled) this.forget(delivery);
    if (this.end_drain_if_done()) this.observer.on_drain_finished();
    this.credit.replenish();
    this.sync_credit();
  }

  override on_transport_lost(): void {
    this.backpressure?.on_new_window();
    super.on_transport_lost();
  }

  protected override reset(): void {
    this.drop_deliveries();
    this.parent.parent.withdrawing.delete(this);
    this.attachment = new ReceiverAttachment();
    if (this.received !== NEW) this.credit.reset();
    this.end_drain_later();
    if (this.streaming) this.parent.narrow_window();
    super.reset();
  }

  write_flow(output: FrameWriter): void {
    const { attachment, credit } = this;
    const { withdrawal } = attachment;
    if (this.sent !== OPEN || this.received !== OPEN) return;
    if (this.remote_terminus == null && this.parent.parent.product.forgets_refused_links) return;
    const stop = withdrawal?.phase === 'due' && this.is_lingering;
    if (stop) withdrawal.phase = 'asked';
    else if (this.closing || !(credit.changed || attachment.flow_due)) return;
    else credit.announce();
    attachment.flow_due = false;
    attachment.unanswered_flows++;
    this.parent.write_flow(output, {
      handle: this.local.handle!,
      delivery_count: credit.delivery_count,
      link_credit: stop ? 0 : credit.outstanding,
      available: ABSENT,
      drain: credit.draining && !stop,
      echo: stop,
      properties: this.backpressure?.holding && !stop ? { [HOLD_STREAM]: true } : undefined,
    });
    this.end_drain_later();
  }

  protected write_traffic(output: FrameWriter): void {
    this.write_flow(output);
    if (this.attachment.withdrawal === undefined || this.is_stopping) return;
    this.late_transfers.report_releases();
    this.parent.write_dispositions(output);
    this.observer.on_stopped();
    if (!this.is_lingering) this.finish_withdrawal();
  }

  override update(delivery: EngineDelivery, settled: boolean, state: DeliveryOutcome | undefined): boolean {
    const effective = super.update(delivery, settled, state && this.usable_state(state));
    if (settled && delivery.holds_place) this.free_place(delivery);
    // The detach may have been waiting for this.
    if (this.attachment.withdrawal) this.schedule();
    return effective;
  }

  free_place(delivery: EngineDelivery): void {
    if (!delivery.holds_place) return;
    delivery.holds_place = false;
    this.credit.free_place();
    this.sync_credit();
  }

  protected override end_attachment(): void {
    this.finish_withdrawal();
    // The close of the session or the connection may have been waiting for this link.
    this.parent.schedule();
    super.end_attachment();
    this.backpressure?.add_unread(0);
  }

  protected override drop_deliveries(): void {
    const { current } = this;
    this.abandon_current();
    super.drop_deliveries();
    if (current) this.drop(current);
  }

  protected override drop(delivery: EngineDelivery): void {
    this.free_place(delivery);
    super.drop(delivery);
  }

  /** A node may allow one consumer, and a name one link, so a link that replaces another must follow its detach. */
  protected override awaits_predecessor(): boolean {
    const { name, source } = this.local.attach;
    for (const other of this.parent.parent.withdrawing) {
      const { attach } = other.local;
      // The body of a loop may be what has opened this link, and would wait for it.
      const shares_node =
        source?.address != null && attach.source?.address === source.address && !other.observer.is_busy();
      if (attach.name === name || shares_node) return other.attachment.withdrawal!.successors.push(this) > 0;
    }
    return false;
  }

  private get late_transfers(): LateTransfers {
    return (this.attachment.late_transfers ??= new LateTransfers(this));
  }

  /** Stops holding up a close, and lets the links that replace this one attach. */
  private finish_withdrawal(): void {
    if (!this.parent.parent.withdrawing.delete(this)) return;
    for (const link of this.attachment.withdrawal!.successors) link.schedule();
  }

  private start(transfer: Transfer): EngineDelivery | undefined {
    if (transfer.delivery_id === ABSENT) {
      throw new SessionFault('the first transfer of a delivery has no id', 'amqp:invalid-field');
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
    delivery.settles_second =
      this.local.attach.rcv_settle_mode === RCV_SETTLE_SECOND && rcv_settle_mode !== RCV_SETTLE_FIRST;
    delivery.unsettled_map = this.parent.received_deliveries;
    if (!transfer.settled) {
      delivery.unsettled_map.add(delivery);
      this.unsettled.push(delivery);
    }
    return delivery;
  }

  private on_fragment(delivery: EngineDelivery, pieces: Bytes[], last: boolean): void {
    const { attachment } = this;
    attachment.current_size += total_size(pieces);
    if (!this.admit(attachment.current_size, this.streaming ? Infinity : MAX_MESSAGE_SIZE)) return;
    if (this.streaming) {
      if (this.backpressure!.is_overrun) {
        return this.refuse('amqp:resource-limit-exceeded', 'a stream ran far beyond the session window');
      }
      if (last) this.abandon_current();
      return this.streaming.on_fragment(delivery, pieces, last);
    }

    const fragments = (attachment.fragments ??= new Fragments());
    for (const piece of pieces) fragments.push(piece);
    if (!last) return this.hold(fragments.size);
    if (FAST_PATHS && fragments.size >= LARGE_MESSAGE) expect_large_buffers();
    delivery.bytes = fragments.join();
    delivery.end = delivery.bytes.length;
    this.abandon_current();
    if (!this.closing || delivery.remote_settled) return this.observer.on_delivery(delivery);
    if (CAN_SERVE && delivery.remote_state) this.observer.on_turned_away(delivery.remote_state);
    this.drop(delivery);
    this.late_transfers.release(delivery.wire_id);
  }

  /** Returns whether a message of this size is allowed. If it is not, the link fails. */
  private admit(size: number, default_limit: number): boolean {
    const { max_message_size } = this.local.attach;
    const limit = max_message_size == null ? default_limit : size_limit(max_message_size);
    if (size <= limit) return true;
    this.refuse('amqp:link:message-size-exceeded', `a message is larger than max_message_size (${limit})`);
    return false;
  }

  /** Fails the link over the message that is arriving. A link that is closing already only drops that message. */
  private refuse(condition: string, description: string): void {
    const { current } = this;
    this.fail(condition, description);
    if (current === undefined) return;
    this.late_transfers.dropping = current.wire_id;
    this.abandon_current();
    this.drop(current);
  }

  private abandon_current(): void {
    const { attachment } = this;
    this.parent.parent.partial_bytes -= attachment.held;
    attachment.current = attachment.fragments = undefined;
    attachment.current_size = attachment.held = 0;
  }

  /** Ends a drain that has no credit out, after this write, since no answer from the peer is due. */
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
