import { expect } from 'chai';
import { once } from 'node:events';
import { DecodeError, LinkError } from '../../lib';
import {
  client_and_server,
  listen,
  next,
  record,
  rejection,
  test_container,
  within,
} from '../support/events';
import { dialled, frame, peer_server, with_sender } from '../support/peer';
import { answer_link, is_pending, offer, verdicts, with_consumer } from './support';

/** Starts a loop whose first body lasts until `finish` is called. */
async function busy_loop(consumer, then = () => {}) {
  let finish;
  let on_busy;
  const busy = new Promise((resolve) => (on_busy = resolve));
  const loop = (async () => {
    for await (const received of consumer) {
      await new Promise((resolve) => on_busy((finish = resolve)));
      await then(received);
    }
  })();
  await busy;
  return { finish: () => (finish(), loop), loop };
}

describe('a close during the body of a loop', () => {
  const CLOSES = {
    consumer: (consumer) => consumer,
    session: (consumer) => consumer.session,
    connection: (consumer) => consumer.connection,
  };
  for (const [name, pick] of Object.entries(CLOSES)) {
    it(`of the ${name} releases the rest at once, and waits to accept that message`, async () => {
      const { consumer, peer } = await with_consumer();
      await offer(peer, [0, 1]);
      const { finish } = await busy_loop(consumer);
      pick(consumer).close();
      expect([verdicts(await peer.sync()), pick(consumer).is_open()]).to.eql([['released 1'], false]);
      await finish();
      await peer.expect('disposition', { first: 0, 'state.kind': 'accepted' });
      await peer.expect('detach', { closed: name === 'consumer' });
      if (name !== 'consumer') await peer.expect(name === 'session' ? 'end' : 'close');
    });

    it(`of the ${name} waits no longer than close_timeout`, async () => {
      const { consumer, peer } = await with_consumer({ options: { close_timeout: 50 } });
      await offer(peer, [0]);
      await busy_loop(consumer);
      pick(consumer).close();
      await within(3000, peer.expect('detach'));
    });
  }

  it('lets the body send its result on the connection that is closing', async () => {
    const { server, connection } = await client_and_server();
    server.once('sendable', ({ sender }) => sender.send({ body: 'job' }));
    const outcome = next(server, 'accepted');
    const { finish } = await busy_loop(connection.open_consumer('jobs'), () =>
      connection.open_sender('results').deliver({ body: 'done' }),
    );
    const result = next(server, 'message');
    connection.close();
    await Promise.all([finish(), outcome, connection.closed()]);
    expect((await result).message.body).to.equal('done');
  });

  it('lets the body go on after it has given an outcome, and commit', async () => {
    const { server, connection } = await client_and_server({}, { coordinator: true });
    server.once('sendable', ({ sender }) => sender.send({ body: 'job' }));
    const results = Promise.all([next(server, 'accepted'), next(server, 'message')]);
    const detached = next(server, 'sender_close');
    for await (const { delivery } of connection.open_consumer('jobs')) {
      const transaction = await connection.begin_transaction();
      transaction.accept(delivery);
      connection.close();
      await detached;
      await transaction.send(connection.open_sender('results'), { body: 'done' });
      await transaction.commit();
    }
    await within(3000, Promise.all([results, connection.closed()]));
  });

  it('leaves the message of another loop alone when one loop is left', async () => {
    const { consumer, peer } = await with_consumer();
    await offer(peer, [0, 1]);
    const { finish } = await busy_loop(consumer);
    for await (const { message } of consumer) if (message.body === 1) break;
    expect(verdicts(await peer.sync())).to.eql(['modified 1']);
    await finish();
    expect(verdicts(await peer.sync())).to.eql(['accepted 0', 'detach']);
  });
});

describe('a connect, a send and a close in one turn', () => {
  async function send_and_close(port, options = {}) {
    const connection = test_container().connect({ host: '127.0.0.1', port, ...options });
    const delivery = connection.open_sender('queue').send({ body: 'hello' });
    connection.close();
    return { connection, delivery };
  }

  it('deliver the message, through SASL too', async () => {
    const server = test_container();
    server.sasl_server_mechanisms.enable_plain(() => true);
    const arrived = next(server, 'message');
    const { connection } = await send_and_close(await listen(server), { username: 'u', password: 'p' });
    await connection.closed();
    expect((await arrived).message.body).to.equal('hello');
  });

  it("count linger from the peer's open", async () => {
    const { port, accept } = await peer_server();
    const { connection, delivery } = await send_and_close(port, { linger: 1 });
    const peer = await accept();
    await rejection(connection.closed({ timeout: 30 }));
    expect(delivery.stale).to.equal(false);
    const error = next(connection, 'error');
    await peer.answer_open();
    expect(await error).to.be.instanceOf(LinkError);
    expect((await error).message).to.equal(
      '1 queued message was not sent before the close: no credit came in time',
    );
  });

  it('report the loss when nothing listens at the port, and dial no more', async () => {
    const { port, server } = await peer_server();
    await once(server.close(), 'close');
    const { connection, delivery } = await send_and_close(port);
    const error = next(connection, 'error');
    expect((await rejection(connection.closed())).message).to.include('ECONNREFUSED');
    expect([(await error).message, delivery.stale]).to.satisfy(
      ([text, stale]) => /not sent.*ECONNREFUSED/.test(text) && stale,
    );
  });

  for (const options of [{ connect_timeout: 20 }, { connect_timeout: 0, linger: 5, username: 'u' }]) {
    it(`warn of the loss when no one listens for it, given ${JSON.stringify(options)}`, async () => {
      const warning = once(process, 'warning');
      await send_and_close((await peer_server()).port, options);
      expect((await within(3000, warning))[0].message).to.include('1 queued message was not sent');
    });
  }

  it('stop dialling once the message has been withdrawn', async () => {
    const { port } = await peer_server();
    const connection = test_container().connect({ host: '127.0.0.1', port, username: 'u', linger: 5 });
    const delivered = rejection(connection.open_sender('queue').deliver({}, { timeout: 20 }));
    connection.close();
    expect((await delivered).withdrawn).to.equal(true);
    await within(3000, connection.closed());
  });

  it('report nothing twice to code that awaits the message', async () => {
    const { sender, connection, peer } = await with_sender({ credit: 0, options: { linger: 1 } });
    const events = record(connection, ['error']);
    const delivered = rejection(sender.deliver({}));
    sender.close();
    expect(await delivered).to.be.instanceOf(LinkError);
    await peer.sync();
    expect(events).to.eql([]);
  });
});

