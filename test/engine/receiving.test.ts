import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { DecodeError, message, types } from '../../lib';
import { client_and_server, collect, next, record } from '../support/events';
import { deliver, kinds, opened, raw_frame, with_receiver } from '../support/peer';

const garbage = Buffer.from([0x00, 0x53, 0x77, 0xa1, 0x09]);

describe('receiving', () => {
  it('gives the message with its delivery, and the bytes as they came', async () => {
    const { peer, receiver, connection, container } = await with_receiver();
    const payload = message.encode({ subject: 's', body: 'b' });
    peer.transfer(payload);
    const context = await next(receiver, 'message');
    expect(context).to.include({ receiver, session: receiver.session, connection, container });
    expect(context.message).to.include({ subject: 's', body: 'b' });
    expect(context.delivery).to.deep.include({ id: 0, tag: Buffer.from('t0'), format: 0, payload });
    expect(context.delivery.link).to.equal(receiver);
  });

  it('never changes the bytes of a message that the application holds', async () => {
    const { peer, receiver } = await with_receiver();
    const sent = [1, 500, 900, 1100, 5000, 70_000, 700, 700, 700].map((size) => randomBytes(size));
    const arrived = collect(receiver, 'message', sent.length);
    for (const body of sent) peer.transfer({ body });
    expect((await arrived).map((context) => context.message.body)).to.eql(sent);
  });

  it('keeps little more alive than the message itself, however many came in its read', async () => {
    const { peer, receiver } = await with_receiver();
    const sizes = [100, 300, 1500, 5000].flatMap((size) => Array(20).fill(size));
    const arrived = collect(receiver, 'message', sizes.length);
    peer.write(Buffer.concat(sizes.map((size) => peer.transfer_frame({ body: Buffer.alloc(size) }))));
    for (const { body } of (await arrived).map((context) => context.message)) {
      expect(body.buffer.byteLength).to.be.at.most(6 * body.length);
    }
  });

  it('keeps nothing of a read that failed, for the next to find', async () => {
    const [broken, sound] = [await with_receiver(), await with_receiver()];
    const arrived = next(sound.receiver, 'message');
    const bad_frame = Buffer.from('0000000102000000', 'hex');
    const chunk = Buffer.concat([broken.peer.transfer_frame({ body: 'one' }), bad_frame]);
    broken.connection.socket.emit('data', chunk);
    Buffer.concat([sound.peer.transfer_frame({ body: 'two' }), raw_frame(Buffer.alloc(0))]).copy(chunk);
    sound.connection.socket.emit('data', chunk);
    expect((await arrived).message.body).to.equal('two');
  });

  it('leaves a custom format as bytes', async () => {
    const { peer, receiver } = await with_receiver();
    peer.transfer(garbage, { message_format: 7 });
    expect(await next(receiver, 'message')).to.deep.include({ message: garbage, format: 7 });
  });

  it('joins the fragments of links that interleave, with or without their ids', async () => {
    const { peer, connection } = await with_receiver();
    connection.open_receiver('other');
    await peer.answer_attach();
    const [a, b] = ['first link', 'second link'].map((body) => message.encode({ body }));
    peer.write(
      peer.transfer_frame(a.subarray(0, 4), { more: true }),
      peer.transfer_frame(b.subarray(0, 7), { handle: 1, more: true }),
      peer.continuation_frame(Buffer.alloc(0), { more: true }),
      peer.continuation_frame(b.subarray(7), { handle: 1, delivery_id: 1 }),
      peer.continuation_frame(a.subarray(4)),
    );
    const arrived = await collect(connection, 'message', 2);
    expect(arrived.map(({ message, delivery }) => `${delivery.tag} ${message.body}`)).to.eql([
      't1 second link',
      't0 first link',
    ]);
  });

  it('takes a delivery as settled when only its last frame says so', async () => {
    const { peer, receiver } = await with_receiver();
    const events = record(receiver);
    peer.transfer({}, { more: true });
    peer.write(peer.continuation_frame(Buffer.alloc(0), { settled: true }));
    expect([await kinds(peer), events]).to.eql([[], ['message']]);
  });

  it('counts an aborted delivery against the credit, and raises no message for it', async () => {
    const { peer, receiver } = await with_receiver({ link: { credit_window: 100 } });
    peer.write(
      peer.transfer_frame(garbage, { more: true }),
      peer.continuation_frame(garbage, { aborted: true, more: true }),
      peer.transfer_frame({ body: 'aborted at once' }, { aborted: true }),
      peer.transfer_frame({ body: 'whole' }),
    );
    expect((await next(receiver, 'message')).message.body).to.equal('whole');
    await peer.expect('disposition', { first: 2, last: 2 });
    expect(receiver.credit).to.equal(97);
  });

  it('follows a peer whose ids and count start three short of 2^32', async () => {
    const start = 2 ** 32 - 3;
    const { peer, receiver, flow } = await with_receiver({
      link: { credit_window: 5 },
      begin: { next_outgoing_id: start },
      attach: { initial_delivery_count: start },
    });
    expect(flow).to.include({ next_incoming_id: start, delivery_count: start });
    await deliver(peer, receiver, 5);
    await peer.expect('flow', { next_incoming_id: 2, delivery_count: 2 });
    await peer.expect('disposition', { first: start, last: start + 2 });
    await peer.expect('disposition', { first: 0, last: 1 });
  });

  it('carries 10 MB each way in small frames and a narrow window', async () => {
    const options = { max_frame_size: 4096, session_buffer_size: 50 };
    const { server, connection } = await client_and_server(options, options);
    const body = randomBytes(10_000_000);
    server.on('message', ({ connection, delivery }) =>
      connection.open_sender().send(delivery.payload, 'echo', 0),
    );
    connection.open_sender('echo').send({ body });
    expect((await next(connection, 'message')).message.body.equals(body)).to.equal(true);
  });

  describe('a message that cannot be decoded', () => {
    it('is rejected and raises message_error, and the next one arrives', async () => {
      const { peer, receiver, container } = await with_receiver();
      const events = record(container);
      const failed = next(container, 'message_error');
      peer.write(peer.transfer_frame(garbage), peer.transfer_frame({}));
      await peer.expect('disposition', { first: 0, 'state.error.condition': 'amqp:decode-error' });
      await peer.expect('disposition', { first: 1, 'state.kind': 'accepted' });
      const { error, delivery } = await failed;
      expect(error).to.be.instanceOf(DecodeError);
      expect([delivery.payload, events, receiver.is_open()]).to.eql([
        garbage,
        ['message_error', 'message'],
        true,
      ]);
    });

    it('raises error if nothing listens for message_error', async () => {
      const { peer, container } = await with_receiver();
      peer.transfer(garbage);
      expect(await next(container, 'error')).to.include({ condition: 'amqp:decode-error' });
    });

    it('does not end a process that listens for neither', async () => {
      const { peer } = await with_receiver();
      peer.transfer(garbage);
      expect(await kinds(peer)).to.eql(['disposition']);
    });
  });

  describe('decoding options', () => {
    const payload = message.encode({ body: types.wrap_long(5) });

    async function decoded(container_options, options, link) {
      const { peer, container, connection } = await opened({ options });
      Object.assign(container.options, container_options);
      connection.open_receiver(link);
      await peer.answer_begin();
      await peer.answer_attach();
      peer.transfer(payload);
      return (await next(connection, 'message')).message;
    }

    it('come from the container', async () => {
      expect((await decoded({ bigint: true }, {}, {})).body).to.equal(5n);
    });

    it('come from the connection before the container', async () => {
      expect(message.encode(await decoded({ decode: 'none' }, { decode: 'exact' }, {}))).to.eql(payload);
    });

    it('come from receiver_options', async () => {
      expect(await decoded({}, { receiver_options: { decode: 'none' } }, {})).to.eql(payload);
    });

    it('come from the link before all', async () => {
      const options = { decode: 'exact', receiver_options: { bigint: true } };
      expect((await decoded({}, options, { decode: 'plain', bigint: false })).body).to.equal(5);
    });
  });
});
