// Our coordinator against a scripted client.

import { expect } from 'chai';
import { message, types } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { next } from '../support/events';
import { attach_frame, served } from '../support/peer';
import { in_transaction, scripted_controller } from './support';

const UNKNOWN = Buffer.from('unknown');
const UNKNOWN_ID = 'amqp:transaction:unknown-id';
const ROLLBACK = 'amqp:transaction:rollback';

describe('a coordinator, on the wire', () => {
  it('offers local transactions, several to a session and across sessions', async () => {
    const { answers } = await scripted_controller();
    expect(answers.find(({ name }) => name === 'control').target).to.eql({
      kind: 'coordinator',
      capabilities: ['amqp:local-transactions', 'amqp:multi-txns-per-ssn', 'amqp:multi-ssns-per-txn'],
    });
  });

  it('is refused with a null target and a detach where there is none', async () => {
    const { peer } = await served();
    peer.write(attach_frame({ target: definitions.coordinator.create() }));
    expect(await peer.expect('attach')).to.not.have.property('target');
    await peer.expect('detach', { closed: true, 'error.condition': 'amqp:not-implemented' });
  });

  it('gives a message its outcome inside the transaction', async () => {
    const { transfer, txn_id } = await scripted_controller();
    const state = await transfer(0, 'a', { state: in_transaction(txn_id) });
    expect(state).to.eql({ kind: 'transactional_state', txn_id, outcome: { kind: 'accepted' } });
  });

  it('rejects a message or a discharge that names no open transaction', async () => {
    const { transfer, commit, seen } = await scripted_controller();
    await commit();
    const states = [
      await transfer(0, 'a', { state: in_transaction(UNKNOWN) }),
      await commit(UNKNOWN),
      await commit(),
    ];
    expect(states.map(({ error }) => error.condition)).to.eql(Array(3).fill(UNKNOWN_ID));
    expect(seen.bodies).to.eql([]);
  });

  it('closes a link on which an outcome names no open transaction', async () => {
    const { peer, retire, seen } = await scripted_controller();
    retire(false, UNKNOWN);
    await peer.skip_to('detach', { 'error.condition': UNKNOWN_ID });
    expect(seen.outcomes).to.eql([]);
  });

  it('refuses by a detach if the client cannot take a rejection', async () => {
    const { peer } = await scripted_controller({ source: { outcomes: ['amqp:accepted:list'] } });
    peer.transfer({ body: definitions.discharge.create({ txn_id: UNKNOWN }) }, { handle: 1 });
    await peer.skip_to('detach', { 'error.condition': UNKNOWN_ID });
  });

  it('detaches from a client that sends a request settled', async () => {
    const { peer } = await scripted_controller();
    peer.transfer({ body: definitions.declare.create() }, { handle: 1, settled: true });
    await peer.skip_to('detach', { 'error.condition': 'amqp:illegal-state' });
  });

  for (const [what, body, condition] of [
    ['a distributed transaction', definitions.declare.create({ global_id: 'xid' }), 'amqp:not-implemented'],
    ['an ordinary message', 'hello', 'amqp:not-allowed'],
    ['a discharge without an id', types.wrap_described([], 0x32), 'amqp:decode-error'],
  ]) {
    it(`rejects ${what}, and goes on`, async () => {
      const { transfer, commit } = await scripted_controller();
      expect((await transfer(1, body)).error.condition).to.equal(condition);
      expect(await commit()).to.eql({ kind: 'accepted' });
    });
  }

  const large = { body: 'x'.repeat(5000) };
  for (const [what, options, payload, fields] of [
    ['passed max_transaction_size', { max_transaction_size: 5000 }, large],
    ['passed max_message_size', { max_message_size: 1000 }, large],
    ['could not be decoded', {}, Buffer.from([0xff])],
    ['has arrived only in part', {}, message.encode(large).subarray(0, 100), { more: true }],
  ]) {
    it(`does not commit without a message, sent settled, that ${what}`, async () => {
      const { peer, txn_id, commit, seen } = await scripted_controller(options);
      const posted = { state: in_transaction(txn_id), settled: true };
      peer.transfer({ body: 'a' }, posted);
      peer.transfer(payload, { ...posted, ...fields });
      expect((await commit()).error.condition).to.equal(ROLLBACK);
      expect(seen.bodies).to.eql([]);
    });
  }

  for (const [end, outcome] of [
    ['commit', 'job accepted'],
    ['rollback', 'job released'],
  ]) {
    it(`holds a delivery that the client has settled until the ${end}`, async () => {
      const script = await scripted_controller();
      script.retire(true);
      await script.peer.sync();
      expect(script.seen.outcomes).to.eql([]);
      await script[end]();
      expect(script.seen.outcomes).to.eql([outcome]);
    });
  }

  it('leaves an unsettled delivery with the client after a rollback', async () => {
    const { peer, retire, rollback, seen } = await scripted_controller();
    retire(false);
    await rollback();
    expect(seen.outcomes).to.eql([]);
    peer.settle(0);
    await peer.sync();
    expect(seen.outcomes).to.eql(['job accepted']);
  });

  it('lets a client settle while the commit is being prepared', async () => {
    const script = await scripted_controller({
      coordinator: { prepare: () => (script.retire(true), script.peer.sync()) },
    });
    const { peer, txn_id, container, sender, seen } = script;
    script.retire(false);
    peer.transfer({ body: definitions.discharge.create({ txn_id }) }, { handle: 1 });
    await next(container, 'settled');
    expect([seen.outcomes, sender.is_open()]).to.eql([['job accepted'], true]);
  });

  it('lets a client settle after the commit', async () => {
    const { retire, commit, container, sender, seen } = await scripted_controller({ autosettle: false });
    retire(false);
    await commit();
    retire(true);
    await next(container, 'settled');
    expect([seen.outcomes, sender.is_open()]).to.eql([['job accepted'], true]);
  });

  for (const [what, end, outcomes] of [
    ['the control link detaches', (peer) => peer.send('detach', { handle: 1 }), []],
    ['the session ends', (peer) => peer.send('end'), ['job released']],
    ['the connection closes', (peer) => peer.send('close'), ['job released']],
    ['the connection drops', (peer) => peer.socket.destroy(), ['job released']],
  ]) {
    it(`rolls back when ${what}`, async () => {
      const coordinator = {};
      const rolled_back = new Promise((resolve) => (coordinator.rollback = resolve));
      const { peer, transfer, retire, txn_id, seen } = await scripted_controller({ coordinator });
      retire(false);
      await transfer(0, 'a', { state: in_transaction(txn_id) });
      end(peer);
      expect((await rolled_back).id).to.eql(txn_id);
      expect(seen).to.eql({ bodies: [], outcomes, errors: [] });
    });
  }
});
