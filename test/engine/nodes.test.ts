import { expect } from 'chai';
import { filter, types } from '../../lib';
import { reconnect } from '../promises/support';
import { client_and_server, next, record, rejection } from '../support/events';
import { attach_frame, dialled, kinds, opened, served, with_receiver } from '../support/peer';

const as = (product, version?) => ({ properties: { product, version } });
const RABBITMQ_3 = as('RabbitMQ', '3.10.8');
const RABBITMQ_4 = as('RabbitMQ', '4.3.5');
const ARTEMIS = as('apache-activemq-artemis', '2.57.0');

/** The terminus that a link asks such a peer for. */
async function asked(open, method, options) {
  const { peer, connection } = await dialled();
  connection[method](options);
  await peer.answer_open(open);
  await peer.answer_begin();
  const { source, target } = await peer.expect('attach');
  return method === 'open_sender' ? target : source;
}

describe('a queue or a topic', () => {
  for (const [open, queue, topic] of [
    [{}, 'a/b c', 'a/b c'],
    [ARTEMIS, 'a/b c', 'a/b c'],
    [as('ActiveMQ', '6.3.3'), 'queue://a/b c', 'topic://a/b c'],
    [as('Apache Qpid Broker-J Core', '9.2.0'), 'a/b c', 'amq.topic/a/b c'],
    [RABBITMQ_3, '/queue/a%2Fb c', '/topic/a%2Fb c'],
    [RABBITMQ_4, '/queues/a%2Fb%20c', '/exchanges/amq.topic/a%2Fb%20c'],
  ]) {
    it(`is spelt for ${Object.values(open.properties ?? ['an unknown peer']).join(' ')}, once its open has come`, async () => {
      expect(await asked(open, 'open_consumer', { queue: 'a/b c' })).to.deep.include({
        address: queue,
        capabilities: ['queue'],
      });
      expect(await asked(open, 'open_sender', { topic: 'a/b c' })).to.deep.include({
        address: topic,
        capabilities: ['topic'],
      });
    });
  }

  it('keeps the other fields of its terminus', async () => {
    const source = { durable: 2, capabilities: ['shared', 'topic'] };
    expect(await asked({}, 'open_receiver', { topic: 'news', source })).to.eql({
      kind: 'source',
      address: 'news',
      durable: 2,
      capabilities: ['topic', 'shared'],
    });
  });

  it('is declared durable on RabbitMQ 3, unless the terminus says otherwise', async () => {
    expect((await asked(RABBITMQ_3, 'open_sender', { queue: 'q' })).durable).to.equal(1);
    expect((await asked(RABBITMQ_3, 'open_sender', { queue: 'q', target: { durable: 0 } })).durable).to.equal(
      0,
    );
  });

  it('is spelt anew for the broker that a reconnect reaches', async () => {
    const setup = await with_receiver({
      open: RABBITMQ_4,
      link: { source: {}, queue: 'q' },
      options: { reconnect: 1 },
    });
    const second = await reconnect(setup);
    await second.answer_begin();
    await second.expect('attach', { 'source.address': 'q' });
  });

  for (const [given, address] of [
    [{ address: '/queues/q' }, '/queues/q'],
    [{ address: 'other' }, 'other'],
    [{ timeout: 5 }, '/queues/q'],
  ]) {
    it(`attaches again to ${address} after set_source(${JSON.stringify(given)})`, async () => {
      const { receiver, peer } = await with_receiver({ open: RABBITMQ_4, link: { source: {}, queue: 'q' } });
      receiver.set_source(given);
      receiver.detach();
      receiver.open();
      await peer.expect('detach');
      peer.send('detach', { handle: 0 });
      await peer.expect('attach', { 'source.address': address });
    });
  }

  it('fails clearly for a receiver from a topic of RabbitMQ 4, and sends no attach', async () => {
    const { peer, connection } = await opened({ open: RABBITMQ_4 });
    const error = await rejection(connection.open_consumer({ topic: 'news' }).receive());
    expect([error.condition, await kinds(peer)]).to.eql(['amqp:not-implemented', ['begin']]);
  });

  it('throws for both at once, or for an empty name', async () => {
    const { connection } = await opened();
    for (const options of [{ queue: 'a', topic: 'b' }, { queue: '' }])
      expect(() => connection.open_sender(options)).to.throw(TypeError, 'one queue or topic');
  });

  it("gives way to an address, since rhea's programs may keep data under those names", async () => {
    const target = await asked(RABBITMQ_4, 'open_sender', { target: 'mine', queue: 'a', topic: 'b' });
    expect(target).to.eql({ kind: 'target', address: 'mine' });
  });
});

describe('a dynamic node', () => {
  for (const [given, sent] of [
    [undefined, ['temporary-queue']],
    ['rabbitmq:volatile-queue', ['rabbitmq:volatile-queue']],
  ]) {
    it(`is asked of RabbitMQ 4 with an array of capabilities, given ${given}`, async () => {
      const source = { dynamic: true, capabilities: given };
      expect((await asked(RABBITMQ_4, 'open_receiver', { source })).capabilities).to.eql(sent);
    });
  }

  for (const [method, terminus] of Object.entries({ open_consumer: 'source', open_sender: 'target' })) {
    it(`is refused by a server whose handlers name no ${terminus}`, async () => {
      const { connection } = await client_and_server();
      const link = connection[method]({ [terminus]: { dynamic: true } });
      expect(await rejection(link.closed())).to.include({ condition: 'amqp:not-implemented' });
    });
  }

  it('is not refused by a server that has sent on it', async () => {
    const { peer, container } = await served();
    container.on('sender_open', ({ sender }) => sender.send({}));
    peer.write(attach_frame({ role: true, source: { dynamic: true } }));
    expect(await kinds(peer)).to.eql(['attach']);
  });
});

