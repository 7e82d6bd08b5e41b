// A server that checks passwords with SASL PLAIN, a client that it admits, and one that it refuses.
//
//   node examples/sasl.mjs

import { once } from 'node:events';
import { create_container, generate_uuid } from 'amqp-reactor';

const secret = generate_uuid();

// The check may be async. PLAIN shows the password to the network, so beyond loopback use amqps://.
const server = create_container();
server.sasl_server_mechanisms.enable_plain(
  (username, password) => username === 'demo' && password === secret,
);
server.on('connection_open', ({ connection }) => console.log(`server: admitted ${connection.user}`));

const listener = server.listen('amqp://127.0.0.1:0');
await once(listener, 'listening');
const url = `amqp://127.0.0.1:${listener.address().port}`;

for (const password of [secret, 'wrong']) {
  const connection = create_container().connect(url, { username: 'demo', password });
  connection.on('connection_open', () => connection.close());
  connection.on('connection_error', ({ error }) =>
    console.log(`client: ${error.condition}: ${error.message}`),
  );
  await once(connection, 'connection_close');
}
listener.close();
