import { UINT_MAX } from '../quantities';
import { distance, plus } from './serial_numbers';

/** The most deliveries to tolerate after a grant of `credit`, however many grants came before it. */
const most_tolerated = (credit: number): number => 8 * credit + 1024;

/**
 * A receiver's side of link flow control (part 2, section 2.6.7). It only keeps count: the
 * receiver sends a flow whenever `changed` is set.
 */
export class LinkCredit {
  delivery_count = 0;
  /** The credit that the sender has, or will have once the next flow reaches it. */
  outstanding = 0;
  /** Whether a flow must tell the sender of a change. */
  changed = false;
  paused = false;
  draining = false;
  /** Whether the next flow starts a drain. Setting `receiver.drain` does this, as in rhea. */
  drain_armed = false;

  /** The credit to keep up; 0 leaves it to the application. */
  window = 0;
  /** Deliveries that still fill a place in the window, because the application has them. */
  private in_hand = 0;
  /** The window is topped up when no more than this is left of it. */
  private threshold = -1;
  /** Credit added during a drain or a pause, to be granted afterwards. */
  private held = 0;
  /** After a drain the window stays shut until the application asks for more. */
  drained = false;
  /** Deliveries that may still come. It exceeds `outstanding` when credit has been withdrawn or restated. */
  private tolerated = 0;
  /** Whether any flow has been sent since the attach. */
  private announced = false;
  /** Whether the window has been topped up since the last flow. */
  private topped_up = false;

  /** Whether the sender has been given credit that it may still use. */
  get is_out(): boolean {
    return this.announced && this.tolerated > 0;
  }

  /** Tops up to `window` whenever no more than `threshold` of it is left. */
  set_window(window: number, threshold: number): void {
    this.window = window;
    this.threshold = Math.min(threshold, window - 1);
    this.reopen();
  }

  add(count: number): void {
    if (this.paused || this.draining) this.held += count;
    else this.grant(this.outstanding + count);
    this.drained = false;
  }

  pause(): void {
    if (this.paused) return;
    this.paused = true;
    if (this.window === 0 && !this.draining) this.held += this.outstanding;
    this.grant(0);
  }

  resume(): void {
    this.paused = false;
    this.reopen();
  }

  start_drain(): void {
    this.draining = this.changed = true;
    this.drain_armed = false;
  }

  end_drain(): void {
    this.draining = false;
    this.drained = true;
    this.release_held();
  }

  /** Grants nothing on the next attach, until the application asks for more. */
  shut(): void {
    this.outstanding = 0;
    this.drained = true;
  }

  /** Gives up on a drain, which a peer may never answer. */
  cancel_drain(): void {
    this.drain_armed = false;
    if (!this.draining) return;
    this.draining = false;
    this.changed = true;
    this.reopen();
  }

  /** Counts a delivery. Returns false if the sender had no credit for it. */
  use(): boolean {
    this.delivery_count = plus(this.delivery_count, 1);
    if (this.outstanding > 0) this.outstanding--;
    else if (this.held > 0) this.held--;
    if (this.tolerated === 0) return false;
    this.tolerated--;
    return true;
  }

  /** Takes the delivery count from a sender's flow. A sender gives credit back by moving that count ahead. */
  adopt(delivery_count: number): void {
    const returned = distance(delivery_count, this.delivery_count);
    if (returned <= 0) return;
    this.delivery_count = delivery_count;
    this.outstanding = Math.max(0, this.outstanding - returned);
    this.tolerated = Math.max(0, this.tolerated - returned);
  }

  take_place(): void {
    this.in_hand++;
  }

  free_place(): void {
    this.in_hand--;
    this.top_up(this.threshold);
  }

  replenish(): void {
    this.top_up(this.threshold);
  }

  /** Notes that a flow is telling the sender of `outstanding`. */
  announce(): void {
    if (this.drain_armed) this.start_drain();
    // Deliveries may have used credit since the top-up, so the window is filled again as the flow leaves.
    if (this.topped_up) this.top_up(this.window - 1);
    this.changed = this.topped_up = false;
    // RabbitMQ 3 does not count messages that have left its queue against a new grant, so it may use both grants.
    const sum = this.outstanding + (this.announced ? this.tolerated : 0);
    this.tolerated = Math.max(this.tolerated, Math.min(sum, most_tolerated(this.outstanding)));
    this.announced = true;
  }

  /** Starts again for a new attach. As in rhea, credit granted by hand does not carry over. */
  reset(): void {
    this.outstanding = this.tolerated = this.held = 0;
    this.announced = this.changed = false;
    this.top_up(this.window - 1);
  }

  /** Fills the window, also after a drain. */
  reopen(): void {
    this.drained = false;
    this.release_held();
    this.top_up(this.window - 1);
  }

  private release_held(): void {
    if (this.held === 0 || this.paused || this.draining) return;
    const { held } = this;
    this.held = 0;
    this.add(held);
  }

  private top_up(threshold: number): void {
    if (this.outstanding + this.in_hand > threshold || this.paused || this.draining || this.drained) return;
    this.topped_up = true;
    this.grant(this.window - this.in_hand);
  }

  private grant(credit: number): void {
    this.outstanding = Math.min(credit, UINT_MAX);
    this.changed = true;
    // A peer may send its first transfers right behind its attach, trusting in the first grant.
    if (!this.announced && this.tolerated === 0) this.tolerated = this.outstanding;
  }
}
