// Takes messages straight from clients such as send.mjs, with no broker between. Ctrl-C stops it.
//
//   node examples/direct_server.mjs [URL] [ADDRESS]

import container from 'amqp-reactor';

const [url = 'amqp://127.0.0.1', address = 'examples'] = process.argv.slice(2);

// A client's sender is a receiver here. Closing a link as it opens refuses it.
container.on('receiver_open', ({ receiver }) => {
  if (receiver.target.address === address) return;
  receiver.close({ condition: 'amqp:not-found', description: `only ${address} takes messages` });
});
container.on('sender_open', ({ sender }) => {
  sender.close({ condition: 'amqp:not-allowed', description: 'there is nothing to receive here' });
});
container.on('message', ({ message }) => console.log(message.body));

const listener = container.listen(url);
listener.on('listening', () => console.log(`listening on port ${listener.address().port}`));
