// Our client against our coordinator.

import { expect } from 'chai';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { DeliveryError, LinkError, TransactionError } from '../../lib';
import { client_and_server, collect, next, record, rejection } from '../support/events';
import { coordinated } from './support';

const refusal = (condition, reason = 'no') => Object.assign(new Error(reason), { condition });

/** As `coordinated`, with a transaction that has sent "a" and accepted "job". */
async function with_work(options?) {
  const setup = await coordinated({ queue: ['job'], ...options });
  const { delivery } = await setup.connection.open_consumer('in').receive();
  const transaction = await setup.connection.begin_transaction();
  transaction.accept(delivery);
  await transaction.send(setup.sender, { body: 'a' });
  return { ...setup, transaction, delivery };
}

const NOTHING = { bodies: [], outcomes: [], errors: [] };
const COMMITTED = { bodies: ['a'], outcomes: ['job accepted'], errors: [] };
const ROLLED_BACK = { bodies: [], outcomes: ['job released'], errors: [] };

describe('a transaction', () => {
  it('has no effect until it commits', async () => {
    const { transaction, seen, delivery } = await with_work();
    expect(seen).to.eql(NOTHING);
    await transaction.commit();
    expect(seen).to.eql(COMMITTED);
    expect([transaction.is_open(), delivery.settled]).to.eql([false, true]);
  });

  it('drops what it sent and releases what it settled when it rolls back', async () => {
    const { transaction, seen, round_trip } = await with_work();
    await transaction.rollback();
    await round_trip();
    expect(seen).to.eql(ROLLED_BACK);
  });

  for (const [mode, link, server] of [
    ['unsettled', {}, {}],
    ['settled', { snd_settle_mode: 1 }, {}],
    ['to a receiver that settles second', {}, { receiver_options: { rcv_settle_mode: 1 } }],
  ]) {
    it(`commits sends that were not awaited, in order: ${mode}`, async () => {
      const { connection, seen } = await coordinated({ credit_window: 10, ...server });
      const sender = connection.open_sender({ target: 'out', ...link });
      const transaction = await connection.begin_transaction();
      const bodies = Array.from({ length: 300 }, (_, n) => n);
      const sends = bodies.map((body) => transaction.send(sender, { body }));
      await transaction.commit();
      expect(seen.bodies).to.eql(bodies);
      expect((await Promise.all(sends)).filter((delivery) => !delivery.settled)).to.eql([]);
    });
  }

  it('carries a message of many frames', async () => {
    const { connection, sender, seen } = await coordinated({ max_frame_size: 512 });
    const transaction = await connection.begin_transaction();
    await transaction.send(sender, { body: 'x'.repeat(100_000) });
    expect(seen).to.eql(NOTHING);
    await transaction.commit();
    expect(seen.bodies).to.eql(['x'.repeat(100_000)]);
  });

  it('gives each of the four outcomes', async () => {
    const queue = ['accept', 'release', 'reject', 'modified'];
    const { connection, seen, server } = await coordinated({ queue, treat_modified_as_released: false });
    const rejected = next(server, 'rejected');
    const transaction = await connection.begin_transaction();
    const receiver = connection.open_receiver('in');
    receiver.on('message', ({ message: { body }, delivery }) =>
      transaction[body](delivery, body === 'reject' ? new Error('bad') : undefined),
    );
    await collect(receiver, 'message', 4);
    await transaction.commit();
    expect(seen.outcomes).to.eql([
      'accept accepted',
      'release released',
      'reject rejected',
      'modified modified',
    ]);
    expect((await rejected).delivery.remote_state.error.description).to.equal('bad');
  });

  it('keeps what it settled in a for await loop, also once the loop is left', async () => {
    const { connection, seen, round_trip } = await coordinated({ queue: [1, 2] });
    const transaction = await connection.begin_transaction();
    for await (const { message, delivery } of connection.open_consumer('in')) {
      transaction.accept(delivery);
      if (message.body === 2) break;
    }
    await round_trip();
    expect(seen).to.eql(NOTHING);
    await transaction.commit();
    expect(seen.outcomes).to.eql(['1 accepted', '2 accepted']);
  });

  it('settles a received stream only after its last byte', async () => {
    const { connection, server } = await coordinated();
    const transaction = await connection.begin_transaction();
    const attached = next(server, 'sender_open');
    const consumer = connection.open_consumer({ source: 'in', stream: true });
    const source = new PassThrough();
    source.write('first');
    const sent = (await attached).sender.send_stream({}, source);
    const { delivery, body } = await consumer.receive();
    expect(() => transaction.accept(delivery)).to.throw(TypeError, 'last byte');
    source.end(' and last');
    expect(await text(body)).to.equal('first and last');
    transaction.accept(delivery);
    await Promise.all([transaction.commit(), sent]);
  });

  it('is independent of other transactions, and of plain sends on its link', async () => {
    const { connection, sender, seen } = await coordinated();
    const all = await Promise.all([0, 1, 2].map(() => connection.begin_transaction()));
    for (const n of [0, 1, 2, 3, 4, 5]) all[n % 3].send(sender, { body: n });
    await sender.deliver({ body: 'plain' });
    await all[2].commit();
    await all[1].rollback();
    await all[0].commit();
    expect(seen.bodies).to.eql(['plain', 2, 5, 0, 3]);
  });

  it('can be begun on a session, and span others', async () => {
    const { connection, seen } = await coordinated({ queue: ['job'] });
    const [one, two, three] = [1, 2, 3].map(() => connection.create_session());
    const transaction = await one.begin_transaction();
    const { delivery } = await two.open_consumer('in').receive();
    await transaction.send(three.open_sender('out'), { body: 'a' });
    one.open_sender('puts its session first in the next write');
    transaction.accept(delivery);
    await transaction.commit();
    expect(seen).to.eql(COMMITTED);
  });

  it('can be begun more often than the coordinator first gave credit', async () => {
    const { connection } = await coordinated();
    const all = await Promise.all(Array.from({ length: 500 }, () => connection.begin_transaction()));
    await Promise.all(all.map((transaction) => transaction.commit()));
    expect(new Set(all.map(({ id }) => id.toString('hex'))).size).to.equal(500);
  });

  it('rolls back at the end of an await using, unless it has committed', async () => {
    const { connection, sender, seen, transaction, round_trip } = await with_work();
    {
      await using left_open = transaction;
      left_open.send(sender, { body: 'dropped' });
      await using committed = await connection.begin_transaction();
      committed.send(sender, { body: 'b' });
      await committed.commit();
    }
    await round_trip();
    expect(seen).to.eql({ ...ROLLED_BACK, bodies: ['b'] });
  });

  it('takes no more work once it has ended', async () => {
    const { transaction, sender, delivery } = await with_work();
    await transaction.commit();
    for (const late of [transaction.send(sender, {}), transaction.commit(), transaction.rollback()]) {
      expect(await rejection(late))
        .to.be.instanceOf(TransactionError)
        .with.property('message', 'the transaction is committed');
    }
    expect(() => transaction.accept(delivery)).to.throw(TransactionError);
  });

  it('does not commit after a send that could not be encoded, and leaves no rejection unhandled', async () => {
    const { transaction, sender, seen, round_trip } = await with_work();
    transaction.send(sender, { priority: 1000 });
    await round_trip();
    expect((await rejection(transaction.commit())).message).to.match(/rolled back.*priority/);
    await round_trip();
    expect(seen).to.eql(ROLLED_BACK);
  });

  it('does not commit after it was given a delivery that was settled already', async () => {
    const { connection } = await coordinated({ queue: ['job'] });
    const { delivery } = await connection.open_consumer('in').receive();
    const transaction = await connection.begin_transaction();
    delivery.accept();
    expect(transaction.accept(delivery)).to.equal(false);
    const error = await rejection(transaction.commit());
    expect(error).to.be.instanceOf(TransactionError);
    expect(error.message).to.include('it has an outcome already');
  });

  it('refuses the links and deliveries of another connection', async () => {
    const [{ transaction }, other] = [await with_work(), await with_work()];
    expect(() => transaction.accept(other.delivery)).to.throw(TypeError, 'own connection');
    expect(await rejection(transaction.send(other.sender, {}))).to.be.instanceOf(TypeError);
  });

  it('shows neither application its control link', async () => {
    const { server, client, connection } = await client_and_server({}, { coordinator: true });
    const accepted = next(server, 'connection_open');
    const events = [record(server), record(client)];
    await (await connection.begin_transaction()).commit();
    expect(events).to.eql(Array(2).fill(['connection_open', 'session_open']));
    for (const side of [connection, (await accepted).connection])
      expect(side.find_link(() => true)).to.equal(undefined);
  });

  describe('when the connection drops', () => {
    async function dropped() {
      const setup = await with_work({ client: { reconnect: 1, resend_unsettled: true } });
      const released = next(setup.server, 'released');
      setup.transaction.send(setup.sender, { body: 'b' });
      setup.connection.socket.destroy();
      await Promise.all([released, next(setup.connection, 'connection_open')]);
      return setup;
    }

    it('rejects commit, and nothing of it is sent again', async () => {
      const { transaction, seen, sender } = await dropped();
      expect(transaction.is_open()).to.equal(false);
      expect(await rejection(transaction.commit())).to.be.instanceOf(TransactionError);
      await sender.deliver({ body: 'plain' });
      expect(seen).to.eql({ ...ROLLED_BACK, bodies: ['plain'] });
    });

    it('rejects a send, and lets rollback succeed', async () => {
      const { transaction, sender } = await dropped();
      expect(await rejection(transaction.send(sender, {}))).to.be.instanceOf(TransactionError);
      await transaction.rollback();
    });

    it('can be followed by another', async () => {
      const { connection, sender, seen } = await dropped();
      const transaction = await connection.begin_transaction();
      transaction.send(sender, { body: 'c' });
      await transaction.commit();
      expect(seen.bodies).to.eql(['c']);
    });

    it('rejects commit and lets rollback succeed while still offline', async () => {
      const { connection, transaction } = await with_work({ client: { reconnect: 60_000 } });
      connection.socket.destroy();
      await next(connection, 'disconnected');
      expect((await rejection(transaction.commit())).message).to.match(/rolled back: the connection failed/);
      await transaction.rollback();
    });
  });
});

