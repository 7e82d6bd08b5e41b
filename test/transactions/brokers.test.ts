import { expect } from 'chai';
import * as definitions from '../../lib/codec/definitions';
import { rejection } from '../support/events';
import { kinds } from '../support/peer';
import { scripted_coordinator } from './support';

/** A scripted coordinator that names a product, and has sent two messages to a consumer on handle 2. */
async function with_deliveries(product?) {
  const setup = await scripted_coordinator({ open: { properties: { product } } });
  const { connection, peer } = setup;
  const consumer = connection.open_consumer('in');
  await peer.answer_attach();
  await peer.expect('flow');
  peer.write(...[0, 1].map((body) => peer.transfer_frame({ body }, { handle: 2 })));
  const deliveries = [(await consumer.receive()).delivery, (await consumer.receive()).delivery];

  async function declare(begun = connection.begin_transaction()) {
    const { delivery_id } = await peer.skip_to('transfer', { handle: 1 });
    peer.settle(delivery_id, delivery_id, definitions.declared.create({ txn_id: Buffer.from('second') }));
    return begun;
  }
  return { ...setup, deliveries, declare };
}

describe('after a commit, a released delivery', () => {
  const PEERS = [
    ['Apache Qpid Broker-J Core', undefined],
    [undefined, undefined],
    ['apache-activemq-artemis', 'released'],
    ['ActiveMQ', 'released'],
  ];
  for (const [product, kind] of PEERS) {
    it(`is settled with ${kind ?? 'no state'} on ${product ?? 'an unknown peer'}`, async () => {
      const { transaction, deliveries, discharge, peer } = await with_deliveries(product);
      transaction.release(deliveries[0]);
      await Promise.all([transaction.commit(), discharge()]);
      const { state } = await peer.expect('disposition', { first: 0, settled: true });
      expect(state?.kind).to.equal(kind);
    });
  }
});

describe('on ActiveMQ Classic', () => {
  const REFUSAL = /a session of its own/;

  it('an accept is refused while the session has another transaction, and the commit then fails', async () => {
    const { transaction, deliveries, declare, discharge, peer } = await with_deliveries('ActiveMQ');
    const second = await declare();
    expect(() => transaction.accept(deliveries[0])).to.throw(REFUSAL);
    expect(await kinds(peer)).to.eql([]);
    const failed = rejection(transaction.commit());
    expect(await discharge()).to.equal('rollback');
    expect((await failed).message).to.match(REFUSAL);
    expect(second.accept(deliveries[1])).to.equal(true);
  });

  it('no transaction is declared beside one that has accepted a message', async () => {
    const { connection, transaction, deliveries, peer } = await with_deliveries('ActiveMQ');
    transaction.accept(deliveries[0]);
    expect((await rejection(connection.begin_transaction())).message).to.match(REFUSAL);
    expect(await kinds(peer)).to.eql(['disposition']);
  });

  it('a transaction may begin behind a commit that was not awaited', async () => {
    const { connection, transaction, deliveries, declare, discharge } = await with_deliveries('ActiveMQ');
    transaction.accept(deliveries[0]);
    transaction.commit();
    const begun = connection.begin_transaction();
    expect(await discharge()).to.equal('commit');
    expect((await declare(begun)).accept(deliveries[1])).to.equal(true);
  });
});
