import { expect } from 'chai';
import { client_and_server, collect, next, record } from '../support/events';
import { deliver, kinds, with_receiver } from '../support/peer';

/** A receiver that settles nothing by itself, so that all it sends is flows. */
function with_window(credit_window, link = {}) {
  return with_receiver({ link: { credit_window, autoaccept: false, ...link } });
}

/** A receiver with no window, and with credit of which the peer has been told. */
async function with_credit(credit) {
  const setup = await with_window(0);
  setup.receiver.add_credit(credit);
  await setup.peer.expect('flow', { delivery_count: 0, link_credit: credit, drain: false });
  return setup;
}

async function start_drain({ peer, receiver }) {
  receiver.drain_credit();
  await peer.expect('flow', { drain: true });
  return record(receiver);
}

function give_back(peer, delivery_count) {
  peer.flow({ handle: 0, delivery_count, link_credit: 0, drain: true });
}

describe('credit', () => {
  it('is 1,000 by default', async () => {
    expect((await with_receiver()).flow).to.include({ handle: 0, delivery_count: 0, link_credit: 1000 });
  });

  it('is topped up when a quarter of the window is used', async () => {
    const { peer, receiver } = await with_window(8);
    await deliver(peer, receiver, 1);
    expect(await kinds(peer)).to.eql([]);
    await deliver(peer, receiver, 1);
    await peer.expect('flow', { delivery_count: 2, link_credit: 8 });
  });

  it('is topped up for all that came in the same read', async () => {
    const { peer, receiver } = await with_window(8);
    const arrived = collect(receiver, 'message', 3);
    peer.write(Buffer.concat([1, 2, 3].map((body) => peer.transfer_frame({ body }))));
    await arrived;
    await peer.expect('flow', { delivery_count: 3, link_credit: 8 });
  });

  it('is not topped up above its threshold by add_credit', async () => {
    const { peer, receiver } = await with_window(10, { credit_threshold: 0 });
    await deliver(peer, receiver, 8);
    receiver.add_credit(1);
    await peer.expect('flow', { delivery_count: 8, link_credit: 3 });
  });

  it('keeps a window of one going', async () => {
    const { peer, receiver } = await with_window(1);
    for (const delivery_count of [1, 2]) {
      await deliver(peer, receiver, 1);
      await peer.expect('flow', { delivery_count, link_credit: 1 });
    }
  });

  it('is left to add_credit with a window of 0', async () => {
    const { peer, receiver } = await with_credit(2);
    await deliver(peer, receiver, 1);
    expect(await kinds(peer)).to.eql([]);
    receiver.add_credit(3);
    await peer.expect('flow', { delivery_count: 1, link_credit: 4 });
    expect(() => receiver.add_credit('many')).to.throw(RangeError, 'credit');
  });

  it('follows set_credit_window', async () => {
    const { peer, receiver } = await with_window(0);
    receiver.set_credit_window(2);
    await peer.expect('flow', { link_credit: 2 });
    receiver.set_credit_window(0);
    await deliver(peer, receiver, 2);
    expect(await kinds(peer)).to.eql([]);
  });

  it('is told to a peer that asks for an echo', async () => {
    const { peer } = await with_credit(3);
    peer.flow({ handle: 0, echo: true });
    await peer.expect('flow', { handle: 0, delivery_count: 0, link_credit: 3, echo: false });
  });

  it('detaches a link whose sender goes past it, and no other', async () => {
    const { peer, receiver, connection } = await with_credit(1);
    const events = record(receiver);
    peer.write(peer.transfer_frame({}), peer.transfer_frame({}), peer.transfer_frame({}));
    await peer.expect('disposition', { first: 2, 'state.kind': 'released' });
    await peer.expect('detach', { closed: true, 'error.condition': 'amqp:link:transfer-limit-exceeded' });
    peer.send('detach', { handle: 0, closed: true });
    await peer.sync();
    expect([events, connection.is_open()]).to.eql([['message', 'receiver_error', 'receiver_close'], true]);
  });

  for (const [flows, tolerated] of [
    [2, 20],
    [200, 1104],
  ]) {
    it(`bears ${tolerated} deliveries, and no more, from a sender that adds up ${flows} flows of 10`, async () => {
      const { peer, receiver } = await with_credit(10);
      for (let i = 1; i < flows; i++) {
        peer.flow({ handle: 0, echo: true });
        await peer.expect('flow', { link_credit: 10 });
      }
      await deliver(peer, receiver, tolerated);
      peer.transfer({});
      await peer.skip_to('detach', { 'error.condition': 'amqp:link:transfer-limit-exceeded' });
    });
  }

  describe("with credit_mode 'settled'", () => {
    const settled = { credit_mode: 'settled' };

    it('comes back when half the window has been settled', async () => {
      const { peer, receiver } = await with_window(4, settled);
      const deliveries = await deliver(peer, receiver, 4);
      deliveries[3].accept();
      expect(await kinds(peer)).to.eql(['disposition']);
      deliveries[1].release();
      await peer.expect('flow', { delivery_count: 4, link_credit: 2 });
    });

    it('comes back at credit_threshold', async () => {
      const { peer, receiver } = await with_window(4, { ...settled, credit_threshold: 3 });
      (await deliver(peer, receiver, 4))[0].accept();
      await peer.expect('flow', { link_credit: 1 });
    });

    it('waits for the application also when a message came settled', async () => {
      const { peer, receiver } = await with_window(1, settled);
      const [delivery] = await deliver(peer, receiver, 1, { settled: true });
      expect(await kinds(peer)).to.eql([]);
      delivery.accept();
      await peer.expect('flow', { link_credit: 1 });
    });

    it('waits for the sender when it settles second', async () => {
      const { peer, receiver } = await with_window(1, { ...settled, rcv_settle_mode: 1 });
      (await deliver(peer, receiver, 1))[0].accept();
      expect(await kinds(peer)).to.eql(['disposition']);
      peer.send('disposition', { role: false, first: 0, settled: true });
      await peer.expect('flow', { link_credit: 1 });
    });

    it('comes back for an aborted delivery', async () => {
      const { peer } = await with_window(1, settled);
      peer.transfer({}, { aborted: true });
      await peer.expect('flow', { delivery_count: 1, link_credit: 1 });
    });

    it('is whole again when a link that failed is opened again', async () => {
      const { peer, receiver } = await with_window(2, { ...settled, max_message_size: 50 });
      receiver.on('receiver_close', () => receiver.open());
      peer.transfer({});
      peer.transfer({ body: Buffer.alloc(51) }, { settled: true });
      await peer.expect('detach');
      peer.send('detach', { handle: 0, closed: true });
      await peer.answer_attach();
      await peer.expect('flow', { link_credit: 2 });
    });
  });

  describe('paused', () => {
    it('is withdrawn, lets messages in flight arrive, and comes back on resume', async () => {
      const { peer, receiver } = await with_window(4);
      receiver.pause();
      await peer.expect('flow', { link_credit: 0, drain: false });
      await deliver(peer, receiver, 4);
      expect(await kinds(peer)).to.eql([]);
      receiver.resume();
      await peer.expect('flow', { delivery_count: 4, link_credit: 4 });
    });

    it('keeps what was granted by hand, before and during the pause', async () => {
      const { peer, receiver } = await with_credit(5);
      receiver.pause();
      receiver.add_credit(2);
      await peer.expect('flow', { link_credit: 0 });
      await deliver(peer, receiver, 1);
      receiver.resume();
      await peer.expect('flow', { delivery_count: 1, link_credit: 6 });
    });
  });

  describe('drained', () => {
    it('finishes when the peer gives it back, and goes on from its count without the flag', async () => {
      const setup = await with_credit(5);
      const { peer, receiver } = setup;
      const events = await start_drain(setup);
      peer.transfer({});
      give_back(peer, 5);
      await peer.sync();
      expect(events).to.eql(['message', 'receiver_flow', 'receiver_drained', 'drain_finished']);
      expect(receiver).to.include({ credit: 0, drain: false });
      receiver.add_credit(2);
      await peer.expect('flow', { delivery_count: 5, link_credit: 2, drain: false });
    });

    it('finishes once, after the last frame, when the peer uses it all', async () => {
      const setup = await with_credit(1);
      const { peer } = setup;
      const events = await start_drain(setup);
      peer.transfer({}, { more: true });
      peer.write(peer.continuation_frame(Buffer.alloc(0)));
      give_back(peer, 1);
      await peer.sync();
      expect(events).to.eql(['message', 'drain_finished', 'receiver_flow', 'receiver_drained']);
    });

    it('finishes when the answer omits its delivery count', async () => {
      const setup = await with_credit(5);
      await start_drain(setup);
      give_back(setup.peer, undefined);
      await next(setup.receiver, 'drain_finished');
      setup.receiver.add_credit(1);
      await setup.peer.expect('flow', { delivery_count: 5, link_credit: 1 });
    });

    it('does not finish on a flow that still has credit', async () => {
      const setup = await with_credit(5);
      const events = await start_drain(setup);
      setup.peer.flow({ handle: 0, delivery_count: 0, link_credit: 5, drain: true });
      await setup.peer.sync();
      expect(events).to.eql(['receiver_flow']);
    });

    it('finishes at once when there is none', async () => {
      const { receiver } = await with_window(0);
      receiver.drain_credit();
      expect((await next(receiver, 'drain_finished')).receiver.drain).to.equal(false);
    });

    it('holds what is added until the drain ends', async () => {
      const setup = await with_credit(5);
      await start_drain(setup);
      setup.receiver.add_credit(3);
      expect(await kinds(setup.peer)).to.eql([]);
      give_back(setup.peer, 5);
      await setup.peer.expect('flow', { delivery_count: 5, link_credit: 3, drain: false });
    });

    it('leaves a window shut until resume', async () => {
      const setup = await with_window(4);
      const { peer, receiver } = setup;
      await start_drain(setup);
      await deliver(peer, receiver, 3);
      give_back(peer, 4);
      expect(await kinds(peer)).to.eql([]);
      receiver.resume();
      await peer.expect('flow', { delivery_count: 4, link_credit: 4, drain: false });
    });

    it('starts with the next grant when the drain flag is set', async () => {
      const { peer, receiver } = await with_window(0);
      receiver.drain = true;
      receiver.add_credit(3);
      await peer.expect('flow', { link_credit: 3, drain: true });
    });

    it('can be given up if the peer does not answer, and survives a late answer', async () => {
      const setup = await with_credit(5);
      const { peer, receiver } = setup;
      const events = await start_drain(setup);
      receiver.add_credit(2);
      receiver.drain = false;
      await peer.expect('flow', { link_credit: 7, drain: false });
      give_back(peer, 5);
      await peer.sync();
      expect(receiver.credit).to.equal(2);
      expect(events).to.not.include('drain_finished');
    });

    it('finishes when the transport is lost', async () => {
      const setup = await with_credit(5);
      const events = await start_drain(setup);
      setup.peer.socket.destroy();
      await next(setup.connection, 'disconnected');
      expect(events).to.eql(['drain_finished']);
    });

    it('fetches a queue in batches from a sender of ours', async () => {
      const { server, connection } = await client_and_server();
      server.on('sender_open', ({ sender }) => [1, 2, 3, 4, 5].forEach((body) => sender.send({ body })));
      const receiver = connection.open_receiver({ credit_window: 0 });
      const seen = [];
      const fetch = () => {
        seen.push('fetch');
        receiver.add_credit(2);
        receiver.drain_credit();
      };
      receiver.on('message', ({ message }) => seen.push(message.body));
      receiver.on('drain_finished', () => seen.length < 8 && fetch());
      fetch();
      await collect(receiver, 'drain_finished', 3);
      expect(seen).to.eql(['fetch', 1, 2, 'fetch', 3, 4, 'fetch', 5]);
    });
  });
});
