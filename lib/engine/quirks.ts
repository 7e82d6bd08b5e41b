// Where a real peer departs from the specification, and is recognised by name.

import type { ErrorFields, OpenFields } from '../codec/shapes';

/** RabbitMQ 3 sends no close when it stops, but ends each session. Those must outlast the restart. */
export function is_shutdown(open: OpenFields | undefined, { error }: ErrorFields): boolean {
  return (
    open?.properties?.product === 'RabbitMQ' &&
    error?.condition === 'amqp:internal-error' &&
    error.description === 'shutdown'
  );
}
