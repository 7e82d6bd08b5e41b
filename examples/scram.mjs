// A server that keeps SCRAM keys in place of passwords, a client that it admits, and one that it refuses.
//
//   node examples/scram.mjs

import { once } from 'node:events';
import { create_container, generate_uuid, sasl } from 'amqp-reactor';

const secret = generate_uuid();

// Keys are derived once, when a password is set, and suit one hash.
const users = new Map([['demo', await sasl.scram_keys(secret, 'SHA-256')]]);

const server = create_container();
server.sasl_server_mechanisms.enable_scram((username) => users.get(username), { hashes: ['SHA-256'] });

const listener = server.listen('amqp://127.0.0.1:0');
await once(listener, 'listening');

async function log_in(password) {
  // A client prefers SCRAM by itself. With sasl_allow_insecure false, no server can talk it into PLAIN.
  const connection = create_container().connect(`amqp://127.0.0.1:${listener.address().port}`, {
    username: 'demo',
    password,
    sasl_allow_insecure: false,
  });
  try {
    await connection.opened();
    console.log('admitted, by a server that proved that it has the keys');
    connection.close();
    await connection.closed();
  } catch (error) {
    console.log(`refused: ${error.message}`);
  }
}

await log_in(secret);
await log_in('wrong');
listener.close();
