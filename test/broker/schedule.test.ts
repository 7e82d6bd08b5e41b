import { expect } from 'chai';
import { types } from '../../lib';
import { Timetable } from '../../lib/broker/queue/timetable';
import { after_test } from '../support/cleanup';
import { rejection } from '../support/events';
import { started } from './support';
import { bodies, put, range, reader } from './traffic';

const HOUR = 3_600_000;
const after = (delay, body, fields = {}) => ({
  body,
  message_annotations: { 'x-opt-delivery-delay': delay },
  ...fields,
});
const at = (time, body) => ({ body, message_annotations: { 'x-opt-delivery-time': time } });
const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;

describe('a scheduled message', () => {
  it('is delivered when it is due, and others pass it', async () => {
    const { connect, statistics } = await started();
    const client = connect();
    const consumer = await reader(client, 'q');
    const start = Date.now();
    await put(
      client,
      'q',
      after(HOUR, 'never'),
      at(new Date(start + 80), 'due'),
      'now',
      at(start - 1, 'past'),
    );
    const got = [];
    while (got.length < 3) got.push((await consumer.receive()).message.body);
    expect(got).to.have.members(['now', 'past', 'due']);
    expect(Date.now()).to.be.at.least(start + 80);
    expect(statistics('q')).to.include({ depth: 4, scheduled: 1, unsettled: 3 });
    expect([client.offered_capabilities].flat()).to.include('DELAYED_DELIVERY');
  });

  it('takes any kind of number, also beyond the range of a timer, and prefers a time to a delay', async () => {
    const { connect, statistics } = await started();
    const client = connect();
    const time = Date.now() + 1000 * HOUR;
    const delays = [types.wrap_int, types.wrap_uint, types.wrap_long, types.wrap_float].map((wrap) =>
      wrap(HOUR),
    );
    const times = [new Date(time), types.wrap_ulong(time), time + 0.5, types.wrap_long(2n ** 63n - 1n)];
    const both = {
      body: 'both',
      message_annotations: { 'x-opt-delivery-time': 1, 'x-opt-delivery-delay': HOUR },
    };
    await put(
      client,
      'q',
      ...delays.map((each) => after(each, 'no')),
      ...times.map((each) => at(each, 'no')),
    );
    await put(client, 'q', both, after(-5, 'negative'), after(null, 'null'), after(20, 'last'));
    const consumer = await reader(client, 'q');
    for (const body of ['both', 'negative', 'null', 'last'])
      expect((await consumer.receive()).message.body).to.equal(body);
    expect(statistics('q').scheduled).to.equal(8);
  });

  it('is refused if its value is malformed, or if its address stores nothing', async () => {
    const { connect, statistics } = await started({ addresses: { direct: { type: 'anycast' } } });
    const client = connect();
    const sender = client.open_sender('q');
    for (const bad of [after('5000', 1), after(NaN, 1), after(new Date(), 1), at(Infinity, 1), at(true, 1)])
      expect((await rejection(sender.deliver(bad))).condition).to.equal('amqp:invalid-field');
    expect(statistics('q').depth).to.equal(0);
    await reader(client, 'direct');
    const error = await rejection(client.open_sender('direct').deliver(after(HOUR, 1)));
    expect(error.condition).to.equal('amqp:not-allowed');
  });

  it('waits in each subscription, is hidden from browsers, and can be purged', async () => {
    const subscriptions = { a: {}, b: {} };
    const { broker, connect, statistics } = await started({
      addresses: { t: { type: 'topic', subscriptions } },
    });
    const client = connect();
    await put(client, 't', after(HOUR, 'later'), 'now');
    expect(await bodies(await reader(client, { address: 't::a', distribution_mode: 'copy' }))).to.eql([
      'now',
    ]);
    expect(broker.purge('t::a')).to.equal(2);
    expect(statistics('t::a')).to.include({ depth: 0, scheduled: 0, bytes: 0 });
    expect(statistics('t::b')).to.include({ depth: 2, scheduled: 1, unsettled: 0 });
  });

  it('counts its delay from the commit, and spoils a transaction if it is malformed', async () => {
    const client = (await started()).connect();
    const [sender, consumer] = [client.open_sender('q'), await reader(client, 'q')];
    const transaction = await client.begin_transaction();
    await transaction.send(sender, after(50, 'committed'));
    await put(client, 'q', after(50, 'clock'));
    await consumer.receive();
    const start = Date.now();
    await transaction.commit();
    expect((await consumer.receive()).message.body).to.equal('committed');
    expect(Date.now()).to.be.at.least(start + 50);

    const spoiled = await client.begin_transaction();
    expect((await rejection(spoiled.send(sender, after('soon', 1)))).condition).to.equal(
      'amqp:invalid-field',
    );
    await rejection(spoiled.commit());
  });

  it('expires by its own ttl while it waits, and does not wait again in the expiry queue', async () => {
    const { connect, statistics } = await started({
      addresses: { q: { expiry_address: 'old', max_ttl: 10 } },
    });
    const client = connect();
    await put(client, 'q', after(HOUR, 'kept'), after(HOUR, 'stale', { ttl: 40 }));
    expect((await (await reader(client, 'old')).receive()).message.body).to.equal('stale');
    expect(statistics('q')).to.include({ depth: 1, scheduled: 1, expired: 1 });
  });

  it('is not delayed again by the broker that a forwarder takes it to or from', async () => {
    const remote = await started();
    const forwarders = ['out', 'in'].map((direction) => ({ direction, address: direction, url: remote.url }));
    const local = await started({ forwarders });
    for (const [from, to, address] of [
      [local, remote, 'out'],
      [remote, local, 'in'],
    ]) {
      await put(from.connect(), address, after(20, 'once'));
      const { message: got } = await (await reader(to.connect(), address)).receive();
      expect(got.message_annotations).to.eql({ 'x-opt-delivery-delay': 0 });
    }
    await local.broker.close();
  });

  it('waits here if a forwarder brings it from a server that does not offer delays', async () => {
    const remote = await started({ connection_options: { offered_capabilities: [] } });
    const local = await started({ forwarders: [{ direction: 'in', address: 'q', url: remote.url }] });
    await put(remote.connect(), 'q', after(20, 'delayed'));
    const { message } = await (await reader(local.connect(), 'q')).receive();
    expect(message.message_annotations).to.eql({ 'x-opt-delivery-delay': 20 });
    await local.broker.close();
  });

  it('costs no timer of its own', async () => {
    const { connect, statistics } = await started();
    const client = connect();
    await put(client, 'q', 'first');
    const before = timers();
    await put(client, 'q', ...range(500).map((n) => after(HOUR - n, n)));
    expect(statistics('q').scheduled).to.equal(500);
    expect(timers() - before).to.be.below(5);
  });

  it('is offered on a link that asks', async () => {
    const client = (await started()).connect();
    const sender = await client
      .open_sender({ target: 'q', desired_capabilities: ['DELAYED_DELIVERY'] })
      .opened();
    expect([sender.offered_capabilities].flat()).to.eql(['DELAYED_DELIVERY']);
  });
});

describe('a timetable', () => {
  it('gives the items that are due in order of time, and keeps the others', async () => {
    const times = range(1000).map((n) => (n * 7919) % 1009);
    let timetable;
    const due = await new Promise((resolve) => {
      timetable = new Timetable(resolve);
      after_test(() => timetable.clear());
      timetable.add('later', Date.now() + HOUR);
      for (const time of times) timetable.add(time, time);
    });
    expect(due).to.eql(times.toSorted((a, b) => a - b));
    expect(timetable.clear()).to.eql(['later']);
  });
});
