import { Composite } from '../codec/composite';
import * as definitions from '../codec/definitions';
import type { AmqpError } from '../codec/errors';
import type { DeliveryOutcome } from '../codec/outcomes';
import type { AttachFields, DetachFields } from '../codec/shapes';
import { DeliveryList, type Delivery } from './delivery';
import { CLOSED, Endpoint, NEW, OPEN } from './endpoint';
import type { Output } from './output';
import type { Flow } from './performatives';
import type { Session } from './session';
import { encode_state_within } from './shorten';

export interface LinkObserver {
  on_remote_open(): void;
  on_remote_close(): void;
  /** This side is closing the link for the reason in `failure`. */
  on_failure(): void;
  /** The link is over, by its own detach or with its session or transport. */
  on_end(): void;
  /** The peer has changed the state of a delivery, or settled it. */
  on_disposition(delivery: Delivery, previous_state: DeliveryOutcome | undefined): void;
  /** A delivery has become stale. */
  on_stale(delivery: Delivery): void;
}

export type Attach = Composite & AttachFields;
export type Detach = Composite & DetachFields;

/** What senders and receivers share: attaching, detaching and settling (part 2, section 2.6). */
export abstract class Link extends Endpoint {
  abstract readonly observer: LinkObserver;
  /** True for a receiver. */
  readonly role: boolean;
  readonly local: { handle?: number; attach: Attach; detach: Detach };
  readonly remote: { attach?: Attach; detach?: Detach } = {};
  readonly unsettled = new DeliveryList();
  /** Whether it is in its session's list of links to visit. */
  scheduled = false;
  opened_by_peer = false;
  /** Whether the peer has sent a flow or a transfer, which shows that it did not refuse the link. */
  in_use = false;
  /** Whether nothing more will pass on it. */
  ended = false;
  /** Whether it ends with the transport that it was attached on. */
  transient = false;
  protected flow_due = false;
  private reopening = false;

  constructor(
    readonly parent: Session,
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
    return this.role ? this.remote.attach?.source : this.remote.attach?.target;
  }

  /** Whether the peer may yet turn out to have refused the link. */
  get unconfirmed(): boolean {
    return this.received === NEW || (!this.opened_by_peer && !this.in_use && this.remote_terminus == null);
  }

  /** Whether nothing new could ever pass on it. */
  get over(): boolean {
    const closed = (this.wanted === CLOSED || this.received === CLOSED) && !this.will_reopen;
    return closed || this.parent.over || this.parent.parent.abandoned;
  }

  /** Attaches. A link that is detaching, or has detached, attaches again. */
  override open(): void {
    if (this.wanted === CLOSED || this.received === CLOSED) {
      this.reopening = true;
      if (!this.parent.links.has(this)) this.restart();
    } else if (this.wanted === NEW) {
      if (this.received === NEW) this.parent.await_attach(this);
      super.open();
    }
  }

  close(closed: boolean, error?: AmqpError): void {
    this.reopening = false;
    if (this.ended) this.drop_deliveries();
    if (this.wanted === CLOSED) return;
    if (this.wanted === NEW) this.open();
    this.wanted = CLOSED;
    this.local.detach.closed = closed;
    if (error) this.local.detach.error = error;
    this.schedule();
  }

  /** Closes the link over something that the peer did, or cannot take. */
  fail(condition: string, description: string): void {
    if (this.wanted === CLOSED) return;
    this.failure = definitions.error.create({ condition, description });
    this.close(true, this.failure);
    this.drop_deliveries();
    this.observer.on_failure();
  }

  schedule(): void {
    if (!this.scheduled) this.parent.visit(this);
  }

