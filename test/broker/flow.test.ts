import { expect } from 'chai';
import { collect, next, rejection } from '../support/events';
import { started } from './support';
import { bodies, fill, put, range, reader, round_trip } from './traffic';

describe('a full broker', () => {
  it('is one of 256 MiB by default', async () => {
    expect((await started()).broker.statistics().max_bytes).to.equal(256 * 2 ** 20);
  });

  it('tells producers the largest message that it takes', async () => {
    const sender = await (await started()).connect().open_sender('q').opened();
    expect(sender.max_message_size).to.equal(256 * 2 ** 20);
  });

  const LIMITS = {
    max_messages: [{ addresses: { q: { max_messages: 5 } } }, 'q'],
    "an address's max_bytes": [{ addresses: { q: { max_bytes: 5000 } } }, 'q'],
    "a subscription's limit": [
      { addresses: { q: { type: 'topic', subscriptions: { s: { max_messages: 5 } } } } },
      'q::s',
    ],
    "the broker's max_bytes": [{ max_bytes: 5000 }, 'q'],
  } as const;
  for (const [limit, [options, source]] of Object.entries(LIMITS)) {
    it(`withholds credit at ${limit}, and drops nothing`, async () => {
      const client = (await started(options)).connect();
      const sender = client.open_sender('q');
      expect(await fill(sender)).to.equal(5);
      for (const body of range(200)) sender.send({ body });
      const got = await collect(client.open_receiver(source), 'message', 205);
      expect(got.slice(5).map(({ message }) => message.body)).to.eql(range(200));
    });

    it(`wakes every producer, the relay too, after a purge at ${limit}`, async () => {
      const { connect, broker } = await started(options);
      const client = connect();
      const relay = client.open_sender({ target: {} });
      expect(await fill(relay, 'q')).to.equal(5);
      const late = client.open_sender('q');
      expect(await fill(late)).to.equal(0);
      broker.purge(source);
      await Promise.all([next(relay, 'sendable'), next(late, 'sendable')]);
    });
  }

  it('gives credit again when the full subscription goes', async () => {
    const client = (await started({ addresses: { t: { type: 'topic', max_messages: 2 } } })).connect();
    const slow = await reader(client, 't/#', { credit_window: 0 });
    const sender = client.open_sender('t/a');
    expect(await fill(sender)).to.equal(2);
    slow.close();
    await next(sender, 'sendable');
  });

  it('gives credit again when messages expire', async () => {
    const { connect, statistics } = await started({ defaults: { max_messages: 1, max_ttl: 1 } });
    await put(connect(), 'q', 1, 2, 3);
    expect(statistics('q').enqueued).to.equal(3);
  });

  it('gives back the credit of an aborted delivery', async () => {
    const client = (await started({ defaults: { max_messages: 1 } })).connect();
    const sender = client.open_sender('q');
    await next(sender, 'sendable');
    async function* broken() {
      yield Buffer.alloc(100_000);
      await round_trip(client);
      throw new Error('broken');
    }
    await rejection(sender.send_stream({}, broken()));
    await sender.deliver({ body: 1 });
    expect(await bodies(await reader(client, 'q'))).to.eql([1]);
  });
});

describe("a producer's window", () => {
  it('shrinks while quick consumers are over 1,000 messages behind, and only then', async () => {
    const client = (await started()).connect();
    const window = async () => {
      const sender = client.open_sender('q');
      await sender.deliver({ body: 'to show the size' });
      await round_trip(client);
      return Math.round(sender.credit / 100) * 100;
    };
    const take = async (count) => {
      receiver.add_credit(count);
      await collect(receiver, 'message', count);
    };
    await put(client, 'q', ...range(1100));
    expect(await window(), 'with no consumer').to.equal(1000);
    const receiver = await client.open_receiver({ source: 'q', credit_window: 0 }).opened();
    await take(50);
    await put(client, 'q', ...range(1000));
    expect(await window(), 'with a slow consumer').to.equal(1000);
    await take(500);
    await put(client, 'q', ...range(1000));
    expect(await window(), 'with a quick consumer').to.equal(100);
    await take(2000);
    expect(await window(), 'once it has caught up').to.equal(1000);
  });
});
