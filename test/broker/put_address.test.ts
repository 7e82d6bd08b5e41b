import { expect } from 'chai';
import { durable, with_store } from '../store/support';
import { rejection } from '../support/events';
import { listing, refusal_of, started } from './support';
import { bodies, end, fill, put, range, reader, round_trip } from './traffic';

describe('put_address', () => {
  it('creates addresses and subscriptions, even where clients may not', async () => {
    const { broker, connect } = await started({ auto_create: false });
    await broker.put_address('q');
    await broker.put_address('t', { type: 'topic', subscriptions: { a: {} } });
    await broker.put_address('t::b', { max_consumers: 1 });
    expect(await listing(broker)).to.eql({
      q: ['managed', { type: 'queue' }],
      t: ['managed', { type: 'topic' }],
      't::a': ['managed', {}],
      't::b': ['managed', { max_consumers: 1 }],
    });
    await put(connect(), 't', 1);
    expect(await bodies(await reader(connect(), 't::b'))).to.eql([1]);
  });

  for (const [target, options] of [
    ['q', {}],
    ['t', { type: 'topic', subscriptions: { s: {} } }],
  ] as const) {
    it(`wakes the producers of ${target} when its limit is raised`, async () => {
      const { broker, connect } = await started({ addresses: { [target]: { ...options, max_messages: 2 } } });
      const sender = connect().open_sender(target);
      expect(await fill(sender)).to.equal(2);
      await broker.put_address(target, { max_messages: 5 });
      expect(await fill(sender)).to.equal(3);
    });
  }

  it("passes a topic's policy to all that inherits it, and makes the queue that it names", async () => {
    const { broker, connect } = await started({
      addresses: {
        t: { type: 'topic', subscriptions: { plain: {}, own: { dead_letter_address: 'own' } } },
        't/apart': { type: 'topic', subscriptions: { s: {} } },
      },
    });
    const client = connect();
    const consumers = [];
    for (const source of ['t::plain', 't::own', 't/below::s', 't/+', 't/apart::s'])
      consumers.push(await reader(client, source));
    await broker.put_address('t', { dead_letter_address: 'dead' });
    for (const topic of ['t', 't/below', 't/apart']) await put(client, topic, topic);
    for (const consumer of consumers) (await consumer.receive()).delivery.reject();
    await round_trip(client);
    expect(await bodies(await reader(client, 'dead'))).to.eql(['t', 't/below', 't/below']);
    expect(await bodies(await reader(client, 'own'))).to.eql(['t']);
  });

  it("keeps a reader's queue once it takes dead letters", async () => {
    const users = { ada: { password: 'x', receive: ['#'] } };
    const { broker, connect, statistics } = await started({ users });
    const consumer = await reader(connect({ username: 'ada', password: 'x' }), 'dead');
    await broker.put_address('q', { dead_letter_address: 'dead' });
    await end(consumer);
    expect(statistics('dead')).to.include({ consumers: 0 });
  });

  it('applies a new selector to later messages only', async () => {
    const { broker, connect } = await started({
      addresses: { t: { type: 'topic', subscriptions: { s: {} } } },
    });
    const numbered = (n) => ({ body: n, application_properties: { n } });
    await put(connect(), 't', numbered(1));
    await broker.put_address('t::s', { selector: 'n > 2' });
    await put(connect(), 't', numbered(2), numbered(3));
    expect(await bodies(await reader(connect(), 't::s'))).to.eql([1, 3]);
  });

  it('changes nothing when it is refused', async () => {
    const addresses = { q: { max_messages: 1 }, t: { type: 'topic' } };
    const { broker } = await started({ addresses, max_addresses: 5 });
    await broker.put_address('managed');
    const before = await listing(broker);
    for (const [name, options, condition] of [
      ['q', { max_mesages: 1 }, 'invalid-field'],
      ['q', 'topic', 'invalid-field'],
      ['q', { subscriptions: { s: {} } }, 'invalid-field'],
      ['t::s', { selector: 'a =' }, 'invalid-field'],
      ...[7, '', '$q', 'a/#', 't::', 't::$s', 't::a::b'].map((name) => [name, {}, 'invalid-field']),
      ['managed', { type: 'topic' }, 'precondition-failed'],
      ['q', { expiry_address: 'new', dead_letter_address: 't' }, 'precondition-failed'],
      ['new', { type: 'topic', dead_letter_address: 'new' }, 'precondition-failed'],
      ['q::s', {}, 'precondition-failed'],
      ['none::s', {}, 'not-found'],
      ['new', { type: 'topic', max_attempts: 1, subscriptions: { s: {} } }, 'resource-limit-exceeded'],
    ]) {
      expect(await refusal_of(broker.put_address(name, options)), `${name}`).to.equal(condition);
    }
    expect(await listing(broker)).to.eql(before);
  });

  it('is kept by a restart, unless the options declare the name', async () => {
    const first = await with_store({ addresses: { declared: { type: 'topic', max_messages: 1 } } });
    for (const name of ['declared/a', 'declared/b/c']) await put(first.client, name, 1);
    await reader(first.client, 'declared::s');
    await first.broker.put_address('declared', { max_messages: 2 });
    await first.broker.put_address('declared/b', { type: 'topic', max_messages: 3 });
    await first.broker.put_address('declared::s', { selector: 'n = 1' });
    await first.broker.put_address('q', { max_attempts: 1 });
    await put(first.client, 'q', durable('kept'));
    const { broker, statistics } = await first.restart();
    expect(await listing(broker)).to.eql({
      'dead-letter': ['demand', { type: 'queue' }],
      declared: ['declared', { type: 'topic', max_messages: 1 }],
      'declared/a': ['demand', { type: 'topic', max_messages: 1 }],
      'declared/b': ['managed', { type: 'topic', max_messages: 3 }],
      'declared/b/c': ['demand', { type: 'topic', max_messages: 3 }],
      'declared::s': ['managed', { selector: 'n = 1' }],
      q: ['managed', { type: 'queue', max_attempts: 1 }],
    });
    expect(statistics('q').depth).to.equal(1);
  });

  it('rejects when the broker closes before the sync, and after that', async () => {
    const { broker } = await with_store();
    const journal = broker.directory.storage.journal;
    journal.after_sync = () => {};
    const unsynced = refusal_of(broker.put_address('q'));
    await broker.close();
    expect([await unsynced, await refusal_of(broker.put_address('r'))]).to.eql([
      'illegal-state',
      'illegal-state',
    ]);
  });
});