describe('a server that is no coordinator', () => {
  it('refuses each attempt with amqp:not-implemented, and goes on', async () => {
    const { connection, sender, seen } = await coordinated({ coordinator: undefined });
    for (let attempt = 0; attempt < 2; attempt++) {
      const error = await rejection(connection.begin_transaction());
      expect(error).to.be.instanceOf(LinkError).with.property('condition', 'amqp:not-implemented');
    }
    await sender.deliver({ body: 'plain' });
    expect(seen).to.eql({ ...NOTHING, bodies: ['plain'] });
  });
});

describe("a coordinator's hooks", () => {
  it('see each message, and then the whole transaction before it takes effect', async () => {
    const calls = [];
    const coordinator = {
      enlist: ({ message, receiver }, { id }) => calls.push([id, receiver.target.address, message.body]),
      prepare: async ({ id, messages }) => calls.push([id, messages.length, seen.bodies.length]),
      rollback: () => calls.push('rollback'),
    };
    const { transaction, seen } = await with_work({ coordinator });
    await transaction.commit();
    expect(calls).to.eql([
      [transaction.id, 'out', 'a'],
      [transaction.id, 1, 0],
    ]);
    expect(seen).to.eql(COMMITTED);
  });

  it('refuse a message from enlist, and the commit with it', async () => {
    function enlist({ message }) {
      if (message.body === 'b') throw refusal('amqp:unauthorized-access');
    }
    const { transaction, sender, seen, round_trip } = await with_work({ coordinator: { enlist } });
    const error = await rejection(transaction.send(sender, { body: 'b' }));
    expect(error).to.be.instanceOf(DeliveryError).with.property('condition', 'amqp:unauthorized-access');
    expect(await rejection(transaction.commit()))
      .to.be.instanceOf(TransactionError)
      .with.property('cause', error);
    await round_trip();
    expect(seen).to.eql(ROLLED_BACK);
  });

  it('refuse a commit from prepare', async () => {
    const dropped = [];
    const coordinator = {
      prepare: () => Promise.reject(refusal('app:full', 'no room')),
      rollback: ({ messages }) => dropped.push(messages[0].message.body),
    };
    const { transaction, seen, round_trip } = await with_work({ coordinator });
    const error = await rejection(transaction.commit());
    expect(error).to.include({ condition: 'app:full', message: 'the transaction was rolled back: no room' });
    await round_trip();
    expect([seen, dropped]).to.eql([ROLLED_BACK, ['a']]);
  });

  for (const [hook, condition] of [
    ['enlist', 'amqp:internal-error'],
    ['prepare', 'amqp:transaction:rollback'],
  ]) {
    it(`report a fault in ${hook}, and keep its text from the client`, async () => {
      const { connection, sender, seen } = await coordinated({
        coordinator: { [hook]: () => expect.fail('secret') },
      });
      const transaction = await connection.begin_transaction();
      transaction.send(sender, { body: 'a' });
      const error = await rejection(transaction.commit());
      expect(error.condition).to.equal(condition);
      expect(error.message).to.not.include('secret');
      expect(seen).to.eql({ ...NOTHING, errors: ['secret'] });
    });
  }

  it('cannot stop a rollback', async () => {
    const { transaction, seen, round_trip } = await with_work({
      coordinator: { rollback: () => expect.fail('fault') },
    });
    await transaction.rollback();
    await round_trip();
    expect(seen).to.eql({ ...ROLLED_BACK, errors: ['fault'] });
  });
});

