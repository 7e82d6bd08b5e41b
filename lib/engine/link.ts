import type { Composite } from '../codec/composite';
import * as definitions from '../codec/definitions';
import { error_text, ReactorError, type AmqpError } from '../codec/errors';
import type { AttachFields, DetachFields } from '../codec/field_types';
import { ROLE_SENDER } from '../codec/link_modes';
import type { DeliveryOutcome } from '../codec/outcomes';
import { FULL_BUILD } from '../full_build';
import type { Attachment } from './attachment';
import { DeliveryList, type EngineDelivery } from './delivery';
import { CLOSED, EngineEndpoint, NEW, OPEN, type Phase } from './endpoint';
import { encode_state_within } from './framing/fit_to_frame';
import type { FrameWriter } from './framing/frame_writer';
import type { Flow } from './framing/performatives';
import { next_state, type LinkEvent, type LinkState } from './link_state';
import type { EngineSession } from './session';
import { attach_to_send, depends_on_product, dropped_filter, node_side, type NamedNode } from './terminus';

export interface LinkObserver {
  on_remote_open(): void;
  on_remote_close(): void;
  /** This side is closing the link for the reason in `failure`. */
  on_failure(): void;
  /** Nothing more will pass on this attach, because of a detach or the end of the session or transport. */
  on_end(): void;
  /** The link is detached, and its session has let go of it. */
  on_retired(): void;
  /** The peer has changed the state of a delivery, or settled it. */
  on_disposition(delivery: EngineDelivery, previous_state: DeliveryOutcome | undefined): void;
  /** A delivery has become stale. */
  on_stale(delivery: EngineDelivery): void;
}

export type Attach = Composite & AttachFields;
export type Detach = Composite & DetachFields;

/** The `wanted` of each state. A dead link keeps the last, which tells whether the application had closed it. */
const WANTED: Partial<Record<LinkState, Phase>> = {
  active: OPEN,
  answering: OPEN,
  closing: CLOSED,
  reopening: CLOSED,
  detached: CLOSED,
};

/** What senders and receivers share: attaching, detaching and settling (part 2, section 2.6). */
export abstract class EngineLink extends EngineEndpoint {
  abstract readonly observer: LinkObserver;
  readonly role: boolean;
  readonly local: { handle?: number; attach: Attach; detach: Detach };
  readonly remote: { attach?: Attach; detach?: Detach } = {};
  readonly unsettled = new DeliveryList();
  /** Where the link is in its life. Only `step` changes this, by the table in link_state.ts. */
  state: LinkState = 'new';
  abstract attachment: Attachment;
  /** Whether it is in its session's list of links to visit. */
  scheduled = false;
  /** The queue or topic that the application named in place of an address. */
  node: NamedNode | undefined = undefined;
  private transient = false;
  /** Whether the next attach is being held back, before a refused link is tried again. */
  private deferred = false;

  constructor(
    public parent: EngineSession,
    attach: Attach,
  ) {
    super();
    this.role = attach.role;
    this.local = { handle: undefined, attach, detach: definitions.detach.create({ closed: true }) };
    parent.links.add(this);
  }

  get closing(): boolean {
    return this.wanted === CLOSED || this.received === CLOSED || this.parent.closing;
  }

  /** The terminus at the peer's end, which it leaves out to refuse the link. */
  get remote_terminus(): unknown {
    return this.remote.attach?.[node_side(this.role)];
  }

  get failure(): AmqpError | undefined {
    return this.attachment.failure;
  }

  /** Whether the peer may yet turn out to have refused the link. */
  get unconfirmed(): boolean {
    const { opened_by_peer, in_use } = this.attachment;
    return this.received === NEW || (!opened_by_peer && !in_use && this.remote_terminus == null);
  }

  /** Whether it is detached or dead. */
  get ended(): boolean {
    return this.state === 'detached' || this.state === 'dead';
  }

  /** Whether it is attached, or is to attach when there is a transport. */
  get is_wanted(): boolean {
    return (
      (this.state === 'active' || this.state === 'new' || this.state === 'reopening') && !this.parent.over
    );
  }

