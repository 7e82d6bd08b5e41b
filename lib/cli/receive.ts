import type { Consumer } from '../index';
import { until_count, until_empty } from './arrivals';
import { connect, opened, type ClientArguments } from './client';
import { describe } from './errors';
import { body_line, json_line, readable_line } from './format';
import { print, report, waiting_for } from './output';

export interface ReceiveArguments extends ClientArguments {
  count: number;
  json: boolean;
  until_empty: boolean;
}

export async function receive(args: ReceiveArguments, signal: AbortSignal): Promise<void> {
  const node = typeof args.destination === 'string' ? { source: args.destination } : args.destination;
  await using connection = await connect(args, signal);
  {
    await using consumer = connection.open_consumer({ ...node, credit_window: 0 });
    await print_messages(consumer, args, signal).catch((error) => {
      if (!signal.aborted) throw error;
    });
  }
  if (!connection.is_open() && signal.aborted) return;
  // The peer's close shows that it has had the outcomes.
  connection.close();
  await waiting_for('the server to close the connection', connection.closed());
}

async function print_messages(
  consumer: Consumer,
  args: ReceiveArguments,
  signal: AbortSignal,
): Promise<void> {
  consumer.on('message_error', ({ error }) => {
    void report(`rejected a message that cannot be decoded: ${describe(error)}`);
  });
  let give_up = (_written: boolean): void => {};
  signal.addEventListener('abort', () => give_up(false));

  await opened(consumer, signal);
  const format = args.json ? json_line : process.stdout.isTTY ? readable_line : body_line;
  const arrivals = args.until_empty ? until_empty : until_count;
  for await (const { message, delivery } of arrivals(consumer, args.count, signal)) {
    const line = await format(message);
    if (signal.aborted) return;
    const written = await new Promise<boolean>((resolve, reject) => {
      give_up = resolve;
      print(line).then(resolve, reject);
    });
    if (!written) return;
    delivery.accept();
  }
}
