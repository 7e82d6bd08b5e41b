// Receives a number of messages. It grants credit for just that many, so the rest stay with the peer.
//
//   node examples/receive.mjs [URL] [QUEUE] [COUNT]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'examples', count = '10'] = process.argv.slice(2);
let wanted = Number(count);

const connection = container.connect(url, { reconnect: false });
const receiver = connection.open_receiver({ queue, credit_window: 0 });
receiver.add_credit(wanted);

// A message is accepted when its handler returns.
receiver.on('message', ({ message }) => {
  console.log(message.body);
  if (--wanted === 0) connection.close();
});

connection.on('disconnected', ({ error }) => {
  console.error('disconnected:', error ?? 'the peer hung up');
  process.exitCode = 1;
});
