import { expect } from 'chai';
import { collect } from '../support/events';
import { started } from './support';
import { available, bodies, end, expect_refusal, fill, put, range, reader, round_trip } from './traffic';

const password = 'secret';

async function guarded(options = {}) {
  const context = await started({
    users: { shop: { password }, reader: { password, receive: ['#'] } },
    anonymous: { receive: ['#'] },
    addresses: { news: { type: 'topic', subscriptions: { all: {} } } },
    ...options,
  });
  const as = (username) => context.connect({ username, password });
  const names = () => context.broker.statistics().addresses.map(({ name }) => name);
  return { ...context, names, shop: as('shop'), client: as('reader') };
}

const annotate = ({ delivery }, name, size) =>
  delivery.modified({ message_annotations: { [name]: Buffer.alloc(size) } });

describe('a client that only reads', () => {
  it('can add 16 KiB of annotations to a message, also across dead-letter queues', async () => {
    const { shop, client } = await guarded({ defaults: { dead_letter_address: 'dead' } });
    await put(shop, 'q', 1);
    const [consumer, dead] = [await reader(client, 'q'), await reader(client, 'dead')];
    for (const name of 'abc') annotate(await consumer.receive(), name, 7000);
    (await consumer.receive()).delivery.reject();
    for (const [name, size] of Object.entries({ d: 7000, e: 10 })) annotate(await dead.receive(), name, size);
    const { message_annotations } = (await dead.receive()).message;
    expect(Object.keys(message_annotations).filter((key) => key.length === 1)).to.eql([...'abe']);
  });

  for (const [what, options, limit] of [
    ['half of the broker', { max_bytes: 100_000 }, 50_000],
    ["a queue's max_bytes", { defaults: { max_bytes: 30_000 } }, 30_000],
  ]) {
    it(`cannot annotate past ${what}`, async () => {
      const { shop, client, statistics } = await guarded(options);
      await put(shop, 'q', ...range(20));
      for (const context of await available(await reader(client, 'q'))) annotate(context, 'a', 10_000);
      await round_trip(client);
      expect(statistics('q').bytes).to.be.within(limit - 11_000, limit);
    });
  }

  it('leaves no address behind that no producer has used', async () => {
    const { shop, client, names } = await guarded({ addresses: {} });
    const topic = (address) => ({ address, capabilities: 'topic' });
    const links = await Promise.all(['q', 'used', topic('t')].map((source) => reader(client, source)));
    await end(await put(shop, 'used'));
    await expect_refusal(client.open_consumer('used::s'), 'not-allowed');
    await expect_refusal(
      client.open_consumer({ name: 'n'.repeat(2000), source: { ...topic('u'), durable: 1 } }),
      'invalid-field',
    );
    await Promise.all(links.map((link) => end(link)));
    expect(names()).to.eql(['used']);
  });

  it("cannot turn a producer's queue into a topic", async () => {
    const { shop, client, statistics } = await guarded();
    await reader(client, { address: 'a', capabilities: 'topic' });
    await put(shop, 'a/jobs', 1);
    expect(statistics('a/jobs').depth).to.equal(1);
  });

  for (const [what, source] of Object.entries({
    addresses: (n) => `q${n}`,
    'dynamic addresses': () => ({ dynamic: true }),
    subscriptions: () => 'news',
    'named subscriptions': (n) => `news::${n}`,
  })) {
    it(`leaves room for a producer's address, however many ${what} it asks for`, async () => {
      const { shop, client } = await guarded({ max_addresses: 10 });
      const results = await Promise.allSettled(range(10).map((n) => reader(client, source(n))));
      expect(results.at(-1).reason.condition).to.equal('amqp:resource-limit-exceeded');
      await put(shop, 'orders', 1);
    });
  }

  it('is sent settled messages when it browses, so that the broker keeps no record of them', async () => {
    const { shop, client } = await guarded();
    await put(shop, 'q', 1);
    const browser = await reader(client, { address: 'q', distribution_mode: 'copy' });
    expect((await browser.receive()).delivery.remote_settled).to.equal(true);
  });

  it('has all but its latest 1,000 deliveries settled for it when it browses unsettled', async () => {
    const { shop, client } = await guarded();
    await put(shop, 'q', ...range(1200));
    const source = { address: 'q', distribution_mode: 'copy' };
    const browser = client.open_receiver({
      source,
      snd_settle_mode: 0,
      autoaccept: false,
      credit_window: 100,
    });
    const got = await collect(browser, 'message', 1200);
    await round_trip(client);
    expect(browser.snd_settle_mode).to.equal(0);
    expect(got.map(({ delivery }) => delivery.remote_settled)).to.eql(range(1200).map((n) => n < 200));
  });

  for (const [what, sources] of Object.entries({
    'a subscription': ['t'],
    'many subscriptions': range(20).map(() => 't'),
    'a named subscription': ['t::mine'],
    'a multicast address': ['all'],
    'an anycast address': ['any'],
    'a dynamic address': [{ dynamic: true }],
  })) {
    it(`stops only the producers of ${what} that it never settles, and loses nothing`, async () => {
      const topic = { type: 'topic' };
      const addresses = { t: topic, other: topic, all: { type: 'multicast' }, any: { type: 'anycast' } };
      const { shop, client, broker } = await guarded({ max_bytes: 50_000, addresses });
      const stalled = await Promise.all(sources.map((source) => reader(client, source)));
      const sender = shop.open_sender(stalled[0].source.address.split('::')[0]);
      const count = await fill(sender);
      expect(broker.statistics().bytes).to.be.within(50_000, 75_000);

      // Far more than the spare tenth goes through a queue, and through a topic with a reader that keeps up.
      for (const address of ['orders', 'other']) {
        const receiver = await client.open_receiver(address).opened();
        const got = collect(receiver, 'message', 30);
        await put(shop, address, ...range(30).map(() => 'x'.repeat(1000)));
        await got;
      }
      await put(shop, {}, { to: 'orders', body: 'by relay' });
      expect(await fill(sender)).to.equal(0);

      for (const consumer of stalled) {
        expect(await bodies(consumer)).to.have.length(count);
        consumer.set_credit_window(10);
        consumer.resume();
      }
      await round_trip(client);
      expect(await fill(sender)).to.be.above(0);
    });
  }

  it('cannot grow the broker without bound through messages that come by relay', async () => {
    const { shop, client, broker } = await guarded({
      max_bytes: 10_000,
      addresses: { t: { type: 'topic' } },
    });
    await reader(client, 't');
    for (let n = 0; n < 40; n++) await fill(shop.open_sender({ target: {} }), 't');
    expect(broker.statistics().bytes).to.be.within(10_000, 22_000);
  });

  it('leaves no dead letters from its own subscription without logging in', async () => {
    const { shop, connect, broker } = await guarded({
      addresses: { news: { type: 'topic', max_attempts: 1 } },
    });
    const consumer = await reader(connect(), 'news');
    await put(shop, 'news', 1);
    (await consumer.receive()).delivery.reject();
    await round_trip(consumer.connection);
    expect(broker.statistics().bytes).to.equal(0);
  });

  it('cannot make a lasting subscription without logging in', async () => {
    const { shop, connect, names } = await guarded();
    const guest = connect();
    for (const source of [
      'news::mine',
      'other::mine',
      { address: 'news', durable: 1 },
      { address: 'news/#', durable: 2, capabilities: ['shared', 'global'] },
    ]) {
      await expect_refusal(guest.open_consumer({ source }), 'unauthorized-access');
    }
    expect(names()).to.eql(['news', 'news::all']);

    const sources = ['news', 'news::all', { address: 'news', capabilities: 'shared' }];
    const readers = await Promise.all(sources.map((source) => reader(guest, source)));
    await put(shop, 'news', 1);
    expect(await Promise.all(readers.map(bodies))).to.eql([[1], [1], [1]]);
  });
});
