// What must work under every test runner and in every bundle. Each takes the entry points as they were loaded there.

const assert = require('assert');
const { mkdtempSync, writeFileSync } = require('fs');
const { join, resolve } = require('path');

const next = (emitter, name) => new Promise((done) => emitter.once(name, done));

/** A timer that one clock set cannot be cleared by another, so a scenario ends only once its sockets have. */
const sockets_closed = (...connections) =>
  Promise.all(connections.map(({ socket }) => next(socket, 'close')));

/** More than one turn's writes, so that the rest waits for the next turn. */
const LARGE = Buffer.alloc(3_000_000, 'payload');

/** Authenticates, sends values of the caller's own classes, and closes. */
async function exchange(amqp, url_of) {
  const server = amqp.create_container();
  server.sasl_server_mechanisms.enable_scram(() => 'secret');
  const listener = server.listen(url_of(0));
  await next(listener, 'listening');

  const options = { username: 'app', password: 'secret', reconnect: false, idle_time_out: 60_000 };
  const connection = amqp.create_container().connect(url_of(listener.address().port), options);
  await connection.opened();
  const sender = connection.open_sender('jobs');
  const body = { text: 'héllo ✓', at: new Date(5), bytes: new Uint8Array([1, 2]), large: LARGE };
  const [{ message, connection: served }] = await Promise.all([
    next(server, 'message'),
    sender.deliver({ body }),
  ]);
  assert.strictEqual(message.body.text, body.text);
  assert.strictEqual(message.body.at.getTime(), 5);
  assert.strictEqual(message.body.bytes.toString('hex'), '0102');
  assert(LARGE.equals(message.body.large));

  const closed = sockets_closed(connection, served);
  connection.close();
  await next(connection, 'connection_close');
  await closed;
  listener.close();
}

/** Finds a broker through connect.json, and passes a message through one of its queues. */
async function through_broker(amqp, { create_broker }) {
  const broker = create_broker({ addresses: { jobs: { type: 'queue' } } });
  const port = Number(String(await broker.listen('amqp://127.0.0.1:0')).split(':')[2]);
  const file = join(mkdtempSync(resolve('connect-')), 'connect.json');
  writeFileSync(file, `{ "scheme": "amqp", "host": "127.0.0.1", "port": ${port}, /* A comment. */ }`);
  process.env.MESSAGING_CONNECT_FILE = file;

  const connection = amqp.create_container().connect();
  await connection.open_sender('jobs').deliver({ body: 'queued' });
  const { message } = await next(connection.open_receiver('jobs'), 'message');
  assert.strictEqual(message.body, 'queued');
  const closed = sockets_closed(connection);
  connection.close();
  await closed;
  await broker.close();
}

const scenarios = {
  TCP: (amqp) => exchange(amqp, (port) => `amqp://127.0.0.1:${port}`),
  WebSocket: (amqp) => exchange(amqp, (port) => `ws://127.0.0.1:${port}`),
  inproc: (amqp) => exchange(amqp, () => 'inproc://scenario'),
  broker: through_broker,
};

/** Prints the name of each scenario that holds. */
async function run_all(amqp, broker) {
  for (const [name, scenario] of Object.entries(scenarios)) {
    await scenario(amqp, broker);
    console.log(name);
  }
}

module.exports = { run_all, scenarios };
