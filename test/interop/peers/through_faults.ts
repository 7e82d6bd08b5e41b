// Sends numbered messages through a faulty proxy to the broker, and consumes them through it too.
// Prints a report in JSON, and then has to exit by itself.

import { create_container } from '../../../lib';
import { create_broker } from '../../../lib/broker';
import { FaultyProxy } from './faulty_proxy';

const TIMEOUTS = { idle_time_out: 50, connect_timeout: 250 };
const BODY = 'x'.repeat(100);

async function run({ messages, faults, seed, duplicate_window, data }) {
  const broker_errors = [];
  const broker = create_broker({
    // The limit keeps the producer from running far ahead, so that the faults hit both.
    addresses: { numbers: { max_messages: 1000, duplicate_window } },
    data,
    connection_options: TIMEOUTS,
    on_error: (error) => broker_errors.push(error.stack),
  });
  const proxy = new FaultyProxy(seed);
  const url = await proxy.listen(Number(new URL(await broker.listen('amqp://127.0.0.1:0')).port));

  const container = create_container();
  const disconnects = { producer: 0, consumer: 0 };
  const connect = (role) =>
    container.connect(url, { ...TIMEOUTS, reconnect: 5 }).on('disconnected', () => disconnects[role]++);
  const sender = connect('producer').open_sender({ target: 'numbers', resend_unsettled: true });
  const consumer = connect('consumer').open_consumer('numbers');

  let accepted = 0;
  const durable = data !== undefined;
  const deliver = (message_id) => sender.deliver({ message_id, body: BODY, durable }).then(() => accepted++);

  /** Each batch brings one fault, and leaves while the one before may still be under way. */
  async function produce() {
    const size = messages / faults;
    let previous;
    for (let first = 0; first < messages; first += size) {
      // A body crosses the proxy twice, so the batch is sure to be enough.
      const struck = proxy.strike_within(2 * size * BODY.length);
      const batch = Promise.all(Array.from({ length: size }, (_, i) => deliver(first + i)));
      await Promise.all([struck, previous]);
      previous = batch;
    }
    await previous;
  }

  const seen = new Set();
  let duplicates = 0;
  let damaged = 0;

  /** Goes on until the broker is empty, not until all are seen, so that a loss is counted and is no hang. */
  async function consume() {
    while (accepted < messages || broker.statistics().bytes > 0) {
      for (let next; (next = await consumer.receive({ timeout: 100 })); next.delivery.accept()) {
        const { message_id, body } = next.message;
        if (body !== BODY || !(message_id < messages)) damaged++;
        else if (seen.has(message_id)) duplicates++;
        else seen.add(message_id);
      }
    }
  }

  await Promise.all([produce(), consume()]);
  for (const { connection } of [sender, consumer]) connection.close();
  const [{ enqueued, duplicates: dropped }] = broker.statistics().addresses;
  await broker.close();
  const lost = messages - seen.size;
  return {
    accepted,
    lost,
    damaged,
    duplicates,
    enqueued,
    dropped,
    faults: proxy.faults,
    disconnects,
    broker_errors,
  };
}

run(JSON.parse(process.argv[2])).then((report) => console.log(JSON.stringify(report)));