describe('a coordinator', () => {
  it('raises the rest of a transaction when a handler throws', async () => {
    const { transaction, sender, server, seen } = await with_work();
    server.once('message', () => expect.fail('fault'));
    transaction.send(sender, { body: 'b' });
    await transaction.commit();
    expect(seen).to.eql({ bodies: ['a', 'b'], outcomes: ['job accepted'], errors: ['fault'] });
  });

  it('raises a message whose link has since closed, as one outside any transaction', async () => {
    const { transaction, sender, server } = await with_work();
    sender.close();
    await sender.closed();
    const [{ delivery }] = await Promise.all([next(server, 'message'), transaction.commit()]);
    expect(delivery).to.include({ in_transaction: false, settled: true });
  });

  it('holds no more than max_transaction_size, and has room again after a discharge', async () => {
    const { connection, sender, seen } = await coordinated({ max_transaction_size: 30_000 });
    const body = 'x'.repeat(20_000);
    const [first, second] = [await connection.begin_transaction(), await connection.begin_transaction()];
    await first.send(sender, { body });
    const error = await rejection(second.send(sender, { body }));
    expect(error.condition).to.equal('amqp:resource-limit-exceeded');
    expect(error.message).to.include('max_transaction_size (30000)');
    await first.commit();
    await (await connection.begin_transaction()).send(sender, { body });
    expect(seen.bodies).to.eql([body]);
  });

  it('counts empty transactions towards max_transaction_size', async () => {
    const { connection } = await coordinated({ max_transaction_size: 1024 });
    await connection.begin_transaction();
    const error = await rejection(connection.begin_transaction());
    expect(error)
      .to.be.instanceOf(TransactionError)
      .with.property('condition', 'amqp:resource-limit-exceeded');
  });

  it('refuses a transactional message on a link that streams', async () => {
    const { connection, sender } = await coordinated({ stream: true });
    const transaction = await connection.begin_transaction();
    expect((await rejection(transaction.send(sender, { body: 'a' }))).condition).to.equal(
      'amqp:not-implemented',
    );
  });
});
