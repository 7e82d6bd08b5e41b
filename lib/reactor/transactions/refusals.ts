// The conditions with which a coordinator refuses work, and the two ways in which it can send one.

import type { AmqpError } from '../../codec/errors';
import type { LinkDelivery } from '../delivery';

export const ROLLBACK = 'amqp:transaction:rollback';
export const UNKNOWN_ID = { condition: 'amqp:transaction:unknown-id', description: 'no such transaction' };

/**
 * @internal Whether the delivery's source allows a rejection. A source that lists no outcomes, as Proton's
 * does, allows it.
 */
export function can_reject({ link }: LinkDelivery): boolean {
  const outcomes = [link.source.outcomes ?? []].flat();
  return outcomes.length === 0 || outcomes.includes('amqp:rejected:list');
}

/** @internal Refuses a delivery by a detach that names it. It is marked as settled, so that no outcome follows. */
export function refuse_by_detach(delivery: LinkDelivery, { condition, description }: AmqpError): void {
  delivery.is_settled = true;
  delivery.link.close({ condition, description, info: { 'delivery-tag': delivery.tag } });
}
