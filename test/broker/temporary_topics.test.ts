import { expect } from 'chai';
import { types } from '../../lib';
import { started } from './support';
import { bodies, end, expect_refusal, put, reader } from './traffic';

/** Makes a temporary topic as Qpid JMS does, with a sender that it never sends on. */
async function temporary_topic(connection, capabilities = 'temporary-topic') {
  const creator = await connection.open_sender({ target: { dynamic: true, capabilities } }).opened();
  return { creator, address: creator.target.address };
}

describe("the broker's temporary topics", () => {
  for (const capability of ['temporary-topic', 'topic']) {
    it(`give each subscriber what is sent after it came, with the capability ${capability}`, async () => {
      const { connect } = await started();
      const [owner, other] = [connect(), connect()];
      const { creator, address } = await temporary_topic(owner, capability);
      expect([creator.target.capabilities].flat()).to.eql([capability]);
      await put(other, address, 'unheard');
      const subscribers = [await reader(owner, address), await reader(owner, address)];
      await put(other, address, 1, 2);
      for (const subscriber of subscribers) expect(await bodies(subscriber)).to.eql([1, 2]);
    });
  }

  it('can be made by their first subscriber', async () => {
    const client = (await started()).connect();
    const first = await reader(client, { dynamic: true, capabilities: 'temporary-topic' });
    const second = await reader(client, first.source.address);
    await put(client, first.source.address, 1);
    expect([await bodies(first), await bodies(second)]).to.eql([[1], [1]]);
    first.close();
    await expect_refusal(second, 'resource-deleted');
  });

  it('cannot be read by another connection, by name, by a named subscription or by a pattern', async () => {
    const { connect } = await started();
    const [owner, other] = [connect(), connect()];
    const { address } = await temporary_topic(owner);
    await expect_refusal(other.open_consumer(address), 'unauthorized-access');
    await expect_refusal(other.open_consumer(`${address}::mine`), 'not-found');
    const patterns = [await reader(other, '#'), await reader(other, '$temp/+')];
    await put(owner, address, 1);
    expect(await Promise.all(patterns.map(bodies))).to.eql([[], []]);
  });

  it('take their links, subscriptions and messages with them', async () => {
    const { connect, broker } = await started();
    const client = connect();
    const { creator, address } = await temporary_topic(client);
    await end(await reader(client, { address, durable: 1 }, { name: 'away' }), 'detach');
    const links = [
      await reader(client, address),
      await reader(client, { address, durable: 1 }),
      await reader(client, { address, capabilities: 'shared' }),
      await put(connect(), address, 1),
    ];
    creator.close();
    await Promise.all(links.map((link) => expect_refusal(link, 'resource-deleted')));
    expect(broker.statistics()).to.deep.include({ bytes: 0, addresses: [] });
    await expect_refusal(client.open_sender(address), 'not-found');
    await reader(client, { address: 't', capabilities: 'topic', durable: 1 }, { name: 'away' });
  });

  it('serve an owner who has no rights on their names', async () => {
    const { connect } = await started({ users: { u: { password: 'p', send: ['a'], receive: ['a'] } } });
    const client = connect({ username: 'u', password: 'p' });
    const { address } = await temporary_topic(client);
    const subscriber = await reader(client, address);
    await put(client, address, 1);
    expect(await bodies(subscriber)).to.eql([1]);
  });
});

describe("the broker's guesses at a type of address", () => {
  it('let a reply reach a dynamic queue that its sender takes for a topic', async () => {
    const { connect } = await started();
    const replies = await reader(connect(), { dynamic: true });
    await put(connect(), { address: replies.source.address, capabilities: 'topic' }, 1);
    expect(await bodies(replies)).to.eql([1]);
  });

  it('follow x-opt-jms-dest on the relay, also under a topic', async () => {
    const { connect, statistics } = await started();
    const sent_as = (to, type) => ({ to, message_annotations: { 'x-opt-jms-dest': types.wrap_byte(type) } });
    await put(connect(), {}, sent_as('a', 1), sent_as('a/b', 0));
    expect([statistics('a').type, statistics('a/b').type]).to.eql(['topic', 'queue']);
  });
});
