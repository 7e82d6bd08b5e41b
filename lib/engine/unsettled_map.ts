import { equal_bytes } from '../codec/bytes';
import type { Bytes } from '../platform';
import type { EngineDelivery } from './delivery';
import { DeliveryIndex } from './delivery_index';
import type { FrameWriter } from './framing/frame_writer';
import { write_disposition, type OutgoingDisposition } from './framing/performatives';
import { distance, plus } from './serial_numbers';
import { SessionFault } from './session_fault';

/**
 * The unsettled deliveries of one direction of a session, and the dispositions owed for them.
 * A session gets new maps with each transport, so an old delivery cannot settle a new one.
 */
export class UnsettledMap extends DeliveryIndex {
  /** Whether dispositions can still reach the peer. */
  open = true;
  private last_id = 0;
  private readonly owed: OutgoingDisposition[] = [];
  private last_owed: OutgoingDisposition | undefined = undefined;

  /** `role` is this side's, which its dispositions state. */
  constructor(private readonly role: boolean) {
    super();
  }

  add(delivery: EngineDelivery): void {
    if (this.size > 0 && distance(delivery.wire_id, this.last_id) <= 0) {
      throw new SessionFault(`delivery id ${delivery.wire_id} is out of order`, 'amqp:invalid-field');
    }
    this.last_id = delivery.wire_id;
    this.insert(delivery);
  }

  /** The entries from `first` to `last`, which may have holes among them. */
  range(first: number, last: number): (EngineDelivery | undefined)[] {
    if (last < first && distance(last, first) < 0) {
      throw new SessionFault(`a disposition runs backwards, from ${first} to ${last}`, 'amqp:invalid-field');
    }
    return this.find(first, last);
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
}

function same_state(a: Bytes | undefined, b: Bytes | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && equal_bytes(a, b));
}
