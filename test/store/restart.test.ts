import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filter } from '../../lib';
import { create_broker } from '../../lib/broker';
import { LmdbStore } from '../../lib/broker/store/lmdb_store';
import { available, bodies, end, put, reader, round_trip } from '../broker/traffic';
import { after_test } from '../support/cleanup';
import { gate } from '../workers/support';
import { durable, with_store } from './support';

const occurrences = (data, text) => readFileSync(join(data, 'data.mdb'), 'latin1').split(text).length - 1;
const names = (broker) => broker.statistics().addresses.map(({ name, type }) => `${type} ${name}`);

describe('a broker with data, after a restart,', () => {
  it('has its durable messages in order of priority and arrival, and no others', async () => {
    const first = await with_store();
    await put(
      first.client,
      'q',
      durable('a'),
      { body: 'fleeting-body' },
      durable('b'),
      durable('urgent', { priority: 9 }),
    );
    const second = await first.restart();
    expect(occurrences(first.data, 'fleeting-body')).to.equal(0);
    await put(second.client, 'q', durable('c'));
    expect(await bodies(await reader(second.client, 'q'))).to.eql(['urgent', 'a', 'b', 'c']);
    await round_trip(second.client);
    const third = await second.restart();
    expect(third.statistics('q').depth).to.equal(0);
  });

  it('has delivery counts, annotations, groups, expiry and delays', async () => {
    const first = await with_store({ addresses: { slow: { redelivery_delay: 600_000 } } });
    await put(first.client, 'q', durable('failed'), durable('grouped', { group_id: 'g', ttl: 600_000 }));
    await put(first.client, 'slow', durable('delayed'));
    for (const queue of ['q', 'slow']) {
      const consumer = await reader(first.client, queue, { credit_window: 0 });
      consumer.add_credit(1);
      (await consumer.receive()).delivery.modified({
        delivery_failed: true,
        message_annotations: { 'x-why': 'no' },
      });
    }
    await round_trip(first.client);
    const { client, statistics } = await first.restart();
    const [failed, grouped] = (await available(await reader(client, 'q'))).map(({ message }) => message);
    expect(failed).to.deep.include({ delivery_count: 1, message_annotations: { 'x-why': 'no' } });
    expect(grouped.ttl).to.be.within(500_000, 599_999);
    expect(await available(await reader(client, 'slow'))).to.eql([]);
    expect(statistics('slow').depth).to.equal(1);
  });

  it('has a dead letter in one place', async () => {
    const first = await with_store({ addresses: { q: { dead_letter_address: 'dead' } } });
    await put(first.client, 'q', durable('bad'));
    (await (await reader(first.client, 'q')).receive()).delivery.reject();
    await round_trip(first.client);
    const { client, statistics } = await first.restart();
    expect(statistics('q').depth).to.equal(0);
    expect(await bodies(await reader(client, 'dead'))).to.eql(['bad']);
  });

  it('has declared, named and durable subscriptions, which share the bytes of a message', async () => {
    const first = await with_store({ addresses: { news: { type: 'topic', subscriptions: { audit: {} } } } });
    const source = { address: 'news', durable: 2, expiry_policy: 'never', filter: filter.selector('n > 1') };
    await reader(first.client, 'news::archive');
    await reader(first.client, 'news');
    await end(await reader(first.client, source, { name: 'mine' }), 'detach');
    const numbered = (n) => durable(`shared-body-${n}`, { application_properties: { n } });
    await put(first.client, 'news', numbered(1));
    expect(occurrences(first.data, 'shared-body-1')).to.equal(1);
    await put(first.client, 'news', numbered(2));

    const second = await first.restart();
    expect(names(second.broker)).to.have.length(4);
    await put(second.client, 'news', numbered(0));
    expect(await bodies(await reader(second.client, 'news::audit'))).to.have.length(3);
    expect(await bodies(await reader(second.client, source, { name: 'mine' }))).to.eql(['shared-body-2']);
    await round_trip(second.client);

    const third = await second.restart();
    expect(await bodies(await reader(third.client, 'news::archive'))).to.eql(
      [1, 2, 0].map((n) => `shared-body-${n}`),
    );
  });

  it('has the addresses that were made on demand, but no temporary one', async () => {
    const first = await with_store();
    await first.client.open_sender({ topic: 'news' }).opened();
    const temporary = await reader(first.client, { dynamic: true }, { credit_window: 0 });
    await put(first.client, temporary.source.address, durable('temporary-body'));
    const { broker, data } = await first.restart();
    expect(names(broker)).to.eql(['topic news']);
    expect(occurrences(data, 'temporary-body')).to.equal(0);
  });

  it('has all of a commit, and nothing of a transaction that was open', async () => {
    const first = await with_store();
    await put(first.client, 'in', durable('input'));
    const { delivery } = await (await reader(first.client, 'in')).receive();
    const sender = first.client.open_sender('out');
    const [committed, open] = [
      await first.client.begin_transaction(),
      await first.client.begin_transaction(),
    ];
    committed.accept(delivery);
    await committed.send(sender, durable('committed-body'));
    await open.send(sender, durable('open'));
    await committed.commit();
    expect(occurrences(first.data, 'committed-body')).to.equal(1);
    const { client, statistics } = await first.restart();
    expect(statistics('in').depth).to.equal(0);
    expect(await bodies(await reader(client, 'out'))).to.eql(['committed-body']);
  });

  it('keeps what its options no longer declare only if that holds messages', async () => {
    const first = await with_store({
      addresses: { full: {}, empty: {}, news: { type: 'topic', subscriptions: { a: {} } } },
    });
    await put(first.client, 'full', durable(1));
    expect(names((await first.restart({})).broker)).to.eql(['queue full']);
  });

  it('refuses options that would lose messages, and changes nothing', async () => {
    const first = await with_store();
    await put(first.client, 'q', durable('kept'));
    await first.broker.close();
    expect(() => create_broker({ data: first.data, addresses: { q: { type: 'topic' } } })).to.throw(
      'the store has messages for q',
    );
    expect(await bodies(await reader((await first.restart()).client, 'q'))).to.eql(['kept']);
  });
});

