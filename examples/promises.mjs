// Sends three jobs and works through them, with no listener. It stops once the queue has been empty for a while.
//
//   node examples/promises.mjs [URL] [QUEUE]

import container from 'amqp-reactor';

const [url = 'amqp://127.0.0.1', queue = 'examples'] = process.argv.slice(2);
const connection = container.connect(url, { reconnect: false });

try {
  const sender = connection.open_sender({ queue });
  const jobs = ['resize', 'encode', 'publish'];
  await Promise.all(jobs.map((body) => sender.deliver({ body }, { timeout: 10_000 })));
  console.log(`${jobs.length} accepted`);

  const consumer = connection.open_consumer({ queue, credit_window: 10 });
  await consumer.opened();
  for (let next; (next = await consumer.receive({ timeout: 1000 }));) {
    console.log(next.message.body);
    next.delivery.accept();
  }
  connection.close();
  await connection.closed();
} catch (error) {
  console.error(`${error.name}: ${error.message}`);
  process.exitCode = 1;
  connection.close();
}
