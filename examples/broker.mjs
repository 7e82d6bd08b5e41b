// Starts a broker on a free port, puts a queue, a topic and a dead letter through it, and exits.
//
//   node examples/broker.mjs

import container from 'amqp-reactor';
import { create_broker } from 'amqp-reactor/broker';

const broker = create_broker({
  addresses: {
    jobs: { max_attempts: 3, dead_letter_address: 'failed' },
    news: { type: 'topic', subscriptions: { web: {}, mail: {} } },
  },
});
const url = await broker.listen('amqp://127.0.0.1:0');
console.log(`broker listening on ${url}`);
const connection = container.connect(url);

async function take(consumer, who) {
  const { message, delivery } = await consumer.receive();
  console.log(`  ${who} got ${message.body}`);
  delivery.accept();
}

console.log('A queue gives each message to one consumer:');
const jobs = connection.open_sender({ queue: 'jobs' });
const workers = [1, 2].map(() => connection.open_consumer({ queue: 'jobs' }));
await Promise.all(workers.map((worker) => worker.opened()));
for (const body of ['resize', 'encode', 'upload', 'notify']) await jobs.deliver({ body });
for (const n of [0, 1, 0, 1]) await take(workers[n], `worker ${n + 1}`);
workers[1].close();

console.log('A topic gives a copy to each subscription:');
await connection.open_sender({ topic: 'news' }).deliver({ body: 'the headlines' });
for (const name of ['news::web', 'news::mail']) await take(connection.open_consumer(name), name);

console.log('A message that keeps failing becomes a dead letter:');
await jobs.deliver({ body: 'a corrupt file' });
for (let attempt = 1; attempt <= 3; attempt++) {
  const { message, delivery } = await workers[0].receive();
  console.log(`  worker 1 failed on ${message.body}, attempt ${(message.delivery_count ?? 0) + 1}`);
  delivery.modified({ delivery_failed: true });
}
await take(connection.open_consumer({ queue: 'failed' }), 'the queue "failed"');

connection.close();
await connection.closed();
console.log('Statistics:');
for (const { name, enqueued, accepted, dead, depth } of broker.statistics().addresses) {
  console.log(`  ${name.padEnd(10)} ${enqueued} in, ${accepted} accepted, ${dead} dead, ${depth} waiting`);
}
await broker.close();
