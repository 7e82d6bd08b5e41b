import { expect } from 'chai';
import fc from 'fast-check';
import { Duplex } from 'node:stream';
import { message } from '../../lib';
import { after_test } from '../support/cleanup';
import { next, record, test_container, rejection } from '../support/events';
import { AMQP_HEADER, attach_frame, frame, kinds, peer_client, raw_frame, served } from '../support/peer';

const begin = { next_outgoing_id: 0, incoming_window: 10, outgoing_window: 10 };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

function transfer(delivery_id, fields = {}, payload = message.encode({}), options = {}) {
  return frame('transfer', { handle: 0, delivery_id, delivery_tag: 't', ...fields }, { payload, ...options });
}

/** The same frame with four bytes of extended header. */
function extended(bytes) {
  const longer = raw_frame(Buffer.concat([Buffer.alloc(4), bytes.subarray(8)]));
  longer[4] = 3;
  return longer;
}

/** A client's whole visit, whose messages have the bodies 'small', `large` and `large`. */
function conversation(large) {
  const payload = message.encode({ body: large });
  const half = payload.length >> 1;
  return Buffer.concat([
    AMQP_HEADER,
    frame('open', { container_id: 'peer' }),
    frame('begin', begin),
    attach_frame(),
    raw_frame(Buffer.alloc(0)),
    transfer(0, {}, message.encode({ body: 'small' })),
    extended(transfer(1, {}, payload)),
    frame('flow', { ...begin, next_outgoing_id: 2, handle: 0, delivery_count: 2 }),
    transfer(2, { more: true }, payload.subarray(0, half)),
    transfer(undefined, {}, payload.subarray(half)),
    frame('disposition', { role: false, first: 0, last: 2, settled: true, state: message.accepted() }),
    frame('close'),
  ]);
}

/** What a server makes of `bytes` when its reads end at exactly the given offsets. */
async function serve(bytes, cuts = []) {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  after_test(() => socket.destroy());
  const connection = test_container().create_connection({});
  const seen = { bodies: [], errors: [] };
  connection.on('message', (context) => seen.bodies.push(context.message.body));
  connection.on('disconnected', ({ error }) => error && seen.errors.push(error));
  connection.accept(socket);
  let start = 0;
  for (const end of [...cuts, bytes.length]) {
    socket.emit('data', Buffer.from(bytes.subarray(start, end)));
    // The rest is then cut as it arrives, not held for the end of the handshake.
    if (start < 8 && end >= 8) await new Promise(setImmediate);
    start = end;
  }
  socket.emit('end');
  return seen;
}

