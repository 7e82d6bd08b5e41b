import { expect } from 'chai';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import default_container, { ConnectionError, create_container } from '../../lib';
import { client_and_server, listen, next, record, test_container } from '../support/events';
import { AMQP_HEADER, dialled, frame, opened, peer_client, raw_frame, served } from '../support/peer';
import { LIFECYCLE } from './support';

describe('a container', () => {
  it('has a uuid as its id, unless it is given one', () => {
    expect(create_container().id)
      .to.match(/^[\da-f-]{36}$/)
      .and.not.equal(default_container.id);
    expect(default_container.create_container({ id: 'mine' }).id).to.equal('mine');
  });

  it('shares no mechanisms or listeners with the containers that it makes', () => {
    const parent = test_container().on('message', () => {});
    parent.sasl_server_mechanisms.enable_anonymous();
    const child = parent.create_container();
    expect(child.sasl_server_mechanisms).to.be.empty;
    expect(child.eventNames()).to.be.empty;
  });

  it('hears only the events that its connection does not', async () => {
    const { client, connection } = await client_and_server();
    const heard = record(client);
    await next(connection, 'connection_open');
    connection.close();
    expect(await next(client, 'connection_close')).to.include({ connection, container: client });
    expect(heard).to.eql(['connection_close']);
  });

  it('reports a port that is taken on the listener', async () => {
    const port = await listen(test_container());
    const error = await next(test_container().listen({ host: '127.0.0.1', port }), 'error');
    expect(error.code).to.equal('EADDRINUSE');
  });

  for (const [options, complaint] of [
    [{ reconnect_limit: -5 }, /reconnect_limit must be a number from -1/],
    [{ port: 70_000 }, /port must be a number/],
    [{ max_frame_size: 100 }, /max_frame_size must be a number from 512/],
    [{ idle_time_out: 'soon' }, /idle_time_out must be a number/],
    [{ transport: 'udp' }, /transport must be one of .*not udp/],
    [{ container_id: {} }, /container_id/],
  ]) {
    it(`throws at once for ${JSON.stringify(options)}`, () => {
      const address = { transport: 'inproc', host: 'unused', ...options };
      expect(() => test_container().connect(address)).to.throw(complaint);
      expect(() => test_container().listen(address)).to.throw(complaint);
    });
  }
});

