// Which outcomes a link's source allows (part 3, section 3.5.3), and giving a delivery one of those.

import { message, type AmqpError, type Delivery, type DeliveryOutcome } from '../../index';

export const OUTCOME_KINDS = ['accepted', 'rejected', 'released', 'modified'] as const;
export type OutcomeKind = (typeof OUTCOME_KINDS)[number];

export const ACCEPTED = message.accepted();
export const RELEASED = message.released();
export const FAILED = message.modified({ delivery_failed: true });

/** Names an outcome, or returns undefined for any other state that a peer may send. */
export function kind_of(state: unknown): OutcomeKind | undefined {
  if (state === ACCEPTED) return 'accepted';
  const name = (state?.constructor as { composite_type?: OutcomeKind } | undefined)?.composite_type;
  return OUTCOME_KINDS.includes(name!) ? name : undefined;
}

export function symbol_of(kind: OutcomeKind): string {
  return `amqp:${kind}:list`;
}

/** A source that lists no outcomes is taken to allow all, as Proton's and rhea's do. */
export function allows({ source }: Pick<Delivery['link'], 'source'>, kind: OutcomeKind): boolean {
  const outcomes = [source.outcomes ?? []].flat();
  return outcomes.length === 0 || outcomes.includes(symbol_of(kind));
}

/**
 * Settles a delivery that the broker received and does not keep. If its source allows no outcome that
 * says so, this closes the link instead.
 */
export function decline(delivery: Delivery, outcome: DeliveryOutcome): void {
  const { link } = delivery;
  const kind = kind_of(outcome)!;
  if (allows(link, kind)) return settle(delivery, outcome, kind);
  if (kind === 'released' && allows(link, 'modified')) return void delivery.modified({});
  if (kind === 'modified' && allows(link, 'released')) return void delivery.release();
  const description = `a message was ${kind}, which is not among the outcomes of the link's source`;
  try {
    close_link_for(delivery, outcome.error ?? { condition: 'amqp:precondition-failed', description });
  } catch {
    close_link_for(delivery, { condition: 'amqp:precondition-failed', description });
  }
}

/** Closes a link with an error that names the delivery (Anonymous Terminus 1.0, section 2.2.2). */
export function close_link_for({ link, tag }: Delivery, { condition, description }: AmqpError): void {
  link.close({ condition, description, info: { 'delivery-tag': tag } });
}

/** Settles with an outcome, leaving out details from another peer that cannot be encoded again. */
function settle(delivery: Delivery, outcome: DeliveryOutcome, kind: OutcomeKind): void {
  try {
    delivery.update(true, outcome);
  } catch {
    const { delivery_failed, undeliverable_here } = outcome;
    if (kind === 'rejected') delivery.reject();
    else delivery.modified({ delivery_failed, undeliverable_here });
  }
}
