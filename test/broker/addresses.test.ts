import { expect } from 'chai';
import { filter, message, types } from '../../lib';
import { next, rejection } from '../support/events';
import { started } from './support';
import { bodies, end, expect_refusal, put, range, reader, round_trip } from './traffic';

const topic = (address) => ({ address, capabilities: 'topic' });

describe("the broker's addresses", () => {
  it('are queues by default, and topics on request', async () => {
    const { connect, statistics } = await started();
    const client = connect();
    await put(client, 'q', 1, 2);
    await put(client, topic('t'), 1);
    expect(statistics('q')).to.include({ type: 'queue', depth: 2 });
    expect(statistics('t')).to.include({ type: 'topic', depth: 0 });
    expect(await bodies(await reader(client, 'q'))).to.eql([1, 2]);
  });

  it('are not found when auto_create is off', async () => {
    const client = (
      await started({ auto_create: false, addresses: { q: {}, t: { type: 'topic' } } })
    ).connect();
    await put(client, 'q', 1);
    const links = [client.open_sender('x'), client.open_consumer('x'), client.open_consumer('t::x')];
    await Promise.all(links.map((link) => expect_refusal(link, 'not-found')));
    expect(links[0].remote.attach.target).to.not.exist;
    expect(links[1].remote.attach.source).to.not.exist;
    expect((await rejection(client.open_sender({ target: {} }).deliver({ to: 'x' }))).condition).to.equal(
      'amqp:not-found',
    );
  });

  it('stop at max_addresses', async () => {
    const client = (await started({ max_addresses: 1 })).connect();
    await put(client, 'a', 1);
    await expect_refusal(client.open_sender('b'), 'resource-limit-exceeded');
  });

  it("copy a topic's messages to those who have subscribed", async () => {
    const client = (await started()).connect();
    const early = await reader(client, topic('t'));
    await put(client, 't', 1);
    const late = await reader(client, 't');
    await put(client, 't', 2);
    expect([await bodies(early), await bodies(late)]).to.eql([[1, 2], [2]]);
  });

  it('match + to one level, and # to one or more', async () => {
    const client = (await started({ addresses: { a: { type: 'topic' } } })).connect();
    await put(client, 'a/b', 'before');
    const readers = await Promise.all(['a/+', 'a/#', '+/+/c'].map((pattern) => reader(client, pattern)));
    for (const name of ['a', 'a/b', 'a/b/c']) await put(client, name, name);
    expect(await Promise.all(readers.map(bodies))).to.eql([['a/b'], ['a/b', 'a/b/c'], ['a/b/c']]);
  });

  it('relay by the to field', async () => {
    const client = (await started()).connect();
    const relay = await put(client, {}, { to: 'a', body: 1 }, { to: 'b', body: 2 });
    expect(client.offered_capabilities).to.include('ANONYMOUS-RELAY');
    expect((await rejection(relay.deliver({ body: 3 }))).condition).to.equal('amqp:precondition-failed');
    expect(await bodies(await reader(client, 'b'))).to.eql([2]);
  });

  for (const how of ['close', 'detach']) {
    it(`include dynamic ones, which go at their link's ${how}`, async () => {
      const { broker, connect } = await started();
      const [owner, other] = [connect(), connect()];
      const replies = await reader(owner, { dynamic: true });
      const { address } = replies.source;
      const deleted = expect_refusal(await put(other, address, 1), 'resource-deleted');
      expect((await replies.receive()).message.body).to.equal(1);
      await end(replies, how);
      await deleted;
      await expect_refusal(other.open_sender(address), 'not-found');
      expect(broker.statistics()).to.deep.include({ bytes: 0, addresses: [] });
    });
  }

  it('include dynamic targets, which go with their connection', async () => {
    const { connect } = await started();
    const owner = connect();
    const { target } = await put(owner, { dynamic: true }, 1);
    const deleted = expect_refusal(await put(connect(), target.address, 2), 'resource-deleted');
    owner.close();
    await deleted;
  });

  for (const type of ['anycast', 'multicast']) {
    it(`give credit for ${type} only when a consumer does`, async () => {
      const client = (await started({ addresses: { d: { type } } })).connect();
      const sender = await client.open_sender('d').opened();
      const receiver = client.open_receiver({ source: 'd', credit_window: 0 });
      await round_trip(client);
      await round_trip(client);
      expect(sender.credit).to.equal(0);
      receiver.add_credit(3);
      await next(sender, 'sendable');
      expect(sender.credit).to.equal(3);
    });

    it(`release a message for ${type} that has no consumer`, async () => {
      const { connect, broker } = await started({ addresses: { d: { type } } });
      const outcome = await connect().open_sender({ target: {} }).send({ to: 'd' }).outcome();
      expect(message.is_released(outcome)).to.equal(true);
      expect(broker.statistics().bytes).to.equal(0);
    });
  }

  it("give an anycast producer the consumer's outcome", async () => {
    const { connect, statistics } = await started({ addresses: { d: { type: 'anycast' } } });
    const client = connect();
    const consumer = await reader(client, 'd');
    const sender = client.open_sender('d');
    const outcomes = Promise.all(range(3).map((body) => sender.send({ body }).outcome()));
    (await consumer.receive()).delivery.accept();
    (await consumer.receive()).delivery.reject({ condition: 'app:no' });
    await consumer.receive();
    consumer.close();
    const [accepted, rejected, left] = await outcomes;
    expect([message.is_accepted(accepted), rejected.error.condition, message.is_released(left)]).to.eql([
      true,
      'app:no',
      true,
    ]);
    expect(statistics('d')).to.include({ depth: 0, accepted: 1, dead: 1, discarded: 1 });
  });

  it('release what waits at an anycast address when its last consumer leaves', async () => {
    const client = (await started({ addresses: { d: { type: 'anycast' } } })).connect();
    const idle = await reader(client, 'd', { credit_window: 0 });
    const relay = await client.open_sender({ target: {} }).opened();
    const outcome = relay.send({ to: 'd' }).outcome();
    await round_trip(client);
    await round_trip(client);
    idle.close();
    expect(message.is_released(await outcome)).to.equal(true);
  });

  it('that store nothing refuse browsers, anycast selectors and lasting subscriptions', async () => {
    const client = (
      await started({ addresses: { d: { type: 'anycast' }, m: { type: 'multicast' } } })
    ).connect();
    for (const source of [
      { address: 'd', distribution_mode: 'copy' },
      { address: 'd', filter: filter.selector('TRUE') },
      { address: 'm', durable: 1 },
    ]) {
      await expect_refusal(client.open_consumer({ source }), 'not-allowed');
    }
  });

  it('are made as topics by the relay when Qpid JMS says so', async () => {
    const { connect, statistics } = await started();
    await put(connect(), {}, { to: 't', message_annotations: { 'x-opt-jms-dest': types.wrap_byte(1) } });
    expect(statistics('t').type).to.equal('topic');
  });

  it('multicast to all, and go on when the slowest leaves', async () => {
    const client = (await started({ addresses: { d: { type: 'multicast' } } })).connect();
    const [a, b, slow] = await Promise.all(
      [10, 10, 0].map((credit_window) => reader(client, 'd', { credit_window })),
    );
    const sent = put(client, 'd', 1, 2);
    await round_trip(client);
    slow.close();
    await sent;
    expect([await bodies(a), await bodies(b)]).to.eql([
      [1, 2],
      [1, 2],
    ]);
  });
});
