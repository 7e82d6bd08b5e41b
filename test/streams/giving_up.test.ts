import { expect } from 'chai';
import { PassThrough } from 'node:stream';
import { message } from '../../lib';
import { next, record, rejection } from '../support/events';
import { attach_frame, bodies, kinds, opened, served, with_receiver, with_sender } from '../support/peer';
import { MiB, read } from './support';

const named = (product, version?) => ({ properties: { product, version } });

/** Starts a stream, and resolves to a function that makes its source fail. */
async function start_stream({ sender, peer }) {
  const source = new PassThrough();
  source.write('first');
  const failed = rejection(sender.send_stream({}, source));
  await peer.skip_to('transfer', { more: true });
  await peer.sync();
  return async () => {
    source.destroy(new Error('bad disk'));
    expect((await failed).message).to.equal('bad disk');
  };
}

/** Answers a detach and the attach that follows it, and gives credit. */
async function reattach(peer) {
  await peer.expect('detach', { handle: 0, closed: true });
  peer.send('detach', { handle: 0, closed: true });
  const attach = await peer.answer_attach();
  peer.flow({ handle: 0, delivery_count: 0, link_credit: 10 });
  return attach;
}

describe('a sender whose stream fails', () => {
  const PEERS = { 'no product': {}, 'RabbitMQ 4': named('RabbitMQ', '4.3.5'), Classic: named('ActiveMQ') };
  for (const [name, open] of Object.entries(PEERS)) {
    it(`attaches again unheard, and keeps its queue, with ${name}`, async () => {
      const setup = await with_sender({ open });
      const { sender, peer } = setup;
      const fail = await start_stream(setup);
      const events = record(sender, ['sender_open', 'sender_error', 'sender_close']);
      const after = sender.deliver({ body: 'after' });
      await fail();
      expect(await reattach(peer)).to.include({ name: sender.name });
      expect(sender.is_open()).to.equal(true);
      expect(await bodies(peer)).to.eql(['after']);
      peer.settle(1);
      await after;
      expect(events).to.eql([]);
    });
  }

  it("spells its queue in the broker's way again", async () => {
    const { connection, peer } = await opened({ open: named('RabbitMQ', '4.3.5') });
    const sender = connection.open_sender({ queue: 'jobs' });
    await peer.answer_begin();
    await peer.answer_attach();
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 10 });
    const fail = await start_stream({ sender, peer });
    await fail();
    expect((await reattach(peer)).target.address).to.equal('/queues/jobs');
  });

  it('waits for the outcomes of earlier messages before it detaches', async () => {
    const setup = await with_sender();
    const before = setup.sender.deliver({ body: 'before' });
    await setup.peer.expect('transfer');
    const fail = await start_stream(setup);
    await fail();
    expect(await kinds(setup.peer)).to.eql([]);
    setup.peer.settle(0);
    await before;
    await reattach(setup.peer);
  });

  for (const resend_unsettled of [false, true]) {
    it(`waits for them no longer than close_timeout, with resend_unsettled ${resend_unsettled}`, async () => {
      const setup = await with_sender({ link: { resend_unsettled }, options: { close_timeout: 5 } });
      const before = setup.sender.send({ body: 'before' });
      await setup.peer.expect('transfer');
      const fail = await start_stream(setup);
      await fail();
      await reattach(setup.peer);
      expect(await bodies(setup.peer)).to.eql(resend_unsettled ? ['before'] : []);
      expect(before.stale).to.equal(!resend_unsettled);
    });
  }

  it('sends what is queued before a close', async () => {
    const setup = await with_sender();
    const fail = await start_stream(setup);
    setup.sender.send({ body: 'after' });
    setup.connection.close();
    await fail();
    await reattach(setup.peer);
    expect(message.decode((await setup.peer.expect('transfer')).payload).body).to.equal('after');
    await setup.peer.expect('close');
  });

  it('ends with the reason if the second attach is refused', async () => {
    const setup = await with_sender();
    const { sender, peer } = setup;
    const fail = await start_stream(setup);
    const after = rejection(sender.deliver({ body: 'after' }));
    await fail();
    await peer.expect('detach');
    peer.send('detach', { handle: 0, closed: true });
    await peer.answer_attach({ target: null });
    peer.send('detach', { handle: 0, closed: true, error: { condition: 'amqp:not-found' } });
    expect(await after).to.include({ condition: 'amqp:not-found' });
    await peer.expect('detach');
  });

  it('aborts where the peer offers to take that', async () => {
    const setup = await with_sender({ attach: { offered_capabilities: ['x-opt-takes-abort'] } });
    const fail = await start_stream(setup);
    await fail();
    await setup.peer.expect('transfer', { aborted: true });
  });

  it('aborts on a link that the peer opened, in a frame that completes no message', async () => {
    const { container, peer } = await served();
    peer.write(
      attach_frame({ role: true }),
      peer.flow_frame({ handle: 0, delivery_count: 0, link_credit: 5 }),
    );
    const { sender } = await next(container, 'sendable');
    const fail = await start_stream({ sender, peer });
    await fail();
    await peer.expect('transfer', { aborted: true, more: true });
  });

  it('fails a dynamic link to a broker that cannot abort', async () => {
    const open = named('RabbitMQ', '4.3.5');
    const setup = await with_sender({ open, link: { target: { dynamic: true } } });
    setup.sender.on('sender_error', () => {});
    const fail = await start_stream(setup);
    await fail();
    await setup.peer.expect('detach', { 'error.condition': 'amqp:not-implemented' });
  });
});

describe('a streaming receiver', () => {
  const BYTES = message.encode({ body: message.data_section(Buffer.alloc(10)) });

  for (const product of ['apache-activemq-artemis', 'ActiveMQ']) {
    it(`keeps an early refusal for the last frame from ${product}`, async () => {
      const { peer, receiver } = await with_receiver({ open: named(product), link: { stream: true } });
      peer.transfer(BYTES.subarray(0, -1), { more: true });
      const { delivery, body } = await next(receiver, 'message');
      expect([delivery.reject(), delivery.release(), delivery.accept()]).to.eql([true, false, false]);
      expect(await rejection(read(body))).to.include({ name: 'StreamError' });
      expect(await kinds(peer)).to.not.include('disposition');
      peer.write(peer.continuation_frame(BYTES.subarray(-1)));
      await peer.skip_to('disposition', { settled: true, 'state.kind': 'rejected' });
    });
  }

  it('holds what Broker-J sends to a stalled reader, up to max_partial_size more', async () => {
    const { peer, receiver } = await with_receiver({
      open: named('Apache Qpid Broker-J Core'),
      options: { max_partial_size: 8 * MiB, session_buffer_size: 20 },
      link: { stream: true },
    });
    receiver.on('message', () => {}).on('receiver_error', () => {});
    const section = message
      .encode({ body: message.data_section(Buffer.alloc(MiB - 1024)) })
      .subarray(-(MiB - 1016));
    const send = (count) => {
      for (let i = 0; i < count; i++) peer.write(peer.continuation_frame(section, { more: true }));
    };
    peer.transfer(section, { more: true });
    send(45);
    expect(await kinds(peer)).to.not.include('detach');
    send(5);
    await peer.skip_to('detach', { 'error.condition': 'amqp:resource-limit-exceeded' });
  });
});