describe('list_addresses', () => {
  it('pages in order of name, while addresses come and go', async () => {
    const { broker } = await started({ addresses: { c: {}, 'b/2': {}, 'b/1': {}, a: {}, 'b/4': {}, b: {} } });
    const page = async (paging) => {
      const { items, next } = await broker.list_addresses(paging);
      return [items.map(({ name }) => name), next];
    };
    expect(await page({ prefix: 'b/', limit: 2 })).to.eql([['b/1', 'b/2'], 'b/2']);
    await broker.delete_address('b/2');
    await broker.put_address('b/3');
    expect(await page({ prefix: 'b/', after: 'b/2', limit: 2 })).to.eql([['b/3', 'b/4'], undefined]);
    expect(await page({ after: 'b/3' })).to.eql([['b/4', 'c'], undefined]);
    for (const paging of [{ limit: 0 }, { prefix: 1 }, 'b'])
      expect((await rejection(broker.list_addresses(paging))).condition).to.equal('amqp:invalid-field');
  });

  it('gives each name once, 100 at a time', async () => {
    const names = range(2050).map((n) => `q${n}`);
    const { broker } = await started({ addresses: Object.fromEntries(names.map((name) => [name, {}])) });
    const pages = [await broker.list_addresses()];
    while (pages.at(-1).next) pages.push(await broker.list_addresses({ after: pages.at(-1).next }));
    expect(pages).to.have.length(21);
    expect(pages.flatMap(({ items }) => items.map(({ name }) => name))).to.eql(names.sort());
  });
});
