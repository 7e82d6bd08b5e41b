// Streams, outcomes and transactions, in the ways that real brokers have been seen to lose or repeat a message.

import { expect } from 'chai';
import { PassThrough } from 'node:stream';
import { generate_uuid, message } from '../../lib';
import { started } from '../broker/support';
import { at_rest, MiB, read } from '../streams/support';
import { collect, record, rejection, test_container } from '../support/events';
import { java_broker, JAVA_BROKERS } from './peers/java';
import { RabbitMQ } from './peers/rabbitmq';

const bytes = (size) => message.data_section(Buffer.alloc(size));
const new_queue = () => ({ address: `queue-${generate_uuid()}`, capabilities: ['queue'] });

/** Takes the messages that a queue holds, up to a marker that it sends behind them. */
async function contents(connection, source, consumer = connection.open_consumer({ source })) {
  const sender = connection.open_sender({ target: source });
  const messages = [];
  // A broker may put a message that was given back behind the first marker.
  for (let markers = 0; markers < 2; markers++) {
    await sender.deliver({ subject: 'marker', body: '' });
    for (;;) {
      const { message, delivery } = await consumer.receive();
      delivery.accept();
      if (message.subject === 'marker') break;
      messages.push(message);
    }
  }
  return messages;
}

const subjects = async (...args) => (await contents(...args)).map(({ subject }) => subject);

/** Sends a message for each subject to a new queue. */
async function queue_of(connection, ...subjects) {
  const queue = new_queue();
  const sender = connection.open_sender({ target: queue });
  await Promise.all(subjects.map((subject) => sender.deliver({ subject, body: 'x'.repeat(2000) })));
  return queue;
}

async function close(connection) {
  connection.close();
  await connection.closed();
}

function stream_tests(connect) {
  for (const length of [undefined, 4 * MiB]) {
    it(`publishes none of a failed stream of ${length ? 'known' : 'unknown'} length, and all around it`, async () => {
      const connection = await connect();
      const queue = new_queue();
      const sender = await connection.open_sender({ target: queue }).opened();
      const events = record(sender, ['sender_open', 'sender_error', 'sender_close']);
      async function* failing() {
        yield Buffer.alloc(MiB);
        throw new Error('bad disk');
      }
      const results = await Promise.allSettled([
        sender.deliver({ subject: 'before', body: 1 }),
        sender.send_stream({ subject: 'broken' }, failing(), { length }),
        sender.send_stream({ subject: 'also broken' }, failing(), { length }),
        sender.deliver({ subject: 'after', body: 1 }),
      ]);
      expect(results.map(({ reason }) => reason?.message)).to.eql([
        undefined,
        'bad disk',
        'bad disk',
        undefined,
      ]);
      expect(events).to.eql([]);
      expect(await subjects(connection, queue)).to.eql(['before', 'after']);
    });
  }

  it('publishes none of a stream that a close gives up', async () => {
    const connection = await connect({ linger: 50 });
    const queue = new_queue();
    const sender = await connection.open_sender({ target: queue }).opened();
    const source = new PassThrough();
    source.write('part');
    const failed = rejection(sender.send_stream({ subject: 'broken' }, source));
    await close(connection);
    await failed;
    expect(await subjects(await connect(), queue)).to.eql([]);
  });

  for (const outcome of ['release', 'modified', 'reject']) {
    it(`goes on after an early ${outcome} of a stream`, async () => {
      const connection = await connect();
      const events = record(connection, ['disconnected']);
      const source = new_queue();
      const sender = connection.open_sender({ target: source });
      await sender.deliver({ subject: 'large', body: bytes(20 * MiB) });
      await sender.deliver({ subject: 'small', body: bytes(5) });
      const consumer = connection.open_consumer({ source, stream: true });
      expect((await consumer.receive()).delivery[outcome]()).to.equal(true);
      const awaited = new Map([['small', 5]]);
      if (outcome !== 'reject') awaited.set('large', 20 * MiB);
      while (awaited.size > 0) {
        const { message, body, delivery } = await consumer.receive();
        const { length } = await read(body);
        delivery.accept();
        if (awaited.get(message.subject) === length) awaited.delete(message.subject);
      }
      expect(events).to.eql([]);
    });
  }

  it('gives the whole of a large stream to a reader that stalls', async () => {
    const connection = await connect();
    const source = new_queue();
    await connection.open_sender({ target: source }).deliver({ body: bytes(48 * MiB) });
    const { body, delivery } = await connection.open_consumer({ source, stream: true }).receive();
    const other = await connect();
    const sender = other.open_sender({ target: new_queue() });
    const { socket } = connection;
    await at_rest(
      () => socket.bytesRead,
      () => sender.deliver({ body: 1 }),
    );
    expect((await read(body)).length).to.equal(48 * MiB);
    delivery.accept();
    await close(connection);
  });
}

function failed_attempt_tests(connect, counts) {
  const WAYS = {
    modified: ({ delivery }) => delivery.modified({ delivery_failed: true }),
    'a handler that throws': () => {
      throw new Error('bad job');
    },
  };
  for (const [way, fail] of Object.entries(WAYS)) {
    it(`delivers a message again after ${way}`, async () => {
      const connection = await connect();
      const receiver = connection.open_receiver({ source: await queue_of(connection, 'job') });
      const attempts = collect(receiver, 'message', 2);
      receiver.on('error', () => {}).once('message', fail);
      const [, { message }] = await attempts;
      expect(message.delivery_count ?? 0).to.equal(counts ? 1 : 0);
    });
  }
}

