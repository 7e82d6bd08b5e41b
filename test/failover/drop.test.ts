import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { ConnectionError, message, OutcomeUnknownError, TimeoutError, TransactionError } from '../../lib';
import { client_and_server, collect, next, record, rejection } from '../support/events';
import { bodies, deliver, kinds, opened, with_receiver, with_sender } from '../support/peer';

const options = { reconnect: 1 };

/** Drops the transport, and resolves to the next peer once the link is attached again. */
async function drop({ peer, accept }, credit?) {
  peer.socket.destroy();
  const successor = await accept();
  await successor.answer_open();
  await successor.answer_begin();
  await successor.answer_attach();
  if (credit) successor.flow({ handle: 0, delivery_count: 0, link_credit: credit });
  return successor;
}

describe('when the connection drops', () => {
  it('a message sent with no outcome rejects as unknown, and is not sent again', async () => {
    const setup = await with_sender({ options });
    const waits = [setup.sender.deliver({ body: 1 }), setup.sender.send({ body: 2 }).outcome()].map(
      rejection,
    );
    expect(await bodies(setup.peer)).to.eql([1, 2]);
    expect(await bodies(await drop(setup, 10))).to.be.empty;
    for (const error of await Promise.all(waits)) expect(error).to.be.instanceOf(OutcomeUnknownError);
  });

  it('a deliver that waits for credit goes on waiting', async () => {
    const setup = await with_sender({ options, credit: 0 });
    const delivered = setup.sender.deliver({ body: 'patient' });
    const peer = await drop(setup, 10);
    expect(await bodies(peer)).to.eql(['patient']);
    peer.settle(0);
    expect((await delivered).remote_settled).to.be.true;
  });

  it('a deliver that waits for credit still times out', async () => {
    const { sender, peer } = await with_sender({ options: { reconnect: 60_000 }, credit: 0 });
    const failure = rejection(sender.deliver({ body: 1 }, { timeout: 50 }));
    peer.socket.destroy();
    expect(await failure)
      .to.be.instanceOf(TimeoutError)
      .and.include({ withdrawn: true });
  });

  it('a deliver that waits for credit rejects when reconnecting gives up', async () => {
    const { sender, peer, accept } = await with_sender({
      options: { ...options, reconnect_limit: 1 },
      credit: 0,
    });
    const failure = rejection(sender.deliver({ body: 1 }));
    peer.socket.destroy();
    (await accept()).socket.destroy();
    expect(await failure).to.be.instanceOf(ConnectionError);
  });

  it('an open transaction cannot commit, can roll back, and is not sent again', async () => {
    const { connection, server } = await client_and_server(
      { ...options, resend_unsettled: true },
      { coordinator: true },
    );
    const arrived = next(server, 'message');
    const sender = connection.open_sender('queue');
    const [first, second] = [await connection.begin_transaction(), await connection.begin_transaction()];
    await first.send(sender, { body: 'undone' });
    connection.socket.destroy();
    await next(connection, 'connection_open');
    expect(await rejection(first.commit())).to.be.instanceOf(TransactionError);
    await second.rollback();
    await sender.deliver({ body: 'after' });
    expect((await arrived).message.body).to.equal('after');
  });

  it('settling an old delivery returns false, and leaves its namesake alone', async () => {
    const setup = await with_receiver({ options, link: { autoaccept: false } });
    const [old] = await deliver(setup.peer, setup.receiver, 1);
    const peer = await drop(setup);
    await peer.expect('flow');
    const [fresh] = await deliver(peer, setup.receiver, 1);
    expect([old.stale, old.accept(), fresh.settled]).to.eql([true, false, false]);
    expect(await kinds(peer)).to.not.include('disposition');
  });

  it('prefetched messages are dropped', async () => {
    const setup = await opened({ options });
    const consumer = setup.connection.open_consumer('queue');
    await setup.peer.answer_begin();
    await setup.peer.answer_attach();
    await setup.peer.expect('flow');
    setup.peer.transfer({ body: 'old' });
    await setup.peer.sync();
    expect(consumer.queued).to.equal(1);
    const peer = await drop(setup);
    expect(consumer.queued).to.equal(0);
    await peer.expect('flow');
    peer.transfer({ body: 'again' });
    expect((await consumer.receive()).message.body).to.equal('again');
  });
});

