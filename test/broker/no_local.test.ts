import { expect } from 'chai';
import { filter, types } from '../../lib';
import { started } from './support';
import { bodies, end, put, reader } from './traffic';

/** The filter as Qpid JMS sends it. */
const NO_LOCAL = { 'no-local': types.wrap_described('NoLocalFilter{}', 0x468c_00000003) };
const BY_SYMBOL = { any: types.wrap_described([], 'apache.org:no-local-filter:list') };

const with_topic = () => started({ addresses: { t: { type: 'topic' } } });

describe('no-local on the broker', () => {
  for (const given of [NO_LOCAL, BY_SYMBOL]) {
    it(`keeps out what the subscriber's connection sends, under the name ${Object.keys(given)}`, async () => {
      const { connect } = await with_topic();
      const [own, other] = [connect({ container_id: 'a' }), connect({ container_id: 'a' })];
      const subscriber = await reader(own, { address: 't', filter: given });
      const plain = await reader(own, 't');
      expect(subscriber.source.filter).to.have.keys(Object.keys(given));
      await put(own, 't', 'own');
      await put(other, 't', 'other');
      expect([await bodies(subscriber), await bodies(plain)]).to.eql([['other'], ['own', 'other']]);
    });
  }

  it('holds with a pattern, a selector, the relay and a transaction', async () => {
    const { connect } = await with_topic();
    const own = connect();
    const source = { address: '#', filter: { ...NO_LOCAL, ...filter.selector('JMSPriority = 4') } };
    const subscriber = await reader(own, source);
    const relay = await put(own, {}, { to: 't', body: 'relayed' });
    const transaction = await own.begin_transaction();
    transaction.send(relay, { to: 't', body: 'committed' });
    await transaction.commit();
    await put(connect(), 't', { priority: 1, body: 'low' }, 'wanted');
    expect(await bodies(subscriber)).to.eql(['wanted']);
  });

  it('covers every connection of the container that has a durable subscription', async () => {
    const { connect } = await with_topic();
    const subscribe = () =>
      reader(connect({ container_id: 'a' }), { address: 't', durable: 1, filter: NO_LOCAL }, { name: 's' });
    await end(await subscribe(), 'detach');
    await put(connect({ container_id: 'a' }), 't', 'own');
    await put(connect(), 't', 'other');
    expect(await bodies(await subscribe())).to.eql(['other']);
  });

  it('starts a durable subscription afresh when it is dropped', async () => {
    const { connect } = await with_topic();
    const own = connect();
    await end(await reader(own, { address: 't', durable: 1, filter: NO_LOCAL }, { name: 's' }), 'detach');
    await put(connect(), 't', 'old');
    const subscriber = await reader(own, { address: 't', durable: 1 }, { name: 's' });
    await put(own, 't', 'own');
    expect(await bodies(subscriber)).to.eql(['own']);
  });
});
