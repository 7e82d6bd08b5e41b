import { expect } from 'chai';
import { once } from 'node:events';
import { connect } from 'node:net';
import { mock } from 'node:test';
import { Backoff } from '../../lib/network/backoff';
import { collect, next, record, test_container } from '../support/events';
import { AMQP_HEADER, dialled, frame, opened, peer_server, with_sender } from '../support/peer';
import { LIFECYCLE, stop_clock } from './support';

const options = { reconnect: 1 };

describe('back-off', () => {
  function delays(given, count) {
    const backoff = new Backoff((name) => given[name]);
    return Array.from({ length: count }, () => backoff.next_delay());
  }

  it('doubles from 100 ms to a minute', () => {
    expect(delays({}, 3)).to.eql([100, 200, 400]);
    expect(delays({}, 2000).at(-1)).to.equal(60_000);
  });

  it('follows its options', () => {
    expect(delays({ initial_reconnect_delay: 5, max_reconnect_delay: 15 }, 3)).to.eql([5, 10, 15]);
    expect(delays({ initial_reconnect_delay: 0 }, 2000).at(-1)).to.equal(0);
    expect(delays({ reconnect: 7, reconnect_limit: 2 }, 3)).to.eql([7, 7, undefined]);
    expect(delays({ reconnect: false }, 1)).to.eql([undefined]);
  });
});

describe('reconnecting', () => {
  it('is the default, and says so in its events', async () => {
    const { connection, peer, accept } = await dialled({ reconnect: undefined });
    const opens = collect(connection, 'connection_open', 2);
    await peer.answer_open();
    peer.socket.end();
    expect(await next(connection, 'disconnected')).to.include({ reconnecting: true });
    await (await accept()).answer_open();
    expect((await opens).map((context) => context.reconnected)).to.eql([false, true]);
  });

  it('leaves reconnecting undefined when it is off', async () => {
    const { connection, peer } = await opened();
    peer.socket.resetAndDestroy();
    const context = await next(connection, 'disconnected');
    expect(context.error.code).to.equal('ECONNRESET');
    expect(context).to.not.have.property('reconnecting');
  });

  it('counts a socket that connects and drops as a failure', async () => {
    const { server, port } = await peer_server();
    server.on('connection', (socket) => socket.destroy());
    const connection = test_container().connect({ host: '127.0.0.1', port, ...options, reconnect_limit: 2 });
    const drops = await collect(connection, 'disconnected', 3);
    expect(drops.map((context) => context.reconnecting)).to.eql([true, true, false]);
  });

  it('starts its count again after an open', async () => {
    const { connection, peer, accept } = await dialled({ ...options, reconnect_limit: 1 });
    for (let current = peer, round = 0; round < 3; round++, current = await accept()) {
      await current.answer_open();
      current.socket.end();
      expect(await next(connection, 'disconnected')).to.include({ reconnecting: true });
    }
  });

  it('attaches old links, and those opened while offline, once each', async () => {
    const { connection, peer, accept } = await with_sender({ options, link: { name: 'old' } });
    peer.socket.destroy();
    await next(connection, 'disconnected');
    connection.open_receiver({ name: 'offline', credit_window: 0 });
    connection.open_sender({ name: 'closed again' }).close();
    (await accept()).socket.destroy();
    const last = await accept();
    await last.answer_open();
    await last.answer_begin();
    const frames = await last.sync();
    expect(frames.map(({ kind, name }) => name ?? kind)).to.eql(['old', 'offline', 'closed again', 'detach']);
  });

  for (const [condition, more] of [
    ['amqp:connection:forced', {}],
    ['app:busy', { non_fatal_errors: ['app:busy'] }],
    ['app:anything', { all_errors_non_fatal: true }],
  ]) {
    it(`follows a close with ${condition}, given ${JSON.stringify(more)}`, async () => {
      const { connection, peer, accept } = await opened({ options: { ...options, ...more } });
      const events = record(connection, LIFECYCLE);
      peer.send('close', { error: { condition } });
      await peer.expect('close');
      await Promise.all([next(connection, 'connection_open'), (await accept()).answer_open()]);
      expect(events).to.eql(['connection_error', 'connection_close', 'disconnected', 'connection_open']);
      expect(connection.error).to.be.undefined;
    });
  }

  it('does not follow any other close', async () => {
    const { connection, peer } = await opened({ options });
    const events = record(connection, LIFECYCLE);
    peer.send('close', { error: { condition: 'amqp:not-allowed' } });
    await peer.skip_to('eof');
    expect(events).to.eql(['connection_error', 'connection_close']);
    expect(connection.is_closed()).to.be.true;
  });

  it('stops for a close during back-off', async () => {
    stop_clock('setTimeout');
    let attempts = 0;
    const connection_details = () => (attempts++, {});
    const { connection, peer } = await opened({ options: { ...options, connection_details } });
    peer.socket.destroy();
    await next(connection, 'disconnected');
    connection.close();
    mock.timers.tick(60_000);
    expect(attempts).to.equal(1);
    expect(connection.is_closed()).to.be.true;
  });

  it('stops for a close while dialling, with no event', async () => {
    const { connection, peer } = await dialled({ ...options, username: 'anonymous' });
    const events = record(connection);
    await peer.expect('header');
    connection.close();
    await peer.expect('eof');
    expect(events).to.be.empty;
    expect(connection.is_closed()).to.be.true;
  });

  it('stops once its signal is aborted', async () => {
    const controller = new AbortController();
    const { connection } = await opened({ options: { ...options, signal: controller.signal } });
    controller.abort();
    const context = await next(connection, 'disconnected');
    expect(context.error.name).to.equal('AbortError');
    expect(context).to.not.have.property('reconnecting');
  });

  it('ignores what a superseded socket does', async () => {
    const { connection, accept } = await opened({ options });
    const old = connection.socket;
    connection.reconnect();
    const peer = await accept();
    await Promise.all([next(connection, 'connection_open'), peer.answer_open()]);
    const events = record(connection);
    old.emit('data', frame('close'));
    old.emit('error', new Error('late'));
    old.emit('close');
    expect(await peer.sync()).to.be.empty;
    expect(events).to.eql(['session_open', 'session_close']);
  });

  it('dials once when a disconnected handler connects', async () => {
    let attempts = 0;
    const connection_details = () => (attempts++, {});
    const { connection, peer, accept } = await opened({ options: { ...options, connection_details } });
    connection.once('disconnected', () => connection.connect());
    peer.socket.destroy();
    (await accept()).write(AMQP_HEADER, frame('open', { container_id: 'peer' }));
    await next(connection, 'connection_open');
    expect(attempts).to.equal(2);
  });
});