  /** Whether it takes no new work. Only the application changes that, by opening it or by dialling again. */
  get over(): boolean {
    return !this.is_wanted || this.parent.parent.abandoned;
  }

  /** Whether it has something to finish before it detaches. */
  abstract get has_backlog(): boolean;

  get is_on_wire(): boolean {
    return (this.sent !== NEW || this.received !== NEW) && this.parent.links.has(this);
  }

  /** The peer attaches its own links again. On a server they stay, so that `disconnected` handlers can visit them. */
  get outlasts_transport(): boolean {
    return !this.transient && (!this.attachment.opened_by_peer || this.parent.parent.accepted);
  }

  /** Keeps the link from attaching again after a reconnect. */
  end_with_transport(): void {
    this.transient = true;
  }

  /** Holds the next attach back, or lets it go. */
  defer_attach(deferred: boolean): void {
    this.deferred = deferred;
    this.schedule();
  }

  /** Takes the link as accepted by a peer that has said nothing against it. */
  confirm(): void {
    this.attachment.in_use ||= this.is_open;
  }

  /** Gives a detached link another session, in place of one that has ended. */
  move_to(session: EngineSession): void {
    this.parent = session;
    this.scheduled = false;
  }

  /** Attaches. A link that is detaching, or has detached, attaches again. */
  override open(): void {
    if (this.parent.over) return this.state === 'new' || this.ended ? this.end() : undefined;
    const previous = this.step('open');
    if (this.state !== 'active' || previous === 'active') return;
    if (previous === 'new') this.await_attach();
    else this.restart();
  }

  close(closed: boolean, error?: AmqpError): void {
    const previous = this.step('close');
    // What was queued for the next attach has nowhere to go.
    if (previous === 'reopening' && this.received === CLOSED) this.drop_deliveries();
    if (previous === 'new') this.await_attach();
    else if (previous !== 'active' && previous !== 'answering' && !this.attachment.detaches_for_parent)
      return;
    this.attachment.detaches_for_parent = false;
    this.local.detach.closed = closed;
    if (error) this.local.detach.error = error;
    if (this.parent.awaits_redial) return this.discard();
    this.schedule();
    this.linger();
  }

  /** Detaches ahead of the close of its session or connection, and leaves any durable subscription in place. */
  detach_for_parent(): void {
    if (this.state !== 'active') return;
    this.close(false);
    this.attachment.detaches_for_parent = true;
  }

  /** Closes the link over something that the peer did, or cannot take. */
  fail(condition: string, description: string): void {
    if (this.wanted === CLOSED || this.ended) return;
    this.attachment.failure = definitions.error.create({ condition, description });
    this.close(true, this.failure);
    this.drop_deliveries();
    this.observer.on_failure();
  }

  /** Starts what must be done before the link, its session or its connection can close. */
  abstract linger(): void;

  schedule(): void {
    if (!this.scheduled) this.parent.visit(this);
  }

  /** Changes the local state of a delivery. Returns false if that can no longer have an effect. */
  update(delivery: EngineDelivery, settled: boolean, state: DeliveryOutcome | undefined): boolean {
    if (delivery.is_settled) return false;
    const reported = state ?? delivery.state;
    // Encoding comes first, so that a bad state throws to its caller and changes nothing.
    const encoded = reported && encode_state_within(reported, this.parent.parent.peer_frame_size);
    const { unsettled_map } = delivery;
    // Some brokers keep a delivery for as long as its session, so the disposition is sent even after a detach.
    if (unsettled_map?.open && !delivery.remote_settled) {
      unsettled_map.report(delivery.wire_id, settled, encoded);
      this.parent.schedule();
    }
    delivery.state = reported;
    delivery.is_settled = settled;
    if (settled) this.forget(delivery);
    return !delivery.stale && this.sent !== CLOSED && unsettled_map?.open !== false;
  }

