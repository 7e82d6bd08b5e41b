import { expect } from 'chai';
import { getEventListeners } from 'node:events';
import {
  AbortError,
  DeliveryError,
  EncodeError,
  message,
  OutcomeUnknownError,
  TimeoutError,
} from '../../lib';
import { client_and_server, next, rejection } from '../support/events';
import { bodies, deliver, opened, with_receiver, with_sender } from '../support/peer';
import { answer_link, GONE, is_pending, reconnect } from './support';

const grant = (peer, link_credit) => peer.flow({ handle: 0, delivery_count: 0, link_credit });

/** What `deliver` and `outcome` make of a disposition with these fields. */
async function answered_with(fields) {
  const { sender, peer } = await with_sender();
  const waits = [sender.deliver({}).catch((error) => error), sender.send({}).outcome()];
  await peer.sync();
  peer.send('disposition', { role: true, first: 0, last: 1, settled: true, ...fields });
  return Promise.all(waits);
}

describe('deliver and outcome', () => {
  it('wait for credit, and then for an outcome that is final', async () => {
    const { sender, peer } = await with_sender({ credit: 0 });
    const delivered = sender.deliver({ body: 'job' }, { tag: 'mine' });
    expect(await bodies(peer)).to.eql([]);
    grant(peer, 1);
    await peer.expect('transfer', { delivery_tag: Buffer.from('mine') });
    const state = message.received({ section_number: 0, section_offset: 0 });
    peer.send('disposition', { role: true, first: 0, state });
    await peer.sync();
    expect(await is_pending(delivered)).to.equal(true);
    peer.settle(0);
    expect(await delivered).to.include({ tag: 'mine', remote_settled: true });
  });

  it('take an outcome that the peer has not settled', async () => {
    const [delivery, outcome] = await answered_with({ state: message.accepted(), settled: false });
    expect(delivery.settled).to.equal(true);
    expect(message.is_accepted(outcome)).to.equal(true);
  });

  it("carry a rejection's condition", async () => {
    const [error, outcome] = await answered_with({ state: message.rejected({ error: GONE }) });
    expect(error).to.be.instanceOf(DeliveryError);
    expect(error).to.deep.include({ condition: GONE.condition, info: GONE.info, outcome });
    expect(error.message).to.equal('the message was rejected: it has gone');
  });

  for (const kind of ['released', 'modified']) {
    it(`tell of a message that was ${kind}`, async () => {
      const [error, outcome] = await answered_with({ state: message[kind]() });
      expect(error).to.include({ name: 'DeliveryError', message: `the message was ${kind}` });
      expect(message[`is_${kind}`](outcome)).to.equal(true);
    });
  }

  it('do not take a bare settlement for acceptance', async () => {
    const [error, outcome] = await answered_with({});
    expect(error.message).to.equal('the message was settled with no outcome');
    expect(outcome).to.equal(undefined);
  });

  it('resolve when a message has left settled', async () => {
    const { sender, peer } = await with_sender({ credit: 0, link: { snd_settle_mode: 1 } });
    const waits = Promise.all([sender.deliver({}), sender.send({}).outcome()]);
    expect(await is_pending(waits)).to.equal(true);
    grant(peer, 2);
    const [delivery, outcome] = await waits;
    expect([delivery.sent, outcome]).to.eql([true, undefined]);
  });
});

