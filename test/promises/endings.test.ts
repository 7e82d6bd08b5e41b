import { expect } from 'chai';
import { ConnectionError, LinkError, OutcomeUnknownError, SessionError } from '../../lib';
import { client_and_server, next, rejection, within } from '../support/events';
import { dialled, opened, with_sender } from '../support/peer';
import { ENDINGS, expect_ending, GONE, is_pending, offer, with_consumer } from './support';

for (const [name, ending] of Object.entries(ENDINGS)) {
  const options = { linger: 1, ...ending.options };

  /** `closed` rejects only for a failure. */
  async function expect_closed(closed) {
    if (ending.type) expect_ending(await closed, ending);
    else expect(await closed).to.equal(undefined);
  }

  describe(`when ${name}`, () => {
    it("a sender's waits end, and so do later ones", async () => {
      const setup = await with_sender({ credit: 1, options });
      const { sender } = setup;
      const sent = rejection(sender.deliver({ body: 'sent' }));
      const queued = [sender.deliver({}), sender.send({}).outcome()].map(rejection);
      const closed = sender.closed().catch((error) => error);
      await setup.peer.expect('transfer');
      await ending.end({ ...setup, link: sender });

      expect(await sent).to.be.instanceOf(OutcomeUnknownError);
      expect((await sent).condition).to.equal((await sent).cause.condition);
      expect_ending((await sent).cause, ending);
      await expect_closed(closed);
      const later = [sender.deliver({}), sender.opened()].map(rejection);
      for (const error of await Promise.all([...queued, ...later])) expect_ending(error, ending);
      await expect_closed(sender.closed().catch((error) => error));
    });

    it("a consumer's waits end, and so do later ones", async () => {
      const setup = await with_consumer({ options });
      const { consumer } = setup;
      const waits = [consumer.receive(), consumer.receive({ timeout: 60_000 }), consumer.drain()].map(
        rejection,
      );
      const closed = consumer.closed().catch((error) => error);
      const loop = consumer[Symbol.asyncIterator]().next();
      const looped = loop.then(({ done }) => void expect(done).to.equal(true)).catch((error) => error);
      await ending.end({ ...setup, link: consumer });

      await expect_closed(closed);
      await expect_closed(looped);
      const later = [consumer.receive(), consumer.drain(), consumer.opened()].map(rejection);
      for (const error of await Promise.all([...waits, ...later])) expect_ending(error, ending);
    });

    it('what was prefetched is not handed out, unless it came settled', async () => {
      const setup = await with_consumer({ options });
      const { consumer } = setup;
      await offer(setup.peer, ['unsettled']);
      await offer(setup.peer, ['settled'], { settled: true });
      const closed = consumer.closed().catch(() => {});
      await ending.end({ ...setup, link: consumer });
      await closed;
      expect(consumer.queued).to.equal(1);
      expect((await consumer.receive()).message.body).to.equal('settled');
    });
  });
}