describe('resend_unsettled', () => {
  const resending = (more = {}) => with_sender({ options: { ...options, resend_unsettled: true }, ...more });

  it('sends what has no outcome again, in order and ahead of the queue, once', async () => {
    const setup = await resending({ credit: 3 });
    const accepted = record(setup.sender, ['accepted']);
    for (const body of [0, 1, 2, 3]) setup.sender.send({ body });
    expect(await bodies(setup.peer)).to.eql([0, 1, 2]);
    setup.peer.settle(1);
    await setup.peer.sync();
    const peer = await drop(setup, 10);
    expect(await bodies(peer)).to.eql([0, 2, 3]);
    peer.settle(0, 2);
    await peer.sync();
    expect(await bodies(await drop({ ...setup, peer }, 10))).to.be.empty;
    expect(accepted).to.have.length(4);
  });

  it('keeps the order when a second drop interrupts it', async () => {
    const setup = await resending();
    for (const body of [0, 1, 2]) setup.sender.send({ body });
    await setup.peer.sync();
    const peer = await drop(setup, 1);
    expect(await bodies(peer)).to.eql([0]);
    expect(await bodies(await drop({ ...setup, peer }, 10))).to.eql([0, 1, 2]);
  });

  it('keeps deliver waiting for the outcome, and the tag as it was', async () => {
    const setup = await resending();
    const delivered = setup.sender.deliver({ body: 1 });
    const { delivery_tag, payload } = await setup.peer.skip_to('transfer');
    const peer = await drop(setup, 10);
    await peer.skip_to('transfer', { delivery_tag, payload });
    peer.settle(0);
    expect(await delivered).to.include({ stale: false, remote_settled: true });
  });

  it('still says that the outcome is unknown when reconnecting gives up', async () => {
    const { sender, peer, accept } = await resending({
      options: { ...options, resend_unsettled: true, reconnect_limit: 1 },
    });
    const failure = rejection(sender.deliver({ body: 1 }));
    await peer.skip_to('transfer');
    peer.socket.destroy();
    (await accept()).socket.destroy();
    expect(await failure).to.be.instanceOf(OutcomeUnknownError);
  });

  it('does not call a message withdrawn that has left once', async () => {
    const setup = await resending();
    const controller = new AbortController();
    const failure = rejection(setup.sender.deliver({ body: 1 }, { signal: controller.signal }));
    await setup.peer.skip_to('transfer');
    await drop(setup);
    controller.abort();
    expect(await failure).to.include({ withdrawn: false });
  });

  it('leaves out a message that was sent settled, or that has an outcome', async () => {
    const setup = await resending({ link: { autosettle: false } });
    setup.sender.send({ body: 'answered' });
    setup.sender.send({ body: 'settled' }).settled = true;
    await setup.peer.sync();
    setup.peer.send('disposition', { role: true, first: 0, state: message.accepted() });
    await setup.peer.sync();
    expect(await bodies(await drop(setup, 10))).to.be.empty;
  });

  it('sends large messages again whole', async () => {
    const { connection, server } = await client_and_server(
      { ...options, resend_unsettled: true },
      { autoaccept: false, max_frame_size: 4096 },
    );
    const sent = [randomBytes(20_000), randomBytes(3_000_000)];
    const sender = connection.open_sender('queue');
    for (const body of sent) sender.send({ body });
    await collect(server, 'message', 2);
    connection.socket.destroy();
    const again = await collect(server, 'message', 2);
    expect(again.map(({ message }, index) => sent[index].equals(message.body))).to.eql([true, true]);
  });
});
