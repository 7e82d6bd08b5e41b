// The paths inside rhea lead to the objects that the main entry uses.

const assert = require('node:assert/strict');
const { join } = require('node:path');
const amqp = require('amqp-reactor');

const connection = amqp.create_connection({ port: 5672 });
const { ConnectionEvents, ReceiverEvents, SenderEvents, SessionEvents } = amqp;

const CHECKS = {
  connection: (Connection) => assert(connection instanceof Connection),
  container: (container) => assert.equal(container, amqp),
  errors: ({ ProtocolError }) => assert.equal(ProtocolError, amqp.ProtocolError),
  eventTypes: (names) =>
    assert.deepEqual({ ...names }, { ConnectionEvents, ReceiverEvents, SenderEvents, SessionEvents }),
  filter: (filter) => assert.equal(filter, amqp.filter),
  link: ({ Sender, Receiver }) =>
    assert(connection.open_sender() instanceof Sender && connection.open_receiver() instanceof Receiver),
  message: (message) => assert.equal(message, amqp.message),
  sasl: (sasl) => assert.equal(sasl, amqp.sasl),
  session: (Session) => assert(connection.create_session() instanceof Session),
  types: (types) => assert.equal(types, amqp.types),
  util: ({ generate_uuid }) => assert.equal(generate_uuid, amqp.generate_uuid),
  ws: ({ connect }) => assert.equal(connect, amqp.websocket_connect),
};

// Naming the package by its folder goes round `exports`, as older resolvers do.
for (const root of ['amqp-reactor', join(__dirname, 'node_modules/amqp-reactor')]) {
  for (const extension of ['', '.js']) {
    for (const [name, check] of Object.entries(CHECKS)) check(require(`${root}/lib/${name}${extension}`));
    for (const name of ['rhea', 'rhea.min']) require.resolve(`${root}/dist/${name}${extension}`);
    assert.equal(require(`${root}/dist/rhea-umd${extension}`).types.wrap_short(1).value, 1);
  }
  assert.equal(require(`${root}/codec`).types, amqp.types);
  assert.equal(typeof require(`${root}/broker`).create_broker, 'function');
}
console.log('all found');
