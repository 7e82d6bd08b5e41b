import { expect } from 'chai';
import { setImmediate } from 'node:timers/promises';
import { message } from '../../lib';
import { verdicts, with_consumer } from '../promises/support';
import { next, record, within } from '../support/events';
import { attach_frame, served, with_receiver } from '../support/peer';

const CLOSES = {
  detach: (link) => link.close(),
  end: (link) => link.session.close(),
  close: (link) => link.connection.close(),
};

const halves = (body) => [message.encode({ body }).subarray(0, 4), message.encode({ body }).subarray(4)];

async function until(peer, last) {
  const frames = [];
  while (frames.at(-1)?.kind !== last) frames.push(await peer.next());
  return frames;
}

describe('a closing receiver', () => {
  for (const [last, close] of Object.entries(CLOSES)) {
    it(`withdraws its credit, and releases what was on the way before the ${last}`, async () => {
      const { peer, receiver } = await with_receiver();
      const events = record(receiver, ['message']);
      peer.answers_stops = false;
      close(receiver);
      await peer.expect('flow', { link_credit: 0, echo: true });
      const [head, rest] = halves('in two');
      peer.write(
        peer.transfer_frame({}),
        peer.transfer_frame(head, { more: true }),
        peer.continuation_frame(rest),
        peer.flow_frame({ handle: 0, link_credit: 0 }),
      );
      const frames = await until(peer, last);
      expect([verdicts(frames.slice(0, -1)), events]).to.eql([['released 0', 'released 1'], []]);
    });

    it(`hands over what comes settled, before and after the ${last}`, async () => {
      const { peer, receiver } = await with_receiver();
      const bodies = [];
      receiver.on('message', ({ message }) => bodies.push(message.body) === 1 && close(receiver));
      const [head, rest] = halves('settled late');
      peer.write(
        ...['first', 'second'].map((body) => peer.transfer_frame({ body }, { settled: true })),
        peer.transfer_frame(head, { more: true }),
        peer.continuation_frame(rest, { settled: true }),
      );
      expect(verdicts(await until(peer, last)).filter((said) => said !== 'detach')).to.eql([]);
      peer.transfer({ body: 'crossed' }, { settled: true });
      await next(receiver, 'message');
      expect(bodies).to.eql(['first', 'second', 'settled late', 'crossed']);
    });

    it(`sends the ${last} to a peer that answers no echo`, async () => {
      const { peer, receiver } = await with_receiver({ options: { close_timeout: 0 } });
      peer.answers_stops = false;
      close(receiver);
      expect((await until(peer, last)).map(({ kind }) => kind)).to.eql(['flow', last]);
    });
  }

  it('withdraws its credit before it releases what it has prefetched', async () => {
    const { peer, consumer } = await with_consumer();
    peer.transfer({});
    await peer.sync();
    peer.answers_stops = false;
    consumer.close();
    await peer.expect('flow', { link_credit: 0 });
    await peer.expect('disposition', { 'state.kind': 'released' });
  });

  it('releases nothing that crossed until the sender has stopped, in case it is sent straight back', async () => {
    const { peer, receiver } = await with_receiver({
      open: { properties: { product: 'RabbitMQ', version: '3' } },
    });
    peer.answers_stops = false;
    receiver.close();
    await peer.expect('flow');
    peer.transfer({});
    expect(await peer.sync()).to.eql([]);
  });

  it('detaches from ActiveMQ Classic before it closes the connection', async () => {
    const { peer, connection } = await with_receiver({ open: { properties: { product: 'ActiveMQ' } } });
    connection.close();
    await peer.expect('detach', { closed: false });
    await peer.expect('close');
  });

  for (const [what, options] of Object.entries({
    name: { name: 'n', source: 'other' },
    source: { source: 'queue' },
  })) {
    it(`detaches before a new link with the same ${what} attaches, and holds up no other`, async () => {
      const { peer, receiver, connection } = await with_receiver({ link: { name: 'n' } });
      receiver.close();
      connection.open_receiver(options);
      connection.open_receiver('unrelated');
      await peer.expect('attach', { 'source.address': 'unrelated' });
      await peer.expect('detach');
      await peer.expect('attach', { 'source.address': options.source });
    });
  }

  it("still ends its subscription by a close that follows its connection's", async () => {
    const { peer, receiver, connection } = await with_receiver({
      open: { properties: { product: 'ActiveMQ' } },
    });
    connection.close();
    receiver.close();
    await peer.expect('detach', { closed: true });
  });

  it('detaches at once when it has no credit out', async () => {
    const { peer, receiver } = await with_receiver({ link: { credit_window: 0 } });
    peer.answers_stops = false;
    receiver.close();
    await peer.expect('detach');
  });

  it('gives a peer that never stops no longer than close_timeout', async () => {
    const { peer, receiver } = await with_receiver({
      options: { close_timeout: 200 },
      link: { credit_window: 2 ** 30 },
    });
    peer.answers_stops = false;
    receiver.close();
    const detached = peer.skip_to('detach');
    const keep_sending = async () => {
      for (let found; !found; found = await Promise.race([detached, setImmediate()]))
        peer.transfer({}, { settled: true });
    };
    await within(4000, keep_sending());
  });

  it('does not release to a source that lists no such outcome', async () => {
    const { peer, receiver } = await with_receiver({
      attach: { source: { outcomes: ['amqp:accepted:list'] } },
    });
    receiver.on('message', () => receiver.close());
    peer.write(peer.transfer_frame({}), peer.transfer_frame({}));
    expect(verdicts(await until(peer, 'detach'))).to.eql(['accepted 0', 'detach']);
  });

  it('lets a loop read what came settled until the sender has stopped', async () => {
    const { peer, consumer } = await with_consumer();
    peer.answers_stops = false;
    const bodies = [];
    const loop = (async () => {
      for await (const { message } of consumer) bodies.push(message.body);
    })();
    consumer.close();
    await peer.expect('flow');
    peer.write(
      peer.transfer_frame({ body: 1 }, { settled: true }),
      peer.flow_frame({ handle: 0, link_credit: 0 }),
    );
    await loop;
    expect(bodies).to.eql([1]);
  });

  for (const [when, event] of Object.entries({
    refused: 'receiver_open',
    'closed with an error': 'message',
  })) {
    it(`takes nothing more from a client whose link it has ${when}`, async () => {
      const { peer, container } = await served();
      const events = record(container, ['message']);
      container.on(event, ({ receiver }) => receiver.close({ condition: 'amqp:unauthorized-access' }));
      const transfers = () => [1, 2].map((body) => peer.transfer_frame({ body }, { settled: true }));
      if (event === 'message') {
        peer.write(attach_frame());
        await peer.skip_to('flow');
        peer.write(...transfers());
      } else peer.write(attach_frame(), ...transfers());
      await peer.skip_to('detach');
      expect(events).to.have.length(event === 'message' ? 1 : 0);
    });
  }
});
