import { expect } from 'chai';
import { durable, with_store } from '../store/support';
import { rejection } from '../support/events';
import { listing, refusal_of, started } from './support';
import { bodies, end, expect_refusal, put, reader, round_trip } from './traffic';

const deleted = (...links) => Promise.all(links.map((link) => expect_refusal(link, 'resource-deleted')));
const DURABLE = { address: 't', durable: 2, expiry_policy: 'never' };

describe('delete_address', () => {
  it("closes a queue's links, and makes no dead letters of what they held", async () => {
    const { broker, connect, statistics } = await started({ addresses: { q: { max_attempts: 1 } } });
    const client = connect();
    const sender = await put(client, 'q', 1, 2);
    const consumer = await reader(client, 'q');
    await consumer.receive();
    await Promise.all([deleted(sender, consumer), broker.delete_address('q')]);
    expect([statistics('q'), broker.statistics().bytes]).to.eql([undefined, 0]);
    expect(await refusal_of(broker.delete_address('q'))).to.equal('not-found');
  });

  it("takes a topic's subscriptions of every kind with it, but not those to patterns", async () => {
    const first = await with_store();
    const { broker, client } = first;
    await broker.put_address('t', { type: 'topic', subscriptions: { named: {} } });
    await end(await reader(client, DURABLE, { name: 'away' }), 'detach');
    const links = [
      await reader(client, 't'),
      await reader(client, 't::named'),
      await reader(client, DURABLE, { name: 'durable' }),
      await reader(client, { address: 't', capabilities: ['shared'] }, { name: 'shared' }),
    ];
    const pattern = await reader(client, '+');
    links.push(await put(client, 't', durable('old')));
    await Promise.all([deleted(...links), broker.delete_address('t')]);
    expect(await bodies(pattern)).to.eql(['old']);
    await end(pattern);
    expect(await listing(broker)).to.eql({});

    await broker.put_address('t', { type: 'topic' });
    const again = await reader(client, DURABLE, { name: 'away' });
    await put(client, 't', 'new');
    expect(await bodies(again)).to.eql(['new']);
    await end(again);
    expect(await listing((await first.restart()).broker)).to.have.keys('t');
  });

  it('closes the consumers of a subscription, and leaves its topic', async () => {
    const { broker, connect } = await started({ addresses: { t: { type: 'topic' } } });
    const client = connect();
    const closed = deleted(await reader(client, 't::named'), await reader(client, DURABLE));
    for (const { name } of (await broker.list_addresses({ prefix: 't::' })).items)
      await broker.delete_address(name);
    await closed;
    expect(await listing(broker)).to.have.keys('t');
  });

  it('refuses a queue for as long as a policy names it', async () => {
    const { broker } = await started({ defaults: { expiry_address: 'old' } });
    await broker.put_address('a', { dead_letter_address: 'dead' });
    await broker.put_address('t', { type: 'topic', subscriptions: { s: { dead_letter_address: 'dead' } } });
    await broker.put_address('a', {});
    for (const name of ['old', 'dead'])
      expect(await refusal_of(broker.delete_address(name))).to.equal('precondition-failed');
    await broker.delete_address('t');
    await broker.delete_address('dead');
    expect(await listing(broker)).to.have.keys('a', 'old');
  });

  it('refuses what a forwarder uses', async () => {
    const { url } = await started();
    const { broker } = await started({
      addresses: { t: { type: 'topic', subscriptions: { s: {} } } },
      forwarders: [{ direction: 'out', address: 't::s', remote_address: 'q', url }],
      on_error: () => {},
    });
    for (const name of ['t', 't::s'])
      expect(await refusal_of(broker.delete_address(name))).to.equal('precondition-failed');
  });

  it('fails, as a whole, a transaction that has sent to the address', async () => {
    const { broker, connect, statistics } = await started();
    const client = connect();
    const senders = [await put(client, 'kept'), await put(client, 'q')];
    const transaction = await client.begin_transaction();
    for (const sender of senders) await transaction.send(sender, { body: 1 });
    await Promise.all([deleted(senders[1]), broker.delete_address('q')]);
    await rejection(transaction.commit());
    expect([statistics('kept').depth, broker.statistics().bytes]).to.eql([0, 0]);
  });

  it('lets a transaction commit that has taken from the address', async () => {
    const { broker, client, statistics } = await with_store();
    await put(client, 'q', durable(1));
    const consumer = await reader(client, 'q');
    const transaction = await client.begin_transaction();
    transaction.accept((await consumer.receive()).delivery);
    await transaction.send(client.open_sender('out'), durable(2));
    await Promise.all([deleted(consumer), broker.delete_address('q')]);
    await transaction.commit();
    expect(statistics('out').depth).to.equal(1);
  });

  it('leaves nothing in the store of messages that were waiting for their sync', async () => {
    const first = await with_store({ addresses: { q: { dead_letter_address: 'dead' } } });
    await put(first.client, 'q', durable(1));
    (await (await reader(first.client, 'q', { credit_window: 1 })).receive()).delivery.reject();
    await round_trip(first.client);
    first.client.on('receiver_error', () => {});
    const moved = first.broker.move_back('dead');
    await first.broker.delete_address('q');
    expect([await moved, first.broker.statistics().bytes]).to.eql([1, 0]);
    const { statistics } = await first.restart();
    expect([statistics('q').depth, statistics('dead').depth]).to.eql([0, 0]);
  });

  it('keeps the type of a declared name, so that the broker can start again', async () => {
    const first = await with_store({ addresses: { t: { type: 'topic' } } });
    await first.broker.delete_address('t');
    expect(await refusal_of(first.broker.put_address('t', { type: 'queue' }))).to.equal(
      'precondition-failed',
    );
    await put(first.client, 't', durable(1));
    expect(await listing((await first.restart()).broker)).to.eql({ t: ['declared', { type: 'topic' }] });
  });
});
