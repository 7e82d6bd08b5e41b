import { expect } from 'chai';
import { filter, message, types } from '../../lib';
import { collect, rejection } from '../support/events';
import { started } from './support';
import { available, bodies, put, range, reader, round_trip } from './traffic';

const fail = ({ delivery }) => delivery.modified({ delivery_failed: true });

async function with_queue(policy = {}) {
  const { connect, ...rest } = await started({ addresses: { q: policy } });
  return { client: connect(), connect, ...rest };
}

describe("the broker's deliveries", () => {
  // Encodings that no encoder would choose: a long string for a short one, and a long list.
  const BARE = '005373d00000000a00000001b10000000169' + '005377b10000000178' + '005378c10100';

  it('keep every byte, and after a failure all but the header', async () => {
    const { client } = await with_queue();
    const bytes = '005370d0000000060000000156' + '01' + BARE;
    await client.open_sender('q').deliver(Buffer.from(bytes, 'hex'), { format: 0 });
    const consumer = await reader(client, 'q');
    const first = await consumer.receive();
    expect(first.delivery.payload.toString('hex')).to.equal(bytes);
    first.delivery.modified({ delivery_failed: true, message_annotations: { 'x-why': 'busy' } });
    const second = await consumer.receive();
    expect(second.delivery.payload.toString('hex').slice(-BARE.length)).to.equal(BARE);
    expect(second.message).to.deep.include({
      durable: true,
      delivery_count: 1,
      message_annotations: { 'x-why': 'busy' },
    });
  });

  it('keep the types of annotations, and drop those for one hop', async () => {
    const { client } = await with_queue();
    const message_annotations = { 'x-n': types.wrap_short(1) };
    await put(client, 'q', { priority: 7, message_annotations, delivery_annotations: { 'x-hop': 1 } });
    const { delivery, message: got } = await (await reader(client, 'q')).receive();
    expect([got.priority, got.delivery_annotations]).to.eql([7, undefined]);
    expect(
      message.decode(delivery.payload, { decode: 'exact' }).message_annotations['x-n'].type.amqp_type,
    ).to.equal('short');
  });

  it('carry another message format as it is', async () => {
    const { client } = await with_queue();
    await client.open_sender('q').deliver(Buffer.from('anything'), { format: 7 });
    const consumer = await reader(client, 'q');
    fail(await consumer.receive());
    const { delivery } = await consumer.receive();
    expect([delivery.format, delivery.payload.toString()]).to.eql([7, 'anything']);
  });

  it('reject a message whose head cannot be read', async () => {
    const sender = (await with_queue()).client.open_sender('q');
    for (const hex of ['ff', '005370c0050240a10178' + BARE]) {
      const error = await rejection(sender.deliver(Buffer.from(hex, 'hex'), { format: 0 }));
      expect(error.condition).to.equal('amqp:decode-error');
    }
  });

  const error = { condition: 'app:crashed' };
  for (const [what, lose, count] of [
    ['link closes', (link) => link.close(), undefined],
    ['link detaches', (link) => link.detach(), undefined],
    ['session ends', (link) => link.session.close(), undefined],
    ['connection closes', (link) => link.connection.close(), undefined],
    ['link closes with an error', (link) => link.close(error), 1],
    ['session ends with an error', (link) => link.session.close(error), 1],
    ['connection closes with an error', (link) => link.connection.close(error), 1],
    ['socket goes', (link) => link.connection.on('disconnected', () => {}).socket.destroy(), 1],
  ]) {
    it(`return in order, ${count ? 'counted' : 'not counted'}, when the ${what}`, async () => {
      const { client, connect } = await with_queue();
      await put(client, 'q', 0, 1, 2);
      const receiver = connect().open_receiver({ source: 'q', autoaccept: false });
      await collect(receiver, 'message', 3);
      const heir = client.open_receiver('q');
      await heir.opened();
      lose(receiver);
      const again = await collect(heir, 'message', 3);
      expect(again.map(({ message }) => [message.body, message.delivery_count])).to.eql(
        range(3).map((n) => [n, count]),
      );
    });
  }

  it('are not counted when released, but are when settled with no outcome', async () => {
    const { client } = await with_queue();
    await put(client, 'q', 1);
    const consumer = await reader(client, 'q');
    (await consumer.receive()).delivery.release();
    const second = await consumer.receive();
    second.delivery.update(true);
    expect([second.message.delivery_count, (await consumer.receive()).message.delivery_count]).to.eql([
      undefined,
      1,
    ]);
  });

  it("take the source's default outcome", async () => {
    const { client, statistics } = await with_queue();
    await put(client, 'q', 1);
    const consumer = await reader(client, { address: 'q', default_outcome: message.accepted() });
    (await consumer.receive()).delivery.update(true);
    await round_trip(client);
    expect(statistics('q')).to.include({ depth: 0, accepted: 1 });
  });

  it('go elsewhere when undeliverable here', async () => {
    const { client } = await with_queue();
    await put(client, 'q', 1);
    const first = await reader(client, 'q');
    (await first.receive()).delivery.modified({ undeliverable_here: true });
    expect([await bodies(first), await bodies(await reader(client, 'q'))]).to.eql([[], [1]]);
  });

  it('expire to the expiry address with no consumer, and stay there', async () => {
    const { client, statistics } = await with_queue({ expiry_address: 'old' });
    await put(client, 'q', { ttl: 5, body: 1 }, { absolute_expiry_time: new Date(1), body: 2 }, 3);
    const expired = await collect(client.open_receiver('old'), 'message', 2);
    expect(expired.map(({ message }) => message.body)).to.have.members([1, 2]);
    expect(expired[0].message.message_annotations).to.eql({
      'x-opt-original-address': 'q',
      'x-opt-reason': 'expired',
    });
    expect(statistics('q')).to.include({ depth: 1, expired: 2, discarded: 0 });
  });

  it('expire one after another, and also once they have come back from a consumer', async () => {
    const { client } = await with_queue({ expiry_address: 'old' });
    const old = await reader(client, 'old');
    const holder = await reader(client, { address: 'q', filter: filter.selector("JMSType = 'held'") });
    await put(
      client,
      'q',
      { ttl: 300, subject: 'held', body: 0 },
      { ttl: 1, body: 1 },
      { ttl: 350, body: 2 },
    );
    for (const body of [1, 2]) expect((await old.receive()).message.body).to.equal(body);
    holder.close();
    expect((await old.receive()).message.body).to.equal(0);
  });

  it('are for the first acquirer only once', async () => {
    const { client } = await with_queue();
    await put(client, 'q', { first_acquirer: true });
    const consumer = await reader(client, 'q');
    const first = await consumer.receive();
    first.delivery.release();
    expect([first, await consumer.receive()].map(({ message }) => message.first_acquirer)).to.eql([
      true,
      false,
    ]);
  });

  it('have their time to live held between min_ttl and max_ttl', async () => {
    const { client } = await with_queue({ min_ttl: 60_000, max_ttl: 120_000 });
    await put(client, 'q', { ttl: 1 }, { ttl: 1e9 }, {});
    const contexts = await available(await reader(client, 'q'));
    expect(contexts.map(({ message }) => Math.ceil(message.ttl / 60_000))).to.eql([1, 2, 2]);
  });

  it('wait longer after each failure, up to the maximum, and are then dead', async () => {
    const { client } = await with_queue({
      max_attempts: 4,
      redelivery_delay: 2,
      redelivery_multiplier: 10,
      max_redelivery_delay: 40,
    });
    await put(client, 'q', 1);
    const times = [];
    client.open_receiver({ source: 'q', autoaccept: false }).on('message', (context) => {
      times.push(performance.now());
      fail(context);
    });
    const { message: dead } = await client.open_consumer('dead-letter').receive();
    expect([times.length, dead.delivery_count, dead.message_annotations['x-opt-reason']]).to.eql([
      4,
      4,
      'max-attempts',
    ]);
    expect(times[2] - times[1]).to.be.above(18);
    expect(times[3] - times[2]).to.be.above(38);
  });

  it('wait no longer than max_redelivery_delay', async () => {
    const { client } = await with_queue({ redelivery_delay: 1e9, max_redelivery_delay: 1 });
    await put(client, 'q', 1);
    const consumer = await reader(client, 'q');
    fail(await consumer.receive());
    expect((await consumer.receive()).message.delivery_count).to.equal(1);
  });

  it('go to the dead-letter address when rejected, and are kept there through failures', async () => {
    const client = (await started({ defaults: { max_attempts: 1, dead_letter_address: 'dlq' } })).connect();
    await put(client, 'q', 1);
    (await client.open_consumer('q').receive()).delivery.reject();
    const dead = await reader(client, 'dlq');
    fail(await dead.receive());
    expect((await dead.receive()).message.message_annotations['x-opt-reason']).to.equal('rejected');
  });

  it('are each counted under one fate', async () => {
    const subscriptions = { s: { redelivery_delay: 1e9 } };
    const { client, broker, statistics } = await with_queue({ type: 'topic', subscriptions });
    await put(client, 'q', { absolute_expiry_time: new Date(1) }, 1, 2, 3, 4);
    const [accepted, rejected, delayed] = await available(await reader(client, 'q::s'));
    accepted.delivery.accept();
    rejected.delivery.reject();
    fail(delayed);
    await round_trip(client);
    expect(broker.purge('q::s')).to.equal(1);
    expect(statistics('q::s')).to.include({
      enqueued: 5,
      expired: 1,
      accepted: 1,
      dead: 1,
      discarded: 1,
      depth: 1,
    });
  });
});
