import { expect } from 'chai';
import { message } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { collect, next, rejection } from '../support/events';
import { attach_frame, kinds, served, with_receiver } from '../support/peer';
import { MiB, read, text } from './support';

const data = (...chunks) => message.data_sections(chunks.map((chunk) => Buffer.from(chunk)));
const streaming = (link = {}) => with_receiver({ link: { stream: true, ...link } });

/** A stream that lacks only its last byte, which `finish` sends. */
async function under_way(link?) {
  const setup = await streaming(link);
  const bytes = message.encode({ body: data('whole') });
  setup.peer.transfer(bytes.subarray(0, -1), { more: true });
  const finish = () => setup.peer.write(setup.peer.continuation_frame(bytes.subarray(-1)));
  return { ...setup, ...(await next(setup.receiver, 'message')), finish };
}

describe('a streaming receiver', () => {
  it('finds the sections wherever the frames are cut', async () => {
    const { peer, receiver } = await streaming();
    const fields = { durable: true, subject: 's', application_properties: { a: 1 }, footer: { sum: 2 } };
    const bytes = message.encode({ ...fields, body: data('ab', '', 'c'.repeat(256)) });
    const cuttings = [
      [...bytes].map((byte) => Buffer.of(byte)),
      ...[...bytes.keys(), bytes.length].map((at) => [bytes.subarray(0, at), bytes.subarray(at)]),
    ];
    for (const [first, ...rest] of cuttings) {
      const arrived = next(receiver, 'message');
      peer.write(
        peer.transfer_frame(first, { more: true }),
        ...rest.map((piece, i) => peer.continuation_frame(piece, { more: i < rest.length - 1 })),
      );
      const context = await arrived;
      expect(await text(context.body)).to.equal('ab' + 'c'.repeat(256));
      expect(context.message).to.deep.include(fields);
      await peer.skip_to('disposition');
    }
  });

  it('follows a symbolic descriptor', async () => {
    const { peer, receiver } = await streaming();
    peer.transfer(Buffer.from('\x00\xa3\x10amqp:data:binary\xa0\x02hi', 'latin1'));
    expect(await text((await next(receiver, 'message')).body)).to.equal('hi');
  });

  it('streams a binary value, gives text both ways, and leaves other bodies in the message', async () => {
    const { peer, receiver } = await streaming();
    const arrived = collect(receiver, 'message', 4);
    for (const body of [Buffer.from('bin'), 'text', { a: [1] }, null]) peer.transfer({ body });
    const found = (await arrived).map(async ({ message, body }) => [message.body, await text(body)]);
    expect(await Promise.all(found)).to.eql([
      [undefined, 'bin'],
      ['text', 'text'],
      [{ a: [1] }, ''],
      [null, ''],
    ]);
  });

  it('gives all the bytes of a message in another format', async () => {
    const { peer, receiver } = await streaming();
    peer.transfer(Buffer.from('raw'), { message_format: 7 });
    const { format, body } = await next(receiver, 'message');
    expect([format, await text(body)]).to.eql([7, 'raw']);
  });

  it('rejects a message that ends inside a section, even if the application had accepted it', async () => {
    const { peer, delivery, body } = await under_way({ rcv_settle_mode: 1 });
    const failed = rejection(read(body));
    delivery.accept();
    peer.write(peer.continuation_frame(Buffer.alloc(0)));
    expect(await failed).to.include({ name: 'DecodeError' });
    await peer.expect('disposition', { 'state.kind': 'rejected' });
  });

  it('rejects bytes that are no section, and goes on', async () => {
    const { peer, receiver } = await streaming();
    peer.transfer(Buffer.from('nonsense'));
    peer.transfer({ body: 'next' });
    expect((await next(receiver, 'message')).message.body).to.equal('next');
    await peer.expect('disposition', { first: 0, 'state.kind': 'rejected' });
  });

  it('keeps to a max_message_size', async () => {
    const { peer, body } = await under_way({ max_message_size: 100 });
    peer.write(peer.continuation_frame(Buffer.alloc(100), { more: true }));
    expect(await rejection(read(body))).to.include({ condition: 'amqp:link:message-size-exceeded' });
  });

  it('lets a body be read only once', async () => {
    const { body, finish } = await under_way();
    finish();
    await read(body);
    expect((await rejection(read(body))).message).to.match(/only once/);
  });

  it('accepts by itself only once the body has been read and the handler has finished', async () => {
    const { peer, receiver } = await streaming();
    let finish_handler;
    receiver.once('message', () => new Promise((resolve) => (finish_handler = resolve)));
    const arrived = collect(receiver, 'message', 2);
    peer.transfer({ body: data('slow handler') });
    peer.transfer({ body: data('late reader') });
    const [first, second] = await arrived;
    await read(first.body);
    expect(await kinds(peer)).to.not.include('disposition');
    await read(second.body);
    await peer.skip_to('disposition', { first: 1, 'state.kind': 'accepted' });
    finish_handler();
    await peer.skip_to('disposition', { first: 0, 'state.kind': 'accepted' });
  });

  const ACCEPTANCES = {
    accept: (delivery) => delivery.accept(),
    'update, and then settle': (delivery) =>
      delivery.update(false, message.accepted()) && delivery.update(true),
  };
  for (const [way, accept] of Object.entries(ACCEPTANCES)) {
    it(`keeps an early acceptance (${way}) for the last byte`, async () => {
      const { peer, delivery, body, finish } = await under_way();
      const received = text(body);
      expect(accept(delivery)).to.equal(true);
      expect(await kinds(peer)).to.eql([]);
      finish();
      await peer.expect('disposition', { settled: true, 'state.kind': 'accepted' });
      expect(await received).to.equal('whole');
    });
  }

  it('never accepts a stream that its link cut short', async () => {
    const { peer, delivery, body } = await served({ stream: true }).then(async ({ container, peer }) => {
      peer.write(attach_frame(), peer.transfer_frame(message.encode({ body: data('a') }), { more: true }));
      return { peer, ...(await next(container, 'message')) };
    });
    peer.send('detach', { handle: 0, closed: true });
    await rejection(read(body));
    expect(delivery.accept()).to.equal(false);
    expect((await peer.sync()).map(({ state }) => state?.kind)).to.not.include('accepted');
  });

  it('refuses to accept in a transaction before the last byte', async () => {
    const { peer, delivery } = await under_way();
    const state = definitions.transactional_state.create({
      txn_id: Buffer.of(1),
      outcome: message.accepted(),
    });
    expect(() => delivery.update(false, state)).to.throw(/before its last byte/);
    expect(await kinds(peer)).to.eql([]);
  });

  it('lets a body that has wholly arrived be read after the connection is lost', async () => {
    const { peer, connection, body, finish } = await under_way();
    finish();
    peer.socket.end();
    await next(connection, 'disconnected');
    expect(await text(body)).to.equal('whole');
  });
});

