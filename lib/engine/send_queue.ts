import { ReactorError } from '../codec/errors';
import { DeliveryList, size_of, type EngineDelivery } from './delivery';
import type { Limits } from './limits';

/** A sender's deliveries whose first frame has not been written. */
export class SendQueue extends DeliveryList {
  bytes = 0;

  /** Throws unless there is room for one more delivery of this size. */
  check_room(size: number, { max_queued_deliveries, max_queued_bytes }: Limits): void {
    if (this.length >= max_queued_deliveries)
      throw queue_full('max_queued_deliveries', max_queued_deliveries);
    if (this.bytes + size > max_queued_bytes) throw queue_full('max_queued_bytes', max_queued_bytes);
  }

  override push(delivery: EngineDelivery): void {
    super.push(delivery);
    this.bytes += size_of(delivery);
  }

  /** Removes the first, of which there must be one. */
  shift(): EngineDelivery {
    const first = this.first!;
    this.remove(first);
    return first;
  }

  override remove(delivery: EngineDelivery): void {
    super.remove(delivery);
    this.bytes -= size_of(delivery);
  }
}

function queue_full(option: string, limit: number): ReactorError {
  return new ReactorError(
    `the sender's queue is past ${option} (${limit}); send only while sendable()`,
    'amqp:resource-limit-exceeded',
  );
}
