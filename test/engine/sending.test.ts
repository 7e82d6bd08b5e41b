import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { EncodeError, message, types } from '../../lib';
import { collect, next, record } from '../support/events';
import { attach_frame, bodies, dialled, kinds, opened, served, with_sender } from '../support/peer';

/** The frames of the next delivery, and its payload. */
async function next_delivery(peer) {
  const frames = [await peer.skip_to('transfer')];
  while (frames.at(-1).more) frames.push(await peer.expect('transfer'));
  return { frames, payload: Buffer.concat(frames.map((frame) => frame.payload)) };
}

describe('sending', () => {
  it('sends no more than its credit, and the rest when more comes', async () => {
    const { peer, sender } = await with_sender({ credit: 2 });
    for (const body of [1, 2, 3]) sender.send({ body });
    expect(await bodies(peer)).to.eql([1, 2]);

    peer.flow({ handle: 0, delivery_count: 2, link_credit: 1 });
    await peer.expect('transfer', { delivery_id: 2 });
    peer.settle(0, 2);
    const accepted = await collect(sender, 'accepted', 3);
    expect(accepted.map(({ delivery }) => delivery.id)).to.eql([0, 1, 2]);
  });

  it('counts queued messages against its credit', async () => {
    const { sender } = await with_sender({ credit: 2 });
    sender.send({});
    expect([sender.credit, sender.has_credit(), sender.sendable()]).to.eql([1, true, true]);
    sender.send({});
    expect([sender.credit, sender.has_credit(), sender.sendable()]).to.eql([0, false, false]);
  });

  for (const [name, delivery_count] of [
    ['was written before the peer had seen them', 0],
    ['omits its delivery count', undefined],
  ]) {
    it(`subtracts deliveries in flight from a flow that ${name}`, async () => {
      const { peer, sender } = await with_sender({ credit: 2 });
      for (const body of [1, 2, 3, 4, 5]) sender.send({ body });
      await peer.sync();
      peer.flow({ handle: 0, delivery_count, link_credit: 3 });
      expect(await bodies(peer)).to.eql([3]);
    });
  }

  it('stops when credit is withdrawn', async () => {
    const { peer, sender } = await with_sender();
    peer.flow({ handle: 0, delivery_count: 0, link_credit: 0 });
    await next(sender, 'sender_flow');
    sender.send({});
    expect(await kinds(peer)).to.eql([]);
  });

  it('answers an echo with its count, credit and backlog', async () => {
    const { peer, sender } = await with_sender({ credit: 1 });
    for (const body of [1, 2, 3]) sender.send({ body });
    await peer.expect('transfer');
    peer.flow({ handle: 0, echo: true });
    await peer.expect('flow', { handle: 0, delivery_count: 1, link_credit: 0, available: 2, echo: false });
  });

  it('keeps the order of sends across links', async () => {
    const { peer, connection, sender } = await with_sender();
    const other = connection.open_sender('other');
    await peer.answer_attach();
    peer.flow({ handle: 1, link_credit: 10 });
    await next(other, 'sendable');
    for (const [body, link] of [sender, other, other, sender, other].entries()) link.send({ body });
    sender.close();
    expect(await bodies(peer)).to.eql([0, 1, 2, 3, 4]);
  });

  it('lets other links pass one that has no credit', async () => {
    const { peer, connection, sender } = await with_sender();
    connection.open_sender('starved').send({ body: 'waits' });
    await peer.answer_attach();
    sender.send({ body: 'passes' });
    await peer.expect('transfer', { handle: 0, delivery_id: 0 });
    peer.flow({ handle: 1, link_credit: 1 });
    await peer.expect('transfer', { handle: 1, delivery_id: 1 });
  });

  it('gives each delivery a tag of its own, or the one it is given', async () => {
    const { peer, sender } = await with_sender();
    const deliveries = Array.from({ length: 11 }, () => sender.send({}));
    deliveries.push(sender.send({}, 'é'), sender.send({}, new Uint8Array([1, 2])));
    const tags = (await peer.sync()).map((frame) => frame.delivery_tag);
    expect(tags).to.eql(deliveries.map((delivery) => Buffer.from(delivery.tag)));
    expect(tags.slice(9).map(String)).to.eql(['9', '10', 'é', '\x01\x02']);
    expect(() => sender.send({}, 'x'.repeat(33))).to.throw(EncodeError, 'tag');
  });

  it('sends bytes of a custom format, or of format 0, as they are', async () => {
    const { peer, sender } = await with_sender();
    for (const message_format of [0x80013700, 0]) {
      sender.send(Buffer.from('raw'), undefined, message_format);
      await peer.expect('transfer', { message_format, payload: Buffer.from('raw') });
    }
    expect(() => sender.send({ body: 1 }, undefined, 1)).to.throw(EncodeError, 'must be bytes');
    expect(() => sender.send(Buffer.from('raw'), undefined, -1)).to.throw(EncodeError, 'format');
  });

  it('throws at a bad value, names its field, and stays usable', async () => {
    const { peer, sender } = await with_sender({ credit: 1 });
    const circular: any = {};
    circular.self = circular;
    expect(() => sender.send({ priority: 256 })).to.throw(EncodeError, 'priority');
    expect(() => sender.send({ subject: 's', body: circular })).to.throw(EncodeError, 'body.self');
    expect(() => sender.send({ application_properties: { n: 2n ** 64n } })).to.throw(
      EncodeError,
      'application_properties.n',
    );
    sender.send({ body: types.wrap_int(1) });
    await peer.expect('transfer', { delivery_id: 0, payload: message.encode({ body: types.wrap_int(1) }) });
  });

  it('is not affected by changes to a small body after the send', async () => {
    const { peer, sender } = await with_sender();
    const body = Buffer.from('before');
    sender.send({ body });
    body.fill(0);
    expect(await bodies(peer)).to.eql([Buffer.from('before')]);
  });

  it('sends through the anonymous relay, on one link', async () => {
    const { peer, connection } = await opened();
    for (const to of ['a', 'b']) connection.send({ to });
    await peer.answer_begin();
    expect((await peer.answer_attach()).target).to.eql({ kind: 'target' });
    peer.flow({ handle: 0, link_credit: 10 });
    expect((await peer.sync()).map((frame) => message.decode(frame.payload).to)).to.eql(['a', 'b']);
  });

  describe('in several frames', () => {
    it("cuts by the peer's frame size a message sent before its open came", async () => {
      const { peer, connection } = await dialled();
      const body = randomBytes(5000);
      connection.open_sender('queue').send({ body });
      await peer.answer_open({ max_frame_size: 600 });
      await peer.answer_begin();
      await peer.answer_attach();
      peer.flow({ handle: 0, link_credit: 1 });
      const { frames, payload } = await next_delivery(peer);
      expect(frames.slice(0, -1).map((frame) => frame.size)).to.eql(Array(8).fill(600));
      expect(message.decode(payload).body).to.eql(body);
    });

    it('cuts correctly at every size around a frame boundary', async () => {
      const { peer, sender } = await with_sender({ open: { max_frame_size: 512 } });
      for (let size = 460; size < 520; size++) {
        const bytes = randomBytes(size);
        sender.send(bytes, undefined, 1);
        const { frames, payload } = await next_delivery(peer);
        expect(payload).to.eql(bytes);
        for (const frame of frames) expect(frame.size).to.be.at.most(512);
      }
    });

    it('sends a large body, and the footer after it, to a peer whose frames may be huge', async () => {
      const { peer, sender } = await with_sender({ open: { max_frame_size: 0xffffffff } });
      const sent = { subject: 's', body: message.data_section(randomBytes(3_000_000)), footer: { f: 1 } };
      const delivery = sender.send(sent);
      const { frames, payload } = await next_delivery(peer);
      expect([frames.length, payload.equals(message.encode(sent)), delivery.sent]).to.eql([3, true, true]);
    });

    it('lets a small message on another link pass a large one', async () => {
      const { peer, connection, sender } = await with_sender({ open: { max_frame_size: 16_384 } });
      const other = connection.open_sender('other');
      await peer.answer_attach();
      peer.flow({ handle: 1, link_credit: 1 });
      await next(other, 'sendable');
      sender.send({ body: Buffer.alloc(500_000) });
      other.send({ body: 'small' });
      const ends = (await peer.sync()).filter((frame) => !frame.more);
      expect(ends.map((frame) => frame.handle)).to.eql([1, 0]);
    });

    it('aborts a delivery that the peer rejects part way', async () => {
      const { peer, sender } = await with_sender({
        open: { max_frame_size: 512 },
        begin: { incoming_window: 1 },
      });
      sender.send({ body: Buffer.alloc(5000) });
      sender.send({ body: 'next' });
      await peer.expect('transfer', { more: true });
      peer.settle(0, 0, message.rejected());
      await next(sender, 'rejected');
      peer.flow({ incoming_window: 10 });
      await peer.expect('transfer', { delivery_id: 0, aborted: true });
      await peer.expect('transfer', { delivery_id: 1, more: false });
    });
  });

  describe('asked to drain', () => {
    const drain = { handle: 0, delivery_count: 0, link_credit: 5, drain: true };

    it('sends what it has, and then gives back the rest', async () => {
      const { peer, sender } = await with_sender({ credit: 0 });
      sender.send({});
      sender.once('sendable', () => sender.send({}));
      peer.flow(drain);
      await peer.expect('transfer');
      await peer.expect('transfer');
      await peer.expect('flow', { delivery_count: 5, link_credit: 0, drain: true });
      expect(sender.sendable()).to.equal(false);
    });

    it('waits for set_drained if the application listens', async () => {
      const { peer, sender } = await with_sender({ credit: 0 });
      const events = record(sender);
      peer.flow(drain);
      expect(await kinds(peer)).to.eql([]);
      expect(events).to.eql(['sender_flow', 'sender_draining', 'sendable']);
      sender.send({});
      sender.set_drained(true);
      await peer.expect('transfer');
      await peer.expect('flow', { delivery_count: 5, link_credit: 0, drain: true });
    });

    it('keeps the credit of messages that wait for the session window', async () => {
      const { peer, sender } = await with_sender({ credit: 0, begin: { incoming_window: 0 } });
      sender.send({});
      peer.flow(drain);
      expect(await kinds(peer)).to.eql([]);
      peer.flow({ incoming_window: 1 });
      expect(await kinds(peer)).to.eql(['transfer', 'flow']);
    });

    it('does not give back the next grant', async () => {
      const { peer, sender } = await with_sender({ credit: 0 });
      peer.flow(drain);
      await peer.expect('flow');
      sender.set_drained(true);
      peer.flow({ handle: 0, delivery_count: 5, link_credit: 3 });
      expect([await kinds(peer), sender.credit]).to.eql([[], 3]);
    });
  });

  it('wraps transfer ids, delivery ids and its delivery count at 2^32', async () => {
    const start = 2 ** 32 - 3;
    const { peer, connection } = await opened();
    const sender = connection.open_sender('queue');
    sender.session.local.begin.next_outgoing_id = sender.local.attach.initial_delivery_count = start;
    for (let body = 0; body < 7; body++) sender.send({ body });
    await peer.answer_begin({ incoming_window: 4 });
    await peer.answer_attach();
    peer.flow({ handle: 0, delivery_count: start, link_credit: 5 });
    const ids = async () => (await peer.sync()).map((frame) => frame.delivery_id);
    expect(await ids()).to.eql([start, start + 1, start + 2, 0]);

    peer.flow({ handle: 0, delivery_count: start + 2, link_credit: 4 });
    expect(await ids()).to.eql([1, 2]);
    peer.settle(start + 1, 1);
    const accepted = await collect(sender, 'accepted', 4);
    expect(accepted.map(({ delivery }) => delivery.id)).to.eql([1, 2, 3, 4]);
  });

  it('sends on a server from the open handler, once credit comes', async () => {
    const { peer, container } = await served();
    container.on('sender_open', ({ sender }) => sender.send({ body: 'hello' }));
    peer.write(attach_frame({ role: true }), peer.flow_frame({ handle: 0, link_credit: 1 }));
    expect(await kinds(peer)).to.eql(['attach', 'transfer']);
  });

  it('sends after a reconnect what had not wholly left, and marks the rest stale', async () => {
    const { peer, sender, accept } = await with_sender({
      options: { reconnect: 1 },
      open: { max_frame_size: 512 },
      begin: { incoming_window: 2 },
    });
    const sent = ['gone', 'part'.repeat(500), 'queued'];
    const deliveries = sent.map((body) => sender.send({ body }));
    await peer.sync();
    peer.socket.destroy();

    const again = await accept();
    await again.answer_open();
    await again.answer_begin();
    await again.answer_attach();
    again.flow({ handle: 0, link_credit: 10 });
    expect(await bodies(again)).to.eql(sent.slice(1));
    expect(deliveries.map((delivery) => delivery.stale)).to.eql([true, false, false]);
  });

  it('shares a narrow session window between a long message and another link', async () => {
    const { peer, connection, sender } = await with_sender({
      begin: { incoming_window: 1 },
      open: { max_frame_size: 512 },
    });
    const other = connection.open_sender('other');
    await peer.answer_attach();
    peer.flow({ handle: 1, delivery_count: 0, link_credit: 1 });
    await peer.sync();
    sender.send({ body: Buffer.alloc(10_000) });
    other.send({ body: 'short' });
    await peer.expect('transfer', { handle: 0 });
    peer.flow();
    await peer.expect('transfer', { handle: 1 });
  });
});
