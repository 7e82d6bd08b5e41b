// A server to run with a small heap. It prints the port of a listener for each set of options.
//
//   node limited_server.mjs '{"NAME": OPTIONS, …}'
//
// A receiver from `flood` gets messages while it is sendable, and one from `overflow` until `send` throws.

import container from 'amqp-reactor';
import { once } from 'node:events';

const body = Buffer.alloc(64 * 1024);

container.on('message', () => {});
container.on('sendable', ({ sender }) => {
  while (sender.source?.address === 'flood' && sender.sendable()) sender.send({ body });
});
container.on('sender_open', ({ sender }) => {
  const [address, size] = (sender.source?.address ?? '').split('/');
  try {
    while (address === 'overflow') sender.send({ body: body.subarray(0, Number(size)) });
  } catch (error) {
    console.log(error.message);
    sender.connection.socket.destroy();
  }
});
container.on('error', (error) => console.log(error.message));
container.on('disconnected', ({ error }) => error && console.log(error.message));

const ports = {};
for (const [name, options] of Object.entries(JSON.parse(process.argv[2]))) {
  const listener = container.listen({ host: '127.0.0.1', port: 0, ...options });
  await once(listener, 'listening');
  ports[name] = listener.address().port;
}
console.log(JSON.stringify(ports));
