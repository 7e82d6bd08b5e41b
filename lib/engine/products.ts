// Where a real peer departs from the specification, and is recognised by name.

import type { AttachFields, ErrorFields, OpenFields } from '../codec/field_types';

const is_rabbitmq = (open: OpenFields | undefined): boolean => open?.properties?.product === 'RabbitMQ';

/** RabbitMQ 3 sends no close when it stops, but ends each session. Those must outlast the restart. */
export function is_shutdown(open: OpenFields | undefined, { error }: ErrorFields): boolean {
  return is_rabbitmq(open) && error?.condition === 'amqp:internal-error' && error.description === 'shutdown';
}

/** RabbitMQ 3 takes back a link's unsettled deliveries only when the whole session ends. */
export function keeps_after_detach(open: OpenFields | undefined): boolean {
  return is_rabbitmq(open) && parseInt(open!.properties!.version) < 4;
}

/** What this library's coordinator offers to say that an outcome stays in its transaction after the link has gone. */
export const KEEPS_RETIRED = 'x-opt-keeps-retired';

/** Broker-J and ActiveMQ Classic would commit without such a delivery, and Artemis would lose it in a rollback. */
export function keeps_retired(coordinator: AttachFields | undefined): boolean {
  return [coordinator?.offered_capabilities].flat().includes(KEEPS_RETIRED);
}

/** ActiveMQ Classic counts a failed attempt for all that a link holds when its session ends, but not at a detach. */
export function counts_attempts_at_end(open: OpenFields | undefined): boolean {
  return open?.properties?.product === 'ActiveMQ';
}
