// Works on the messages of send.mjs, three at a time. Each takes half a second, and "message 2" fails
// at its first attempt. Ctrl-C or SIGTERM stops it, once the jobs in hand are done.
//
//   node examples/worker.mjs [URL] [QUEUE]

import { setTimeout } from 'node:timers/promises';
import container, { read_text } from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'examples'] = process.argv.slice(2);

const connection = container.connect(url);
connection.on('disconnected', ({ error }) =>
  console.error('disconnected:', error?.message ?? 'the peer hung up'),
);

const options = { queue, concurrency: 3, retry: { attempts: 3, delay: 200 } };
const worker = connection.open_worker(options, async ({ message, attempt, signal }) => {
  const job = await read_text(message);
  if (job === 'message 2' && attempt === 1) throw new Error(`${job} had bad luck`);
  await setTimeout(500, undefined, { signal });
  console.log(`${job} is done`);
});
worker.on('handler_error', ({ error, attempt }) => console.log(`attempt ${attempt}: ${error.message}`));

for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => connection.shutdown({ timeout: 5000 }));
