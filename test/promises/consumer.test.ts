import { expect } from 'chai';
import { AbortError, ConnectionError, TimeoutError } from '../../lib';
import { client_and_server, next, record, rejection } from '../support/events';
import { answer_link, is_pending, offer, reconnect, verdicts, with_consumer } from './support';

const body = (received) => received?.message.body;
const flows = (frames) => frames.filter(({ kind }) => kind === 'flow');

describe('a consumer', () => {
  it('hands out what it has prefetched, in order, and settles nothing itself', async () => {
    const { container, consumer, peer } = await with_consumer();
    const events = record(container, ['message']);
    expect([consumer.queued, consumer.try_receive()]).to.eql([0, undefined]);
    await offer(peer, ['a', 'b', 'c']);
    expect(consumer.queued).to.equal(3);
    expect([consumer.try_receive(), await consumer.receive()].map(body)).to.eql(['a', 'b']);
    expect([consumer.queued, await peer.sync(), events]).to.eql([1, [], []]);
  });

  it('serves waiters in order, and loses nothing to those that gave up', async () => {
    const { consumer, peer } = await with_consumer();
    const controller = new AbortController();
    const first = consumer.receive();
    const late = consumer.receive({ timeout: 0 });
    const aborted = rejection(consumer.receive({ signal: controller.signal }));
    const last = consumer.receive();
    controller.abort();
    expect(await aborted).to.be.instanceOf(AbortError);
    expect(await late).to.equal(undefined);
    await offer(peer, ['a', 'b', 'c']);
    expect([await first, await last, consumer.try_receive()].map(body)).to.eql(['a', 'b', 'c']);
  });

  it('takes nothing for a signal that is aborted already', async () => {
    const { consumer, peer } = await with_consumer();
    await offer(peer, ['a']);
    await rejection(consumer.receive({ signal: AbortSignal.abort() }));
    expect(consumer.queued).to.equal(1);
  });

  for (const snd_settle_mode of [0, 1]) {
    it(`prefetches no more than its window, with snd_settle_mode ${snd_settle_mode}`, async () => {
      const { server, connection } = await client_and_server();
      let sent = 0;
      server.on('sendable', ({ sender }) => {
        while (sender.sendable()) sender.send({ body: sent++ });
      });
      const consumer = connection.open_consumer({ source: 'queue', credit_window: 8, snd_settle_mode });
      const round_trip = connection.open_sender('other');
      for (let taken = 1; taken <= 40; taken++) {
        expect(body(await consumer.receive())).to.equal(taken - 1);
        await round_trip.deliver({});
        expect(sent - taken).to.be.within(1, 8);
      }
    });
  }

  it("counts what is unsettled against its window, with credit_mode 'settled'", async () => {
    const { consumer, peer } = await with_consumer({ link: { credit_window: 1, credit_mode: 'settled' } });
    await offer(peer, ['a']);
    const { delivery } = await consumer.receive();
    expect(await peer.sync()).to.eql([]);
    delivery.accept();
    await peer.expect('flow', { link_credit: 1 });
  });

  for (const method of ['close', 'detach']) {
    it(`releases on ${method} what is prefetched, but not what was handed out`, async () => {
      const { consumer, peer } = await with_consumer();
      await offer(peer, ['a', 'b', 'c']);
      consumer.try_receive();
      consumer[method]();
      expect(consumer.queued).to.equal(0);
      expect(verdicts(await peer.sync())).to.eql(['released 1', 'released 2', 'detach']);
    });
  }

  it('releases all that is unsettled at the end of an await using', async () => {
    const { consumer, peer } = await with_consumer();
    await offer(peer, ['a', 'b']);
    consumer.try_receive();
    const disposed = consumer[Symbol.asyncDispose]();
    expect(verdicts(await peer.sync())).to.eql(['released 0', 'released 1', 'detach']);
    peer.send('detach', { handle: 0, closed: true });
    await disposed;
  });

  it('drops its prefetch with the transport, and has its whole window on the next', async () => {
    const setup = await with_consumer({ options: { reconnect: 1 } });
    await offer(setup.peer, ['held', 'dropped']);
    const { delivery } = setup.consumer.try_receive();
    const peer = await reconnect(setup);
    const waiting = setup.consumer.receive();
    await answer_link(peer);
    expect(setup.consumer.credit).to.equal(10);
    await offer(peer, ['new']);
    expect(body(await waiting)).to.equal('new');
    expect([delivery.stale, delivery.accept(), await peer.sync()]).to.eql([true, false, []]);
  });

  it('asks RabbitMQ 3 to stop until an answer comes with no message before it', async () => {
    const { consumer, peer } = await with_consumer({
      open: { properties: { product: 'RabbitMQ', version: '3.10.8' } },
    });
    peer.answers_stops = false;
    consumer.close();
    await peer.expect('flow', { link_credit: 0, echo: true });
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 10 });
    expect(await peer.sync()).to.eql([]);
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 0 });
    await peer.expect('flow', { link_credit: 0, echo: true });
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 0 });
    await peer.expect('detach');
    expect(verdicts(await offer(peer, ['crossed']))).to.eql(['released 0']);
    expect(await offer(peer, ['settled'], { settled: true })).to.eql([]);
  });
});