  /** Changes the local state of a delivery. Returns false if that can no longer have an effect. */
  update(delivery: Delivery, settled: boolean, state: DeliveryOutcome | undefined): boolean {
    if (delivery.is_settled) return false;
    const reported = state ?? delivery.state;
    // This comes first, so that a bad state throws to its caller and changes nothing.
    const encoded = reported && encode_state_within(reported, this.parent.parent.peer_frame_size);
    const { ledger } = delivery;
    // Some brokers keep a delivery for as long as its session, so this goes even after a detach.
    if (ledger?.open && !delivery.remote_settled) {
      ledger.report(delivery.wire_id, settled, encoded);
      this.parent.schedule();
    }
    delivery.state = reported;
    delivery.is_settled = settled;
    if (settled) this.forget(delivery);
    return !delivery.stale && this.sent !== CLOSED && ledger?.open !== false;
  }

  on_attach(attach: Attach): void {
    this.remote.attach = attach;
    this.received = OPEN;
    if (this.opened_by_peer) {
      this.local.attach.snd_settle_mode ??= attach.snd_settle_mode;
      // A receiver settles second only by its own choice: rhea's senders ask for it, and never settle.
      if (!this.role) this.local.attach.rcv_settle_mode ??= attach.rcv_settle_mode;
    }
    if (this.wanted === NEW) this.wanted = OPEN;
    this.schedule();
    this.observer.on_remote_open();
  }

  on_detach(detach: Detach): void {
    this.remote.detach = detach;
    this.received = CLOSED;
    this.observer.on_remote_close();
    if (this.wanted !== CLOSED) this.local.detach.closed = detach.closed ?? false;
    this.wanted = CLOSED;
    this.end();
    this.schedule();
  }

  on_disposition(delivery: Delivery, settled: boolean, state: DeliveryOutcome | undefined): void {
    const previous_state = delivery.remote_state;
    if (state) delivery.remote_state = state;
    if (settled) {
      delivery.remote_settled = true;
      this.forget(delivery);
    }
    this.observer.on_disposition(delivery, previous_state);
  }

  abstract on_flow(flow: Flow): void;

  /** Nothing more will pass on this link. */
  end(): void {
    const was_ended = this.ended;
    this.ended = true;
    // Also a second time, for what has been queued in the hope of attaching again.
    this.drop_deliveries();
    if (!was_ended) this.observer.on_end();
  }

  /** A link that was being closed is over. Any other attaches on the next transport. */
  on_transport_lost(): void {
    const lasts = this.wanted !== CLOSED && !this.transient;
    if (lasts || (this.sent === NEW && this.received === NEW)) this.reset();
    else this.discard();
  }

  /** Ends the link without a word to the peer, which must know nothing of it. */
  discard(): void {
    this.wanted = CLOSED;
    this.local.handle = undefined;
    this.opened_by_peer = false;
    this.sent = this.received = CLOSED;
    this.end();
    this.retire();
  }

  /** Goes back to before the attach. */
  protected reset(): void {
    this.sent = this.received = NEW;
    // The last attach stays, so that what the application reads from it is safe while offline.
    this.remote.detach = undefined;
    this.local.handle = undefined;
    this.in_use = this.flow_due = this.opened_by_peer = false;
    if (this.wanted !== NEW) this.parent.await_attach(this);
    this.schedule();
  }

  write(output: Output): void {
    if (this.sent === NEW && (this.wanted === NEW || !this.write_attach(output))) return;
    if (this.sent === OPEN) {
      if (this.received === OPEN) this.write_traffic(output);
      if (this.wanted === CLOSED && !this.has_backlog) this.write_detach(output);
    }
    if (this.sent === CLOSED && this.received === CLOSED && this.parent.links.has(this)) this.retire();
  }

  /** Writes the flow that is due, if the link is attached. */
  abstract write_flow(output: Output): void;

  protected write_traffic(output: Output): void {
    this.write_flow(output);
  }

  /** Whether it is to attach again once it has detached. */
  protected get will_reopen(): boolean {
    return this.reopening && !this.parent.over;
  }

  /** Whether there are deliveries that must leave before the detach. */
  protected get has_backlog(): boolean {
    return false;
  }

