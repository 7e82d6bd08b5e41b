// Our client against a scripted coordinator.

import { expect } from 'chai';
import { AbortError, message, OutcomeUnknownError, TimeoutError, TransactionError } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { rejection, within } from '../support/events';
import { kinds, opened } from '../support/peer';
import { in_transaction, rejected, scripted_coordinator } from './support';

describe('a controller', () => {
  it('asks for local transactions, on a link whose messages go unsettled', async () => {
    const { attach } = await scripted_coordinator();
    expect(attach).to.deep.nested.include({
      'target.kind': 'coordinator',
      'target.capabilities': ['amqp:local-transactions'],
      'source.outcomes': ['amqp:accepted:list', 'amqp:rejected:list'],
      snd_settle_mode: 0,
    });
  });

  it('names the transaction in every frame of a message', async () => {
    const { transaction, sender, peer, txn_id } = await scripted_coordinator({
      open: { max_frame_size: 512 },
    });
    transaction.send(sender, { body: 'x'.repeat(1000) });
    const states = (await peer.sync()).map((found) => found.state);
    expect(states).to.eql(Array(3).fill({ kind: 'transactional_state', txn_id }));
  });

  it('commits only once its sends are accepted, and settles those that the coordinator did not', async () => {
    const { transaction, sender, peer, txn_id, discharge } = await scripted_coordinator();
    transaction.send(sender, { body: 'a' });
    const committed = transaction.commit();
    expect(await kinds(peer)).to.eql(['transfer']);
    peer.send('disposition', { role: true, first: 1, state: in_transaction(txn_id, message.accepted()) });
    await peer.expect('disposition', { first: 1, settled: true });
    expect(await discharge()).to.equal('commit');
    await committed;
  });

  it('rolls back at the first failed send, without waiting for the others', async () => {
    const { transaction, sender, peer, txn_id, discharge } = await scripted_coordinator({ credit: 1 });
    for (const body of ['refused', 'has no credit']) transaction.send(sender, { body });
    const failed = rejection(transaction.commit());
    await peer.expect('transfer');
    peer.settle(1, 1, in_transaction(txn_id, rejected('app:no')));
    expect(await discharge()).to.equal('rollback');
    expect((await failed).condition).to.equal('app:no');
    peer.flow({ handle: 0, delivery_count: 1, link_credit: 1 });
    expect(await kinds(peer)).to.eql([]);
  });

  it('ends a part-written message whose send was given up, before it rolls back', async () => {
    const script = { open: { max_frame_size: 512 }, begin: { incoming_window: 2 } };
    const { transaction, sender, peer, discharge } = await scripted_coordinator(script);
    const stop = new AbortController();
    const sent = rejection(transaction.send(sender, { body: 'x'.repeat(5000) }, { signal: stop.signal }));
    await peer.expect('transfer', { more: true });
    stop.abort();
    expect(await sent).to.be.instanceOf(AbortError);
    const failed = rejection(transaction.commit());
    peer.flow({ incoming_window: 100 });
    await peer.expect('detach', { handle: 0 });
    expect(await discharge()).to.equal('rollback');
    expect(await failed).to.be.instanceOf(TransactionError);
  });

  it('rolls back a transaction that is declared after its wait has timed out', async () => {
    const { connection, peer, discharge } = await scripted_coordinator();
    expect(await rejection(connection.begin_transaction({ timeout: 1 }))).to.be.instanceOf(TimeoutError);
    await peer.expect('transfer');
    peer.settle(1, 1, definitions.declared.create({ txn_id: Buffer.from('late') }));
    expect(await discharge()).to.equal('rollback');
  });

  it('sends nothing for a signal that is aborted already', async () => {
    const { connection, transaction, peer } = await scripted_coordinator();
    const signal = AbortSignal.abort();
    for (const wait of [connection.begin_transaction({ signal }), transaction.commit({ signal })]) {
      expect(await rejection(wait)).to.be.instanceOf(AbortError);
    }
    expect([await kinds(peer), transaction.is_open()]).to.eql([[], true]);
  });

  for (const [name, method] of [
    ['rollback', 'rollback'],
    ['await using', Symbol.asyncDispose],
  ]) {
    it(`lets ${name} overtake a commit that timed out waiting for its sends`, async () => {
      const { transaction, sender, discharge } = await scripted_coordinator({ credit: 0 });
      transaction.send(sender, { body: 'a' });
      expect(await rejection(transaction.commit({ timeout: 1 }))).to.be.instanceOf(TimeoutError);
      const [sent] = await Promise.all([discharge(), transaction[method]()]);
      expect(sent).to.equal('rollback');
    });
  }

  it('does not claim to roll back a commit that has left', async () => {
    const { transaction, peer, discharge } = await scripted_coordinator();
    await Promise.all([rejection(transaction.commit({ timeout: 1 })), discharge(null)]);
    const refused = rejection(transaction.rollback());
    peer.settle(1);
    expect((await refused).message).to.equal('the transaction is committed');
  });

  it('waits for a silent coordinator no longer than close_timeout at the end of an await using', async () => {
    const { transaction, discharge } = await scripted_coordinator({ options: { close_timeout: 5 } });
    await within(2500, transaction[Symbol.asyncDispose]());
    expect(await discharge(null)).to.equal('rollback');
  });

  const detach = (condition) => (peer) =>
    peer.send('detach', { handle: 1, closed: true, error: { condition } });

  for (const [what, answer, type] of [
    ['a rejection', (peer) => peer.settle(1, 1, rejected('amqp:transaction:timeout')), TransactionError],
    ['a detach with a transaction error', detach('amqp:transaction:rollback'), TransactionError],
    ['a detach with another error', detach('amqp:internal-error'), OutcomeUnknownError],
    ['no outcome', (peer) => peer.settle(1, 1, null), OutcomeUnknownError],
    ['a lost connection', (peer) => peer.socket.destroy(), OutcomeUnknownError],
  ]) {
    it(`rejects a commit that meets ${what} with ${type.name}`, async () => {
      const { transaction, peer, discharge } = await scripted_coordinator();
      const failed = rejection(transaction.commit());
      await discharge(null);
      answer(peer);
      expect(await failed).to.be.instanceOf(type);
      if (type === TransactionError) await transaction.rollback();
      else expect((await rejection(transaction.rollback())).message).to.equal('the transaction is in doubt');
    });
  }

  it('rejects a commit that is waiting for its sends when the control link ends', async () => {
    const { transaction, sender, peer } = await scripted_coordinator({ credit: 0 });
    transaction.send(sender, { body: 'a' });
    const failed = rejection(transaction.commit());
    detach('amqp:transaction:timeout')(peer);
    expect(await failed)
      .to.be.instanceOf(TransactionError)
      .with.property('condition', 'amqp:transaction:timeout');
  });

  it('rejects begin_transaction when the connection ends first', async () => {
    const { connection, peer } = await opened();
    const failed = rejection(connection.begin_transaction());
    await peer.skip_to('attach');
    peer.socket.destroy();
    expect((await failed).message).to.include('the connection failed');
  });
});