describe('bytes', () => {
  const small = conversation('x'.repeat(20));
  const expected = (large) => ({ bodies: ['small', large, large], errors: [] });

  it('may be split at any point', async () => {
    for (let at = 1; at < small.length; at++)
      expect(await serve(small, [at])).to.eql(expected('x'.repeat(20)));
  });

  it('may come one at a time', async () => {
    expect(await serve(small, [...small.keys()].slice(1))).to.eql(expected('x'.repeat(20)));
  });

  it('may be split anyhow when frames are large', async () => {
    const large = Array.from({ length: 8000 }, (_, i) => i).join();
    const bytes = conversation(large);
    const second = bytes.indexOf('0,1,2,3', 1000);
    const near = (at) => fc.integer({ min: at - 100, max: at + 100 });
    const cuts = fc.uniqueArray(fc.oneof(fc.nat(bytes.length), near(200), near(second)), { maxLength: 12 });
    const property = fc.asyncProperty(cuts, async (cuts) => {
      cuts.sort((a, b) => a - b);
      expect(await serve(bytes, cuts)).to.eql(expected(large));
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('that are damaged raise nothing but protocol errors', async () => {
    const damage = fc.tuple(fc.integer({ min: 8, max: small.length - 1 }), fc.nat(255));
    const conditions = new Set();
    const property = fc.asyncProperty(fc.array(damage, { minLength: 1, maxLength: 3 }), async (changes) => {
      const bytes = Buffer.from(small);
      for (const [at, value] of changes) bytes[at] = value;
      for (const error of (await serve(bytes, [8])).errors) {
        expect(error.name, error.stack).to.be.oneOf(['ProtocolError', 'DecodeError']);
        conditions.add(error.condition);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
    expect([...conditions]).to.include.members(['amqp:decode-error', 'amqp:connection:framing-error']);
  });
});

describe('performatives', () => {
  it('may have symbolic descriptors, wide encodings and fields from later versions', async () => {
    const { peer } = await served();
    const descriptor = Buffer.concat([hex('00 a3 0e'), Buffer.from('amqp:flow:list')]);
    const fields = '40 7000000005 43 5205 40 40 40 40 5600 5601 40 a10178';
    peer.write(raw_frame(Buffer.concat([descriptor, hex(`d0 00000019 0000000c ${fields}`)])));
    expect(await kinds(peer)).to.eql(['flow']);
  });
});

describe('a bad frame', () => {
  // Each comes to a server that has a receiver on handle 0, a sender on handle 1 and a window of 4.
  const cases = {
    'amqp:connection:framing-error': {
      'a size below that of a header': hex('00000004 02000000'),
      'a body that starts within the header': hex('00000008 01000000'),
      'a body that starts past the end': hex('00000008 03000000'),
      'a SASL frame after the open': frame('sasl_init', { mechanism: 'PLAIN' }),
      'a second protocol header': AMQP_HEADER,
      'a channel past channel_max': frame('begin', begin, { channel: 1001 }),
    },
    'amqp:decode-error': {
      'a body that is not described': raw_frame(hex('45')),
      'an unknown descriptor': raw_frame(hex('00 53 7f 45')),
      'a composite that is no performative': frame('accepted'),
      'a list that runs past its frame': raw_frame(hex('00 53 14 c0 20 01 43')),
      'a transfer without its handle': raw_frame(hex('00 53 14 c0 02 01 40')),
      'a flow without its windows': raw_frame(hex('00 53 13 45')),
      'a disposition with text for an id': raw_frame(hex('00 53 15 c0 05 02 41 a10178')),
      'an attach without its name': raw_frame(hex('00 53 12 c0 04 03 40 43 41')),
    },
    'amqp:illegal-state': {
      'a second open': frame('open', { container_id: 'again' }),
      'a begin on a channel in use': frame('begin', begin),
      'an answer to no begin': frame('begin', { ...begin, remote_channel: 5 }, { channel: 1 }),
      'a channel without a session': transfer(0, {}, undefined, { channel: 1 }),
    },
    'amqp:session:handle-in-use': { 'an attach on a handle in use': attach_frame({ name: 'other' }) },
  };
  const session_cases = {
    'amqp:session:unattached-handle': {
      'a transfer on an unknown handle': transfer(0, { handle: 9 }),
      'a flow on an unknown handle': frame('flow', { ...begin, handle: 9 }),
      'a detach of an unknown handle': frame('detach', { handle: 9 }),
    },
    'amqp:session:window-violation': {
      'a transfer past the window': Buffer.concat([0, 1, 2, 3, 4].map((id) => transfer(id))),
    },
    'amqp:not-allowed': { 'a transfer from a receiver': transfer(0, { handle: 1 }) },
    'amqp:invalid-field': {
      'a delivery without an id': transfer(undefined),
      'a delivery inside another': Buffer.concat([transfer(0, { more: true }), transfer(1)]),
      'the id of an unsettled delivery': Buffer.concat([transfer(0), transfer(0)]),
      'a disposition that runs backwards': frame('disposition', { role: true, first: 5, last: 3 }),
    },
  };

  for (const [condition, frames] of Object.entries(cases)) {
    for (const [name, bytes] of Object.entries(frames)) {
      it(`closes only its connection, with ${condition}: ${name}`, async () => {
        const options = { channel_max: 1000, session_buffer_size: 4, autoaccept: false };
        const { peer, container, connection, port } = await served(options);
        const bystander = container.connect({ host: '127.0.0.1', port }).open_sender('queue');
        peer.write(attach_frame(), attach_frame({ handle: 1, role: true }));
        await Promise.all([peer.sync(), next(bystander, 'sendable')]);

        const events = record(connection, ['protocol_error', 'disconnected', 'error']);
        peer.write(bytes);
        await peer.expect('close', { 'error.condition': condition });
        await peer.expect('eof');
        expect(events).to.eql(['protocol_error', 'disconnected']);
        bystander.send({ body: 'still here' });
        expect((await next(container, 'message')).message.body).to.equal('still here');
      });
    }
  }

  for (const [condition, frames] of Object.entries(session_cases)) {
    for (const [name, bytes] of Object.entries(frames)) {
      it(`ends only its session, with ${condition}: ${name}`, async () => {
        const { peer, connection } = await served({ session_buffer_size: 4, autoaccept: false });
        peer.write(attach_frame(), attach_frame({ handle: 1, role: true }));
        await peer.sync();
        const closed = rejection(connection.find_sender().closed());
        peer.write(bytes, transfer(9), attach_frame({ handle: 2, name: 'late' }));
        await peer.skip_to('end', { 'error.condition': condition });
        expect(await closed).to.include({ name: 'SessionError', condition });

        const events = record(connection);
        peer.write(transfer(10), frame('end'));
        expect(await peer.sync()).to.eql([]);
        expect(events.slice(0, 2)).to.eql(['session_error', 'session_close']);
        expect(connection.is_open()).to.equal(true);
      });
    }
  }

  for (const [name, bytes, condition] of [
    ['a begin', frame('begin', begin), 'amqp:illegal-state'],
    [
      'an open with tiny frames',
      frame('open', { container_id: 'c', max_frame_size: 511 }),
      'amqp:invalid-field',
    ],
  ]) {
    it(`is answered with an open and a close when it comes first: ${name}`, async () => {
      const peer = await peer_client((await served()).port);
      peer.write(AMQP_HEADER, bytes);
      for (const kind of ['header', 'open']) await peer.expect(kind);
      await peer.expect('close', { 'error.condition': condition });
    });
  }

  it('does not undo the outcomes of the messages before it', async () => {
    const { peer } = await served();
    peer.write(attach_frame());
    await peer.sync();
    peer.write(transfer(0), raw_frame(hex('45')));
    await peer.expect('disposition', { first: 0, 'state.kind': 'accepted' });
    await peer.expect('close');
  });
});
