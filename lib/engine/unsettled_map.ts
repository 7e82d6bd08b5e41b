import { equal_bytes } from '../codec/bytes';
import type { Bytes } from '../platform';
import type { EngineDelivery } from './delivery';
import type { FrameWriter } from './framing/frame_writer';
import { write_disposition, type OutgoingDisposition } from './framing/performatives';
import { distance, plus } from './serial_numbers';
import { SessionFault } from './session_fault';

/** A map with no more entries than this is never compacted, since its holes cost little. */
const SMALL = 32;
/** Arrays up to this length are not shrunk, so that the next burst of deliveries need not grow them. */
const LARGE = 4096;

/**
 * The unsettled deliveries of one direction of a session, and the dispositions owed for them.
 * A session gets new maps with each transport, so an old delivery cannot settle a new one.
 *
 * Invariants: `ids` rises in serial order up to `used`. A settled delivery leaves a hole, and at
 * most about half of the entries are holes.
 */
export class UnsettledMap {
  /** Whether dispositions can still reach the peer. */
  open = true;
  size = 0;
  private used = 0;
  private readonly ids: number[] = [];
  private readonly deliveries: (EngineDelivery | undefined)[] = [];
  private readonly owed: OutgoingDisposition[] = [];
  private last_owed: OutgoingDisposition | undefined = undefined;

  /** `role` is this side's, which its dispositions state. */
  constructor(private readonly role: boolean) {}

  add(delivery: EngineDelivery): void {
    const { used } = this;
    if (used > 0 && distance(delivery.wire_id, this.ids[used - 1]) <= 0) {
      throw new SessionFault(`delivery id ${delivery.wire_id} is out of order`, 'amqp:invalid-field');
    }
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
  range(first: number, last: number): (EngineDelivery | undefined)[] {
    if (last < first && distance(last, first) < 0) {
      throw new SessionFault(`a disposition runs backwards, from ${first} to ${last}`, 'amqp:invalid-field');
    }
    const low = this.offset(first);
    const high = low + ((last - first) >>> 0);
    // A range that begins before the oldest entry looks as if it wrapped around to it.
    const found = this.between(low, high);
    return high < 2 ** 32 ? found : this.between(0, high - 2 ** 32).concat(found);
  }

  /** Owes the peer a disposition, as part of the last one if they are neighbours and say the same. */
  report(id: number, settled: boolean, state: Bytes | undefined): void {
    const run = this.last_owed;
    if (run?.settled === settled && id === plus(run.last, 1) && id !== 0 && same_state(run.state, state)) {
      run.last = id;
    } else {
      this.owed.push((this.last_owed = { role: this.role, first: id, last: id, settled, state }));
    }
  }

  write(output: FrameWriter, channel: number): void {
    if (this.last_owed === undefined) return;
    this.last_owed = undefined;
    for (const run of this.owed.splice(0)) write_disposition(output, channel, run);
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

function same_state(a: Bytes | undefined, b: Bytes | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && equal_bytes(a, b));
}
