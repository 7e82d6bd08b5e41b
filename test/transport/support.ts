import { expect } from 'chai';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { after_test } from '../support/cleanup';
import { next } from '../support/events';

/** Asserts that a message gets from the connection to the server. Resolves to the server's connection. */
export async function expect_delivery(connection, server, body: any = 'hello') {
  connection.send({ body });
  const [context] = await Promise.all([next(server, 'message'), next(connection, 'accepted')]);
  expect(context.message.body).to.eql(body);
  return context.connection;
}

/** Starts any Node.js server on a free loopback port, until the test ends. Resolves to the port. */
export async function start(server) {
  after_test(() => void server.close());
  server.on('connection', (socket) => after_test(() => socket.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

export async function free_port() {
  const server = createServer();
  const port = await start(server);
  await once(server.close(), 'close');
  return port;
}

export const socket_to = (port) => connect(port, '127.0.0.1');

export const failure_of = async (connection) => (await next(connection, 'disconnected')).error;
