import { expect } from 'chai';
import { EventEmitter } from 'node:events';
import { filter, LinkError, message } from '../../lib';
import { client_and_server, collect, next, record, within } from '../support/events';
import {
  attach_frame,
  bodies,
  deliver,
  dialled,
  frame,
  kinds,
  opened,
  served,
  with_receiver,
  with_sender,
} from '../support/peer';

const error = { condition: 'amqp:not-found', description: 'no such queue' };

/** A link whose session has begun, and whose attach is yet to be read. */
async function attaching(method, options?) {
  const setup = await opened({ options: { linger: 60_000 } });
  const link = setup.connection[method](options);
  await setup.peer.answer_begin();
  return { ...setup, link, events: record(link) };
}

describe('attaching', () => {
  it("carries capabilities and properties, and shows the peer's", async () => {
    const own = { offered_capabilities: ['a', 'b'], desired_capabilities: 'c', properties: { p: 1 } };
    const theirs = { offered_capabilities: 'c', desired_capabilities: ['a'], properties: { q: 'r' } };
    const { peer, link } = await attaching('open_sender', { name: 'n', target: 'queue', ...own });
    const attach = await peer.answer_attach({ ...theirs, max_message_size: 99, rcv_settle_mode: 1 });
    expect(attach).to.deep.nested.include({ name: 'n', role: false, 'target.address': 'queue', ...own });
    await next(link, 'sender_open');
    expect(link).to.deep.include({ ...theirs, max_message_size: 99, rcv_settle_mode: 1, snd_settle_mode: 2 });
    expect([link.target.address, link.is_open(), link.is_sender()]).to.eql(['queue', true, true]);
  });

  it('asks for a durable, shared subscription with a selector', async () => {
    const { server, connection } = await client_and_server();
    const source = {
      address: 'topic',
      durable: 2,
      expiry_policy: 'never',
      capabilities: ['shared', 'global'],
    };
    server.on('sender_open', ({ sender }) => sender.set_source(sender.source));
    const receiver = connection.open_receiver({ source: { ...source, filter: filter.selector('a = 1') } });
    await next(receiver, 'receiver_open');
    expect(receiver.source).to.deep.include(source);
    const selector = receiver.source.filter['jms-selector'];
    expect([selector.descriptor.value, selector.value]).to.eql([0x468c00000004, 'a = 1']);
  });

  it('gets a dynamic address from a server that gives one', async () => {
    const { server, connection } = await client_and_server();
    server.on('sender_open', ({ sender }) => sender.source.dynamic && sender.set_source({ address: 'temp' }));
    server.on('receiver_open', ({ receiver }) => receiver.target.dynamic && receiver.set_target('sink'));
    const receiver = connection.open_receiver({ source: { dynamic: true } });
    const sender = connection.open_sender({ target: { dynamic: true } });
    await next(sender, 'sender_open');
    expect([receiver.source.address, sender.target.address]).to.eql(['temp', 'sink']);
  });

  it('joins default options with those of the link', async () => {
    const sender_options = { target: { capabilities: 'queue' }, properties: { a: 1 }, snd_settle_mode: 1 };
    const { peer, connection } = await opened({ options: { sender_options } });
    connection.open_sender({ target: 'jobs', properties: { b: 2 } });
    const target = { kind: 'target', address: 'jobs', capabilities: 'queue' };
    await peer.skip_to('attach', { target, properties: { a: 1, b: 2 }, snd_settle_mode: 1 });
  });

  it('throws at once for options that cannot be sent', async () => {
    const { peer, connection } = await with_sender();
    expect(() => connection.open_sender({ target: { durable: -1 } })).to.throw('durable');
    expect(() => connection.open_sender({ name: {} })).to.throw('name');
    expect(() => connection.open_receiver({ credit_window: 'many' })).to.throw('credit_window');
    expect(await kinds(peer)).to.eql([]);
  });

  it('lets a sender and a receiver share any name, on handles that are not ours', async () => {
    const name = '__proto__';
    const { peer, connection, link: sender } = await attaching('open_sender', { name });
    const receiver = connection.open_receiver({ name });
    expect(await kinds(peer)).to.eql(['attach', 'attach']);
    peer.write(attach_frame({ name, handle: 0 }), attach_frame({ name, handle: 4e9, role: true }));
    peer.flow({ handle: 4e9, link_credit: 7 });
    await deliver(peer, receiver, 1);
    expect(sender.credit).to.equal(7);
    await peer.expect('flow', { handle: 1 });
  });

  it("waits for the peer's open with an attach larger than the least frame size", async () => {
    const { peer, connection } = await dialled();
    connection.open_sender('x'.repeat(600));
    await peer.answer_open();
    await peer.answer_begin();
    await peer.expect('attach', { 'target.address': 'x'.repeat(600) });
  });

  for (const [limit, setup, address] of [
    ['max_frame_size', { open: { max_frame_size: 512 } }, 'x'.repeat(600)],
    ['handle_max', { begin: { handle_max: 0 } }, 'queue'],
  ] as const) {
    it(`fails only the link that the peer's ${limit} has no room for`, async () => {
      const { peer, connection, sender } = await with_sender(setup);
      const link = connection.open_sender(address);
      const events = record(link);
      expect([await kinds(peer), events]).to.eql([[], ['sender_error', 'sender_close']]);
      expect(link.error.description).to.include(limit);
      expect([link.is_closed(), sender.is_open()]).to.eql([true, true]);
    });
  }
});

