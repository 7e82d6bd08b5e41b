// Answers the requests of request.mjs, through the broker's anonymous relay. Ctrl-C stops it.
//
//   node examples/reply.mjs [URL] [QUEUE]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'requests'] = process.argv.slice(2);

const connection = container.connect(url);
const requests = connection.open_receiver({ queue });

requests.on('receiver_open', () => console.log(`serving ${queue}`));
requests.on('message', ({ message }) => {
  connection.send({
    to: message.reply_to,
    correlation_id: message.message_id,
    body: String(message.body).toUpperCase(),
  });
});

connection.on('disconnected', ({ error }) =>
  console.error('disconnected:', error?.message ?? 'the peer hung up'),
);

process.once('SIGINT', () => connection.close());
