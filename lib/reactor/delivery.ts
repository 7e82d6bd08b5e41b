import * as definitions from '../codec/definitions';
import type { AmqpError } from '../codec/errors';
import { ACCEPTED, is_outcome, RELEASED, unwrap_outcome, type DeliveryOutcome } from '../codec/outcomes';
import type { ModifiedFields } from '../codec/shapes';
import { Delivery as EngineDelivery } from '../engine/delivery';
import type { Bytes } from '../platform';
import { checked_error } from './endpoint';
import type { Receiver } from './receiver';
import type { Sender } from './sender';

/**
 * One transfer of a message. The methods that change its state return false when that can have no
 * effect: it was settled already, or it is `stale`.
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

  accept(): boolean;
  /** With parameters, the outcome is `modified`. */
  release(parameters?: ModifiedFields): boolean;
  reject(error?: AmqpError): boolean;
  modified(parameters?: ModifiedFields): boolean;
  update(settled: boolean, state?: any): boolean;
}

/** @internal The engine's delivery with the application's methods, so that a message costs one object. */
export class LinkDelivery extends EngineDelivery implements Delivery {
  get link(): Sender | Receiver {
    return this.endpoint.observer as Sender | Receiver;
  }

  get payload(): Bytes {
    return this.bytes.subarray(this.start, this.end);
  }

  get settled(): boolean {
    return this.is_settled;
  }

  set settled(settled: boolean) {
    if (settled) this.update(true);
  }

  accept(): boolean {
    return this.conclude(ACCEPTED);
  }

  release(parameters?: ModifiedFields): boolean {
    return parameters ? this.modified(parameters) : this.conclude(RELEASED);
  }

  reject(error?: AmqpError): boolean {
    return this.conclude(definitions.rejected.create({ error: checked_error(error) }));
  }

  modified(parameters?: ModifiedFields): boolean {
    return this.conclude(definitions.modified.create(parameters));
  }

  update(settled: boolean, state?: unknown): boolean {
    return this.endpoint.update(this, Boolean(settled), state == null ? undefined : unwrap_outcome(state));
  }

  /** Gives the outcome, and settles unless the sender must do so first. */
  conclude(outcome: DeliveryOutcome): boolean {
    if (!this.settles_second || this.remote_settled) return this.endpoint.update(this, true, outcome);
    return !is_outcome(this.state) && this.endpoint.update(this, false, outcome);
  }

  toJSON(): object {
    return { id: this.id, settled: this.is_settled, state: this.state, remote_state: this.remote_state };
  }
}
