// Answers the requests of request.mjs. Ctrl-C stops it.
//
//   node examples/reply.mjs [URL] [QUEUE]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'requests'] = process.argv.slice(2);

const connection = container.connect(url);
connection.on('disconnected', ({ error }) =>
  console.error('disconnected:', error?.message ?? 'the peer hung up'),
);

const responder = connection.open_responder({ queue }, ({ message }) => ({
  body: String(message.body).toUpperCase(),
}));
await responder.opened();

process.once('SIGINT', () => connection.shutdown({ timeout: 5000 }));
console.log(`serving ${queue}`);
