import { from_text, NO_BYTES, total_size } from '../codec/bytes';
import { FAST_PATHS } from '../codec/fast_paths';
import { ROLE_RECEIVER } from '../codec/link_modes';
import type { DeliveryOutcome } from '../codec/outcomes';
import type { Bytes } from '../platform';
import type { EngineLink } from './link';
import type { PendingPayload } from './pending_payload';
import type { UnsettledMap } from './unsettled_map';

/** How far a sent delivery has got. `UNSENT` means that the peer cannot have all of it. */
export const UNSENT = 0;
/** It left on an earlier transport, so the peer may have it even while it is queued. */
export const SENT_BEFORE = 1;
export const SENT = 2;
/** It left settled, so no outcome will come. */
export const SENT_SETTLED = 3;
type Progress = typeof UNSENT | typeof SENT_BEFORE | typeof SENT | typeof SENT_SETTLED;

/** One message on one link, in either direction. Each message costs one, so it holds no other object. */
export class EngineDelivery {
  /**
   * The application's number for it. A sender gives it at `send`, whereas `wire_id` must wait until
   * the first frame leaves: ids go in order, and a link without credit may not hold up the others.
   */
  id = 0;
  wire_id = 0;
  format = 0;

  /** The payload is the `pieces`, if any, and then `bytes` from `start` to `end`. A stream has `stream` instead. */
  bytes: Bytes = NO_BYTES;
  start = 0;
  end = 0;
  pieces: Bytes[] | undefined = undefined;
  stream: PendingPayload | undefined = undefined;

  /** The tag, once it is given or asked for. Until then it is the digits of `id`, or a range of received `bytes`. */
  known_tag: Bytes | string | undefined = undefined;
  tag_start = 0;
  tag_end = 0;

  state: DeliveryOutcome | undefined = undefined;
  remote_state: DeliveryOutcome | undefined = undefined;
  is_settled = false;
  remote_settled = false;
  progress: Progress = UNSENT;
  /** Whether the sender must settle first (`rcv_settle_mode` 1). */
  settles_second = false;
  /** Whether it was cut short, by an abort or by the end of its link or transport. */
  stale = false;

  /** Whether it fills a place in its receiver's credit window. */
  holds_place = false;

  /** The map through which its dispositions are sent. It is set when the first frame is written or read. */
  unsettled_map: UnsettledMap | undefined = undefined;
  /** The list that it is in, and its neighbours there. */
  list: DeliveryList | undefined = undefined;
  previous: EngineDelivery | undefined = undefined;
  next: EngineDelivery | undefined = undefined;

  constructor(readonly endpoint: EngineLink) {}

  /** Whether its last frame has been written. */
  get sent(): boolean {
    return this.progress >= SENT;
  }

  get tag(): Bytes | string {
    return (this.known_tag ??=
      FAST_PATHS && this.endpoint.role === ROLE_RECEIVER
        ? this.bytes.subarray(this.tag_start, this.tag_end)
        : from_text(String(this.id)));
  }
}

export function size_of(delivery: EngineDelivery): number {
  return delivery.end - delivery.start + (delivery.pieces ? total_size(delivery.pieces) : 0);
}

export function release_payload(delivery: EngineDelivery): void {
  delivery.bytes = NO_BYTES;
  delivery.start = delivery.end = 0;
  delivery.pieces = undefined;
}

/** Deliveries in order, from which any can be removed at once. A delivery is in one list at most. */
export class DeliveryList {
  first: EngineDelivery | undefined = undefined;
  private last: EngineDelivery | undefined = undefined;
  length = 0;

  push(delivery: EngineDelivery): void {
    delivery.list = this;
    delivery.previous = this.last;
    if (this.last) this.last.next = delivery;
    else this.first = delivery;
    this.last = delivery;
    this.length++;
  }

  remove(delivery: EngineDelivery): void {
    const { previous, next } = delivery;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    delivery.list = delivery.previous = delivery.next = undefined;
    this.length--;
  }

  to_array(): EngineDelivery[] {
    const deliveries: EngineDelivery[] = [];
    for (let delivery = this.first; delivery; delivery = delivery.next) deliveries.push(delivery);
    return deliveries;
  }
}
