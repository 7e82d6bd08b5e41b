import { expect } from 'chai';
import { types } from '../../lib';
import { rejection } from '../support/events';
import { AMQP_HEADER, attach_frame, frame, peer_client } from '../support/peer';
import { scripted, started } from './support';
import { bodies, put, reader } from './traffic';

const SOLE = { container_id: 'app', desired_capabilities: ['sole-connection-for-container'] };
const REPLACING = { ...SOLE, properties: { 'sole-connection-enforcement-policy': types.wrap_uint(1) } };

describe('a client that asks the broker for a sole connection', () => {
  it('is refused while its container has another, whose links it does not disturb', async () => {
    const { connect, url, broker } = await started();
    const first = connect(SOLE);
    const consumer = await reader(first, 'q', { name: 'link' });
    expect(first.offered_capabilities).to.include('sole-connection-for-container');

    const peer = await peer_client(Number(new URL(url).port));
    const begin = frame('begin', { next_outgoing_id: 0, incoming_window: 1, outgoing_window: 1 });
    peer.write(
      AMQP_HEADER,
      frame('open', SOLE),
      begin,
      attach_frame({ role: true, source: { address: 'q' } }),
    );
    await peer.skip_to('open', { 'properties.amqp:connection-establishment-failed': true });
    await peer.expect('close', {
      'error.condition': 'amqp:invalid-field',
      'error.info': { 'invalid-field': 'container-id' },
    });
    expect(broker.statistics().connections).to.have.length(1);
    await put(connect(), 'q', 1);
    expect(await bodies(consumer)).to.eql([1]);
  });

  it('is refused for one that did not ask, but keeps out none that does not ask', async () => {
    const { connect } = await started();
    await connect({ container_id: 'app' }).opened();
    expect((await rejection(connect(SOLE).opened())).condition).to.equal('amqp:invalid-field');
    await connect({ ...SOLE, container_id: 'other' }).opened();
    await connect({ container_id: 'other' }).opened();
  });

  it('gets in as soon as the other has closed', async () => {
    const { connect, url } = await started();
    const peer = await scripted(url, SOLE);
    peer.send('close');
    await peer.skip_to('close');
    await connect(SOLE).opened();
  });

  it('gets in once a silent one has timed out', async () => {
    const { connect, url } = await started({ connection_options: { idle_time_out: 250 } });
    const dead = await scripted(url, SOLE);
    await rejection(connect(SOLE).opened());
    await dead.skip_to('close');
    await connect(SOLE).opened();
  });

  it('replaces the other if it asks to', async () => {
    const { connect, url } = await started();
    const old = await scripted(url, SOLE);
    await connect(REPLACING).opened();
    await old.skip_to('close', {
      'error.condition': 'amqp:resource-locked',
      'error.info': { 'sole-connection-enforcement': true },
    });
  });

  it("neither meets nor replaces another user's connection", async () => {
    const { connect } = await started({ users: { a: { password: 'p' }, b: { password: 'p' } } });
    const as = (username, options) => connect({ username, password: 'p', ...options }).opened();
    const first = await as('a', SOLE);
    await as('b', SOLE);
    await rejection(as('a', SOLE));
    const second = await as('b', REPLACING);
    await put(first, 'q', 1);
    await put(second, 'q', 2);
  });
});
