import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { connect as connect_socket, createServer } from 'node:net';
import { after_test } from '../support/cleanup';
import { collect, next, rejection, test_container } from '../support/events';
import { JAVA_BROKERS, java_broker } from './peers/java';

const connect = (broker, options?) => test_container().connect({ ...broker.login, ...options });
const tls = (broker) => ({ transport: 'tls', host: 'localhost', port: broker.ports.amqps, ca: broker.ca });

/** A relay that passes on neither side's end. `far_ends` are its sockets to the broker. */
async function relay_to(port) {
  const far_ends = [];
  const server = createServer((near) => {
    const far = connect_socket(port, '127.0.0.1');
    far_ends.push(far);
    after_test(() => [near, far].forEach((socket) => socket.destroy()));
    near.on('error', () => {}).pipe(far, { end: false });
    far.on('error', () => {}).pipe(near, { end: false });
  });
  after_test(() => void server.close());
  await next(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, far_ends };
}

for (const name of JAVA_BROKERS) {
  describe(`a connection to ${name}`, () => {
    let broker;
    before(async () => (broker = await java_broker(name)));

    const sole = () => ({
      container_id: randomUUID(),
      desired_capabilities: ['sole-connection-for-container'],
    });

    it('dials again until the broker lets go of its lost connection', async () => {
      const { port, far_ends } = await relay_to(broker.ports.amqp);
      const connection = connect(broker, { ...sole(), port });
      const sender = connection.open_sender({ queue: randomUUID() });
      await sender.opened();
      connection.socket.destroy();
      const refusals = await collect(connection, 'connection_error', 2);
      expect(refusals[1].error.condition).to.equal('amqp:invalid-field');
      far_ends[0].destroy();
      await sender.deliver({ body: 'back' });
    });

    it('gives up if its first attempt finds its container id in use', async () => {
      const options = sole();
      await connect(broker, options).opened();
      expect(await rejection(connect(broker, options).closed())).to.include({
        condition: 'amqp:invalid-field',
      });
    });

    it('logs in with a token as its password over TLS', async () => {
      const connection = connect(broker, { ...tls(broker), password: undefined, token: 'guest' });
      await connection.open_sender({ queue: randomUUID() }).deliver({ body: 'in' });
    });

    // ActiveMQ Classic's launcher has no WebSocket port.
    if (name === 'Classic') return;

    it('carries a burst and a large message over a WebSocket', async () => {
      const connection = connect(broker, { transport: 'ws', port: broker.ports.ws, reconnect: false });
      const queue = randomUUID();
      const sender = connection.open_sender({ queue });
      const sizes = [...Array(200).fill(1000), 300_000];
      await Promise.all(sizes.map((size) => sender.deliver({ body: Buffer.alloc(size) })));
      const arrived = await collect(connection.open_receiver({ queue }), 'message', sizes.length);
      expect(arrived.map(({ message }) => message.body.length)).to.eql(sizes);
    });
  });
}

describe("Broker-J's virtual hosts", () => {
  let broker;
  before(async () => (broker = await java_broker('BrokerJ')));

  it('are named bare, and the certificate is still checked against the host', async () => {
    const queue = randomUUID();
    const [other, usual] = [connect(broker, { ...tls(broker), hostname: 'other' }), connect(broker)];
    await usual.open_sender({ queue }).deliver({ body: 'default' });
    await other.open_sender({ queue }).deliver({ body: 'other' });
    expect((await other.open_consumer({ queue }).receive()).message.body).to.equal('other');
    expect(other.get_tls_socket().servername).to.equal('localhost');
  });

  it("refuse an unknown name, with the broker's reason", async () => {
    const error = await rejection(connect(broker, { hostname: 'unknown' }).opened());
    expect(error.message).to.include('Unknown hostname');
  });
});
