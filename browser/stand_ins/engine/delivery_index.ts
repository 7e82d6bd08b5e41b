import type { EngineDelivery } from '../../../lib/engine/delivery';
import { plus } from '../../../lib/engine/serial_numbers';

export class DeliveryIndex extends Map<number, EngineDelivery> {
  protected insert(delivery: EngineDelivery): void {
    this.set(delivery.wire_id, delivery);
  }

  remove(delivery: EngineDelivery): void {
    if (this.get(delivery.wire_id) === delivery) this.delete(delivery.wire_id);
  }

  /** Goes through the ids or the entries, whichever are fewer, since a peer may name billions of ids. */
  protected find(first: number, last: number): (EngineDelivery | undefined)[] {
    const span = (last - first) >>> 0;
    return span < this.size
      ? Array.from({ length: span + 1 }, (_, i) => this.get(plus(first, i)))
      : [...this.values()].filter((delivery) => (delivery.wire_id - first) >>> 0 <= span);
  }
}
