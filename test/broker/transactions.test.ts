import { expect } from 'chai';
import { message } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { rejection } from '../support/events';
import { attach_frame, frame } from '../support/peer';
import { in_transaction } from '../transactions/support';
import { scripted, started } from './support';
import { available, end, put, range, reader } from './traffic';

/** A transaction that has taken a message from `in`, and sent one each to `a` and `b`. */
async function at_work() {
  const { connect, ...rest } = await started();
  const client = connect();
  await put(client, 'in', 1);
  const consumer = await reader(client, 'in');
  const transaction = await client.begin_transaction();
  transaction.accept((await consumer.receive()).delivery);
  const senders = ['a', 'b'].map((address) => client.open_sender(address));
  await Promise.all(senders.map((sender) => transaction.send(sender, { body: 2 })));
  const depths = () => ['in', 'a', 'b'].map((name) => rest.statistics(name).depth);
  return { ...rest, connect, client, transaction, consumer, senders, depths };
}

describe("the broker's transactions", () => {
  it('take effect whole, at the commit', async () => {
    const { transaction, depths } = await at_work();
    expect(depths()).to.eql([1, 0, 0]);
    await transaction.commit();
    expect(depths()).to.eql([0, 1, 1]);
  });

  it('roll back at transaction_timeout, which frees their messages and fails the commit', async () => {
    const { connect, statistics } = await started({ transaction_timeout: 300 });
    const client = connect();
    await put(client, 'in', 1);
    const { delivery } = await (
      await reader(client, 'in', { credit_window: 1, credit_mode: 'settled' })
    ).receive();
    delivery.link.pause();
    const transaction = await client.begin_transaction();
    transaction.accept(delivery);
    await transaction.send(client.open_sender('out'), { body: 2 });
    expect((await (await reader(connect(), 'in')).receive()).message.delivery_count).to.equal(1);
    expect((await rejection(transaction.commit())).condition).to.equal('amqp:transaction:timeout');
    expect(statistics('out').depth).to.equal(0);
  });

  it('commit after their links have closed', async () => {
    const { transaction, depths, consumer, senders } = await at_work();
    await Promise.all([consumer, ...senders].map((link) => end(link)));
    await transaction.commit();
    expect(depths()).to.eql([0, 1, 1]);
  });

  it('roll back', async () => {
    const { transaction, depths, consumer, broker, statistics } = await at_work();
    await transaction.rollback();
    expect((await consumer.receive()).message).to.include({ body: 1, delivery_count: 1 });
    expect(depths()).to.eql([1, 0, 0]);
    expect(broker.statistics().bytes).to.equal(statistics('in').bytes);
  });

  it('count an attempt when they roll back after their consumer has closed', async () => {
    const { client, transaction, consumer } = await at_work();
    await end(consumer);
    await transaction.rollback();
    expect((await client.open_consumer('in').receive()).message.delivery_count).to.equal(1);
  });

  it('count an attempt when a clean close rolls them back', async () => {
    const { client, connect } = await at_work();
    client.close();
    expect((await connect().open_consumer('in').receive()).message.delivery_count).to.equal(1);
  });

  it('roll back on disconnect, with the delivery count raised', async () => {
    const { client, connect, depths, broker, statistics } = await at_work();
    client.on('disconnected', () => {}).socket.destroy();
    expect((await connect().open_consumer('in').receive()).message).to.include({
      body: 1,
      delivery_count: 1,
    });
    expect(depths()).to.eql([1, 0, 0]);
    expect(broker.statistics().bytes).to.equal(statistics('in').bytes);
  });

  it('commit nothing if an address has gone', async () => {
    const { client, transaction, depths } = await at_work();
    const replies = await reader(client, { dynamic: true });
    await transaction.send(client.open_sender({ target: {} }), { to: replies.source.address });
    await end(replies);
    expect((await rejection(transaction.commit())).condition).to.equal('amqp:not-found');
    expect(depths()).to.eql([1, 0, 0]);
  });

  it("count towards the broker's bytes before they commit", async () => {
    const { broker, statistics } = await at_work();
    expect(broker.statistics().bytes).to.be.above(statistics('in').bytes + 2 * 128);
  });

  it('take no message for an anycast address, whose outcome only a consumer can give', async () => {
    const client = (await started({ addresses: { d: { type: 'anycast' } } })).connect();
    const sent = (await client.begin_transaction()).send(client.open_sender({ target: {} }), { to: 'd' });
    expect((await rejection(sent)).condition).to.equal('amqp:not-allowed');
  });

  it('may be larger than the room in their address', async () => {
    const { connect, statistics } = await started({ defaults: { max_messages: 2 } });
    const client = connect();
    const [sender, transaction] = [client.open_sender('q'), await client.begin_transaction()];
    for (const body of range(10)) transaction.send(sender, { body });
    await transaction.commit();
    expect(statistics('q').depth).to.equal(10);
  });

  it('that are too large fail, and leave the producer its credit', async () => {
    const { connect, broker } = await started({ max_bytes: 20_000 });
    const client = connect();
    const [sender, transaction] = [client.open_sender('q'), await client.begin_transaction()];
    await Promise.allSettled(range(500).map((body) => transaction.send(sender, { body })));
    await rejection(transaction.commit());
    expect(broker.statistics().bytes).to.equal(0);
    await sender.deliver({ body: 1 });
  });
});

