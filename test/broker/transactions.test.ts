import { expect } from 'chai';
import { rejection } from '../support/events';
import { started } from './support';
import { end, put, range, reader } from './traffic';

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

  it('commit after their links have closed', async () => {
    const { transaction, depths, consumer, senders } = await at_work();
    await Promise.all([consumer, ...senders].map((link) => end(link)));
    await transaction.commit();
    expect(depths()).to.eql([0, 1, 1]);
  });

  it('roll back', async () => {
    const { transaction, depths, consumer, broker, statistics } = await at_work();
    await transaction.rollback();
    expect((await consumer.receive()).message.body).to.equal(1);
    expect(depths()).to.eql([1, 0, 0]);
    expect(broker.statistics().bytes).to.equal(statistics('in').bytes);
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
