import type { Consumer } from '../index';
import { connect, type ClientArguments } from './client';
import { describe } from './errors';
import { body_line, json_line } from './format';
import { printable, report, write } from './output';

export interface ReceiveArguments extends ClientArguments {
  count: number;
  json: boolean;
}

const PREFETCH = 500;

export async function receive(args: ReceiveArguments, signal: AbortSignal): Promise<void> {
  const node = typeof args.destination === 'string' ? { source: args.destination } : args.destination;
  await using connection = await connect(args, signal);
  {
    await using consumer = connection.open_consumer({ ...node, credit_window: 0, bigint: true });
    await print_messages(consumer, args, signal).catch((error) => {
      if (!signal.aborted) throw error;
    });
  }
  if (!connection.is_open() && signal.aborted) return;
  // The peer's close shows that it has had the outcomes.
  connection.close();
  await connection.closed();
}

async function print_messages(
  consumer: Consumer,
  { count, json }: ReceiveArguments,
  signal: AbortSignal,
): Promise<void> {
  consumer.on('message_error', ({ error }) => {
    void report(`rejected a message that cannot be decoded: ${describe(error)}`);
    consumer.add_credit(1);
  });
  let give_up = (_written: boolean): void => {};
  signal.addEventListener('abort', () => give_up(false));

  await consumer.opened({ signal });
  // Credit is granted by hand, so that in all it never passes the count.
  let granted = 0;
  for (let printed = 0; printed < count && !signal.aborted; printed++) {
    if (granted < count && granted - printed <= PREFETCH / 2) {
      const credit = Math.min(count, printed + PREFETCH) - granted;
      consumer.add_credit(credit);
      granted += credit;
    }
    const { message, delivery } = consumer.try_receive() ?? (await consumer.receive({ signal }));
    const line = json ? json_line(message) : body_line(message);
    const written = await new Promise<boolean>((resolve, reject) => {
      give_up = resolve;
      write(process.stdout.isTTY ? printable(line.toString()) : line).then(resolve, reject);
    });
    if (!written) return;
    delivery.accept();
  }
}
