import { expect } from 'chai';
import { TransactionError } from '../../lib';
import { verdicts } from '../promises/support';
import { next, rejection } from '../support/events';
import { coordinated, scripted_coordinator } from './support';

/** A transaction of a foreign coordinator, which has accepted a message from a consumer on handle 2. */
async function with_retired() {
  const setup = await scripted_coordinator({ options: { close_timeout: 1 } });
  const { connection, peer, transaction } = setup;
  const consumer = connection.open_consumer('queue');
  await peer.answer_attach();
  await peer.skip_to('flow');
  peer.transfer({}, { handle: 2 });
  transaction.accept((await consumer.receive()).delivery);
  await peer.sync();
  return { ...setup, consumer };
}

describe('a consumer whose delivery has joined a transaction', () => {
  for (const end of ['commit', 'rollback']) {
    it(`counts as closed, but stays attached to a foreign coordinator until the ${end}`, async () => {
      const { consumer, peer, transaction, discharge } = await with_retired();
      consumer.close();
      await consumer.closed();
      expect(verdicts(await peer.sync())).to.eql([]);
      const ended = transaction[end]();
      expect(await discharge()).to.equal(end);
      await ended;
      await peer.skip_to('detach', { handle: 2 });
    });
  }

  it('does not hold up the close of its connection', async () => {
    const { consumer, peer, connection } = await with_retired();
    consumer.close();
    connection.close();
    await peer.skip_to('close');
  });

  it('fails the commit if the peer has detached it', async () => {
    const { consumer, peer, transaction, discharge } = await with_retired();
    peer.send('detach', { handle: 2, closed: true });
    await consumer.closed();
    const failure = rejection(transaction.commit());
    expect(await discharge()).to.equal('rollback');
    expect(await failure).to.be.instanceOf(TransactionError);
  });

  it('detaches at once from a coordinator of ours, which still commits its outcome', async () => {
    const { server, connection } = await coordinated({ queue: ['order'] });
    const transaction = await connection.begin_transaction();
    const detached = next(server, 'sender_close');
    for await (const { delivery } of connection.open_consumer('orders'))
      if (transaction.accept(delivery)) break;
    await detached;
    await Promise.all([next(server, 'accepted'), transaction.commit()]);
  });
});