  on_attach(attach: Attach): void {
    this.remote.attach = attach;
    this.received = OPEN;
    if (this.attachment.opened_by_peer) {
      this.step('open');
      this.local.attach.snd_settle_mode ??= attach.snd_settle_mode;
      // A receiver settles second only by its own choice: rhea's senders ask for it, and never settle.
      if (this.role === ROLE_SENDER) this.local.attach.rcv_settle_mode ??= attach.rcv_settle_mode;
    }
    this.schedule();
    const filter = dropped_filter(this.local.attach, attach, this.parent.parent.product);
    if (filter === undefined || this.wanted === CLOSED) return this.observer.on_remote_open();
    this.fail('amqp:not-implemented', `the peer does not apply the filter ${filter}`);
    // A close would delete a durable subscription, and its messages with it.
    this.local.detach.closed = !this.local.attach.source?.durable;
  }

  on_detach(detach: Detach): void {
    this.remote.detach = detach;
    this.received = CLOSED;
    this.conclude_detach(detach.closed ?? false);
    this.schedule();
  }

  on_disposition(delivery: EngineDelivery, settled: boolean, state: DeliveryOutcome | undefined): void {
    const previous_state = delivery.remote_state;
    if (state) delivery.remote_state = state;
    if (settled) {
      delivery.remote_settled = true;
      this.forget(delivery);
    }
    this.observer.on_disposition(delivery, previous_state);
  }

  abstract on_flow(flow: Flow): void;

  /** Ends the link for good, with its session or its connection. */
  end(): void {
    const was_ended = this.ended;
    this.step('end');
    if (!was_ended) this.end_attachment();
  }

  on_transport_lost(): void {
    const was_ended = this.ended;
    this.step('transport_lost');
    if (this.state === 'active') return this.restart();
    if (!this.ended) return this.reset();
    this.wanted = this.sent = this.received = CLOSED;
    this.local.handle = undefined;
    if (!was_ended) this.end_attachment();
    this.retire();
  }

  /** Ends the link without a word to the peer, which must know nothing of it. */
  discard(): void {
    this.step('close');
    this.sent = this.received = CLOSED;
    this.parent.retire(this);
    this.on_both_detached();
  }

  write(output: FrameWriter): void {
    if (this.sent === NEW && (!this.may_attach || !this.write_attach(output))) return;
    if (this.sent === OPEN) {
      if (this.received === OPEN) this.write_traffic(output);
      if (this.wanted === CLOSED && !this.has_backlog) this.write_detach(output);
    }
    if (this.sent === CLOSED && this.received === CLOSED && this.parent.links.has(this)) this.retire();
  }

  /** Writes the flow that is due, if the link is attached. */
  abstract write_flow(output: FrameWriter): void;

  protected abstract write_traffic(output: FrameWriter): void;

  /** Whether the attach must wait for another link's detach. That link then asks for this one to be written. */
  protected awaits_predecessor(): boolean {
    return false;
  }

  /** Goes back to before the attach. A subclass first replaces the attachment. */
  protected reset(): void {
    this.sent = this.received = NEW;
    // The last attach stays, so that what the application reads from it is safe while offline.
    this.remote.detach = undefined;
    this.local.handle = undefined;
    if (this.wanted !== NEW) this.await_attach();
  }

  /** Whether it is to attach again once it has detached. */
  protected get will_reopen(): boolean {
    return this.state === 'reopening' && !this.parent.over;
  }

  /** Stops tracking a delivery that one side has settled. */
  protected forget(delivery: EngineDelivery): void {
    if (delivery.list !== this.unsettled) return;
    this.unsettled.remove(delivery);
    delivery.unsettled_map!.remove(delivery);
  }

  protected end_attachment(): void {
    this.drop_deliveries();
    this.observer.on_end();
  }

  protected drop_deliveries(): void {
    for (const delivery of this.unsettled.to_array()) this.drop(delivery);
  }

  protected drop(delivery: EngineDelivery): void {
    this.forget(delivery);
    if (delivery.stale) return;
    delivery.stale = true;
    this.observer.on_stale(delivery);
  }

