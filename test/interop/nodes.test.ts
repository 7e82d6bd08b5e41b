import { expect } from 'chai';
import { connect, createServer } from 'node:net';
import { filter, generate_uuid } from '../../lib';
import { after_test } from '../support/cleanup';
import { next, rejection, test_container } from '../support/events';
import { JAVA_BROKERS, java_broker } from './peers/java';
import { RabbitMQ } from './peers/rabbitmq';

const unique = () => `node-${generate_uuid()}`;
const body_of = async (consumer) => (await consumer.receive({ timeout: 30_000 }))?.message.body;

async function send_colours(connection, queue) {
  const sender = connection.open_sender({ queue });
  for (const colour of ['green', 'red'])
    await sender.deliver({ body: colour, application_properties: { colour } });
  return connection.open_consumer({ queue, source: { filter: filter.selector("colour = 'red'") } });
}

function on_every_broker(login) {
  it('keeps what is sent to a new queue until it is read', async () => {
    const connection = test_container().connect(login());
    const queue = unique();
    await connection.open_sender({ queue }).deliver({ body: 'job', subject: 'no routing key' });
    expect(await body_of(connection.open_consumer({ queue }))).to.equal('job');
  });

  it('gives each subscriber of a new topic a copy', async () => {
    const connection = test_container().connect(login());
    const topic = unique();
    const consumers = await Promise.all([1, 2].map(() => connection.open_consumer({ topic }).opened()));
    await connection.open_sender({ topic }).deliver({ body: 'news', subject: 'no routing key' });
    expect(await Promise.all(consumers.map(body_of))).to.eql(['news', 'news']);
  });
}

for (const name of JAVA_BROKERS) {
  describe(`queues, topics and filters on ${name}`, () => {
    let broker;
    before(async () => (broker = await java_broker(name)));
    on_every_broker(() => broker.login);

    it('applies a selector', async () => {
      expect(await body_of(await send_colours(test_container().connect(broker.login), unique()))).to.equal(
        'red',
      );
    });
  });
}

describe('a durable subscriber of Artemis', () => {
  it('attaches again once the broker has let go of its dead connection', async () => {
    const { login } = await java_broker('Artemis');
    const paths = [];
    const relay = createServer((near) => {
      const far = connect(login.port, '127.0.0.1');
      for (const [from, to] of [
        [near, far],
        [far, near],
      ])
        from.on('error', () => {}).on('data', (bytes) => to.write(bytes));
      paths.push({ near, far });
      after_test(() => void far.destroy());
    });
    after_test(() => void relay.close());
    await next(relay.listen(0, '127.0.0.1'), 'listening');

    const topic = unique();
    const connection = test_container().connect({ ...login, port: relay.address().port });
    const consumer = await connection
      .open_consumer({ topic, source: { durable: 2, expiry_policy: 'never' } })
      .opened();
    paths[0].near.destroy();
    await next(consumer, 'receiver_open');
    expect(consumer.source.address).to.equal(undefined);
    await test_container().connect(login).open_sender({ topic }).deliver({ body: 'meanwhile' });
    paths[0].far.destroy();
    expect(await body_of(consumer)).to.equal('meanwhile');
  });
});

describe('queues, topics and filters on RabbitMQ 3', () => {
  const rabbitmq = new RabbitMQ();
  let node;
  before(async () => (node = await rabbitmq.start_node()));
  after(() => rabbitmq.close());
  on_every_broker(() => node.login);

  it('fails a receiver with a selector, which it would ignore, and takes no message', async () => {
    const connection = test_container().connect(node.login);
    const queue = unique();
    expect((await rejection(body_of(await send_colours(connection, queue)))).message).to.include(
      'jms-selector',
    );
    expect(await body_of(connection.open_consumer({ queue }))).to.equal('green');
  });
});
