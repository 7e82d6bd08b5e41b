// Subscribes to a topic. Ctrl-C leaves the subscription, and the broker keeps its messages for the
// next run. The message `unsubscribe` ends it for good.
//
//   node examples/durable_subscription.mjs [URL] [TOPIC]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', topic = 'news'] = process.argv.slice(2);

// The broker knows the subscription by the container's id and the link's name, so both are fixed.
const connection = container.connect(url, { container_id: 'newsreader' });
const receiver = connection.open_receiver({
  name: 'headlines',
  topic,
  source: { durable: 2, expiry_policy: 'never' },
});

receiver.on('message', ({ message }) => {
  console.log(message.body);
  if (message.body === 'unsubscribe') receiver.close();
});
receiver.on('receiver_close', () => connection.close());

connection.on('disconnected', ({ error }) =>
  console.error('disconnected:', error?.message ?? 'the peer hung up'),
);

process.once('SIGINT', () => {
  receiver.detach();
  connection.close();
});