describe('a sender that ignores the hold', () => {
  const CHUNK = message.encode({ body: data(Buffer.alloc(MiB - 1024)) });

  /** Sends a message in each frame until the window stays shut. */
  async function stalled(fields?) {
    const { container, peer } = await served({ stream: true });
    const bodies = [];
    container.on('message', ({ body }) => void bodies.push(body));
    peer.write(attach_frame());
    let flow;
    const room = () => flow.next_incoming_id + flow.incoming_window - peer.next_outgoing_id;
    const sync = async () => (flow = (await peer.sync()).findLast(({ kind }) => kind === 'flow') ?? flow);
    for (await sync(); room() > 0 && bodies.length < 50; await sync()) peer.transfer(CHUNK, fields);
    return { peer, bodies, room, sync };
  }

  it('meets a shut session window, which opens as the reader catches up', async () => {
    const { bodies, room, sync } = await stalled();
    expect(bodies.length).to.be.within(11, 20);
    await Promise.all(bodies.map(read));
    await sync();
    expect(room()).to.be.above(0);
  });

  it('gets the window back when the link closes, though settled bodies are still unread', async () => {
    const { peer, bodies, room, sync } = await stalled({ settled: true });
    peer.send('detach', { handle: 0, closed: true });
    await sync();
    expect(room()).to.be.above(0);
    expect((await read(bodies[0])).length).to.equal(MiB - 1024);
  });

  it('loses its link if it ignores the window too', async () => {
    const { peer } = await stalled();
    for (let i = 0; i < 40; i++) peer.transfer(CHUNK);
    await peer.skip_to('detach', { 'error.condition': 'amqp:resource-limit-exceeded' });
  });
});