describe('a connection that dials again after its close', () => {
  const WAYS = {
    'at once': (connection) => connection.connect(),
    'from its close handler': (connection) =>
      new Promise((resolve) => connection.once('connection_close', () => resolve(connection.connect()))),
    'once it has closed': (connection) => connection.closed().then(() => connection.connect()),
  };
  for (const [when, dial] of Object.entries(WAYS)) {
    it(`${when} attaches its new links, and none of the old`, async () => {
      const { server, connection } = await client_and_server();
      const old = [
        connection.open_consumer('old'),
        connection.open_receiver('old'),
        connection.open_sender('old'),
      ];
      await Promise.all(old.map((link) => link.opened()));
      const attached = [];
      server.on('sender_open', ({ sender }) => attached.push(sender.source.address));
      server.on('receiver_open', ({ receiver }) => attached.push(receiver.target.address));
      connection.close();
      await dial(connection);
      for (const link of old) link.open();
      await connection.open_sender('new').deliver({});
      expect([attached, old.map((link) => link.is_open())]).to.eql([['new'], [false, false, false]]);
      await Promise.all(old.map((link) => link.closed()));
    });
  }

  it('first sends what was queued before the close', async () => {
    const { server, connection } = await client_and_server();
    const arrived = next(server, 'message');
    connection.open_sender('old').send({ body: 'queued' });
    connection.close();
    await connection.connect().open_sender('new').opened();
    expect((await arrived).message.body).to.equal('queued');
  });
});

describe('a consumer that was told of the end of its connection', () => {
  it('takes no message after a new connect, until it is asked for one', async () => {
    const { consumer, connection, peer, accept } = await with_consumer();
    const waiting = rejection(consumer.receive());
    peer.socket.destroy();
    await waiting;
    connection.connect();
    const second = await accept();
    await second.answer_open();
    await answer_link(second);
    expect(consumer.credit).to.equal(0);
    consumer.receive().catch(() => {});
    await second.expect('flow', { link_credit: 10 });
  });
});

describe('a message that a consumer refuses', () => {
  const options = { max_elements: 5 };
  const LARGE = Array(6).fill(0);

  it('rejects one receive if it is past a limit, whether that was waiting or comes later', async () => {
    const { consumer, peer } = await with_consumer({ options });
    const waiting = rejection(consumer.receive());
    expect(verdicts(await offer(peer, [LARGE, LARGE, 'small']))).to.eql(['rejected 0', 'rejected 1']);
    for (const error of [await waiting, await rejection(consumer.receive())]) {
      expect(error).to.be.instanceOf(DecodeError);
      expect(error.message).to.include('max_elements');
    }
    expect((await consumer.receive()).message.body).to.equal('small');
  });

  it('ends a loop with that error', async () => {
    const { consumer, peer } = await with_consumer({ options });
    await offer(peer, [LARGE, 'small']);
    expect(await rejection(consumer[Symbol.asyncIterator]().next())).to.be.instanceOf(DecodeError);
    expect(verdicts(await peer.sync())).to.eql(['released 1', 'detach']);
  });

  for (const event of ['message_error', 'error']) {
    it(`rejects no receive when it is heard as ${event}`, async () => {
      const { consumer, container, peer } = await with_consumer({ options });
      const events = record(container, [event]);
      await offer(peer, [LARGE, 'small']);
      expect([(await consumer.receive()).message.body, events]).to.eql(['small', [event]]);
    });
  }

  it('is a warning, and ends no loop, if it is malformed', async () => {
    const { consumer, peer } = await with_consumer();
    const [warning, waiting] = [once(process, 'warning'), consumer.receive()];
    waiting.catch(() => {});
    peer.transfer(Buffer.from([0, 0x53, 0x77, 0xa1, 9]));
    expect((await warning)[0].message).to.include('a message was rejected');
    expect(await is_pending(waiting)).to.equal(true);
  });
});

describe("a peer's close that would have led to a reconnect", () => {
  it('ends in disconnected, and throws nothing, when reconnect is false', async () => {
    const { peer, connection } = await dialled();
    await peer.answer_open();
    peer.write(frame('close', { error: { condition: 'amqp:connection:forced' } }));
    expect(await next(connection, 'disconnected')).to.not.have.property('reconnecting');
  });
});
