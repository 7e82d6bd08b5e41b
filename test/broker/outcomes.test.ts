import { expect } from 'chai';
import { message } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { rejection } from '../support/events';
import { attach_frame } from '../support/peer';
import { in_transaction } from '../transactions/support';
import { scripted, started } from './support';
import { expect_refusal, reader } from './traffic';

const allowing = (...kinds) => ({ outcomes: kinds.map((kind) => `amqp:${kind}:list`) });
const OPTIONS = { auto_create: false, addresses: { q: {}, direct: { type: 'anycast' } } };

/** Expects a detach that names the delivery, and no outcome for it. */
async function expect_detach(peer, condition, id = 0) {
  const frames = await peer.sync();
  const { error } = frames.find(({ kind }) => kind === 'detach');
  expect([error.condition, String(error.info['delivery-tag'])]).to.eql([`amqp:${condition}`, `t${id}`]);
  expect(frames.filter(({ state, first }) => state && first === id)).to.eql([]);
}

describe('the outcomes that the broker gives', () => {
  const only_accepted = allowing('accepted');
  for (const [what, source, target, payload, fields, condition] of [
    ['an unknown address', only_accepted, {}, { to: 'nowhere' }, {}, 'not-found'],
    ['a cut message', only_accepted, { address: 'q' }, Buffer.from([0]), {}, 'decode-error'],
    [
      'a message that no consumer is there for',
      only_accepted,
      {},
      { to: 'direct' },
      {},
      'precondition-failed',
    ],
    ['a settled message on the relay', {}, {}, { to: 'nowhere' }, { settled: true }, 'not-found'],
    ['a settled message', {}, { address: 'q' }, Buffer.from([0]), { settled: true }, 'decode-error'],
  ]) {
    it(`give way to a detach over ${what}`, async () => {
      const peer = await scripted((await started(OPTIONS)).url);
      peer.write(attach_frame({ source, target }), peer.transfer_frame(payload, fields));
      await expect_detach(peer, condition);
    });
  }

  it('give way to a detach in a transaction, which then cannot commit', async () => {
    const peer = await scripted((await started(OPTIONS)).url);
    peer.write(
      attach_frame({ source: only_accepted }),
      attach_frame({ name: 'control', handle: 1, target: definitions.coordinator.create() }),
      peer.transfer_frame({ body: definitions.declare.create() }, { handle: 1 }),
    );
    const { txn_id } = (await peer.skip_to('disposition')).state;
    peer.transfer({ to: 'nowhere' }, { state: in_transaction(txn_id) });
    await expect_detach(peer, 'not-found', 1);
    peer.transfer({ body: definitions.discharge.create({ txn_id }) }, { handle: 1 });
    await peer.skip_to('disposition', { 'state.error.condition': 'amqp:transaction:rollback' });
  });

  for (const [what, payload, condition] of [
    [
      'an unknown transaction',
      { body: definitions.discharge.create({ txn_id: Buffer.of(1) }) },
      'transaction:unknown-id',
    ],
    ['bytes that are no message', Buffer.from([0xff]), 'decode-error'],
  ]) {
    it(`give way to a detach from the coordinator over ${what}`, async () => {
      const peer = await scripted((await started()).url);
      peer.write(attach_frame({ source: only_accepted, target: definitions.coordinator.create() }));
      await peer.sync();
      peer.transfer(payload);
      await expect_detach(peer, condition);
    });
  }

  for (const [given, act, allowed] of [
    ['released', (delivery) => delivery.release(), 'modified'],
    ['modified', (delivery) => delivery.modified({}), 'released'],
  ]) {
    it(`turn an anycast consumer's ${given} into ${allowed}, if the producer takes only that`, async () => {
      const client = (await started(OPTIONS)).connect();
      const consumer = await reader(client, 'direct');
      const outcome = client
        .open_sender({ source: allowing('accepted', allowed), target: 'direct' })
        .send({})
        .outcome();
      act((await consumer.receive()).delivery);
      expect(message[`is_${allowed}`](await outcome)).to.equal(true);
    });
  }

  it("close an anycast producer that cannot take its consumer's rejection", async () => {
    const client = (await started(OPTIONS)).connect();
    const consumer = await reader(client, 'direct');
    const sent = rejection(client.open_sender({ source: only_accepted, target: 'direct' }).deliver({}));
    (await consumer.receive()).delivery.reject({ condition: 'app:no' });
    expect((await sent).condition).to.equal('app:no');
  });

  it('must include accepted', async () => {
    const client = (await started()).connect();
    await expect_refusal(client.open_sender({ source: allowing('rejected'), target: 'q' }), 'invalid-field');
  });
});
