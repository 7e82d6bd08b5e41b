import { equal_bytes } from '../codec/bytes';
import { ProtocolError } from '../codec/errors';
import type { Bytes } from '../platform';
import type { Delivery } from './delivery';
import { distance, plus } from './numbers';
import type { Output } from './output';
import { write_disposition, type OutgoingDisposition } from './performatives';

/** Holes are not worth closing in a table this small. */
const SMALL = 32;

/**
 * The unsettled deliveries of one direction of a session, and the dispositions owed for them.
 * A session gets new ledgers with each transport, so an old delivery cannot settle a new one.
 *
 * Invariants: `ids` rises in serial order up to `used`. A settled delivery leaves a hole, and at
 * most about half of the entries are holes.
 */
export class Ledger {
  /** Whether dispositions can still reach the peer. */
  open = true;
  size = 0;
  private used = 0;
  private ids: number[] = [];
  private deliveries: (Delivery | undefined)[] = [];
  private owed: OutgoingDisposition[] = [];

  /** `role` is true for received deliveries. */
  constructor(private readonly role: boolean) {}

  add(delivery: Delivery): void {
    const { used } = this;
    if (used > 0 && distance(delivery.wire_id, this.ids[used - 1]) <= 0) {
      throw new ProtocolError(`delivery id ${delivery.wire_id} is out of order`, 'amqp:invalid-field');
    }
    this.ids[used] = delivery.wire_id;
    this.deliveries[used] = delivery;
    this.used++;
    this.size++;
  }

  remove(delivery: Delivery): void {
    const index = this.search(this.offset(delivery.wire_id));
    if (this.deliveries[index] !== delivery) return;
    this.deliveries[index] = undefined;
    if (--this.size === 0) this.used = 0;
    else if (this.used > SMALL && 2 * this.size < this.used) this.compact();
  }

  /** The unsettled deliveries from `first` to `last`, at a cost that does not depend on the span. */
  range(first: number, last: number): Delivery[] {
    if (last < first && distance(last, first) < 0) {
      throw new ProtocolError(`a disposition runs backwards, from ${first} to ${last}`, 'amqp:invalid-field');
    }
    const found: Delivery[] = [];
    const low = this.offset(first);
    const high = low + ((last - first) >>> 0);
    // A range that begins before the oldest entry looks as if it wrapped around to it.
    if (high >= 2 ** 32) this.collect(0, high - 2 ** 32, found);
    this.collect(low, high, found);
    return found;
  }

  /** Owes the peer a disposition, as part of the last one if they are neighbours and say the same. */
  report(id: number, settled: boolean, state: Bytes | undefined): void {
    const run = this.owed.at(-1);
    if (run?.settled === settled && id === plus(run.last, 1) && id !== 0 && same_state(run.state, state)) {
      run.last = id;
    } else {
      this.owed.push({ role: this.role, first: id, last: id, settled, state });
    }
  }

  write(output: Output, channel: number): void {
    if (this.owed.length === 0) return;
    for (const run of this.owed) write_disposition(output, channel, run);
    this.owed = [];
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

  private collect(low: number, high: number, found: Delivery[]): void {
    for (let i = this.search(low); i < this.used && this.offset(this.ids[i]) <= high; i++) {
      const delivery = this.deliveries[i];
      if (delivery) found.push(delivery);
    }
  }

  private compact(): void {
    const deliveries = this.deliveries.filter((delivery) => delivery !== undefined);
    this.ids = deliveries.map((delivery) => delivery.wire_id);
    this.deliveries = deliveries;
    this.used = this.size;
  }
}

function same_state(a: Bytes | undefined, b: Bytes | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && equal_bytes(a, b));
}
