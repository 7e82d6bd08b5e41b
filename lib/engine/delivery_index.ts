import type { EngineDelivery } from './delivery';

/** An index with no more entries than this is never compacted, since its holes cost little. */
const SMALL = 32;
/** Arrays up to this length are not shrunk, so that the next burst of deliveries need not grow them. */
const LARGE = 4096;

/**
 * Deliveries by their `wire_id`. They must be inserted in serial order.
 *
 * Invariants: `ids` rises in serial order up to `used`. A settled delivery leaves a hole, and at
 * most about half of the entries are holes.
 */
export class DeliveryIndex {
  size = 0;
  private used = 0;
  private readonly ids: number[] = [];
  private readonly deliveries: (EngineDelivery | undefined)[] = [];

  protected insert(delivery: EngineDelivery): void {
    const { used } = this;
    this.ids[used] = delivery.wire_id;
    this.deliveries[used] = delivery;
    this.used++;
    this.size++;
  }

  remove(delivery: EngineDelivery): void {
    const index = this.search(this.offset(delivery.wire_id));
    if (this.deliveries[index] !== delivery) return;
    this.deliveries[index] = undefined;
    if (--this.size === 0) this.used = 0;
    else if (this.used > SMALL && 2 * this.size < this.used) this.compact();
  }

  /** The entries from `first` to `last`, holes among them, at a cost that does not depend on the span. */
  protected find(first: number, last: number): (EngineDelivery | undefined)[] {
    const low = this.offset(first);
    const high = low + ((last - first) >>> 0);
    // A range that begins before the oldest entry looks as if it wrapped around to it.
    const found = this.between(low, high);
    return high < 2 ** 32 ? found : this.between(0, high - 2 ** 32).concat(found);
  }

  private offset(id: number): number {
    return this.used === 0 ? 0 : (id - this.ids[0]) >>> 0;
  }

  /** The index of the first entry at or after `offset`. */
  private search(offset: number): number {
    if (offset < this.used && this.offset(this.ids[offset]) === offset) return offset;
    let low = 0;
    let high = this.used;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.offset(this.ids[middle]) < offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private between(low: number, high: number): (EngineDelivery | undefined)[] {
    return this.deliveries.slice(this.search(low), this.search(high + 1));
  }

  private compact(): void {
    const { ids, deliveries, used } = this;
    let kept = 0;
    for (let i = 0; i < used; i++) {
      if (deliveries[i] === undefined) continue;
      ids[kept] = ids[i];
      deliveries[kept++] = deliveries[i];
    }
    deliveries.fill(undefined, kept, used);
    this.used = kept;
    if (ids.length > LARGE) ids.length = deliveries.length = kept;
  }
}