describe('deliver', () => {
  it('rejects, rather than throws, over a message that cannot be encoded', async () => {
    const { sender } = await with_sender();
    expect(await rejection(sender.deliver({ priority: 1000 }))).to.be.instanceOf(EncodeError);
  });

  it('takes back a message that has not left, on a timeout or an abort', async () => {
    const { sender, peer } = await with_sender({ credit: 0 });
    const controller = new AbortController();
    sender.send({ body: 'first' });
    const late = rejection(sender.deliver({ body: 'late' }, { timeout: 1 }));
    const aborted = rejection(sender.deliver({ body: 'aborted' }, { signal: controller.signal }));
    sender.send({ body: 'last' });
    controller.abort();
    expect(await late)
      .to.be.instanceOf(TimeoutError)
      .and.include({ withdrawn: true });
    expect(await aborted)
      .to.be.instanceOf(AbortError)
      .and.include({ withdrawn: true });
    grant(peer, 10);
    expect(await bodies(peer)).to.eql(['first', 'last']);
  });

  it('says so when it is given up too late to take the message back', async () => {
    const { sender, peer } = await with_sender();
    const controller = new AbortController();
    const aborted = rejection(sender.deliver({}, { signal: controller.signal }));
    await peer.expect('transfer');
    controller.abort();
    expect(await aborted).to.include({ withdrawn: false });
  });

  it('goes on waiting for credit across a reconnect, where one that had left is in doubt', async () => {
    const setup = await with_sender({ credit: 1, options: { reconnect: 1 } });
    const sent = rejection(setup.sender.deliver({ body: 'sent' }));
    const queued = setup.sender.deliver({ body: 'queued' });
    await setup.peer.expect('transfer');
    const peer = await reconnect(setup);
    expect(await sent).to.be.instanceOf(OutcomeUnknownError);
    await answer_link(peer);
    grant(peer, 10);
    expect(await bodies(peer)).to.eql(['queued']);
    peer.settle(0);
    await queued;
  });

  for (const shared of [false, true]) {
    it(`completes 100,000 concurrent calls in order${shared ? ', with one signal' : ''}`, async () => {
      const { server, connection } = await client_and_server();
      const sender = connection.open_sender('queue');
      const { signal } = new AbortController();
      const [arrived, completed] = [[], []];
      server.on('message', ({ message }) => arrived.push(message.body));
      const waits = Array.from({ length: 100_000 }, (_, body) =>
        sender.deliver({ body }, shared ? { signal } : undefined).then(() => completed.push(body)),
      );
      expect(getEventListeners(signal, 'abort')).to.have.length(shared ? 1 : 0);
      await Promise.all(waits);
      for (const order of [arrived, completed]) {
        expect([order.length, order.findIndex((body, i) => body !== i)]).to.eql([100_000, -1]);
      }
      expect(getEventListeners(signal, 'abort')).to.eql([]);
    }).timeout(60_000);
  }
});

describe('outcome', () => {
  it('may be asked for again, after a timeout and after the answer', async () => {
    const { sender, peer } = await with_sender();
    const delivery = sender.send({});
    const patient = delivery.outcome();
    for (const timeout of [0, 1]) {
      expect(await rejection(delivery.outcome({ timeout }))).to.be.instanceOf(TimeoutError);
    }
    await peer.expect('transfer');
    peer.settle(0);
    expect(message.is_accepted(await patient)).to.equal(true);
    expect(await delivery.outcome()).to.equal(await patient);
  });

  it('ends when the sender settles first', async () => {
    const { sender, peer } = await with_sender();
    const delivery = sender.send({});
    const outcome = delivery.outcome();
    await peer.expect('transfer');
    delivery.update(true);
    expect(await outcome).to.equal(undefined);
  });

  it('ends for a received message when that is settled here', async () => {
    const { receiver, peer } = await with_receiver({ link: { autoaccept: false } });
    const [delivery] = await deliver(peer, receiver, 1);
    const outcome = delivery.outcome();
    delivery.accept();
    expect(await outcome).to.equal(undefined);
  });

  it('waits for the sender to settle, for a receiver that settles second', async () => {
    const { receiver, peer } = await with_receiver({ link: { rcv_settle_mode: 1 } });
    const outcome = (await deliver(peer, receiver, 1))[0].outcome();
    expect(await is_pending(outcome)).to.equal(true);
    peer.send('disposition', { role: false, first: 0, settled: true, state: message.accepted() });
    expect(message.is_accepted(await outcome)).to.equal(true);
  });
});

describe('a delivery', () => {
  it('is not a thenable', async () => {
    const delivery = (await with_sender()).sender.send({});
    expect(delivery).to.not.have.property('then');
    expect(await delivery).to.equal(delivery);
  });
});

describe('a burst in one tick', () => {
  for (const [method, taken] of Object.entries({ attach_sender: 10, open_sender: 2 })) {
    it(`of 10 with credit for 2 finds a sender from ${method} sendable ${taken} times`, async () => {
      const { connection, peer } = await opened();
      const sender = connection[method]('queue');
      await answer_link(peer);
      grant(peer, 2);
      await next(sender, 'sendable');
      for (let body = 0; body < 10 && sender.sendable(); body++) sender.send({ body });
      expect(await bodies(peer)).to.eql([0, 1]);
      grant(peer, 100);
      expect(await bodies(peer)).to.have.length(taken - 2);
    });
  }
});
