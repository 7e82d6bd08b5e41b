import { expect } from 'chai';
import { filter } from '../../lib';
import { create_broker } from '../../lib/broker';
import { started } from './support';
import { bodies, end, expect_refusal, put, range, reader, round_trip } from './traffic';

const held = (consumer) => Array.from({ length: consumer.queued }, () => consumer.try_receive().message.body);

async function with_credit(client, source, credit, properties = {}) {
  const consumer = await reader(client, source, { credit_window: 0, properties });
  consumer.add_credit(credit);
  await round_trip(client);
  return consumer;
}

describe('a consumer of lower priority', () => {
  it('gets messages only when those above it have no credit', async () => {
    const client = (await started()).connect();
    const low = await with_credit(client, 'q', 10, { priority: -1 });
    const usual = await with_credit(client, 'q', 1);
    const high = [
      await with_credit(client, 'q', 2, { priority: 5 }),
      await with_credit(client, 'q', 2, { 'rabbitmq:priority': 5 }),
    ];
    await put(client, 'q', ...range(7));
    await round_trip(client);
    expect(high.map(held)).to.have.deep.members([
      [0, 2],
      [1, 3],
    ]);
    expect([usual, low].map(held)).to.eql([[4], [5, 6]]);
  });

  it('gets what a selector above it passes over, and all once that consumer has gone', async () => {
    const client = (await started()).connect();
    const low = await with_credit(client, 'q', 10);
    const source = { address: 'q', filter: filter.selector("JMSType = 'mine'") };
    const high = await with_credit(client, source, 10, { priority: 1 });
    await put(client, 'q', { subject: 'mine', body: 'a' }, 'b');
    await round_trip(client);
    expect(held(low)).to.eql(['b']);
    await end(high);
    expect((await low.receive()).message.body).to.equal('a');
  });

  it('does not get a backlog that one above it has credit for, though its connection is busy', async () => {
    const { connect } = await started();
    const client = connect();
    const low = await with_credit(client, 'q', 20);
    const high = await with_credit(client, 'q', 20, { priority: 1 });
    const [sender, transaction] = [client.open_sender('q'), await client.begin_transaction()];
    await Promise.all(range(12).map(() => transaction.send(sender, { body: Buffer.alloc(2 ** 20) })));
    await transaction.commit();
    for (let got = 0; got < 12; got++) await high.receive();
    expect(low.queued).to.equal(0);
  });

  it('is refused if its priority is not a whole number', async () => {
    const { connect, statistics } = await started();
    const client = connect();
    await put(client, 'q', 'kept');
    for (const priority of ['5', 1.5])
      await expect_refusal(client.open_consumer({ source: 'q', properties: { priority } }), 'invalid-field');
    expect(statistics('q')).to.include({ consumers: 0, delivered: 0 });
    expect(await bodies(await reader(client, 'q'))).to.eql(['kept']);
  });
});

describe('a forwarder of lower priority', () => {
  for (const direction of ['out', 'in']) {
    it(`carries ${direction} only what other consumers do not take`, async () => {
      const remote = await started();
      const local = await started({
        forwarders: [{ direction, address: 'q', url: remote.url, priority: -1 }],
      });
      const [near, far] = (direction === 'out' ? [local, remote] : [remote, local]).map((each) =>
        each.connect(),
      );
      const overflow = await reader(far, 'q');
      await put(near, 'q', 'nobody else');
      await overflow.receive();
      const worker = await with_credit(near, 'q', 3);
      await put(near, 'q', ...range(4));
      expect((await overflow.receive()).message.body).to.equal(3);
      await round_trip(near);
      expect(held(worker)).to.eql([0, 1, 2]);
      await local.broker.close();
    });
  }

  it('needs a whole number', () => {
    const forwarders = [{ direction: 'out', address: 'q', url: 'amqp://127.0.0.1:1', priority: 0.5 }];
    expect(() => create_broker({ forwarders })).to.throw('must be a whole number');
  });
});
