// Starts a server on a free port, and sends a message through it and back.
//
//   node examples/hello_world.mjs

import { once } from 'node:events';
import { create_container } from 'amqp-reactor';

// The server passes each message on to the link that its client receives from.
const server = create_container();
let subscriber;
server.on('sender_open', ({ sender }) => (subscriber = sender));
server.on('message', ({ message }) => subscriber.send(message));

const listener = server.listen('amqp://127.0.0.1:0');
await once(listener, 'listening');
const url = `amqp://127.0.0.1:${listener.address().port}`;
console.log(`listening on ${url}`);

const connection = create_container().connect(url);
const receiver = connection.open_receiver('greetings');
const sender = connection.open_sender('greetings');

sender.once('sendable', () => {
  sender.send({ body: 'Hello, world!' });
  console.log('sent: Hello, world!');
});
sender.on('accepted', () => console.log('the server accepted it'));

receiver.on('message', ({ message }) => {
  console.log(`received: ${message.body}`);
  connection.close();
  listener.close();
});
connection.on('connection_close', () => console.log('closed'));
