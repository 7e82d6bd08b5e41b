// Takes whatever is waiting, in batches, and stops without waiting for more.
//
//   node examples/drain.mjs [URL] [QUEUE]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'examples'] = process.argv.slice(2);
const BATCH_SIZE = 5;
let batch = [];

const connection = container.connect(url);
const receiver = connection.open_receiver({ queue, credit_window: 0 });

function fetch_batch() {
  batch = [];
  receiver.add_credit(BATCH_SIZE);
  receiver.drain_credit();
}

receiver.on('receiver_open', fetch_batch);
receiver.on('message', ({ message }) => batch.push(message.body));

// The peer has used the credit or given it back, so a short batch means that it has no more.
receiver.on('drain_finished', () => {
  console.log(`batch of ${batch.length}: ${batch.join(', ')}`);
  if (batch.length === BATCH_SIZE) fetch_batch();
  else connection.close();
});

connection.on('disconnected', ({ error }) =>
  console.error('disconnected:', error?.message ?? 'the peer hung up'),
);
