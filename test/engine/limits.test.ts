import { expect } from 'chai';
import { message, ReactorError } from '../../lib';
import { DEFAULT_LIMITS, MAX_MESSAGE_SIZE } from '../../lib/engine/limits';
import { next, record } from '../support/events';
import {
  attach_frame,
  bodies,
  dialled,
  frame,
  kinds,
  opened,
  raw_frame,
  served,
  with_receiver,
  with_sender,
} from '../support/peer';

const MiB = 1024 * 1024;
const TOO_LARGE = 'amqp:link:message-size-exceeded';
const TOO_MANY = 'amqp:resource-limit-exceeded';

/** Asserts that the next frame of this kind has an error that names `option`. */
async function expect_limit(peer, kind, condition, option) {
  const { error } = await peer.skip_to(kind, { 'error.condition': condition });
  expect(error.description).to.include(option);
}

function send_bytes(sender, size) {
  return sender.send(Buffer.alloc(size), undefined, 1);
}

describe('limits', () => {
  it('have their documented defaults', () => {
    expect({ ...DEFAULT_LIMITS, max_message_size: MAX_MESSAGE_SIZE }).to.include({
      max_frame_size: MiB,
      max_handshake_frame_size: 64 * 1024,
      max_message_size: 256 * MiB,
      max_depth: 100,
      max_empty_elements: 65_536,
      max_links: 65_536,
      max_queued_deliveries: 1_000_000,
      max_queued_bytes: 512 * MiB,
    });
  });

  describe('on frames', () => {
    it('advertise 1 MiB, and refuse more on the header alone', async () => {
      const { peer } = await dialled();
      expect(await peer.answer_open()).to.include({ max_frame_size: MiB });
      peer.write(raw_frame(Buffer.alloc(MiB - 7)).subarray(0, 8));
      await expect_limit(peer, 'close', 'amqp:connection:framing-error', 'max_frame_size (1048576)');
    });

    it('take a frame of exactly max_frame_size, and not a byte more', async () => {
      const { peer } = await with_receiver({ options: { max_frame_size: 1000, decode: 'none' } });
      const overhead = peer.transfer_frame(Buffer.alloc(0), { delivery_id: 1 }).length;
      peer.transfer(Buffer.alloc(1000 - overhead));
      await peer.expect('disposition');
      peer.transfer(Buffer.alloc(1001 - overhead));
      await expect_limit(peer, 'close', 'amqp:connection:framing-error', '1001 bytes');
    });
  });

  describe('on received messages', () => {
    const link = { max_message_size: 100, decode: 'none' };

    it('take a message of exactly max_message_size, and detach at one byte more', async () => {
      const { peer, receiver } = await with_receiver({ link });
      const events = record(receiver);
      for (const size of [100, 101]) peer.transfer(Buffer.alloc(size));
      await expect_limit(peer, 'detach', TOO_LARGE, 'max_message_size (100)');
      expect([events, receiver.error.condition]).to.eql([['message', 'receiver_error'], TOO_LARGE]);
    });

    it('do not wait for the last frame', async () => {
      const { peer, connection } = await with_receiver({ link });
      peer.transfer(Buffer.alloc(60), { more: true });
      for (let i = 0; i < 2; i++) peer.write(peer.continuation_frame(Buffer.alloc(60), { more: true }));
      await expect_limit(peer, 'detach', TOO_LARGE, 'max_message_size');
      expect([await kinds(peer), connection.is_open()]).to.eql([[], true]);
    });

    it('hold no more than 256 MiB by default', async () => {
      const { peer } = await with_receiver({ options: { max_frame_size: 2 * MiB } });
      peer.transfer(Buffer.alloc(1), { more: true });
      const piece = peer.continuation_frame(Buffer.alloc(MiB), { more: true });
      for (let i = 0; i < 256; i++) peer.socket.write(piece);
      await expect_limit(peer, 'detach', TOO_LARGE, `max_message_size (${256 * MiB})`);
    });

    it('are inherited, and told to the peer', async () => {
      const { peer } = await served({ max_message_size: 100 });
      peer.write(attach_frame());
      await peer.expect('attach', { max_message_size: 100 });
    });

    it('bound what several links hold together', async () => {
      const { peer } = await served({ max_partial_size: 100 });
      for (const handle of [0, 1]) {
        peer.write(attach_frame({ name: `link ${handle}`, handle }));
        await peer.skip_to('flow');
        peer.transfer(Buffer.alloc(60), { handle, more: true });
      }
      await expect_limit(peer, 'detach', TOO_MANY, 'max_partial_size (100)');
    });

    for (const [option, payload] of [
      ['max_depth', message.encode({ body: [[[[[[1]]]]]] })],
      ['max_empty_elements', Buffer.from('005377e0020640', 'hex')],
    ] as const) {
      it(`reject a message past ${option}`, async () => {
        const { peer } = await with_receiver({ options: { [option]: 5 } });
        peer.transfer(payload);
        const { state } = await peer.expect('disposition', { 'state.error.condition': 'amqp:decode-error' });
        expect(state.error.description).to.include(option);
      });
    }
  });

  describe('on sent messages', () => {
    for (const [whose, side] of [
      ["the peer's", 'attach'],
      ['its own', 'link'],
    ]) {
      it(`make send throw past ${whose} max_message_size`, async () => {
        const { peer, sender } = await with_sender({ [side]: { max_message_size: 100 } });
        expect(() => send_bytes(sender, 101))
          .to.throw(ReactorError, 'max_message_size (100)')
          .with.property('condition', TOO_LARGE);
        send_bytes(sender, 100);
        await peer.expect('transfer', { delivery_id: 0 });
      });
    }

    for (const max_message_size of [0, 2n ** 64n - 1n]) {
      it(`take a max_message_size of ${max_message_size} as none, on either side`, async () => {
        const limits = { link: { max_message_size }, attach: { max_message_size } };
        const sending = await with_sender(limits);
        sending.sender.send({ body: 1 });
        expect(await bodies(sending.peer)).to.eql([1]);
        const { peer } = await with_receiver(limits);
        peer.transfer({});
        await peer.expect('disposition', { 'state.kind': 'accepted' });
      });
    }

    it("reject a message queued before the peer's limit was known, and offer its credit again", async () => {
      const { peer, connection } = await opened();
      const sender = connection.open_sender('queue');
      const delivery = send_bytes(sender, 101);
      const events = record(sender, ['rejected']);
      await peer.answer_begin();
      await peer.answer_attach({ max_message_size: 100 });
      peer.flow({ handle: 0, link_credit: 1 });
      await next(sender, 'sendable');
      expect([await kinds(peer), events]).to.eql([[], ['rejected']]);
      expect(delivery.remote_state.error.condition).to.equal(TOO_LARGE);
    });
  });

  it('count the links that the peer has open, not those that it had', async () => {
    const { peer } = await served({ max_links: 2 });
    const attach = (handle) => attach_frame({ name: `link ${handle}`, handle, role: true });
    peer.write(attach(0), attach(1), frame('detach', { handle: 0 }));
    await peer.sync();
    peer.write(attach(2));
    await peer.expect('attach');
    peer.write(attach(3));
    await expect_limit(peer, 'close', TOO_MANY, 'max_links (2)');
  });

  describe('on queued sends', () => {
    for (const [option, limit] of [
      ['max_queued_deliveries', 3],
      ['max_queued_bytes', 30],
    ] as const) {
      it(`make send throw past ${option}, until the queue moves`, async () => {
        const { peer, sender } = await with_sender({ credit: 0, options: { [option]: limit } });
        for (let i = 0; i < 3; i++) send_bytes(sender, 10);
        expect(() => send_bytes(sender, 1)).to.throw(ReactorError, `${option} (${limit})`);
        peer.flow({ handle: 0, link_credit: 10 });
        await peer.sync();
        send_bytes(sender, 10);
        await peer.expect('transfer', { delivery_id: 3 });
      });
    }

    function fill(sender, size) {
      let count = 0;
      for (; sender.sendable(); count++) send_bytes(sender, size);
      return count;
    }

    for (const [size, count] of [
      [1, 2048],
      [MiB, 4],
    ]) {
      it(`turn sendable() false at ${count} messages of ${size} bytes, and raise sendable later`, async () => {
        const { sender } = await with_sender({ credit: 1e6 });
        expect(fill(sender, size)).to.equal(count);
        await next(sender, 'sendable');
        expect(sender.sendable()).to.equal(true);
      });
    }

    it('count unsettled messages against a session_buffer_size that is given', async () => {
      const { peer, sender } = await with_sender({ options: { session_buffer_size: 3 } });
      expect(fill(sender, 1)).to.equal(3);
      await peer.sync();
      expect(sender.sendable()).to.equal(false);
      peer.settle(0, 1);
      await next(sender, 'sendable');
      expect(fill(sender, 1)).to.equal(2);
    });

    it('turn sendable() false while the socket is backed up, and raise sendable when it clears', async () => {
      const { peer, sender, connection } = await with_sender({ credit: 1e6 });
      peer.socket.pause();
      // One message a turn leaves the sender's own queue empty, so only the socket can stop it.
      while (sender.sendable()) {
        const delivery = send_bytes(sender, 256 * 1024);
        await new Promise(setImmediate);
        expect(delivery.sent).to.equal(true);
      }
      expect(connection.socket.writableLength).to.be.within(MiB, 2 * MiB);
      peer.socket.resume();
      await next(sender, 'sendable');
      expect(sender.sendable()).to.equal(true);
    });
  });
});