describe('connection_details', () => {
  it('chooses where each attempt goes, given the count of sockets connected', async () => {
    const servers = [await peer_server(), await peer_server()];
    const connection_details = (count) => ({ host: '127.0.0.1', port: servers[count].port });
    test_container().connect({ ...options, connection_details });
    (await servers[0].accept()).socket.destroy();
    await (await servers[1].accept()).expect('header');
  });

  it('may be async, and may give credentials', async () => {
    const { peer } = await dialled({ connection_details: async () => ({ username: 'u', password: 'p' }) });
    await peer.expect('header', { protocol: 3 });
  });

  it('fails one attempt by rejecting', async () => {
    const { port, accept } = await peer_server();
    const error = new Error('no address yet');
    const answers = [() => Promise.reject(error), () => ({})];
    const connection_details = () => answers.shift()();
    const connection = test_container().connect({ host: '127.0.0.1', port, ...options, connection_details });
    expect(await next(connection, 'disconnected')).to.include({ error, reconnecting: true });
    await (await accept()).expect('header');
  });

  it('may make the socket, with a connect function or as an option', async () => {
    const { port, accept } = await peer_server();
    const as_option = () => ({ options: { socket: connect(port, '127.0.0.1') } });
    const connection_details = (count) => (count === 0 ? { connect, host: '127.0.0.1', port } : as_option());
    test_container().connect({ ...options, connection_details });
    for (let attempt = 0; attempt < 3; attempt++) {
      const peer = await accept();
      await peer.expect('header');
      await once(peer.socket.end(), 'close');
    }
  });

  it('leads to no socket if the connection was closed while it ran', async () => {
    const details = Promise.resolve({});
    let sockets = 0;
    const connection = test_container().connect({
      connection_details: () => details,
      socket: () => sockets++,
    });
    connection.close();
    await details;
    expect(sockets).to.equal(0);
  });
});
