// Sends messages as fast as credit allows, and closes when the peer has settled them all.
//
//   node examples/send.mjs [URL] [QUEUE] [COUNT]

import container from 'amqp-reactor';

const [url = 'amqp://localhost', queue = 'examples', count = '10'] = process.argv.slice(2);
const total = Number(count);
let sent = 0;
let accepted = 0;
let settled = 0;

const connection = container.connect(url, { reconnect: false });
const sender = connection.open_sender({ queue });

sender.on('sendable', () => {
  while (sent < total && sender.sendable()) sender.send({ body: `message ${++sent}` });
});
sender.on('accepted', () => accepted++);
sender.on('settled', () => {
  if (++settled < total) return;
  console.log(`${accepted} of ${total} accepted`);
  connection.close();
});

connection.on('disconnected', ({ error }) => {
  console.error('disconnected:', error ?? 'the peer hung up');
  process.exitCode = 1;
});