function closing_tests(connect) {
  for (const level of ['receiver', 'session', 'connection']) {
    it(`counts no attempt for the messages on their way to a ${level} that closes`, async () => {
      const connection = await connect();
      const source = await queue_of(connection, ...Array(300).fill('job'));
      const closing = await connect();
      let handled = 0;
      const receiver = closing.open_receiver({ source }).on('message', (context) => {
        handled++;
        context[level].close();
      });
      await receiver.closed();
      await close(closing);
      const left = await contents(connection, source);
      expect([handled, left.length]).to.eql([1, 299]);
      expect(left.filter(({ delivery_count }) => delivery_count)).to.eql([]);
    });
  }
}

function transaction_tests(connect, name) {
  for (const outcome of ['accept', 'release', 'modified', 'reject']) {
    for (const end of ['commit', 'rollback']) {
      // Broker-J delivers a rejected message again.
      const is_gone =
        end === 'commit' && (outcome === 'accept' || (outcome === 'reject' && name !== 'BrokerJ'));
      it(`leaves ${is_gone ? 'no' : 'one'} copy after ${outcome} and ${end}`, async () => {
        const connection = await connect();
        const source = await queue_of(connection, 'job');
        const consumer = connection.open_consumer({ source });
        const { delivery } = await consumer.receive();
        const transaction = await connection.begin_transaction();
        transaction[outcome](delivery);
        await transaction[end]();
        expect(await subjects(connection, source, consumer)).to.eql(is_gone ? [] : ['job']);
        await close(connection);
        expect(await subjects(await connect(), source)).to.eql([]);
      });
    }
  }

  for (const end of ['commit', 'rollback']) {
    it(`keeps a ${end} whole after the consumer has closed`, async () => {
      const connection = await connect();
      const [orders, invoices] = [await queue_of(connection, 'order'), new_queue()];
      const transaction = await connection.begin_transaction();
      const consumer = connection.open_consumer({ source: orders });
      for await (const { delivery } of consumer) {
        transaction.accept(delivery);
        break;
      }
      await consumer.closed();
      await transaction.send(connection.open_sender({ target: invoices }), { subject: 'invoice', body: 1 });
      await transaction[end]();
      await close(connection);
      const reader = await connect();
      const held = [...(await subjects(reader, orders)), ...(await subjects(reader, invoices))];
      expect(held).to.eql([end === 'commit' ? 'invoice' : 'order']);
    });
  }

  it("keeps a transaction's sends over a failed stream on their sender", async () => {
    const connection = await connect();
    const target = new_queue();
    const sender = connection.open_sender({ target });
    const transaction = await connection.begin_transaction();
    transaction.send(sender, { subject: 'before', body: 1 });
    const failed = rejection(sender.send_stream({}, [Buffer.alloc(MiB), 'x'], { length: MiB }));
    transaction.send(sender, { subject: 'after', body: 1 });
    await failed;
    await transaction.commit();
    expect(await subjects(connection, target)).to.eql(['before', 'after']);
  });

  it('loses nothing when another transaction of the session commits first', async () => {
    const connection = await connect();
    const source = await queue_of(connection, 'job');
    const { delivery } = await connection.open_consumer({ source }).receive();
    const [first, second] = [await connection.begin_transaction(), await connection.begin_transaction()];
    if (name === 'Classic') expect(() => first.accept(delivery)).to.throw(/a session of its own/);
    else first.accept(delivery);
    await second.commit();
    await first.rollback();
    await close(connection);
    expect(await subjects(await connect(), source)).to.eql(['job']);
  });

  it('keeps apart transactions that have a session each', async () => {
    const connection = await connect();
    const transactions = [];
    const queues = [await queue_of(connection, 'rolled back'), await queue_of(connection, 'committed')];
    for (const source of queues) {
      const session = connection.create_session();
      session.open();
      const transaction = await session.begin_transaction();
      transaction.accept((await session.open_consumer({ source }).receive()).delivery);
      transactions.push(transaction);
    }
    await transactions[1].commit();
    await transactions[0].rollback();
    await close(connection);
    const reader = await connect();
    expect([await subjects(reader, queues[0]), await subjects(reader, queues[1])]).to.eql([
      ['rolled back'],
      [],
    ]);
  });
}

/** Each connection has a container of its own, since ActiveMQ Classic allows one for each container id. */
const connector = (login) => async (options?) =>
  test_container()
    .connect({ ...(await login()), reconnect: false, ...options })
    .opened();

for (const name of JAVA_BROKERS) {
  describe(`deliveries on ${name}`, () => {
    let broker;
    before(async () => (broker = await java_broker(name)));
    const connect = connector(() => broker.login);
    stream_tests(connect);
    failed_attempt_tests(connect, true);
    closing_tests(connect);
    transaction_tests(connect, name);
  });
}

describe('deliveries on RabbitMQ 3', () => {
  let rabbitmq, node;
  before(async () => (node = await (rabbitmq = new RabbitMQ()).start_node()));
  after(() => rabbitmq.close());
  const connect = connector(() => node.login);
  stream_tests(connect);
  failed_attempt_tests(connect, false);
});

describe("deliveries on this library's broker", () => {
  let port;
  beforeEach(async () => (port = Number(new URL((await started()).url).port)));
  const connect = connector(() => ({ host: '127.0.0.1', port }));
  stream_tests(connect);
  failed_attempt_tests(connect, true);
  transaction_tests(connect, 'ours');
});
