// The ways in which `receive` takes messages. Credit is granted by hand, so that in all it never passes the count.

import type { Connection, Consumer, MessageContext } from '../index';
import { is_rabbitmq } from './client';
import { waiting_for } from './output';

type Arrivals = AsyncGenerator<MessageContext>;

const PREFETCH = 500;
/** How long a server that cannot be asked must be silent for its queue to count as empty. */
const QUIET_PERIOD = 1000;

export function until_count(consumer: Consumer, count: number, signal: AbortSignal): Arrivals {
  return with_steady_credit(consumer, count, (taken) => {
    const next = consumer.receive({ signal });
    return taken === 0 ? waiting_for('a message; --until-empty stops when there is none', next) : next;
  });
}

export function until_empty(consumer: Consumer, count: number, signal: AbortSignal): Arrivals {
  return breaks_on_drain(consumer.connection)
    ? with_steady_credit(consumer, count, () => unless_quiet(consumer, signal))
    : by_draining(consumer, count, signal);
}

/** RabbitMQ 3 ends the session when a classic queue is drained. */
function breaks_on_drain(connection: Connection): boolean {
  return is_rabbitmq(connection) && parseInt(connection.properties?.version) < 4;
}

/** `wait` is called when nothing is prefetched, and gives undefined to stop. */
async function* with_steady_credit(
  consumer: Consumer,
  count: number,
  wait: (taken: number) => Promise<MessageContext | undefined>,
): Arrivals {
  // A message that cannot be decoded uses credit, but does not count.
  consumer.on('message_error', () => consumer.add_credit(1));
  let granted = 0;
  for (let taken = 0; taken < count; taken++) {
    if (granted < count && granted - taken <= PREFETCH / 2) {
      const credit = Math.min(count, taken + PREFETCH) - granted;
      consumer.add_credit(credit);
      granted += credit;
    }
    const next = consumer.try_receive() ?? (await wait(taken));
    if (!next) return;
    yield next;
  }
}

/** Silence is measured in bytes, since a large message may take longer than the period to arrive. */
async function unless_quiet(consumer: Consumer, signal: AbortSignal): Promise<MessageContext | undefined> {
  const { socket } = consumer.connection;
  const bytes_read = (): number | undefined => (socket?.carrier ?? socket)?.bytesRead;
  for (;;) {
    const before = bytes_read();
    const next = await consumer.receive({ signal, timeout: QUIET_PERIOD });
    if (next || bytes_read() === before) return next;
  }
}

/**
 * Only a drain that brings nothing shows that the queue is empty. One that brings less than its credit does not, since
 * a server may hold messages back until it has the outcomes of earlier ones.
 */
async function* by_draining(consumer: Consumer, count: number, signal: AbortSignal): Arrivals {
  let arrived: boolean;
  consumer.on('message_error', () => (arrived = true));
  let left = count;
  do {
    arrived = false;
    consumer.add_credit(Math.max(0, Math.min(left, PREFETCH) - consumer.credit));
    await waiting_for('the server to say whether it has more messages', consumer.drain({ signal }));
    for (let next; left > 0 && (next = consumer.try_receive()); left--) {
      arrived = true;
      yield next;
    }
  } while (arrived && left > 0);
}