describe("a scripted client's transaction", () => {
  /** The client holds a message from `in` on handle 2, and has posted one to `out` on handle 0. */
  async function begun(source = {}) {
    const context = await started();
    await put(context.connect(), 'in', 1);
    const peer = await scripted(context.url);
    peer.write(
      attach_frame(),
      attach_frame({ name: 'control', handle: 1, target: definitions.coordinator.create() }),
      attach_frame({ name: 'in', handle: 2, role: true, source: { address: 'in', ...source } }),
      peer.flow_frame({ handle: 2, delivery_count: 0, link_credit: 1 }),
    );
    await peer.sync();
    peer.transfer({ body: definitions.declare.create() }, { handle: 1 });
    const { txn_id } = (await peer.skip_to('disposition')).state;
    const post = (to) => peer.transfer({ to }, { state: in_transaction(txn_id), settled: true });
    post('out');
    const join = (settled) =>
      peer.send('disposition', {
        role: true,
        first: 0,
        settled,
        state: in_transaction(txn_id, message.accepted()),
      });
    async function discharge(fail, ...frames_behind) {
      const body = definitions.discharge.create({ txn_id, fail });
      peer.write(peer.transfer_frame({ body }, { handle: 1 }), ...frames_behind);
      return (await peer.skip_to('disposition')).state.kind;
    }
    const counts = async (address) =>
      (await available(await reader(context.connect(), address))).map(
        ({ message }) => message.delivery_count ?? 0,
      );
    const steal = () =>
      reader(context.connect({ container_id: 'peer' }), 'in', { name: 'in', credit_window: 0 });
    return { ...context, peer, txn_id, post, join, discharge, counts, steal };
  }

  for (const [what, default_outcome, left] of [
    ['a failure', undefined, [1]],
    ['released', message.released(), [0]],
    ['accepted', message.accepted(), []],
  ]) {
    it(`gives a delivery that was settled its default outcome, ${what}, on a rollback`, async () => {
      const { join, discharge, counts } = await begun({ default_outcome });
      join(true);
      await discharge(true);
      expect(await counts('in')).to.eql(left);
    });
  }

  it('takes no message that is sent to the coordinator', async () => {
    const { peer, txn_id } = await begun();
    peer.transfer({ to: 'out' }, { handle: 1, state: in_transaction(txn_id) });
    await peer.skip_to('disposition', { 'state.outcome.error.condition': 'amqp:not-allowed' });
  });

  it('does not commit once a delivery has been released outside it', async () => {
    const { peer, join, discharge, counts } = await begun();
    join(false);
    peer.settle(0, 0, message.released());
    expect([await discharge(false), await counts('in'), await counts('out')]).to.eql(['rejected', [0], []]);
  });

  it('does not commit with a delivery that joined after its link was stolen', async () => {
    const { join, discharge, counts, steal } = await begun();
    await steal();
    join(true);
    expect([await discharge(false), await counts('in'), await counts('out')]).to.eql(['rejected', [1], []]);
  });

  for (const [fail, left] of [
    [false, []],
    [true, [1]],
  ]) {
    it(`keeps a delivery that joined before its link was stolen, until its ${fail ? 'rollback' : 'commit'}`, async () => {
      const { peer, join, discharge, counts, steal } = await begun();
      join(false);
      await peer.sync();
      await steal();
      expect([await discharge(fail), await counts('in')]).to.eql(['accepted', left]);
    });
  }

  it('commits before the frames behind its discharge take an address away', async () => {
    const { peer, post, discharge, statistics } = await begun();
    peer.write(attach_frame({ name: 'replies', handle: 3, role: true, source: { dynamic: true } }));
    post((await peer.skip_to('attach')).source.address);
    expect(await discharge(false, frame('detach', { handle: 3 }))).to.equal('accepted');
    expect(statistics('out').depth).to.equal(1);
    // The relay would have been closed over a message that had nowhere to go.
    peer.transfer({ to: 'out' });
    await peer.sync();
    expect(statistics('out').depth).to.equal(2);
  });
});
