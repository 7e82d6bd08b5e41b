import { expect } from 'chai';
import { filter, message } from '../../lib';
import { create_broker } from '../../lib/broker';
import { Directory } from '../../lib/broker/directory';
import { arrival_of } from '../../lib/broker/incoming_message';
import { take_in } from '../../lib/broker/intake';
import { started } from './support';
import { available, bodies, end, expect_refusal, put, reader, round_trip } from './traffic';

const addresses = { t: { type: 'topic', retain: true } };

describe('a retained message', () => {
  it('goes first to each new subscriber, and is marked', async () => {
    const { connect, statistics } = await started({ addresses });
    const client = connect();
    await put(client, 't', 'old', 'last');
    const consumer = await reader(client, 't');
    await put(client, 't', 'live');
    const got = (await available(consumer)).map(({ message }) => [message.body, message.message_annotations]);
    expect(got).to.eql([
      ['last', { 'x-opt-retained': true }],
      ['live', undefined],
    ]);
    expect(await bodies(await reader(client, 't'))).to.eql(['live']);
    expect(statistics('t').retained).to.equal(1);
  });

  it('is cleared by a purge of its topic', async () => {
    const { broker, connect } = await started({ addresses });
    const client = connect();
    await put(client, 't', 'last');
    expect(broker.purge('t')).to.equal(1);
    expect(await bodies(await reader(client, 't'))).to.eql([]);
  });

  it('goes to patterns and selectors that match, from topics that retain', async () => {
    const client = (await started({ addresses: { ...addresses, u: { type: 'topic' } } })).connect();
    for (const name of ['t/a', 't/b', 't/b/c', 'u/a']) await put(client, name, { body: name, subject: name });
    expect(await bodies(await reader(client, '+/+'))).to.eql(['t/a', 't/b']);
    const source = { address: '#', filter: filter.selector("JMSType = 't/b/c'") };
    expect(await bodies(await reader(client, source))).to.eql(['t/b/c']);
  });

  it('does not go again to a durable subscription that is resumed', async () => {
    const client = (await started({ addresses })).connect();
    await put(client, 't', 'last');
    const subscribe = () => reader(client, { address: 't', durable: 1 }, { name: 'mine' });
    const first = await subscribe();
    expect(await bodies(first)).to.eql(['last']);
    await end(first, 'detach');
    expect(await bodies(await subscribe())).to.eql([]);
  });

  it('counts towards max_bytes until a message with no body clears it', async () => {
    const { broker, connect, statistics } = await started({ addresses });
    const client = connect();
    await put(client, 't', 'x'.repeat(1000), 'y'.repeat(1000));
    expect(broker.statistics().bytes).to.be.within(1000, 1200);
    await put(client, 't', { body: null });
    expect([broker.statistics().bytes, statistics('t').retained]).to.eql([0, 0]);
    expect(await bodies(await reader(client, 't'))).to.eql([]);
  });

  it('expires, and its copies do so no later', async () => {
    const { connect, statistics } = await started({ addresses });
    const client = connect();
    await put(client, 't/brief', { body: 'brief', ttl: 10 });
    await put(client, 't/long', { body: 'long', ttl: 600_000 });
    await put(client, 'clock', { message_annotations: { 'x-opt-delivery-delay': 30 } });
    await (await reader(client, 'clock')).receive();
    expect(statistics('t/brief').retained).to.equal(0);
    const got = await available(await reader(client, 't/#'));
    expect(got.map(({ message }) => message.body)).to.eql(['long']);
    expect(got[0].message.ttl).to.be.at.most(600_000 - 30);
  });

  it('keeps its schedule for a new subscriber', async () => {
    const { connect, statistics } = await started({ addresses });
    const client = connect();
    await put(client, 't', { body: 'later', message_annotations: { 'x-opt-delivery-delay': 600_000 } });
    expect(await bodies(await reader(client, 't::s'))).to.eql([]);
    expect(statistics('t::s').scheduled).to.equal(1);
  });

  it('is read only with the right to receive, and from a temporary topic only by its owner', async () => {
    const users = { all: { password: 'p' }, some: { password: 'p', receive: ['t/open'] } };
    const { connect } = await started({ addresses, users, defaults: { retain: true } });
    const [all, some] = ['all', 'some'].map((username) => connect({ username, password: 'p' }));
    const temporary = await reader(all, { dynamic: true, capabilities: ['temporary-topic'] });
    for (const name of ['t/open', 't/secret', temporary.source.address]) await put(all, name, name);
    expect(await bodies(await reader(some, 't/open'))).to.eql(['t/open']);
    await expect_refusal(some.open_consumer('t/+'), 'unauthorized-access');
    expect(await bodies(await reader(all, '#'))).to.eql(['t/open', 't/secret']);
  });

  it('goes to a subscription that a manager makes, and keeps its topic from max_idle', async () => {
    const { broker, connect, statistics } = await started({ addresses, defaults: { max_idle: 1 } });
    const client = connect();
    await end(await put(client, 't/kept', 'last'));
    await end(await put(client, 't/cleared', { body: null }));
    while (statistics('t/cleared')) await round_trip(client);
    await broker.put_address('t/kept::s');
    expect(await bodies(await reader(client, 't/kept::s'))).to.eql(['last']);
  });

  it('goes with its topic', async () => {
    const { broker, connect } = await started({ defaults: { retain: true } });
    const client = connect();
    const temporary = await reader(client, { dynamic: true, capabilities: ['temporary-topic'] });
    (await put(client, temporary.source.address, 'last')).on('sender_error', () => {});
    await end(temporary);
    expect(broker.statistics().bytes).to.equal(0);
  });

  it('cannot be copied until the broker is far past full', async () => {
    const { broker, connect } = await started({ addresses, max_bytes: 10_000 });
    const client = connect();
    await put(client, 't', 'x'.repeat(8000));
    await reader(client, 't', { credit_window: 0 });
    const { bytes } = broker.statistics();
    await expect_refusal(client.open_consumer('t'), 'resource-limit-exceeded');
    expect(broker.statistics().bytes).to.equal(bytes);
  });

  it('can be set, left and cleared for each message, whatever the policy', () => {
    const directory = new Directory({ addresses: { t: { type: 'topic' } } });
    const topic = directory.addresses.get('t');
    const held = ['replace', 'leave', 'clear'].map((retention) => {
      const arrival = { ...arrival_of(message.encode({ body: retention }), 0), retention };
      take_in(directory, topic, arrival, { accept() {} });
      return topic.retained.message && message.decode(topic.retained.message.payload).body;
    });
    expect(held).to.eql(['replace', 'replace', undefined]);
  });

  it('is only for a topic', () => {
    expect(() => create_broker({ addresses: { q: { retain: true } } })).to.throw(
      'has retain, but is not a topic',
    );
  });
});