describe('a connection', () => {
  it('puts its options in its open', async () => {
    const fields = {
      container_id: 'me',
      hostname: 'vhost',
      max_frame_size: 4096,
      channel_max: 7,
      idle_time_out: 60_000,
      properties: { product: 'test' },
      desired_capabilities: ['a', 'b'],
    };
    const { peer } = await dialled(fields);
    expect(await peer.answer_open()).to.deep.include(fields);
  });

  it("advertises 1 MiB frames and its container's id, and no address as a hostname", async () => {
    const { peer, container } = await dialled({ idle_time_out: 0 });
    const open = await peer.answer_open();
    expect(open).to.include({ container_id: container.id, max_frame_size: 2 ** 20 });
    expect(open).to.not.have.any.keys('hostname', 'idle_time_out');
  });

  it('sends a host name as its hostname', async () => {
    const { peer } = await dialled({ host: 'localhost', family: 4 });
    expect(await peer.answer_open()).to.include({ hostname: 'localhost' });
  });

  it("shows the peer's open", async () => {
    const open = { hostname: 'h', max_frame_size: 512, channel_max: 3, properties: { a: 1 } };
    const { connection } = await opened({ open });
    expect(connection).to.deep.include({ container_id: 'peer', ...open });
  });

  it('has safe getters before it dials and after it drops', async () => {
    const { connection, peer } = await opened();
    peer.socket.destroy();
    await next(connection, 'disconnected');
    for (const offline of [connection, test_container().create_connection({})]) {
      const { socket, error, hostname, idle_time_out, properties, offered_capabilities } = offline;
      const values = [socket, error, hostname, idle_time_out, properties, offered_capabilities];
      values.push(offline.get_error(), offline.get_tls_socket(), offline.get_peer_certificate());
      expect(values.filter((value) => value !== undefined)).to.be.empty;
      expect([offline.is_open(), offline.is_remote_open()]).to.eql([false, false]);
    }
  });

  it('closes with an error, which the other side sees', async () => {
    const { server, connection } = await client_and_server();
    const events = record(server, LIFECYCLE);
    await next(connection, 'connection_open');
    connection.close({ condition: 'app:bye', description: 'done' });
    const { error } = await next(server, 'connection_error');
    await next(connection, 'connection_close');
    expect(error).to.be.instanceOf(ConnectionError).and.include({ condition: 'app:bye', message: 'done' });
    expect(events).to.eql(['connection_open', 'connection_error', 'connection_close']);
    expect(connection.is_closed()).to.be.true;
  });

  it("raises error for a peer's error that nothing else hears", async () => {
    const { container, peer } = await opened();
    peer.send('close', { error: { condition: 'amqp:not-allowed' } });
    expect((await next(container, 'error')).condition).to.equal('amqp:not-allowed');
  });

  it("does not throw a client's error in a server", async () => {
    const { peer, connection } = await served();
    peer.send('close', { error: { condition: 'amqp:not-allowed' } });
    await peer.expect('close');
    await peer.expect('eof');
    expect(connection.error.condition).to.equal('amqp:not-allowed');
  });

  it('can be refused by the open handler of a server', async () => {
    const { server, connection } = await client_and_server();
    server.on('connection_open', (context) => context.connection.close({ condition: 'amqp:not-allowed' }));
    expect((await next(connection, 'connection_error')).error.condition).to.equal('amqp:not-allowed');
  });

  it('keeps to an open that the handler of a server changed', async () => {
    const container = test_container().on('connection_open', ({ connection }) => {
      Object.assign(connection.local.open, { max_frame_size: 4096, idle_time_out: 100 });
    });
    const { peer } = await served({ max_frame_size: 512 }, container);
    peer.send('close', { error: { condition: 'a:b', description: 'x'.repeat(2000) } });
    expect(await peer.expect('close')).to.not.have.property('error');
    const silent = await served({}, container);
    await silent.peer.expect('close', { 'error.condition': 'amqp:resource-limit-exceeded' });
  });

  it('gives up on a close that is not answered within close_timeout', async () => {
    const { connection, peer } = await opened({ options: { close_timeout: 20, reconnect: true } });
    connection.close();
    const context = await next(connection, 'disconnected');
    expect(context.error.message).to.include('close_timeout (20 ms)');
    expect(context).to.not.have.property('reconnecting');
    await peer.expect('close');
    await peer.expect('eof');
  });

  it('can connect again after a close', async () => {
    const { connection } = await client_and_server();
    await next(connection.open_sender('first'), 'sendable');
    const { socket } = connection;
    connection.close();
    await once(socket, 'close');
    const events = record(connection, LIFECYCLE);
    await next(connection.connect().open_sender('second'), 'sendable');
    expect(events).to.eql(['connection_open']);
  });

  it('can connect again from its close handler', async () => {
    const { connection } = await client_and_server();
    await next(connection, 'connection_open');
    connection.once('connection_close', () => connection.connect().open_sender('again')).close();
    expect((await next(connection, 'sendable')).sender.local.attach.target.address).to.equal('again');
  });

  it('cannot dial once it was accepted, nor accept twice', async () => {
    const { connection } = await served();
    expect(() => connection.reconnect()).to.throw('cannot dial');
    expect(() => connection.accept(new PassThrough())).to.throw('already in use');
  });

  for (const [what, bytes, condition] of [
    ['a frame shorter than its header', Buffer.from([0, 0, 0, 4, 2, 0, 0, 0]), 'connection:framing-error'],
    [
      'a SASL frame after the open',
      frame('sasl_response', { response: Buffer.alloc(0) }),
      'connection:framing-error',
    ],
    ['a body that is no performative', raw_frame(Buffer.from([0xff])), 'decode-error'],
    ['a second open', frame('open', { container_id: 'again' }), 'illegal-state'],
  ]) {
    it(`answers ${what} with amqp:${condition}, and disturbs no other connection`, async () => {
      const { container, peer, port } = await served();
      const other = await peer_client(port);
      other.write(AMQP_HEADER, frame('open', { container_id: 'other' }));
      await other.skip_to('open');
      const events = record(container, LIFECYCLE);
      peer.write(bytes);
      await peer.expect('close', { 'error.condition': `amqp:${condition}` });
      await peer.expect('eof');
      expect(await other.sync()).to.be.empty;
      expect(events).to.eql(['protocol_error', 'disconnected']);
    });
  }
});
