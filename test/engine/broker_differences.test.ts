import { expect } from 'chai';
import { message } from '../../lib';
import { next } from '../support/events';
import { deliver, kinds, opened, with_receiver, with_sender } from '../support/peer';

const named = (product, version?) => ({ properties: { product, version } });
const THREE_OUTCOMES = {
  source: { outcomes: ['amqp:accepted:list', 'amqp:rejected:list', 'amqp:released:list'] },
};

async function with_consumer(open = {}, attach = {}) {
  const { connection, peer } = await opened({ open });
  const consumer = connection.open_consumer('queue');
  await peer.answer_begin();
  await peer.answer_attach(attach);
  await peer.expect('flow');
  return { consumer, peer };
}

describe('the outcome modified', () => {
  const PEERS = [
    ['RabbitMQ 3', named('RabbitMQ', '3.10.8'), {}, 'released'],
    ['a source that leaves it out', {}, THREE_OUTCOMES, 'released'],
    ['Broker-J, which leaves it out', named('Apache Qpid Broker-J Core'), THREE_OUTCOMES, 'modified'],
    ['RabbitMQ 4', named('RabbitMQ', '4.3.5'), {}, 'modified'],
  ];
  for (const [name, open, attach, kind] of PEERS) {
    it(`goes as ${kind} to ${name}, by every route`, async () => {
      const { peer, receiver } = await with_receiver({ open, attach, link: { autoaccept: false } });
      const [first, second, third] = await deliver(peer, receiver, 3);
      first.modified({ delivery_failed: true });
      second.release({ undeliverable_here: true });
      third.update(true, message.modified({}).described());
      const dispositions = (await peer.sync()).filter((frame) => frame.kind === 'disposition');
      expect([...new Set(dispositions.map(({ state }) => state.kind))]).to.eql([kind]);

      const throwing = await with_receiver({ open, attach });
      throwing.receiver.on('error', () => {}).on('message', () => expect.fail());
      throwing.peer.transfer({ body: 1 });
      await throwing.peer.skip_to('disposition', { 'state.kind': kind });

      const looping = await with_consumer(open, attach);
      looping.peer.transfer({ body: 1 });
      for await (const { message } of looping.consumer) if (message) break;
      await looping.peer.skip_to('disposition', { 'state.kind': kind });
    });
  }
});

describe("a flow's properties", () => {
  const LINKS = { sender: with_sender, receiver: with_receiver };
  for (const [kind, with_link] of Object.entries(LINKS)) {
    it(`come with ${kind}_flow`, async () => {
      const { peer, [kind]: link } = await with_link();
      for (const properties of [{ 'rabbitmq:active': true }, undefined]) {
        peer.flow({ handle: 0, delivery_count: 0, link_credit: 5, properties });
        expect((await next(link, `${kind}_flow`)).properties).to.eql(properties);
      }
    });
  }
});

describe('a delivery that its sender takes back', () => {
  const take_back = (peer, settled, state = message.released()) =>
    peer.send('disposition', { role: false, first: 0, last: 1, settled, state });

  for (const settled of [false, true]) {
    it(`goes stale in hand, and leaves the prefetch, if that comes ${settled ? '' : 'un'}settled`, async () => {
      const { consumer, peer } = await with_consumer();
      peer.write(...[0, 1, 2].map((body) => peer.transfer_frame({ body })));
      const { delivery } = await consumer.receive();
      take_back(peer, settled);
      expect((await next(consumer, 'settled')).delivery).to.equal(delivery);
      expect([delivery.stale, delivery.accept()]).to.eql([true, false]);
      const answers = (await peer.sync()).map((frame) => [
        frame.first,
        frame.last,
        frame.settled,
        frame.state.kind,
      ]);
      expect(answers).to.eql(settled ? [] : [[0, 1, true, 'released']]);
      expect(consumer.try_receive().message.body).to.equal(2);
    });
  }

  it('frees its place in the window', async () => {
    const link = { autoaccept: false, credit_mode: 'settled', credit_window: 2 };
    const { peer, receiver } = await with_receiver({ link });
    await deliver(peer, receiver, 2);
    take_back(peer, false, message.modified({}));
    await peer.skip_to('flow', { link_credit: 2 });
  });

  it('is not one whose sender only confirms a release', async () => {
    const { peer, receiver } = await with_receiver({ link: { autoaccept: false, rcv_settle_mode: 1 } });
    const [delivery] = await deliver(peer, receiver, 1);
    delivery.release();
    await peer.skip_to('disposition');
    take_back(peer, true);
    await next(receiver, 'settled');
    expect(delivery.stale).to.equal(false);
  });
});

describe('a receiver that is answered with no source', () => {
  const PEERS = [
    ['gives RabbitMQ 4 no credit', named('RabbitMQ', '4.3.5'), []],
    ['gives any other peer credit at once', {}, ['flow']],
  ];
  for (const [title, open, frames] of PEERS) {
    it(title, async () => {
      const { connection, peer } = await opened({ open });
      connection.open_receiver('queue');
      await peer.answer_begin();
      await peer.answer_attach({ source: null });
      expect(await kinds(peer)).to.eql(frames);
    });
  }
});
