import * as definitions from '../codec/definitions';
import type { AmqpError } from '../codec/errors';
import { ACCEPTED, is_outcome, RELEASED, unwrap_outcome, type DeliveryOutcome } from '../codec/outcomes';
import type { ModifiedFields } from '../codec/field_types';
import { ROLE_RECEIVER } from '../codec/link_modes';
import { EngineDelivery, SENT_SETTLED, UNSENT } from '../engine/delivery';
import type { EngineLink } from '../engine/link';
import { DeliveryError, OutcomeUnknownError } from './errors';
import { attempt, Wait, type WaitOptions } from './wait';
import { CAN_SERVE, CAN_TRACE, view, type Bytes } from '../platform';
import { checked_error } from './endpoint';
import type { Receiver } from './receiver';
import type { Sender } from './sender';
import { SETTLE } from './tracing/channels';
import { traced_update } from './tracing/receiving';

/**
 * One transfer of a message. The methods that change its state return false when that cannot be
 * relied on: it was settled already, or it is `stale`.
 */
export interface Delivery {
  readonly id: number;
  readonly tag: Bytes | string;
  readonly format: number;
  readonly link: Sender | Receiver;
  /** The bytes of a received message. Its binary values are views of them. */
  readonly payload: Bytes;
  /** Whether the whole message has been written to the transport. */
  readonly sent: boolean;
  /** Set it right after `send` to send the message settled. */
  settled: boolean;
  readonly remote_settled: boolean;
  readonly state?: DeliveryOutcome;
  readonly remote_state?: DeliveryOutcome;
  /** Whether it was aborted, or its link or transport ended before it was settled. */
  readonly stale: boolean;
  /** On a coordinator: whether its outcome is waiting for a transaction to end. */
  readonly in_transaction: boolean;

  /**
   * Resolves with the peer's outcome, whichever it is, or with undefined if the message was settled
   * without one. Rejects if the link or the transport ends first.
   */
  outcome(options?: WaitOptions): Promise<DeliveryOutcome | undefined>;

  accept(): boolean;
  /** With parameters, the outcome is `modified`. */
  release(parameters?: ModifiedFields): boolean;
  reject(error?: AmqpError): boolean;
  modified(parameters?: ModifiedFields): boolean;
  update(settled: boolean, state?: any): boolean;
}

/** @internal */
export class DeliveryWait extends Wait<any> {
  must_accept = false;
  earlier: DeliveryWait | undefined = undefined;
}

/** @internal The engine's delivery with the application's methods, so that a message costs one object. */
export class LinkDelivery extends EngineDelivery implements Delivery {
  private waits: DeliveryWait | undefined;
  /**
   * Tells tracing that a sent message has an outcome, or can no longer get one. It is not one of the `waits`, since
   * a loss that one of those has heard of is not reported again.
   */
  on_decided: ((reason?: unknown) => void) | undefined;

  // The constructor is written out, since an implied one passes its arguments on slowly.
  constructor(endpoint: EngineLink) {
    super(endpoint);
    this.waits = undefined;
    if (CAN_TRACE) this.on_decided = undefined;
  }

  get link(): Sender | Receiver {
    return this.endpoint.observer as Sender | Receiver;
  }

  get payload(): Bytes {
    return view(this.bytes, this.start, this.end);
  }

  get settled(): boolean {
    return this.is_settled;
  }

  set settled(settled: boolean) {
    if (settled) this.update(true);
  }

  get in_transaction(): boolean {
    return this.remote_state instanceof definitions.transactional_state;
  }

  outcome(options?: WaitOptions): Promise<DeliveryOutcome | undefined> {
    return attempt(options, () => this.wait(options, false).promise);
  }

  accept(): boolean {
    return this.conclude(ACCEPTED);
  }

  release(parameters?: ModifiedFields): boolean {
    return parameters ? this.modified(parameters) : this.conclude(RELEASED);
  }

  reject(error?: AmqpError): boolean {
    const outcome = definitions.rejected.create({ error: checked_error(error) });
    if (CAN_SERVE) spoil_transaction(this, outcome.error ?? { description: 'rejected' });
    return this.conclude(outcome);
  }

  modified(parameters?: ModifiedFields): boolean {
    return this.conclude(definitions.modified.create(parameters));
  }

  update(settled: boolean, state?: unknown): boolean {
    const effective = this.apply(Boolean(settled), state == null ? undefined : unwrap_outcome(state));
    this.check_waits();
    return effective;
  }

  /** Gives the outcome, and settles unless the sender must do so first. */
  conclude(outcome: DeliveryOutcome): boolean {
    const settles = !this.settles_second || this.remote_settled;
    const effective = (settles || !is_outcome(this.state)) && this.apply(settles, outcome);
    this.check_waits();
    return effective;
  }

  protected apply(settled: boolean, state: DeliveryOutcome | undefined): boolean {
    if (CAN_TRACE && SETTLE.hasSubscribers) return traced_update(this, settled, state);
    return this.endpoint.update(this, settled, state);
  }

  /** Waits for the outcome. With `must_accept`, it resolves with the delivery, and only if accepted. */
  wait(options: WaitOptions | undefined, must_accept: boolean): DeliveryWait {
    const wait = new DeliveryWait(this.link, 'an outcome', options);
    wait.must_accept = must_accept;
    // Waits that have timed out are dropped here, so that polling does not pile them up.
    while (this.waits?.done) this.waits = this.waits.earlier;
    wait.earlier = this.waits;
    this.waits = wait;
    this.check_waits();
    return wait;
  }

  get is_awaited(): boolean {
    return this.waits !== undefined;
  }

  /** Ends the waits for this delivery if it has an outcome, or can no longer get one. */
  check_waits(): void {
    if (this.waits === undefined && !(CAN_TRACE && this.on_decided)) return;
    const outcome = this.remote_outcome;
    const settled =
      this.remote_settled || (this.is_settled && (this.sent || this.endpoint.role === ROLE_RECEIVER));
    const awaits_commit = this.in_transaction && !this.state;
    if (outcome === undefined && !this.stale && (awaits_commit || !settled)) return;

    if (CAN_TRACE) this.on_decided?.();
    for (let wait: DeliveryWait | undefined = this.waits; wait; wait = wait.earlier) {
      if (outcome === undefined && this.stale) wait.reject(loss_of(this));
      else if (!wait.must_accept) wait.resolve(outcome);
      else if (outcome instanceof definitions.accepted || this.progress === SENT_SETTLED) wait.resolve(this);
      else wait.reject(new DeliveryError(outcome));
    }
    this.waits = undefined;
  }

  /**
   * The peer's outcome, if it has given one. For a message sent in a transaction, the outcome is inside the
   * transactional state.
   */
  get remote_outcome(): DeliveryOutcome | undefined {
    const state = this.in_transaction && this.state ? this.remote_state!.outcome : this.remote_state;
    return state !== undefined && is_outcome(state) ? state : undefined;
  }

  toJSON(): object {
    return { id: this.id, settled: this.is_settled, state: this.state, remote_state: this.remote_state };
  }
}

/** @internal Why a stale delivery has no outcome. */
export function loss_of({ progress, link }: LinkDelivery): Error {
  return progress === UNSENT ? link.loss() : new OutcomeUnknownError(link.loss());
}

/**
 * @internal On a coordinator, makes the transaction in which a message was sent fail, so that it cannot commit
 * without the message.
 */
export function spoil_transaction(delivery: LinkDelivery, error: AmqpError): void {
  if (delivery.in_transaction)
    delivery.link.connection.coordinator?.spoil(delivery.remote_state!.txn_id, error);
}
