import { expect } from 'chai';
import { filter, message, types } from '../../lib';
import { next, test_container } from '../support/events';
import { attach_frame } from '../support/peer';
import { scripted, started } from './support';
import { bodies, expect_refusal, put, reader } from './traffic';

const addresses = {
  q: {},
  t: { type: 'topic', subscriptions: { one: { max_consumers: 1 } } },
  any: { type: 'anycast' },
  all: { type: 'multicast' },
};

describe("the broker's attach", () => {
  const ASKED = { durable: 2, expiry_policy: 'never', timeout: 3600, distribution_mode: 'move' };
  const PASSING = { durable: 0, expiry_policy: 'link-detach', timeout: 0 };
  for (const [what, asked, given] of [
    [
      'a queue',
      { address: 'q', capabilities: ['queue', 'shared', 'odd'] },
      { capabilities: ['queue'], distribution_mode: 'move' },
    ],
    ['a browser', { address: 'q', distribution_mode: 'copy' }, { distribution_mode: 'copy' }],
    [
      'a plain subscription',
      { address: 't', durable: 0, capabilities: ['topic', 'global'] },
      { capabilities: ['topic'], distribution_mode: 'copy' },
    ],
    [
      'a durable subscription',
      { address: 't', capabilities: ['shared', 'global'] },
      { durable: 1, expiry_policy: 'never', capabilities: ['shared', 'global'] },
    ],
    [
      'a dynamic queue',
      { dynamic: true, capabilities: ['temporary-queue', 'temporary-topic'] },
      { dynamic: true, capabilities: ['temporary-queue'] },
    ],
  ]) {
    it(`states what ${what} gets`, async () => {
      const { source } = await reader((await started({ addresses })).connect(), { ...ASKED, ...asked });
      const capabilities = source.capabilities && [source.capabilities].flat();
      expect({ ...source, capabilities }).to.deep.include({ ...PASSING, ...given });
    });
  }

  it('states what a producer gets', async () => {
    const target = { ...ASKED, address: 'q', capabilities: ['odd'] };
    const sender = await (await started()).connect().open_sender({ target, rcv_settle_mode: 1 }).opened();
    expect(sender.target.toJSON()).to.eql({ address: 'q', ...PASSING });
    expect(sender.rcv_settle_mode).to.equal(0);
  });

  it('states the filter and the default outcome that are in force', async () => {
    const { connect, url } = await started();
    const selector = filter.selector('TRUE');
    const not_applied = {
      other: types.wrap_described('x', 'app:filter'),
      'no-local': types.wrap_described([], 'apache.org:no-local-filter:list'),
    };
    // The library's own receiver would fail over a filter that is left out.
    const peer = await scripted(url);
    const odd = { address: 'q', filter: { ...selector, ...not_applied }, default_outcome: 'x' };
    peer.write(attach_frame({ role: true, source: odd }));
    const answer = await peer.skip_to('attach');
    expect(answer.source.filter).to.have.keys(Object.keys(selector));
    expect(answer.source.default_outcome).to.eql({ kind: 'modified', delivery_failed: true });
    const client = connect();
    const { source } = await reader(client, { address: 'q', default_outcome: message.released() });
    expect(message.is_released(source.default_outcome)).to.equal(true);
  });

  for (const [address, capabilities] of Object.entries({
    q: 'topic',
    any: 'topic',
    t: 'queue',
    all: 'queue',
  })) {
    it(`is a refusal of a ${capabilities} link to ${address}`, async () => {
      const client = (await started({ addresses })).connect();
      const terminus = { address, capabilities };
      await expect_refusal(client.open_consumer({ source: terminus }), 'not-allowed');
      await expect_refusal(client.open_sender({ target: terminus }), 'not-allowed');
    });
  }

  it('makes a topic for a shared source, and topics under that unless a queue is asked for', async () => {
    const { connect, statistics } = await started();
    const client = connect();
    await reader(client, { address: 'a', capabilities: 'shared' });
    await put(client, 'a/b', 1);
    await put(client, { address: 'a/c', capabilities: 'queue' }, 1);
    expect(['a', 'a/b', 'a/c'].map((name) => statistics(name).type)).to.eql(['topic', 'topic', 'queue']);
  });
});

describe('a link that attaches again on another connection', () => {
  for (const [what, source, target] of [
    ['a durable subscription', { address: 't', durable: 2 }, 't'],
    ['the one place on a named subscription', { address: 't::one' }, 't'],
    ["a queue's messages", { address: 'q' }, 'q'],
  ]) {
    it(`takes ${what} from a predecessor that has gone silent`, async () => {
      const { url, connect } = await started({ addresses });
      const old = await scripted(url);
      old.write(attach_frame({ role: true, source }));
      old.flow({ handle: 0, delivery_count: 0, link_credit: 10 });
      await old.sync();
      await put(connect(), target, 1);
      const heir = await reader(connect({ container_id: 'peer' }), source, { name: 'link' });
      expect((await heir.receive()).message).to.include({ body: 1, delivery_count: 1 });
      await old.skip_to('detach', { 'error.condition': 'amqp:link:stolen' });
    });
  }

  it('takes over as a producer too, but not from a consumer of that name', async () => {
    const { connect } = await started();
    const [old, heir] = [connect({ container_id: 'a' }), connect({ container_id: 'a' })];
    const consumer = await reader(old, 'q', { name: 'n' });
    const stolen = expect_refusal(await old.open_sender({ name: 'n', target: 'q' }).opened(), 'link:stolen');
    await heir.open_sender({ name: 'n', target: 'q' }).deliver({ body: 1 });
    await stolen;
    expect(await bodies(consumer)).to.eql([1]);
  });

  it("does not take another user's", async () => {
    const users = { ada: { password: 'p' }, bob: { password: 'p' } };
    const { connect } = await started({ addresses, users });
    const subscribe = (username) =>
      connect({ container_id: 'a', username, password: 'p' }).open_consumer({
        name: 'n',
        source: { address: 't', durable: 2 },
      });
    await subscribe('ada').opened();
    await expect_refusal(subscribe('bob'), 'resource-locked');
  });
});

describe('an idle connection to the broker', () => {
  it('times out by default, unless it is in the same process', async () => {
    const { broker, connect } = await started({ connection_options: { idle_time_out: undefined } });
    const near = test_container().connect(await broker.listen('inproc://idle'), { reconnect: false });
    const opened = await Promise.all([connect().opened(), near.opened()]);
    expect(opened.map(({ idle_time_out }) => idle_time_out ?? 0)).to.eql([30_000, 0]);
  });

  it('gives its messages back when it has timed out', async () => {
    const { url, connect } = await started({ connection_options: { idle_time_out: 250 } });
    await put(connect(), 'q', 1);
    const peer = await scripted(url);
    peer.write(attach_frame({ role: true, source: { address: 'q' } }));
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 1 });
    await peer.skip_to('transfer');
    expect((await next(connect().open_receiver('q'), 'message')).message.delivery_count).to.equal(1);
  });
});
