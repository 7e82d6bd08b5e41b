import { expect } from 'chai';
import { duplexPair } from 'node:stream';
import { ConnectionError } from '../../lib';
import { answer_link, reconnect } from '../promises/support';
import { client_and_server, collect, next, record, rejection, test_container } from '../support/events';
import { attach_frame, frame, opened, served, with_receiver, with_sender } from '../support/peer';

describe('what the peer opened', () => {
  it('ends with its transport, and is not opened again from this side', async () => {
    const setup = await opened({ options: { reconnect: 1 } });
    const is_open = next(setup.connection, 'receiver_open');
    setup.peer.begin();
    setup.peer.write(attach_frame());
    const { receiver, session } = await is_open;
    const second = await reconnect(setup);
    expect(await second.sync()).to.eql([]);
    for (const endpoint of [receiver, session])
      expect(await rejection(endpoint.closed())).to.be.instanceOf(ConnectionError);
  });

  it('keeps its session for the sake of a link of ours', async () => {
    const setup = await opened({ options: { reconnect: 1 } });
    setup.peer.begin();
    setup.peer.write(attach_frame());
    (await next(setup.connection, 'session_open')).session.open_sender({ name: 'ours' });
    await setup.peer.sync();
    const frames = await (await reconnect(setup)).sync();
    expect(frames.map(({ kind, name }) => name ?? kind)).to.eql(['begin', 'ours']);
  });

  it("can still be visited by a server's disconnected handler", async () => {
    const { peer, connection } = await served();
    peer.write(attach_frame());
    await peer.sync();
    const found = new Promise((resolve) =>
      connection.on('disconnected', () => resolve(connection.find_receiver())),
    );
    peer.socket.destroy();
    expect((await found).name).to.equal('link');
  });
});

describe('an open handler that throws', () => {
  for (const [event, refusal] of Object.entries({
    connection_open: 'close',
    session_open: 'end',
    receiver_open: 'detach',
    sender_open: 'detach',
  })) {
    it(`refuses the endpoint, and tells the peer nothing private: ${event}`, async () => {
      const { server, connection } = await client_and_server();
      server.on(event, () => JSON.parse('{secret'));
      const [thrown, events] = [next(server, 'error'), record(server, ['message'])];
      const error = await rejection(
        event === 'sender_open'
          ? connection.open_consumer('q').receive()
          : connection.open_sender('q').deliver({}),
      );
      const name = { close: 'ConnectionError', end: 'SessionError', detach: 'LinkError' }[refusal];
      expect(error).to.include({
        name,
        condition: 'amqp:internal-error',
        message: 'the open was not handled',
      });
      expect([(await thrown).name, events]).to.eql(['SyntaxError', []]);
    });
  }

  it('refuses the endpoint when it is async, too', async () => {
    const { server, connection } = await client_and_server();
    server.on('receiver_open', async () => JSON.parse(await '{'));
    const thrown = next(server, 'error');
    expect(await rejection(connection.open_sender('q').deliver({})))
      .to.be.instanceOf(Error)
      .and.include({ condition: 'amqp:internal-error' });
    expect((await thrown).name).to.equal('SyntaxError');
  });

  it('leaves a link of our own open', async () => {
    const { connection } = await client_and_server();
    const sender = connection.open_sender('q').on('sender_open', () => JSON.parse('{'));
    await next(sender, 'error');
    await sender.deliver({});
  });
});

describe('an option that is null', () => {
  it('has its default, so that a receiver has credit and its connection comes back', async () => {
    const { receiver, connection, peer } = await with_receiver({
      options: { reconnect: null },
      link: { credit_window: null },
    });
    expect(receiver.credit).to.equal(1000);
    peer.socket.destroy();
    expect((await next(connection, 'disconnected')).reconnecting).to.equal(true);
  });
});

describe('a paused receiver', () => {
  it('keeps no credit that was added by hand over a reconnect', async () => {
    const setup = await with_receiver({ options: { reconnect: 1 }, link: { credit_window: 0 } });
    const { receiver } = setup;
    receiver.add_credit(5);
    receiver.pause();
    receiver.on('receiver_open', () => receiver.add_credit(5));
    const second = await reconnect(setup);
    await answer_link(second);
    expect(receiver.credit).to.equal(0);
    receiver.resume();
    await second.expect('flow', { link_credit: 5 });
  });
});