  /** Stops tracking a delivery that one side has settled. */
  protected forget(delivery: Delivery): void {
    if (delivery.list !== this.unsettled) return;
    this.unsettled.remove(delivery);
    delivery.ledger!.remove(delivery);
  }

  protected drop_deliveries(): void {
    for (const delivery of this.unsettled.to_array()) this.drop(delivery);
  }

  protected drop(delivery: Delivery): void {
    this.forget(delivery);
    if (delivery.stale) return;
    delivery.stale = true;
    this.observer.on_stale(delivery);
  }

  private write_attach(output: Output): boolean {
    const session = this.parent;
    const connection = session.parent;
    const { attach } = this.local;
    const handle = (this.local.handle ??= session.take_handle());
    if (handle === undefined) {
      return this.give_up('amqp:resource-limit-exceeded', "the peer's handle_max allows no more links");
    }
    attach.handle = handle;
    if (this.opened_by_peer) this.mirror_termini();
    try {
      if (!output.frame(session.channel, attach, connection.peer_frame_size)) {
        // Until the peer's open has come, only the least frame size is safe. The session asks again.
        if (connection.received === NEW) return false;
        return this.give_up(
          'amqp:frame-size-too-small',
          "the attach is larger than the peer's max_frame_size",
        );
      }
    } catch (error) {
      return this.give_up('amqp:invalid-field', `the attach cannot be encoded: ${(error as Error).message}`);
    }
    this.sent = OPEN;
    return true;
  }

  /** Answers with the peer's own termini where the application set none. A missing one is a refusal. */
  private mirror_termini(): void {
    const { attach } = this.local;
    const { source, target } = this.remote.attach!;
    const refused = this.wanted === CLOSED && this.received === OPEN && !this.has_backlog;
    if (attach.source === undefined && (this.role || !(refused || source?.dynamic))) {
      // A sender's source lists the filters that it applies, which only the application knows.
      const filter = this.role ? source?.filter : undefined;
      attach.source = source instanceof Composite ? definitions.source.create({ ...source, filter }) : source;
    }
    if (attach.target === undefined && (!this.role || !(refused || target?.dynamic))) attach.target = target;
  }

  /** Ends a link whose attach cannot be sent. A peer that is waiting for it gets a bare refusal. */
  private give_up(condition: string, description: string): boolean {
    const session = this.parent;
    const { name, role } = this.local.attach;
    const waiting = this.received !== NEW;
    const refused_already = this.failure !== undefined;
    if (!waiting) this.sent = this.received = CLOSED;
    session.parent.later(() => {
      if (!waiting) {
        this.fail(condition, description);
        this.observer.on_remote_close();
        this.end();
        this.retire();
      } else if (refused_already) {
        session.fail(condition, description);
      } else {
        this.local.attach = definitions.attach.create({ name, role, initial_delivery_count: 0 });
        this.fail(condition, description);
        this.failure ??= { condition, description };
        this.schedule();
      }
    });
    return false;
  }

  private write_detach(output: Output): void {
    this.local.detach.handle = this.local.handle!;
    this.parent.parent.write_closing(output, this.parent.channel, this.local.detach);
    this.sent = CLOSED;
  }

  private retire(): void {
    this.parent.retire(this);
    if (this.reopening) this.parent.parent.later(() => this.restart());
  }

  private restart(): void {
    if (this.parent.links.has(this)) return;
    // If it cannot attach it ends anew: no session holds it now, so nothing else would tell its observer.
    this.ended = false;
    if (!this.will_reopen) return this.end();
    this.reopening = false;
    this.failure = undefined;
    this.local.detach = definitions.detach.create({ closed: true });
    this.wanted = OPEN;
    this.parent.links.add(this);
    this.reset();
  }
}

/** The limit in an attach, where 0 and numbers beyond counting mean none. */
export function size_limit(max_message_size: unknown): number {
  const limit = max_message_size?.valueOf();
  return (typeof limit === 'number' || typeof limit === 'bigint') && limit > 0 ? Number(limit) : Infinity;
}
