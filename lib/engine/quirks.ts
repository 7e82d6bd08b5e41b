// Where a real peer departs from the specification, and is recognised by name.

import type { ErrorFields, OpenFields } from '../codec/shapes';

const is_rabbitmq = (open: OpenFields | undefined): boolean => open?.properties?.product === 'RabbitMQ';

/** RabbitMQ 3 sends no close when it stops, but ends each session. Those must outlast the restart. */
export function is_shutdown(open: OpenFields | undefined, { error }: ErrorFields): boolean {
  return is_rabbitmq(open) && error?.condition === 'amqp:internal-error' && error.description === 'shutdown';
}

/** RabbitMQ 3 takes back a link's unsettled deliveries only when the whole session ends. */
export function keeps_after_detach(open: OpenFields | undefined): boolean {
  return is_rabbitmq(open) && parseInt(open!.properties!.version) < 4;
}