  /** Moves the link to its next state, and returns the state that it was in. */
  private step(event: LinkEvent): LinkState {
    const previous = this.state;
    this.state = next_state(previous, event, this);
    this.wanted = WANTED[this.state] ?? this.wanted;
    return previous;
  }

  private await_attach(): void {
    this.parent.await_attach(this);
    this.schedule();
  }

  private conclude_detach(closed: boolean): void {
    this.step('peer_detached');
    if (this.state === 'answering') this.local.detach.closed = closed;
    this.observer.on_remote_close();
    if (this.state === 'answering') this.close(closed);
    this.end_attachment();
  }

  /** The session asks each link again when the peer's begin comes. */
  private get may_attach(): boolean {
    const session = this.parent;
    if (this.wanted === NEW || (this.deferred && this.wanted === OPEN)) return false;
    if (FULL_BUILD && !this.attachment.opened_by_peer && session.parent.holds_back?.(this)) return false;
    if (depends_on_product(this) && session.parent.received === NEW) return false;
    // Only the first handle is sure to be within the peer's handle_max. A close does not wait to find out.
    const needs_begin =
      session.received === NEW && session.has_taken_handle && this.local.handle === undefined;
    return (!needs_begin || (session.closing && !this.has_backlog)) && !this.awaits_predecessor();
  }

  private write_attach(output: FrameWriter): boolean {
    const session = this.parent;
    const connection = session.parent;
    const handle = (this.local.handle ??= session.take_handle());
    if (handle === undefined) {
      return this.give_up('amqp:resource-limit-exceeded', "the peer's handle_max allows no more links");
    }
    this.local.attach.handle = handle;
    try {
      if (!output.frame(session.channel, attach_to_send(this), connection.peer_frame_size)) {
        // The peer's open may yet allow a larger frame, so the attach is tried again when its begin comes.
        if (connection.received === NEW) return false;
        return this.give_up(
          'amqp:frame-size-too-small',
          "the attach is larger than the peer's max_frame_size",
        );
      }
    } catch (error) {
      if (error instanceof ReactorError) return this.give_up(error.condition!, error.message);
      return this.give_up('amqp:invalid-field', `the attach cannot be encoded: ${error_text(error)}`);
    }
    this.sent = OPEN;
    return true;
  }

  /** Ends a link whose attach cannot be sent. A peer that is waiting for it gets a bare refusal. */
  private give_up(condition: string, description: string): boolean {
    const session = this.parent;
    const { name, role } = this.local.attach;
    const waiting = this.received !== NEW;
    const refused_already = this.failure !== undefined;
    if (!waiting) this.sent = this.received = CLOSED;
    const { attachment } = this;
    session.parent.later(() => {
      if (attachment !== this.attachment || (!waiting && this.ended)) return;
      if (!waiting) {
        this.fail(condition, description);
        this.conclude_detach(true);
        this.retire();
      } else if (refused_already) {
        session.fail(condition, description);
      } else {
        this.local.attach = definitions.attach.create({ name, role, initial_delivery_count: 0 });
        this.fail(condition, description);
        attachment.failure ??= { condition, description };
        this.schedule();
      }
    });
    return false;
  }

  private write_detach(output: FrameWriter): void {
    this.local.detach.handle = this.local.handle!;
    this.parent.parent.write_closing(output, this.parent.channel, this.local.detach);
    this.sent = CLOSED;
  }

  private retire(): void {
    this.parent.retire(this);
    this.parent.parent.later(() => this.on_both_detached());
  }

  private on_both_detached(): void {
    // The application may have opened it again since it was retired.
    if (this.parent.links.has(this)) return;
    if (this.state === 'reopening' && this.parent.over) return this.end();
    const previous = this.step('both_detached');
    if (this.state === 'active') return this.restart();
    if (previous === 'closing') this.end_attachment();
    this.observer.on_retired();
  }

  private restart(): void {
    this.local.detach = definitions.detach.create({ closed: true });
    this.parent.links.add(this);
    this.reset();
  }
}
