import { expect } from 'chai';
import { filter } from '../../lib';
import { started } from './support';
import { bodies, end, expect_refusal, put, range, reader, round_trip } from './traffic';

const with_topic = (subscriptions = {}) => started({ addresses: { t: { type: 'topic', subscriptions } } });
const durable = (...capabilities) => ({ address: 't', durable: 2, expiry_policy: 'never', capabilities });

describe("the broker's subscriptions", () => {
  it('keep messages under a declared name, up to max_consumers', async () => {
    const client = (
      await with_topic({ all: { max_consumers: 1 }, urgent: { selector: 'JMSPriority > 5' } })
    ).connect();
    await put(client, 't', { priority: 9, body: 1 }, 2);
    const first = await reader(client, 't::all');
    await expect_refusal(client.open_consumer('t::all'), 'resource-limit-exceeded');
    expect([await bodies(first), await bodies(await reader(client, 't::urgent'))]).to.eql([[1, 2], [1]]);
    await end(first);
    await reader(client, 't::all');
  });

  it('are made by name on demand, and outlast their consumer', async () => {
    const client = (await started()).connect();
    await end(await reader(client, 't::mine'));
    await put(client, 't', 1);
    expect(await bodies(await reader(client, 't::mine'))).to.eql([1]);
  });

  it('go with their link unless durable', async () => {
    const { connect, broker } = await with_topic();
    const client = connect();
    const consumer = await reader(client, 't', { credit_window: 0 });
    await put(client, 't', 1);
    await end(consumer, 'detach');
    expect(broker.statistics().bytes).to.equal(0);
  });

  for (const [how, kept] of [
    ['detach', [1]],
    ['close', []],
  ] as const) {
    it(`that are durable hold ${kept.length} of 1 after a ${how}`, async () => {
      const client = (await with_topic()).connect();
      await end(await reader(client, durable(), { name: 's' }), how);
      await put(client, 't', 1);
      expect(await bodies(await reader(client, durable(), { name: 's' }))).to.eql(kept);
    });
  }

  it('that are durable belong to a container id and a link name', async () => {
    const { connect } = await with_topic();
    const subscribe = (container_id, name) => reader(connect({ container_id }), durable(), { name });
    const { connection } = await subscribe('a', 's');
    await expect_refusal(connection.open_consumer({ source: durable(), name: 's' }), 'resource-locked');
    connection.close();
    await connection.closed();
    await put(connect(), 't', 1);
    const readers = await Promise.all([subscribe('b', 's'), subscribe('a', 'other'), subscribe('a', 's')]);
    expect(await Promise.all(readers.map(bodies))).to.eql([[], [], [1]]);
  });

  it('start afresh with another selector', async () => {
    const client = (await with_topic()).connect();
    await end(await reader(client, durable(), { name: 's' }), 'detach');
    await put(client, 't', 1);
    expect(
      await bodies(await reader(client, { ...durable(), filter: filter.selector('TRUE') }, { name: 's' })),
    ).to.eql([]);
  });

  it('do not start afresh while they are in use', async () => {
    const client = (await with_topic()).connect();
    await reader(client, durable('shared'), { name: 's' });
    const source = { ...durable('shared'), filter: filter.selector('TRUE') };
    await expect_refusal(client.open_consumer({ source, name: 's|2' }), 'resource-locked');
  });

  it('are found by a null source, to be closed', async () => {
    const client = (await with_topic()).connect();
    const look_up = () => {
      const link = client.open_consumer({ name: 's' });
      link.set_source(null);
      return link;
    };
    await end(await reader(client, durable(), { name: 's' }), 'detach');
    const found = await look_up().opened();
    expect(found.source.address).to.equal('t');
    await end(found);
    await expect_refusal(look_up(), 'not-found');
  });

  it('are not found by a null source while they are in use', async () => {
    const { connect } = await with_topic();
    const subscriber = await reader(connect(), durable('shared', 'global'), { name: 's|global' });
    const link = connect().open_consumer({ name: 's|global', desired_capabilities: ['shared', 'global'] });
    link.set_source(null);
    await expect_refusal(link, 'resource-locked');
    await put(connect(), 't', 1);
    expect(await bodies(subscriber)).to.eql([1]);
  });

  it('that are durable are one under a name, shared or not', async () => {
    const client = (await with_topic()).connect();
    await end(await reader(client, durable('shared'), { name: 's' }), 'detach');
    await put(client, 't', 1);
    expect(await bodies(await reader(client, durable(), { name: 's' }))).to.eql([1]);
    await expect_refusal(client.open_consumer({ source: durable('shared'), name: 's|2' }), 'resource-locked');
  });

  for (const [capabilities, ids, total] of [
    [['shared'], 'aa', 4],
    [['shared'], 'ab', 8],
    [['shared', 'global'], 'ab', 4],
  ] as const) {
    it(`that are ${capabilities.join(' and ')} give containers ${[...ids]} ${total} copies of 4`, async () => {
      const { connect } = await with_topic();
      const readers = await Promise.all(
        [...ids].map((container_id, n) =>
          reader(connect({ container_id }), durable(...capabilities), { name: `s|${n}` }),
        ),
      );
      await Promise.all(readers.map(({ connection }) => round_trip(connection)));
      await put(connect(), 't', ...range(4));
      expect((await Promise.all(readers.map(bodies))).map(({ length }) => length)).to.eql([
        total / 2,
        total / 2,
      ]);
    });
  }

  it('that are shared but not durable go with their last link', async () => {
    const { connect, broker } = await with_topic();
    const client = connect();
    const share = (name) =>
      reader(client, { address: 't', capabilities: 'shared' }, { name, credit_window: 0 });
    const [a, b] = [await share('s'), await share('s|2')];
    await put(client, 't', 1);
    await end(a);
    expect(broker.statistics().bytes).to.be.above(0);
    await end(b, 'detach');
    expect(broker.statistics().bytes).to.equal(0);
  });
});
