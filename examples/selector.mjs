// Receives only the messages whose properties match a JMS selector. Ctrl-C stops it.
//
//   node examples/selector.mjs [URL] [QUEUE] [SELECTOR]

import container, { filter } from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'examples', selector = "colour = 'red'"] = process.argv.slice(2);

const connection = container.connect(url);
const receiver = connection.open_receiver({
  queue,
  source: { filter: filter.selector(selector) },
  credit_window: 0,
});

// A peer answers with the filters that it applies. One that has none would send everything.
receiver.on('receiver_open', () => {
  if (receiver.source.filter?.['jms-selector']) return receiver.set_credit_window(100);
  console.error('the peer does not apply the selector');
  process.exitCode = 1;
  connection.close();
});
receiver.on('message', ({ message }) => console.log(message.body));

connection.on('disconnected', ({ error }) =>
  console.error('disconnected:', error?.message ?? 'the peer hung up'),
);

process.once('SIGINT', () => connection.close());