describe('a server', () => {
  const termini = { source: { address: 'from', filter: filter.selector('a') }, target: { address: 'to' } };

  it("answers with the peer's termini, but claims no filter", async () => {
    const { peer } = await served();
    peer.write(attach_frame({ role: true, ...termini }));
    await peer.expect('attach', { source: { kind: 'source', address: 'from' }, 'target.address': 'to' });
  });

  it('gives no dynamic node unless the application does', async () => {
    const { peer } = await served();
    peer.write(attach_frame({ role: true, source: { dynamic: true } }));
    expect(await peer.expect('attach')).to.not.have.property('source');
    await peer.expect('detach', { 'error.condition': 'amqp:not-implemented' });
  });

  for (const [kind, role, terminus] of [
    ['sender', true, 'source'],
    ['receiver', false, 'target'],
  ] as const) {
    it(`refuses a link with a null ${terminus} and a detach`, async () => {
      const { peer, container } = await served();
      container.on(`${kind}_open`, (context) => context[kind].close(error));
      peer.write(attach_frame({ role, ...termini }));
      expect(await peer.expect('attach')).to.not.have.property(terminus);
      await peer.expect('detach', { closed: true, 'error.condition': error.condition });
    });
  }

  it('refuses a link whose attach the application has spoilt', async () => {
    const { peer, container } = await served();
    container.on('sender_open', ({ sender }) => (sender.local.attach.properties = 'not a map'));
    peer.write(attach_frame({ role: true }));
    expect(await peer.expect('attach')).to.not.have.property('source');
    await peer.expect('detach', { 'error.condition': 'amqp:invalid-field' });
  });

  it('lets a handle be detached and attached again within one read', async () => {
    const { peer, container } = await served();
    const arrived = collect(container, 'message', 2);
    const visit = () => [attach_frame(), peer.transfer_frame({})];
    peer.write(...visit(), frame('detach', { handle: 0, closed: true }), ...visit());
    expect((await kinds(peer)).filter((kind) => kind.endsWith('tach'))).to.eql([
      'attach',
      'detach',
      'attach',
    ]);
    expect((await arrived).map(({ receiver }) => receiver.is_open())).to.eql([false, true]);
  });

  it("is not ended by the error in a client's detach or end", async () => {
    const { peer } = await served();
    peer.write(attach_frame(), frame('detach', { handle: 0, error }), frame('end', { error }));
    expect(await kinds(peer)).to.eql(['attach', 'detach', 'end']);
  });
});

describe('a refused link', () => {
  it('sees the error of the detach that follows a null terminus', async () => {
    const { peer, link, events } = await attaching('open_sender', 'queue');
    const delivery = link.send({});
    await peer.answer_attach({ target: null });
    peer.send('detach', { handle: 0, closed: true, error });
    await peer.expect('detach', { closed: true });
    expect([events, delivery.stale]).to.eql([['sender_open', 'sender_error', 'sender_close'], true]);
    expect(link.error).to.include(error);
  });

  for (const answered of [false, true]) {
    it(`sees the error of an end that comes ${answered ? 'after a null terminus' : 'in place of the attach'}`, async () => {
      const { peer, link, events, connection } = await attaching('open_receiver', 'queue');
      const session_events = record(connection);
      if (answered) await peer.answer_attach({ source: null });
      peer.send('end', { error });
      await peer.skip_to('end');
      expect(events.slice(-2)).to.eql(['receiver_error', 'receiver_close']);
      expect(session_events.slice(-2)).to.eql(['session_error', 'session_close']);
      expect(link.error).to.include(error);
    });
  }

  it('raises error if nothing else hears', async () => {
    const { peer, container } = await with_sender();
    peer.send('detach', { handle: 0, closed: true, error });
    expect(await next(container, 'error'))
      .to.be.instanceOf(LinkError)
      .and.include(error);
  });

  it('is not one that has only a null terminus', async () => {
    const { peer, sender } = await with_sender({ attach: { source: null, target: null } });
    sender.send({ body: 1 });
    expect([await bodies(peer), sender.is_open(), sender.target.address]).to.eql([[1], true, undefined]);
  });
});

