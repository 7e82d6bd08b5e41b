// Sends requests to reply.mjs through a broker, and gets the replies at a temporary address.
//
//   node examples/request.mjs [URL] [QUEUE]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'requests'] = process.argv.slice(2);
const pending = new Map(['one', 'two', 'three'].map((text) => [container.generate_uuid(), text]));

const connection = container.connect(url);
const sender = connection.open_sender({ queue });
const replies = connection.open_receiver({ source: { dynamic: true } });

// The broker names the address when it answers. After a reconnect there is a new one, so ask again.
replies.on('receiver_open', () => {
  for (const [message_id, body] of pending)
    sender.send({ message_id, reply_to: replies.source.address, body });
});

replies.on('message', ({ message }) => {
  const id = String(message.correlation_id);
  console.log(`${pending.get(id)} => ${message.body}`);
  pending.delete(id);
  if (pending.size === 0) connection.close();
});

connection.on('disconnected', ({ error }) =>
  console.error('disconnected:', error?.message ?? 'the peer hung up'),
);