describe('a for await loop', () => {
  /** What the peer hears of four messages, when `step` is the loop's body and ends it by returning true. */
  async function loop(step) {
    const setup = await with_consumer();
    await offer(setup.peer, [0, 1, 2, 3]);
    const seen = [];
    let thrown;
    try {
      for await (const { message, delivery } of setup.consumer) {
        seen.push(message.body);
        if (await step(message.body, delivery, setup)) break;
      }
    } catch (error) {
      thrown = error;
    }
    return { ...setup, seen, thrown, heard: async () => verdicts(await setup.peer.sync()) };
  }
  const LEFT_AT_1 = ['accepted 0', 'modified 1', 'released 2', 'released 3', 'detach'];

  it('accepts a message only when it asks for the next', async () => {
    const heard = [];
    await loop(async (n, _, { peer }) => heard.push(verdicts(await peer.sync())) === 3);
    expect(heard).to.eql([[], ['accepted 0'], ['accepted 1']]);
  });

  it('leaves alone what its body settled', async () => {
    const { heard } = await loop((n, delivery) => (n === 0 ? !delivery.reject() : delivery.accept()));
    expect(await heard()).to.eql(['rejected 0', 'accepted 1', ...LEFT_AT_1.slice(2)]);
  });

  it('counts an attempt for the message in hand, releases the rest and closes on a break', async () => {
    expect(await (await loop((n) => n === 1)).heard()).to.eql(LEFT_AT_1);
  });

  it('counts an attempt for the message in hand, releases the rest and closes on a throw', async () => {
    const { heard, thrown } = await loop((n) => n === 1 && Promise.reject(new Error('crash')));
    expect([thrown.message, await heard()]).to.eql(['crash', LEFT_AT_1]);
  });

  it('ends once its body has closed the connection, with nothing that it could not settle', async () => {
    const { seen, thrown, peer } = await loop((n, _, { connection }) => connection.close());
    expect([seen, thrown]).to.eql([[0], undefined]);
    const frames = [await peer.expect('disposition'), await peer.expect('disposition')];
    expect(verdicts(frames)).to.have.members(['accepted 0', 'released 1', 'released 2', 'released 3']);
  });

  it('waits for messages that have yet to come', async () => {
    const { consumer, peer } = await with_consumer();
    const iterator = consumer[Symbol.asyncIterator]();
    expect(iterator[Symbol.asyncIterator]()).to.equal(iterator);
    const waiting = iterator.next();
    await offer(peer, ['a']);
    expect(body((await waiting).value)).to.equal('a');
    iterator.next().catch(() => {});
    expect(verdicts(await peer.sync())).to.eql(['accepted 0']);
  });
});

describe('drain', () => {
  const give_back = (peer, delivery_count = 10) =>
    peer.flow({ handle: 0, delivery_count, link_credit: 0, drain: true });

  async function draining(options?, setup_options?) {
    const setup = await with_consumer(setup_options);
    const drained = setup.consumer.drain(options);
    drained.catch(() => {});
    await setup.peer.expect('flow', { drain: true, link_credit: 10 });
    return { ...setup, drained };
  }

  it('resolves when the credit is back, and prefetches no more until a receive has to wait', async () => {
    const { consumer, peer, drained } = await draining();
    await offer(peer, ['a', 'b']);
    expect(await is_pending(drained)).to.equal(true);
    give_back(peer);
    await drained;
    expect([consumer.try_receive(), await consumer.receive()].map(body)).to.eql(['a', 'b']);
    expect(await peer.sync()).to.eql([]);
    consumer.receive().catch(() => {});
    expect(await peer.expect('flow', { link_credit: 10 })).to.not.include({ drain: true });
  });

  it('resolves when the credit is used up, and at once when the window is full', async () => {
    const { consumer, peer, drained } = await draining();
    await offer(peer, Array(10).fill('a'));
    await drained;
    await consumer.drain();
    expect(consumer.queued).to.equal(10);
  });

  it('asks again for the room that is left in the window', async () => {
    const { consumer, peer, drained } = await draining();
    await offer(peer, ['a']);
    give_back(peer);
    await drained;
    consumer.drain().catch(() => {});
    await peer.expect('flow', { drain: true, delivery_count: 10, link_credit: 9 });
  });

  it('opens the window afterwards for a receive that is waiting', async () => {
    const { consumer, peer } = await draining();
    consumer.receive().catch(() => {});
    give_back(peer);
    await peer.expect('flow', { link_credit: 10 });
  });

  it('is shared by its callers, and given up only with the last', async () => {
    const controller = new AbortController();
    const { consumer, peer, drained } = await draining({ signal: controller.signal });
    expect(await rejection(consumer.drain({ timeout: 0 }))).to.be.instanceOf(TimeoutError);
    expect([await is_pending(drained), await peer.sync()]).to.eql([true, []]);
    controller.abort();
    expect(await rejection(drained)).to.be.instanceOf(AbortError);
    const [flow] = flows(await peer.sync());
    expect([Boolean(flow.drain), flow.link_credit]).to.eql([false, 10]);
  });

  it('rejects when the transport drops, and waits for the next if begun offline', async () => {
    const { connection, consumer, peer, accept, drained } = await draining({}, { options: { reconnect: 1 } });
    peer.socket.destroy();
    await next(connection, 'disconnected');
    expect(await rejection(drained)).to.be.instanceOf(ConnectionError);
    const again = consumer.drain();
    const second = await accept();
    await second.answer_open();
    await answer_link(second);
    expect(await is_pending(again)).to.equal(true);
    give_back(second);
    await again;
  });

  it('leaves the window open on the next transport, when it is cut short', async () => {
    const setup = await draining({}, { options: { reconnect: 1 } });
    await answer_link(await reconnect(setup));
    expect(setup.consumer.credit).to.equal(10);
  });
});
