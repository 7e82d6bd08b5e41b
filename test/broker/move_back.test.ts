import { expect } from 'chai';
import { durable, with_store } from '../store/support';
import { refusal_of, started } from './support';
import { available, bodies, end, put, range, reader } from './traffic';

const from = (origin, body) => ({ body, message_annotations: { 'x-opt-original-address': origin } });

describe('move_back', () => {
  it('returns dead letters in order, as they were before they failed, and a restart keeps that', async () => {
    const first = await with_store({ addresses: { q: { max_attempts: 1 } } });
    const absolute_expiry_time = new Date(Date.now() + 600_000);
    const annotated = durable('b', { message_annotations: { 'x-own': 'kept' }, absolute_expiry_time });
    await put(first.client, 'q', durable('a'), annotated, durable('c'));
    const consumer = await reader(first.client, 'q');
    for (const { delivery } of await available(consumer)) delivery.modified({ delivery_failed: true });
    await end(consumer);
    expect(await first.broker.move_back('dead-letter', { limit: 2 })).to.equal(2);

    const { client } = await first.restart();
    const messages = (await available(await reader(client, 'q'))).map(({ message }) => message);
    expect(messages.map((each) => [each.body, each.delivery_count ?? 0, each.message_annotations])).to.eql([
      ['a', 0, undefined],
      ['b', 0, { 'x-own': 'kept' }],
    ]);
    expect(await bodies(await reader(client, 'dead-letter'))).to.eql(['c']);
  });

  it("returns a subscription's message to that subscription alone", async () => {
    const { broker, connect, statistics } = await started({
      addresses: { t: { type: 'topic', subscriptions: { a: {}, b: {} } } },
    });
    await put(connect(), 'dead', from('t::a', 1));
    expect(await broker.move_back('dead')).to.equal(1);
    expect([statistics('t::a').depth, statistics('t::b').depth]).to.eql([1, 0]);
  });

  it('leaves a message that is with a consumer, or whose origin is gone, full or no queue', async () => {
    const addresses = { q: { max_messages: 1 }, t: { type: 'topic' }, any: { type: 'anycast' } };
    const { broker, connect, statistics } = await started({ addresses });
    const client = connect();
    const origins = ['q', 'gone', 't', 'any', 'dead', '$management', 7, 'q', 'q'];
    await put(client, 'dead', ...origins.map(from), 'plain');
    const holder = await reader(client, 'dead', { credit_window: 0 });
    holder.add_credit(1);
    await holder.receive();
    expect(await broker.move_back('dead')).to.equal(1);
    expect([statistics('dead').depth, statistics('gone')]).to.eql([9, undefined]);
    expect(await bodies(await reader(client, 'q'))).to.eql([7]);
  });

  it('holds only a part of a stored backlog in memory at a time', async () => {
    const { broker, client, statistics } = await with_store({ addresses: { q: {} } });
    await put(
      client,
      'dead',
      ...range(40).map(() => ({ ...from('q', Buffer.alloc(500_000)), durable: true })),
    );
    const moved = broker.move_back('dead');
    expect(broker.statistics().bytes).to.be.within(1e6, 5e6);
    expect([await moved, statistics('q').depth]).to.eql([40, 40]);
  });

  it('does not chase messages that die again while it runs', async () => {
    const { broker, connect } = await started({ addresses: { q: { dead_letter_address: 'dead' } } });
    const client = connect();
    await put(client, 'dead', ...range(5000).map((n) => from('q', n)));
    const receiver = await client.open_receiver({ source: 'q', autoaccept: false }).opened();
    receiver.on('message', ({ delivery }) => delivery.reject());
    expect(await broker.move_back('dead')).to.equal(5000);
  });

  it('refuses what is not a queue, and a bad limit', async () => {
    const { broker } = await started({ addresses: { q: {}, t: { type: 'topic' } } });
    expect(await refusal_of(broker.move_back('none'))).to.equal('not-found');
    expect(await refusal_of(broker.move_back('t'))).to.equal('precondition-failed');
    expect(await refusal_of(broker.move_back('q', { limit: 1.5 }))).to.equal('invalid-field');
  });
});
