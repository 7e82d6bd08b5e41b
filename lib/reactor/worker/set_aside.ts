import type { Delivery } from '../delivery';

/**
 * @internal Gives back a message that was never started, on a link whose credit has been withdrawn. ActiveMQ Classic
 * would send it again at once, without credit, so there it stays unsettled and goes back with the detach.
 */
export function set_aside(delivery: Delivery): void {
  if (!delivery.link.connection.engine.product.counts_attempts_at_end) delivery.release();
}
