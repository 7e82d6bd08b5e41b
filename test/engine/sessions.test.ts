import { expect } from 'chai';
import { SessionError } from '../../lib';
import { next, record } from '../support/events';
import {
  attach_frame,
  bodies,
  deliver,
  frame,
  kinds,
  opened,
  served,
  with_receiver,
  with_sender,
} from '../support/peer';

const error = { condition: 'amqp:not-found', description: 'no such queue' };
const begin = { next_outgoing_id: 0, incoming_window: 10, outgoing_window: 10 };

describe('session windows', () => {
  it("stop a sender at the peer's incoming window, frame by frame", async () => {
    const { peer, sender } = await with_sender({
      begin: { incoming_window: 2 },
      open: { max_frame_size: 512 },
    });
    sender.send({ body: Buffer.alloc(1200) });
    expect((await peer.sync()).map((found) => found.more)).to.eql([true, true]);
    peer.flow();
    expect((await peer.sync()).map((found) => found.more)).to.eql([false]);
  });

  for (const [name, next_incoming_id] of [
    ['crossed them', 0],
    ['omits next_incoming_id', undefined],
  ]) {
    it(`subtract transfers in flight from a flow that ${name}`, async () => {
      const { peer, sender } = await with_sender({ begin: { incoming_window: 2 } });
      for (const body of [1, 2, 3, 4, 5]) sender.send({ body });
      await peer.sync();
      peer.flow({ next_incoming_id, incoming_window: 3 });
      expect(await bodies(peer)).to.eql([3]);
    });
  }

  it('reopen when half used, whatever is unsettled', async () => {
    const { peer, receiver, flow } = await with_receiver({
      options: { session_buffer_size: 4, autoaccept: false },
    });
    expect(flow.incoming_window).to.equal(4);
    for (const next_incoming_id of [2, 4, 6]) {
      await deliver(peer, receiver, 2);
      await peer.expect('flow', { next_incoming_id, incoming_window: 4 });
    }
  });

  it('are told to a peer that asks for an echo without a handle', async () => {
    const { peer } = await served();
    peer.flow({ echo: true });
    const flow = await peer.expect('flow', {
      next_incoming_id: 0,
      incoming_window: 2048,
      next_outgoing_id: 0,
    });
    expect(flow).to.not.have.any.keys('handle', 'echo');
  });
});

describe('sessions', () => {
  it("begin and end, on a channel that need not match the peer's", async () => {
    const { peer, connection } = await opened();
    const session = connection.create_session();
    const events = record(session);
    session.open();
    await peer.expect('begin', { channel: 0 });
    peer.send('begin', { ...begin, remote_channel: 0 }, { channel: 7 });
    await next(session, 'session_open');
    expect(session.is_open()).to.equal(true);

    session.close(error);
    await peer.expect('end', { channel: 0, 'error.condition': error.condition });
    peer.send('end', {}, { channel: 7 });
    await peer.sync();
    expect([events, session.is_closed()]).to.eql([['session_open', 'session_close'], true]);
  });

  it('may be ended and begun again on one channel within one read', async () => {
    const { peer } = await served();
    peer.write(
      frame('end'),
      frame('begin', begin),
      attach_frame({ role: true }),
      frame('end'),
      frame('begin', begin),
    );
    expect(await kinds(peer)).to.eql(['end', 'begin', 'attach', 'end', 'begin']);
  });

  it('keep their deliveries apart', async () => {
    const { peer, connection, sender } = await with_sender();
    const other = connection.create_session().open_sender({ name: 'link' });
    const channel = 1;
    await peer.expect('begin', { channel });
    peer.write(
      frame('begin', { ...begin, remote_channel: channel }, { channel }),
      attach_frame({ role: true }, { channel }),
      frame('flow', { ...begin, handle: 0, link_credit: 1 }, { channel }),
    );
    const deliveries = [sender.send({}), other.send({})];
    await peer.sync();
    peer.send('disposition', { role: true, first: 0, settled: true }, { channel });
    await next(connection, 'settled');
    expect(deliveries.map((delivery) => delivery.settled)).to.eql([false, true]);
  });

  it('ignore frames that cross their end', async () => {
    const { peer, receiver } = await with_receiver();
    const events = record(receiver.session);
    receiver.session.close();
    await peer.expect('end');
    peer.transfer({});
    peer.flow({ handle: 0, echo: true });
    peer.write(attach_frame({ handle: 1 }), peer.flow_frame({ handle: 1 }), frame('detach', { handle: 1 }));
    peer.send('end');
    expect([await kinds(peer), events]).to.eql([[], ['session_close']]);
  });

  it('are replaced on demand as the default, once ended', async () => {
    const { peer, connection, sender } = await with_sender();
    const delivery = sender.send({});
    peer.send('end');
    await peer.skip_to('end');
    expect([sender.is_closed(), sender.is_open(), delivery.stale]).to.eql([true, false, true]);
    expect(connection.open_sender('queue').session).to.not.equal(sender.session);
    await peer.expect('begin');
    await peer.expect('attach', { handle: 0 });
  });

  it("raise the error of the peer's end", async () => {
    const { peer, sender, container } = await with_sender();
    const events = record(container);
    peer.send('end', { error });
    await peer.expect('end');
    expect(events).to.eql(['session_error', 'session_close']);
    expect(sender.session.error).to.include(error);
  });

  it('pass that error to their links if nothing hears it', async () => {
    const { peer, sender } = await with_sender();
    peer.send('end', { error });
    expect((await next(sender, 'sender_error')).sender.error).to.include(error);
  });

  it('raise it as error if no link hears it either', async () => {
    const { peer, container } = await with_sender();
    peer.send('end', { error });
    expect(await next(container, 'error'))
      .to.be.instanceOf(SessionError)
      .and.include(error);
  });

  it("fail alone when the peer's channel_max is used up", async () => {
    const { connection, sender } = await with_sender({ open: { channel_max: 0 } });
    const session = connection.create_session();
    session.open();
    await next(session, 'session_error');
    expect(session.error.description).to.include('channel_max');
    expect([session.is_closed(), sender.is_open()]).to.eql([true, true]);
  });
});
