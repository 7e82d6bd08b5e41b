import { expect } from 'chai';
import fc from 'fast-check';
import { message } from '../../lib';
import { UnsettledMap } from '../../lib/engine/unsettled_map';
import { collect, next, record } from '../support/events';
import { attach_frame, deliver, kinds, served, with_receiver, with_sender } from '../support/peer';

const error = { condition: 'app:bad', description: 'no good' };
const manual = { autoaccept: false };

/** A sender whose first message the peer has seen. */
async function with_sent(link = {}) {
  const setup = await with_sender({ link });
  const delivery = setup.sender.send({});
  const transfer = await setup.peer.expect('transfer');
  return { ...setup, delivery, transfer, events: record(setup.sender) };
}

describe('settlement at a sender', () => {
  for (const [outcome, fields, expected] of [
    ['accepted', {}, ['accepted', 'settled']],
    ['released', {}, ['released', 'settled']],
    ['rejected', { error }, ['rejected', 'settled']],
    ['modified', { delivery_failed: true }, ['released', 'modified', 'settled']],
  ] as const) {
    it(`raises ${expected.join(', ')}`, async () => {
      const { peer, delivery, events } = await with_sent();
      peer.settle(0, 0, message[outcome](fields));
      expect([await kinds(peer), events]).to.eql([[], expected]);
      expect(JSON.parse(JSON.stringify(delivery.remote_state))).to.eql(fields);
      expect(delivery).to.include({ settled: true, remote_settled: true, stale: false });
    });
  }

  it('raises modified alone without treat_modified_as_released', async () => {
    const { peer, events } = await with_sent({ treat_modified_as_released: false });
    peer.settle(0, 0, message.modified());
    await peer.sync();
    expect(events).to.eql(['modified', 'settled']);
  });

  it('raises only settled for a settlement with no outcome, and nothing for received', async () => {
    const { peer, events } = await with_sent();
    const state = message.received({ section_number: 0, section_offset: 0 });
    peer.send('disposition', { role: true, first: 0, state });
    expect([await kinds(peer), events]).to.eql([[], []]);
    peer.send('disposition', { role: true, first: 0, settled: true });
    await peer.sync();
    expect(events).to.eql(['settled']);
  });

  it('settles first, with the outcome, for a receiver that settles second', async () => {
    const { peer, events } = await with_sent();
    peer.send('disposition', { role: true, first: 0, state: message.released() });
    await peer.expect('disposition', { role: false, first: 0, settled: true, 'state.kind': 'released' });
    expect(events).to.eql(['released']);
  });

  it('leaves settling to the application without autosettle, and raises an outcome once', async () => {
    const { peer, delivery, events } = await with_sent({ autosettle: false });
    for (let i = 0; i < 2; i++) peer.send('disposition', { role: true, first: 0, state: message.accepted() });
    expect([await kinds(peer), events, delivery.settled]).to.eql([[], ['accepted'], false]);
    delivery.update(true);
    await peer.expect('disposition', { role: false, first: 0, settled: true });
  });

  for (const [snd_settle_mode, settled] of [false, true, false].entries()) {
    it(`sends ${settled ? 'settled' : 'unsettled'} with snd_settle_mode ${snd_settle_mode}`, async () => {
      const { transfer, delivery } = await with_sent({ snd_settle_mode });
      expect([transfer.settled, delivery.settled]).to.eql([settled, settled]);
    });
  }

  it('sends one message settled in mixed mode', async () => {
    const { peer, sender } = await with_sender();
    sender.send({}).settled = true;
    sender.send({});
    expect((await peer.sync()).map((frame) => frame.settled)).to.eql([true, false]);
  });

  it('throws at a state that cannot be encoded, also before the message has left', async () => {
    const { peer, sender } = await with_sender();
    expect(() => sender.send({}).update(false, message.received({}))).to.throw('section_number');
    expect(await kinds(peer)).to.eql(['transfer']);
  });

  it('handles a disposition for every possible id by the deliveries that exist', async () => {
    const { peer, events } = await with_sent();
    for (let i = 0; i < 1000; i++) peer.settle(0, 2 ** 32 - 1);
    await peer.sync();
    expect(events).to.eql(['accepted', 'settled']);
  });

  it('goes on past one delivery that stays unsettled', async () => {
    const { peer, sender, delivery } = await with_sent();
    peer.flow({ handle: 0, delivery_count: 1, link_credit: 5000 });
    for (let i = 0; i < 5000; i++) sender.send({});
    for (let i = 0; i < 5000; i++) await peer.next();
    peer.settle(1, 5000);
    await collect(sender, 'accepted', 5000);
    peer.settle(0);
    expect((await next(sender, 'accepted')).delivery).to.equal(delivery);
  });
});