describe("a sender's source", () => {
  it('lists the four outcomes, unless the application lists its own', async () => {
    const { peer, connection } = await opened();
    connection.open_sender('q');
    connection.open_sender({ target: 'q', source: { outcomes: ['amqp:accepted:list'] } });
    await peer.answer_begin();
    const names = ['accepted', 'rejected', 'released', 'modified'];
    await peer.expect('attach', { 'source.outcomes': names.map((name) => `amqp:${name}:list`) });
    await peer.expect('attach', { 'source.outcomes': ['amqp:accepted:list'] });
  });
});

describe("links that are opened before the peer's begin", () => {
  it('wait for its handle_max, and only those past it fail', async () => {
    const { peer, connection } = await opened();
    const links = [0, 1, 2].map(() => connection.open_sender('q'));
    const refused = rejection(links[2].opened());
    expect(await kinds(peer)).to.eql(['begin', 'attach']);
    peer.begin({ remote_channel: 0, handle_max: 1 });
    expect((await peer.sync()).map(({ handle }) => handle)).to.eql([1]);
    expect((await refused).message).to.include('handle_max');
  });
});

describe("a receiver's filter", () => {
  const SELECTOR = filter.selector('a = 1');
  const OFFSET = {
    'rabbitmq:stream-offset-spec': types.wrap_described('first', 'rabbitmq:stream-offset-spec'),
  };

  async function answered(open, source, answer) {
    const { peer, connection } = await opened({ open });
    const receiver = connection.open_receiver({ source: { address: 'q', ...source } });
    const events = record(receiver);
    await peer.answer_begin();
    await peer.answer_attach(answer);
    return { receiver, events, frames: await peer.sync() };
  }

  for (const [what, open, answer] of [
    ['left out by a broker', ARTEMIS, { source: { address: 'q' } }],
    ['repeated by RabbitMQ 3, which ignores it', RABBITMQ_3, {}],
  ]) {
    it(`fails the link before any credit when it is ${what}`, async () => {
      const { receiver, events, frames } = await answered(open, { filter: SELECTOR }, answer);
      expect([events, frames.map(({ kind }) => kind)]).to.eql([['receiver_error'], ['detach']]);
      expect(receiver.error.description).to.include('jms-selector');
    });
  }

  it('leaves a durable subscription in place when it fails', async () => {
    const { frames } = await answered(RABBITMQ_3, { filter: SELECTOR, durable: 2 }, {});
    expect(frames[0]).to.include({ kind: 'detach', closed: false });
  });

  for (const [what, open, given, answer] of [
    ['repeated by a broker', ARTEMIS, SELECTOR, {}],
    ['only a name with no value', ARTEMIS, { 'jms-selector': undefined }, { source: { address: 'q' } }],
    ["RabbitMQ 3's own", RABBITMQ_3, OFFSET, {}],
    ['left out by an unknown peer, which may still apply it', {}, SELECTOR, { source: { address: 'q' } }],
  ]) {
    it(`stands when it is ${what}`, async () => {
      const { events, frames } = await answered(open, { filter: given }, answer);
      expect([events, frames.map(({ kind }) => kind)]).to.eql([['receiver_open'], ['flow']]);
    });
  }
});

describe('a link that is refused because the broker still holds it', () => {
  async function refuse(peer, error = { condition: 'amqp:resource-locked' }) {
    const { handle } = await peer.answer_attach({ source: null });
    peer.send('detach', { handle, closed: true, error });
    await peer.skip_to('detach');
  }

  async function reconnected() {
    const setup = await with_receiver({ options: { reconnect: 1 } });
    const peer = await reconnect(setup);
    await peer.answer_begin();
    return { ...setup, peer, events: record(setup.receiver, ['receiver_error', 'receiver_close']) };
  }

  it('attaches again after a reconnect, and raises no error', async () => {
    const { peer, receiver, events } = await reconnected();
    await refuse(peer);
    expect(await kinds(peer)).to.eql([]);
    await refuse(peer, {
      condition: 'amqp:internal-error',
      description: 'Maximum Consumer Limit Reached on Queue',
    });
    await peer.answer_attach();
    peer.transfer({});
    await next(receiver, 'message');
    expect(events).to.eql([]);
  });

  it('stays refused for any other reason', async () => {
    const { peer, events } = await reconnected();
    await refuse(peer, { condition: 'amqp:not-found' });
    expect(events).to.eql(['receiver_error', 'receiver_close']);
  });

  it('stays refused on its first attach', async () => {
    const { peer, connection } = await opened();
    const refused = rejection(connection.open_consumer('q').receive());
    await peer.answer_begin();
    await refuse(peer);
    expect((await refused).condition).to.equal('amqp:resource-locked');
  });
});