describe('detaching', () => {
  for (const method of ['close', 'detach']) {
    for (const closed of [true, false]) {
      it(`completes ${method}() on an answer with closed ${closed}`, async () => {
        const { peer, receiver } = await with_receiver();
        const events = record(receiver);
        receiver[method]();
        await peer.expect('detach', { closed: method === 'close' });
        expect([receiver.is_open(), receiver.is_closed()]).to.eql([false, false]);
        peer.send('detach', { handle: 0, closed });
        expect([await kinds(peer), events, receiver.is_closed()]).to.eql([[], ['receiver_close'], true]);
      });
    }
  }

  for (const closed of [true, false]) {
    it(`answers the peer's detach with closed ${closed} in kind`, async () => {
      const { peer, sender } = await with_sender();
      peer.send('detach', { handle: 0, closed });
      await peer.expect('detach', { closed });
      expect([sender.remote.detach.closed, sender.sendable(), sender.send({}).stale]).to.eql([
        closed,
        false,
        true,
      ]);
    });
  }

  it('is final for a link closed before the peer answered its attach', async () => {
    const { peer, link } = await attaching('open_receiver', 'queue');
    link.close();
    await peer.answer_attach();
    await peer.expect('detach');
    peer.send('detach', { handle: 0, closed: true });
    expect([await kinds(peer), link.is_closed()]).to.eql([[], true]);
  });

  it('releases a message that crosses the detach, and ignores a flow', async () => {
    const { peer, receiver } = await with_receiver();
    const events = record(receiver);
    receiver.close();
    await peer.expect('detach');
    peer.transfer({});
    peer.flow({ handle: 0, echo: true });
    peer.send('detach', { handle: 0, closed: true });
    expect([await kinds(peer), events]).to.eql([['disposition'], ['receiver_close']]);
  });

  it("keeps the condition of an error too large for the peer's frames", async () => {
    const { peer, sender } = await with_sender({ open: { max_frame_size: 512 } });
    sender.close({ condition: 'app:long', description: '€'.repeat(1000) });
    expect((await peer.expect('detach', { 'error.condition': 'app:long' })).size).to.be.at.most(512);
  });

  it('uses a handle again only once both sides have detached', async () => {
    const { peer, connection, sender } = await with_sender();
    sender.close();
    connection.open_sender('second');
    await peer.skip_to('attach', { handle: 1 });
    peer.send('detach', { handle: 0, closed: true });
    await peer.sync();
    connection.open_sender('third');
    await peer.expect('attach', { handle: 0 });
  });
});

describe('opening a link again', () => {
  it('resumes a detached subscription under its name, with new credit', async () => {
    const { peer, receiver } = await with_receiver({ link: { name: 'subscription' } });
    receiver.detach();
    await peer.expect('detach');
    peer.send('detach', { handle: 0 });
    await peer.sync();
    receiver.open();
    expect(await peer.answer_attach({ initial_delivery_count: 9 })).to.include({ name: 'subscription' });
    await peer.expect('flow', { delivery_count: 9, link_credit: 1000 });
    await deliver(peer, receiver, 1);
    await peer.expect('disposition', { 'state.kind': 'accepted' });
  });

  it("waits for the peer's detach, and keeps what is sent meanwhile", async () => {
    const { peer, sender } = await with_sender({ credit: 0 });
    sender.detach();
    sender.open();
    sender.send({ body: 1 });
    expect(await kinds(peer)).to.eql(['detach']);
    peer.send('detach', { handle: 0 });
    await peer.answer_attach();
    peer.flow({ handle: 0, link_credit: 1 });
    expect(await bodies(peer)).to.eql([1]);
  });

  it('works from the close handler, and clears the error', async () => {
    const { peer, sender } = await with_sender();
    sender.on('sender_close', () => {
      sender.open();
      sender.send({ body: 1 });
    });
    peer.send('detach', { handle: 0, closed: true, error });
    await peer.expect('detach');
    await peer.answer_attach();
    peer.flow({ handle: 0, link_credit: 1 });
    expect([await bodies(peer), sender.error, sender.is_open()]).to.eql([[1], undefined, true]);
  });

  it('gives up what was sent meanwhile if the session ends', async () => {
    const { peer, sender } = await with_sender();
    let delivery;
    sender.on('sender_close', () => {
      sender.open();
      delivery = sender.send({});
    });
    peer.write(frame('detach', { handle: 0 }), frame('end'));
    expect([await kinds(peer), delivery.stale]).to.eql([['detach', 'end'], true]);
  });

  it('is called off by a close', async () => {
    const { peer, sender } = await with_sender({ credit: 0 });
    sender.detach();
    sender.open();
    const delivery = sender.send({});
    await peer.expect('detach');
    sender.close();
    peer.send('detach', { handle: 0 });
    expect([await kinds(peer), delivery.stale]).to.eql([[], true]);
  });
});