describe('settlement at a receiver', () => {
  const changes = { delivery_failed: true, undeliverable_here: true, message_annotations: { 'x-a': 1 } };
  const outcomes = [
    ['accept', undefined, { kind: 'accepted' }],
    ['release', undefined, { kind: 'released' }],
    ['release', { delivery_failed: true }, { kind: 'modified', delivery_failed: true }],
    ['reject', error, { kind: 'rejected', error: { kind: 'error', ...error } }],
    ['modified', changes, { kind: 'modified', ...changes }],
  ] as const;

  for (const [method, argument, state] of outcomes) {
    it(`settles once as ${state.kind} on ${method}()`, async () => {
      const { peer, receiver } = await with_receiver({ link: manual });
      const [delivery] = await deliver(peer, receiver, 1);
      expect([delivery[method](argument), delivery.accept()]).to.eql([true, false]);
      await peer.expect('disposition', { role: true, first: 0, last: 0, settled: true, state });
      expect(await kinds(peer)).to.eql([]);
    });

    it(`sends ${state.kind} unsettled on ${method}() with rcv_settle_mode 1`, async () => {
      const { peer, receiver } = await with_receiver({ link: { ...manual, rcv_settle_mode: 1 } });
      const [delivery] = await deliver(peer, receiver, 1);
      expect([delivery[method](argument), delivery.accept()]).to.eql([true, false]);
      await peer.expect('disposition', { settled: false, state });

      let seen;
      receiver.on(
        'settled',
        () => (seen = [delivery.remote_state.constructor.composite_type, delivery.settled]),
      );
      peer.send('disposition', { role: false, first: 0, settled: true, state: delivery.state });
      expect([await kinds(peer), seen]).to.eql([[], [state.kind, true]]);
    });
  }

  it('settles first a transfer that asks for it, on a link that settles second', async () => {
    const { peer } = await with_receiver({ link: { rcv_settle_mode: 1 } });
    peer.write(peer.transfer_frame({}), peer.transfer_frame({}, { rcv_settle_mode: 0 }));
    expect((await peer.sync()).map((frame) => frame.settled)).to.eql([false, true]);
  });

  it("takes the settle modes that a client's receiver asks for", async () => {
    const { peer } = await served();
    peer.write(attach_frame({ role: true, snd_settle_mode: 1, rcv_settle_mode: 1 }));
    await peer.expect('attach', { snd_settle_mode: 1, rcv_settle_mode: 1 });
  });

  it("does not let a client's sender make it settle second", async () => {
    const { peer } = await served();
    peer.write(attach_frame({ role: false, snd_settle_mode: 1, rcv_settle_mode: 1 }));
    expect(await peer.expect('attach', { snd_settle_mode: 1 })).to.not.have.property('rcv_settle_mode');
  });

  it('says nothing of a message that came settled', async () => {
    const { peer, receiver } = await with_receiver();
    const [delivery] = await deliver(peer, receiver, 1, { settled: true });
    expect([await kinds(peer), delivery.remote_settled]).to.eql([[], true]);
  });

  it('merges dispositions only when they are neighbours with equal outcomes', async () => {
    const { peer, receiver } = await with_receiver({ link: manual });
    const d = await deliver(peer, receiver, 9);
    for (const id of [0, 1, 3]) d[id].accept();
    for (const id of [4, 5]) d[id].reject(error);
    d[6].reject({ ...error, description: 'worse' });
    d[7].update(false, message.released());
    d[8].release();
    const ranges = (await peer.sync()).map(({ first, last }) => `${first}-${last}`);
    expect(ranges).to.eql(['0-1', '3-3', '4-5', '6-6', '7-7', '8-8']);
  });

  it("cuts an outcome down to the peer's frame size", async () => {
    const { peer, receiver } = await with_receiver({ link: manual, open: { max_frame_size: 512 } });
    const [first, second] = await deliver(peer, receiver, 2);
    const long = '€'.repeat(1000);
    expect(() => first.reject({ condition: 'x'.repeat(500) })).to.throw('max_frame_size (512)');
    first.reject({ condition: 'app:bad', description: long, info: { long } });
    second.modified({ delivery_failed: true, message_annotations: { long } });
    const rejected = await peer.expect('disposition', { 'state.error.condition': 'app:bad' });
    const modified = await peer.expect('disposition', { 'state.delivery_failed': true });
    expect(Math.max(rejected.size, modified.size)).to.be.at.most(512);
  });

  it('keeps the outcome that a handler gave, in place of accepting', async () => {
    const { peer, receiver } = await with_receiver();
    receiver.on('message', ({ delivery }) => delivery.release());
    peer.transfer({});
    expect((await peer.sync()).map((frame) => frame.state.kind)).to.eql(['released']);
  });

  it('gives back the message of a handler that throws, reports the error, and goes on', async () => {
    const { peer, receiver, container } = await with_receiver();
    const bug = new Error('a bug');
    const events = record(container);
    const reported = next(container, 'error');
    receiver.on('message', ({ message }) => {
      if (message.body === 'bad') throw bug;
    });
    peer.write(peer.transfer_frame({ body: 'bad' }), peer.transfer_frame({ body: 'good' }));
    await peer.expect('disposition', { first: 0, state: { kind: 'modified', delivery_failed: true } });
    await peer.expect('disposition', { first: 1, state: { kind: 'accepted' } });
    expect(await reported).to.equal(bug);
    expect(events).to.eql(['error']);
  });

  it('does not let a delivery from a lost transport settle one on the next', async () => {
    const { peer, receiver, accept } = await with_receiver({ link: manual, options: { reconnect: 1 } });
    const [old] = await deliver(peer, receiver, 1);
    peer.socket.destroy();
    const again = await accept();
    await again.answer_open();
    await again.answer_begin();
    await again.answer_attach();
    await again.expect('flow', { link_credit: 1000 });
    await deliver(again, receiver, 1);
    expect([old.stale, old.accept(), await kinds(again)]).to.eql([true, false, []]);
  });
});

describe('the ledger of unsettled deliveries', () => {
  it('finds exactly those in a range, wherever the ids wrap', () => {
    const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 3 }), fc.nat(200), fc.nat(400), fc.nat(400)), {
      maxLength: 200,
      size: 'max',
    });
    const property = fc.property(fc.nat(300), steps, (before_wrap, steps) => {
      const ledger = new UnsettledMap(true);
      const id = (serial) => (serial - before_wrap) >>> 0;
      const held = [];
      let serial = 50;
      for (const [gap, victim, first, span] of steps) {
        serial += gap;
        held.push({ serial, wire_id: id(serial) });
        ledger.add(held.at(-1));
        if (victim % 3 > 0) ledger.remove(held.splice(victim % held.length, 1)[0]);
        const expected = held.filter((entry) => entry.serial >= first && entry.serial <= first + span);
        expect(ledger.range(id(first), id(first + span)).filter(Boolean)).to.have.ordered.members(expected);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});
