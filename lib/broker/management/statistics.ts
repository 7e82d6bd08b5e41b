import { Address, QueueAddress, Topic, type Subscription } from '../address';
import type { Directory } from '../directory';
import type { AddressType } from '../address_options';
import type { Queue } from '../queue/queue';

export interface AddressStatistics {
  name: string;
  type: AddressType | 'subscription';
  /** Messages held, whether or not a consumer has them. A topic's are in its subscriptions. */
  depth: number;
  /** The messages in `depth` that are with a consumer, or waiting out a redelivery delay. */
  unsettled: number;
  /** The messages in `depth` that are not yet due. */
  scheduled: number;
  /** 1 if a topic has a retained message, and otherwise 0. */
  retained: number;
  bytes: number;
  producers: number;
  consumers: number;
  // The rest are totals since the address was made. A topic's, except `enqueued`, are sums over its
  // present subscriptions.
  enqueued: number;
  delivered: number;
  accepted: number;
  expired: number;
  /** Rejected, or past `max_attempts`. */
  dead: number;
  /** Purged, moved back, or given back to an anycast producer. */
  discarded: number;
  /** Repeats that the address dropped. They do not count as enqueued. */
  duplicates: number;
}

export interface ConnectionStatistics {
  /** The id that `close_connection` takes. */
  id: string;
  container_id: string;
  user: string | undefined;
  /** The client's address and port. */
  peer: string | undefined;
  links: number;
}

export interface Statistics {
  bytes: number;
  max_bytes: number;
  addresses: AddressStatistics[];
  connections: ConnectionStatistics[];
}

function total(
  name: string,
  type: AddressStatistics['type'],
  queues: Queue[],
  address?: Address,
): AddressStatistics {
  const sum = (of: (queue: Queue) => number): number => queues.reduce((total, queue) => total + of(queue), 0);
  const stored = type === 'topic' ? () => 0 : sum;
  return {
    name,
    type,
    depth: stored((queue) => queue.depth),
    unsettled: stored((queue) => queue.depth - queue.ready - queue.scheduled),
    scheduled: stored((queue) => queue.scheduled),
    retained: address?.retained?.message ? 1 : 0,
    bytes: stored((queue) => queue.bytes),
    producers: 0,
    consumers: sum((queue) => queue.consumers.length),
    enqueued: sum((queue) => queue.counts.enqueued),
    delivered: sum((queue) => queue.counts.delivered),
    accepted: sum((queue) => queue.counts.accepted),
    expired: sum((queue) => queue.counts.expired),
    dead: sum((queue) => queue.counts.dead),
    discarded: sum((queue) => queue.counts.discarded),
    duplicates: address?.duplicates?.dropped ?? 0,
  };
}

function of_address(address: Address): AddressStatistics {
  const { name, type, producers, received } = address;
  if (address instanceof QueueAddress) return { ...total(name, type, [address.queue], address), producers };
  const queues = address instanceof Topic ? address.subscriptions.map(({ queue }) => queue) : [];
  return { ...total(name, type, queues, address), producers, enqueued: received };
}

/** @internal */
export function statistics_of(node: Address | Subscription): AddressStatistics {
  return node instanceof Address ? of_address(node) : total(node.queue.name, 'subscription', [node.queue]);
}

export function address_statistics({ addresses, subscriptions }: Directory): AddressStatistics[] {
  return [...addresses.values(), ...subscriptions.values()].map(statistics_of);
}