describe('a streaming link', () => {
  for (const wait of ['closed()', 'its session']) {
    it(`attaches again after a detach, once ${wait} has ended`, async () => {
      const { server, connection } = await client_and_server();
      const consumer = await connection.open_consumer({ source: 'q', stream: true }).opened();
      consumer.detach();
      await (wait === 'closed()' ? consumer : consumer.session).closed();
      server.once('sendable', ({ sender }) => sender.send({ subject: 'again' }));
      consumer.open();
      expect((await consumer.receive()).message.subject).to.equal('again');
      consumer.close();
      await consumer.session.closed();
    });
  }

  it('stays closed once its connection has been closed', async () => {
    const { connection } = await client_and_server();
    const receiver = await connection.open_receiver({ source: 'q', stream: true }).opened();
    receiver.detach();
    await receiver.session.closed();
    connection.close();
    await connection.connect().opened();
    receiver.open();
    expect((await rejection(receiver.opened())).name).to.equal('LinkError');
  });
});

describe('how a link ended', () => {
  it('does not change with what its connection does later', async () => {
    const setup = await with_sender({ options: { reconnect: 1, reconnect_limit: 1 } });
    setup.sender.close();
    await setup.peer.expect('detach');
    const twice = collect(setup.connection, 'disconnected', 2);
    setup.peer.socket.destroy();
    await setup.sender.closed();
    (await setup.accept()).socket.destroy();
    await twice;
    await setup.sender.closed();
  });
});

describe("a socket that runs the peer's handlers during a write", () => {
  it('also carries what those handlers send', async () => {
    const [near, far] = duplexPair();
    const server = test_container();
    server.create_connection({}).accept(far);
    const sender = await test_container().connect({ socket: near }).open_sender('q').opened();
    await sender.deliver({});
    const arrived = collect(server, 'message', 5);
    server.on('message', ({ message }) => message.body < 5 && sender.send({ body: message.body + 1 }));
    await new Promise(setImmediate);
    sender.send({ body: 1 });
    expect((await arrived).map(({ message }) => message.body)).to.eql([1, 2, 3, 4, 5]);
  });
});

describe('a connection whose peer has been silent too long', () => {
  it('hears the answer to its close, and takes no message that it could not settle', async () => {
    const { peer, connection } = await with_receiver({ options: { idle_time_out: 100 } });
    const events = record(connection, ['message', 'connection_close', 'disconnected']);
    await peer.expect('close', { 'error.condition': 'amqp:resource-limit-exceeded' });
    expect(connection.is_open()).to.equal(false);
    peer.write(peer.transfer_frame({}), frame('close'));
    expect((await next(connection, 'disconnected')).error.message).to.include('idle_time_out');
    expect(events).to.eql(['connection_close', 'disconnected']);
  });
});

describe('a sender from attach_sender', () => {
  async function attached(server_options?) {
    const { server, connection } = await client_and_server({}, server_options);
    return { server, sender: await connection.attach_sender('q').opened() };
  }

  for (const [what, message, condition] of [
    ["past the peer's size limit", { body: 'x'.repeat(900) }, 'amqp:link:message-size-exceeded'],
    ['with a field that AMQP cannot carry', { message_id: 1.5 }, 'amqp:invalid-field'],
  ]) {
    it(`rejects a message ${what} afterwards, and goes on`, async () => {
      const { sender } = await attached({ receiver_options: { max_message_size: 500 } });
      const delivery = sender.send(message);
      const [rejected, settled] = await Promise.all([next(sender, 'rejected'), next(sender, 'settled')]);
      expect([rejected.delivery, settled.delivery]).to.have.members([delivery, delivery]);
      expect(delivery.remote_state.error.condition).to.equal(condition);
      expect((await sender.deliver({})).id).to.not.equal(delivery.id);
    });
  }

  it('throws when there is no message, as rhea does', async () => {
    const { sender } = await attached();
    expect(() => sender.send(undefined)).to.throw('a message is an object');
  });
});