describe('closing', () => {
  async function rest(peer) {
    const seen = [];
    while (seen.at(-1) !== 'close') seen.push((await peer.next()).kind);
    return seen;
  }

  function close_all(link) {
    for (const endpoint of [link, link.session, link.connection]) endpoint.close();
  }

  it('lets a message leave first', async () => {
    const { peer, sender } = await with_sender();
    sender.send({});
    close_all(sender);
    expect(await rest(peer)).to.eql(['transfer', 'detach', 'end', 'close']);
  });

  it('lets the disposition of the message being handled leave first', async () => {
    const { peer, receiver } = await with_receiver();
    receiver.on('message', () => close_all(receiver));
    peer.write(peer.transfer_frame({}), peer.transfer_frame({}));
    await peer.expect('disposition', { first: 0, last: 0, 'state.kind': 'accepted' });
    await peer.expect('disposition', { first: 1, last: 1, 'state.kind': 'released' });
    expect(await rest(peer)).to.eql(['detach', 'end', 'close']);
  });

  it('waits for the attach and the credit of a queued message', async () => {
    const { peer, link } = await attaching('open_sender', 'queue');
    link.send({});
    close_all(link);
    await peer.answer_attach();
    peer.flow({ handle: 0, link_credit: 1 });
    expect(await rest(peer)).to.eql(['transfer', 'detach', 'end', 'close']);
  });

  it('waits no longer than linger', async () => {
    const { peer, sender } = await with_sender({ credit: 0, options: { linger: 5 } });
    const delivery = sender.send({});
    close_all(sender);
    expect([await within(950, rest(peer)), delivery.stale]).to.eql([['detach', 'end', 'close'], true]);
  });

  it('still raises the outcome of a message that left first', async () => {
    const { peer, sender } = await with_sender();
    const delivery = sender.send({});
    close_all(sender);
    await rest(peer);
    peer.settle(0, 0, message.released());
    expect((await next(sender, 'released')).delivery).to.equal(delivery);
  });

  it('ignores frames that cross the close', async () => {
    const { peer, connection, container } = await with_receiver();
    const events = record(container);
    connection.close();
    await peer.expect('close');
    peer.transfer({});
    peer.send('begin', { next_outgoing_id: 0, incoming_window: 1, outgoing_window: 1 }, { channel: 1 });
    peer.write(attach_frame({ handle: 1 }), attach_frame({}, { channel: 1 }), frame('close'));
    await peer.expect('eof');
    expect(events).to.eql(['connection_close']);
  });
});

describe('events', () => {
  it('go to the nearest of link, session, connection and container that listens', async () => {
    const { peer, receiver, connection, container } = await with_receiver();
    const heard = [];
    for (const [name, scope] of Object.entries({
      receiver,
      session: receiver.session,
      connection,
      container,
    })) {
      scope.once('message', ({ message }) => heard.push(`${name} ${message.body}`));
    }
    for (const body of [1, 2, 3, 4]) peer.transfer({ body });
    await peer.sync();
    expect(heard).to.eql(['receiver 1', 'session 2', 'connection 3', 'container 4']);
  });

  for (const method of ['on', 'addListener', 'once', 'prependListener', 'prependOnceListener']) {
    it(`come nearer when a listener is added by ${method} between two messages`, async () => {
      const { peer, receiver, container } = await with_receiver();
      const heard = [];
      container.on('message', ({ message }) => {
        heard.push(`container ${message.body}`);
        receiver[method]('message', ({ message }) => heard.push(`receiver ${message.body}`));
      });
      peer.write(peer.transfer_frame({ body: 1 }), peer.transfer_frame({ body: 2 }));
      await peer.sync();
      expect(heard).to.eql(['container 1', 'receiver 2']);
    });
  }

  it("reach a listener that was added through EventEmitter's own method", async () => {
    const { peer, receiver } = await with_receiver();
    peer.transfer({ body: 1 });
    await peer.sync();
    const heard = [];
    EventEmitter.prototype.on.call(receiver, 'message', ({ message }) => heard.push(message.body));
    peer.transfer({ body: 2 });
    await peer.sync();
    expect(heard).to.eql([2]);
  });

  it("take a handler's exception to the nearest error listener", async () => {
    const { peer, sender, container } = await with_sender();
    const outer = record(container, ['error', 'protocol_error']);
    sender.on('sendable', () => JSON.parse('{'));
    peer.flow({ handle: 0, link_credit: 1 });
    expect(await next(sender.session, 'error')).to.be.instanceOf(SyntaxError);
    expect([await kinds(peer), outer]).to.eql([[], []]);
  });
});