describe('opened', () => {
  it('resolves to the endpoint once the peer has answered, and at once afterwards', async () => {
    const { connection, peer } = await dialled();
    const sender = connection.open_sender('queue');
    const steps = [
      [connection, () => peer.answer_open()],
      [sender.session, () => peer.answer_begin()],
      [sender, () => peer.answer_attach()],
    ];
    for (const [endpoint, answer] of steps) {
      const waiting = endpoint.opened();
      expect(await is_pending(waiting)).to.equal(true);
      await answer();
      expect(await waiting).to.equal(endpoint);
      expect(await endpoint.opened()).to.equal(endpoint);
    }
  });

  it('outlasts a failed attempt to connect', async () => {
    const { connection, peer, accept } = await dialled({ reconnect: 1 });
    const waiting = connection.opened();
    peer.socket.destroy();
    await (await accept()).answer_open();
    expect(await waiting).to.equal(connection);
  });

  it('rejects at every level when the connection cannot be made', async () => {
    const { connection, peer } = await dialled();
    const sender = connection.open_sender('queue');
    const waits = [connection, sender.session, sender].flatMap((each) => [each.opened(), each.closed()]);
    peer.socket.destroy();
    for (const error of await Promise.all(waits.map(rejection))) {
      expect(error).to.be.instanceOf(ConnectionError).and.include({ connection });
    }
  });

  it('rejects when the connection is closed while it dials', async () => {
    const { connection } = await dialled();
    const waits = [connection.opened(), connection.open_sender('queue').opened()].map(rejection);
    connection.close();
    expect((await Promise.all(waits)).map(({ message }) => message)).to.eql([
      'the connection is closed',
      'the link is closed',
    ]);
  });

  it('waits for the close of a server that opens only to refuse', async () => {
    const { connection, peer } = await dialled();
    const refused = rejection(connection.opened());
    await peer.answer_open({ properties: { 'amqp:connection-establishment-failed': true } });
    await peer.sync();
    peer.send('close', { error: GONE });
    expect(await refused).to.deep.include(GONE);
  });

  async function with_null_terminus() {
    const { connection, peer } = await opened();
    const sender = connection.open_sender('queue');
    const waiting = sender.opened();
    await peer.answer_begin();
    await peer.answer_attach({ target: null });
    await next(sender, 'sender_open');
    return { peer, sender, waiting };
  }

  it('waits for the detach that follows a null terminus', async () => {
    const { peer, sender, waiting } = await with_null_terminus();
    peer.send('detach', { handle: 0, closed: true, error: GONE });
    const error = await rejection(waiting);
    expect(error).to.be.instanceOf(LinkError).and.include({ link: sender });
    expect(error.toJSON()).to.eql({ type: 'LinkError', code: 'test:gone', message: 'it has gone' });
  });

  it('takes a null terminus for consent when a flow follows, or nothing does', async () => {
    const flowing = await with_null_terminus();
    flowing.peer.flow({ handle: 0, delivery_count: 0, link_credit: 1 });
    await next(flowing.sender, 'sendable');
    expect(await is_pending(flowing.waiting)).to.equal(false);
    const silent = await with_null_terminus();
    expect(await silent.waiting).to.equal(silent.sender);
  });

  it('rejects when a link is refused by the end of its session', async () => {
    const { connection, peer } = await opened();
    const sender = connection.open_sender('queue');
    const waits = [sender.opened(), sender.session.closed()].map(rejection);
    await peer.answer_begin();
    peer.send('end', { error: GONE });
    for (const error of await Promise.all(waits)) expect_ending(error, { type: SessionError, error: GONE });
  });
});

describe('closed', () => {
  it("waits for the peer's answer, at every level", async () => {
    const { connection, sender, peer } = await with_sender();
    for (const [endpoint, kind] of [
      [sender, 'detach'],
      [sender.session, 'end'],
      [connection, 'close'],
    ]) {
      endpoint.close();
      const closed = endpoint.closed();
      await peer.expect(kind);
      expect(await is_pending(closed)).to.equal(true);
      peer.send(kind, { handle: 0 });
      await closed;
    }
  });

  it('needs no answer while the connection is down', async () => {
    const { connection, sender, peer } = await with_sender({ options: { reconnect: 60_000 } });
    const closed = connection.closed();
    peer.socket.destroy();
    await next(connection, 'disconnected');
    expect(await is_pending(closed)).to.equal(true);
    for (const endpoint of [sender, sender.session, connection]) {
      endpoint.close();
      await endpoint.closed();
    }
  });

  it('resolves for a session that never began', async () => {
    const session = (await client_and_server()).connection.create_session();
    session.close();
    expect(await session.closed()).to.equal(undefined);
  });
});

describe('await using', () => {
  it('closes from the inside out, and waits for each answer', async () => {
    const setup = await with_sender();
    const left = (async () => {
      await using connection = setup.connection;
      await using session = setup.sender.session;
      await using sender = setup.sender;
      for (const endpoint of [connection, session, sender]) expect(endpoint.is_open()).to.equal(true);
    })();
    for (const kind of ['detach', 'end', 'close']) {
      await setup.peer.expect(kind);
      expect(await is_pending(left)).to.equal(true);
      setup.peer.send(kind, { handle: 0, error: GONE });
    }
    await left;
  });

  it('gives up on an answer after close_timeout', async () => {
    const { sender } = await with_sender({ options: { close_timeout: 1 } });
    await within(2500, sender[Symbol.asyncDispose]());
    expect(sender.is_remote_open()).to.equal(true);
  });

  it('keeps a durable subscription', async () => {
    const { consumer, peer } = await with_consumer({ link: { source: { address: 'topic', durable: 2 } } });
    consumer[Symbol.asyncDispose]();
    expect((await peer.expect('detach')).closed).to.not.equal(true);
  });
});
