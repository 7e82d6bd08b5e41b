// Where real peers depart from the specification. A peer is recognised by the `product` in its open.

import type { AttachFields, OpenFields } from '../codec/field_types';

export interface Product {
  /** It sends no close when it stops, but ends each session with the text "shutdown". */
  ends_sessions_at_shutdown?: boolean;
  /** It answers every flow, and may send more messages behind the answer to one that withdraws the credit. */
  answers_flows_early?: boolean;
  /** It counts a failed attempt for all that a link holds when its session ends, but not when it detaches. */
  counts_attempts_at_end?: boolean;
  /** It ends the session over the outcome `modified`. */
  lacks_modified?: boolean;
  /** It takes an aborted transfer for the end of a whole message, or never gets past one. */
  mishandles_abort?: boolean;
  /** It keeps one list of deliveries for each consumer, so one transaction's commit takes another's too. */
  one_transaction_per_link?: boolean;
}

/** A key is a product, or a product and its major version. The more exact one is taken. */
const PRODUCTS = new Map<string, Product>([
  ['RabbitMQ', { ends_sessions_at_shutdown: true, mishandles_abort: true }],
  [
    'RabbitMQ 3',
    {
      ends_sessions_at_shutdown: true,
      answers_flows_early: true,
      lacks_modified: true,
      mishandles_abort: true,
    },
  ],
  ['ActiveMQ', { counts_attempts_at_end: true, mishandles_abort: true, one_transaction_per_link: true }],
]);

export function product_of({ properties }: OpenFields): Product {
  const { product, version } = properties ?? {};
  if (typeof product !== 'string') return {};
  const major = typeof version === 'string' ? parseInt(version) : undefined;
  return PRODUCTS.get(`${product} ${major}`) ?? PRODUCTS.get(product) ?? {};
}

/** This library's coordinator offers this capability: an outcome stays in its transaction after its link has gone. */
export const KEEPS_RETIRED = 'x-opt-keeps-retired';

/** Without it, Broker-J and ActiveMQ Classic commit and leave the message queued, and Artemis loses it in a rollback. */
export function keeps_retired(coordinator: AttachFields | undefined): boolean {
  return [coordinator?.offered_capabilities].flat().includes(KEEPS_RETIRED);
}
