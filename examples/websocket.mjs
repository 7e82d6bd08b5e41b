// Serves AMQP over WebSocket on one path of an ordinary HTTP server, and sends a message to it.
//
//   node examples/websocket.mjs

import { once } from 'node:events';
import { createServer } from 'node:http';
import { create_container } from 'amqp-reactor';

const http = createServer((_, response) => response.end('Other requests are served as usual.\n'));

const server = create_container();
server.on('message', ({ message }) => console.log(`received: ${message.body}`));
const listener = server.listen({ server: http, path: '/amqp' });

http.listen(0, '127.0.0.1');
await once(listener, 'listening');

const connection = create_container().connect(`ws://127.0.0.1:${listener.address().port}/amqp`);
connection.open_sender('greetings').send({ body: 'Hello, WebSocket!' });
connection.on('accepted', () => {
  console.log('accepted');
  connection.close();
  http.close();
});