describe('a broker with data', () => {
  it('holds more than max_bytes, and reads bodies back for selectors and consumers', async () => {
    const { client, broker } = await with_store({ max_bytes: 200_000 });
    const messages = Array.from({ length: 100 }, (_, n) =>
      durable(Buffer.alloc(20_000, n), { application_properties: { n } }),
    );
    await put(client, 'q', ...messages);
    expect(broker.statistics().bytes).to.be.below(20_000);
    expect(await bodies(await reader(client, { address: 'q', filter: filter.selector('n = 70') }))).to.eql([
      messages[70].body,
    ]);
    expect(await bodies(await reader(client, 'q'))).to.have.length(99);
    await round_trip(client);
    expect(broker.statistics().bytes).to.equal(0);
  });

  it('has stored a lasting subscription when it answers the attach', async () => {
    const { client, broker } = await with_store();
    await broker.put_address('news', { type: 'topic' });
    const { write } = LmdbStore.prototype;
    const may_write = gate();
    LmdbStore.prototype.write = function (changes) {
      return may_write.then(() => write.call(this, changes));
    };
    after_test(() => may_write.open((LmdbStore.prototype.write = write)));
    const consumer = client.open_consumer({ name: 'mine', source: { address: 'news', durable: 2 } });
    await round_trip(client);
    await round_trip(client);
    expect(consumer.is_open()).to.equal(false);
    may_write.open();
    await consumer.opened();
  });

  it('moves a backlog that has expired a part at a time', async () => {
    const first = await with_store({ addresses: { q: { expiry_address: 'expired' } } });
    const absolute_expiry_time = new Date(Date.now() + 600_000);
    const body = Buffer.alloc(1024 * 1024);
    await put(first.client, 'q', ...Array(100).fill(durable(body, { absolute_expiry_time })));
    const { now } = Date;
    Date.now = () => now() + 700_000;
    after_test(() => (Date.now = now));
    const { broker, client, statistics } = await first.restart();
    let most = 0;
    for (; statistics('expired').depth < 100; await round_trip(client))
      most = Math.max(most, broker.statistics().bytes);
    expect(Math.max(most, broker.statistics().bytes)).to.be.below(40 * body.length);
  });

  it('keeps durable and other messages in their order', async () => {
    const { client } = await with_store();
    const consumer = await reader(client, 'q');
    await put(client, 'q', durable(1), { body: 2 }, durable(3), { body: 4 });
    expect(await bodies(consumer)).to.eql([1, 2, 3, 4]);
  });
});
