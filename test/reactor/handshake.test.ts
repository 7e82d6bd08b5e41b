import { expect } from 'chai';
import { mock } from 'node:test';
import { certificates } from '../support/certificates';
import { collect, listen, next, record, test_container, within } from '../support/events';
import {
  AMQP_HEADER,
  dialled,
  frame,
  opened,
  peer_client,
  peer_server,
  SASL_HEADER,
  with_sender,
} from '../support/peer';
import { LIFECYCLE, stop_clock } from './support';

const WRONG_HEADERS = {
  'AMQP 0-9-1': 'AMQP\x00\x00\x09\x01',
  TLS: '\x16\x03\x01\x02\x00\x01\x00\x01',
  HTTP: 'GET / HTTP/1.1\r\n\r\n',
  'not AMQP': 'SSH-2.0-x',
};

async function server_and_peer(options = {}) {
  const server = test_container();
  return { server, peer: await peer_client(await listen(server, options)) };
}

const sasl_init = (size) =>
  frame('sasl_init', { mechanism: 'ANONYMOUS', initial_response: Buffer.alloc(size) });

describe('protocol headers', () => {
  for (const [looks_like, text] of Object.entries(WRONG_HEADERS)) {
    it(`a server answers ${looks_like} with its own header and closes`, async () => {
      const { server, peer } = await server_and_peer();
      peer.write(Buffer.from(text, 'latin1'));
      expect((await next(server, 'protocol_error')).message).to.include(looks_like);
      await peer.expect('header', { protocol: 0 });
      await peer.expect('eof');
    });

    it(`a client reports ${looks_like}`, async () => {
      const { connection, peer } = await dialled();
      const events = record(connection, LIFECYCLE);
      peer.write(Buffer.from(text, 'latin1'));
      expect((await next(connection, 'disconnected')).error.message).to.include(looks_like);
      expect(events).to.eql(['protocol_error', 'disconnected']);
    });
  }

  it('a client reports that SASL is required', async () => {
    const { connection, peer } = await dialled();
    peer.socket.end(SASL_HEADER);
    expect((await next(connection, 'disconnected')).error.message).to.include('SASL required');
  });

  it('may come a byte at a time, like the rest of the handshake', async () => {
    const { server, peer } = await server_and_peer();
    const [{ connection }] = await Promise.all([
      next(server, 'connection_open'),
      (async () => {
        const parts = [SASL_HEADER, sasl_init(1), AMQP_HEADER, frame('open', { container_id: 'slow' })];
        for (const byte of Buffer.concat(parts)) {
          peer.write(Buffer.of(byte));
          await new Promise(setImmediate);
        }
      })(),
    ]);
    expect(connection.container_id).to.equal('slow');
  });
});

describe('max_handshake_frame_size', () => {
  it('is 64 KiB, and is enforced from the size alone', async () => {
    const { server, peer } = await server_and_peer();
    peer.write(SASL_HEADER, sasl_init(65_536).subarray(0, 8));
    expect((await next(server, 'protocol_error')).message).to.include('max_handshake_frame_size (65536)');
    await peer.skip_to('eof');
  });

  it('can be raised', async () => {
    const { peer } = await server_and_peer({ max_handshake_frame_size: 4_000_000 });
    peer.write(SASL_HEADER, sasl_init(3_000_000));
    await peer.skip_to('sasl_outcome', { code: 0 });
  });

  it('holds on a client too', async () => {
    const { connection, peer } = await dialled({ username: 'u', max_handshake_frame_size: 512 });
    peer.write(SASL_HEADER, frame('sasl_mechanisms', { sasl_server_mechanisms: Array(100).fill('PLAIN') }));
    expect((await next(connection, 'protocol_error')).message).to.include('max_handshake_frame_size (512)');
  });

  it('gives way to max_frame_size after the handshake', async () => {
    const { peer } = await opened({ open: { properties: { large: 'x'.repeat(100_000) } } });
    peer.write(Buffer.from([0, 0x10, 0, 1, 2, 0, 0, 0]));
    const { error } = await peer.expect('close', { 'error.condition': 'amqp:connection:framing-error' });
    expect(error.description).to.include('max_frame_size (1048576)');
  });

  it('cannot be got round by sending ahead of a slow check', async () => {
    const ANONYMOUS = () => ({ start: () => new Promise(() => {}) });
    const { server, peer } = await server_and_peer({ sasl_server_mechanisms: { ANONYMOUS } });
    peer.write(SASL_HEADER, sasl_init(0), Buffer.alloc(2_000_000));
    expect((await next(server, 'protocol_error')).condition).to.equal('amqp:resource-limit-exceeded');
  });
});

describe('connect_timeout', () => {
  it('ends an attempt that gets no open, and the next one follows', async () => {
    const { port } = await peer_server();
    const connection = test_container().connect({
      host: '127.0.0.1',
      port,
      connect_timeout: 20,
      reconnect: 1,
    });
    for (const { error, reconnecting } of await collect(connection, 'disconnected', 2)) {
      expect(error.message).to.include('connect_timeout (20 ms)');
      expect(reconnecting).to.be.true;
    }
  });

  it('covers connection_details', async () => {
    const connection_details = () => new Promise(() => {});
    const connection = test_container().connect({ connection_details, connect_timeout: 20 });
    expect((await next(connection, 'disconnected')).error.message).to.include('connect_timeout (20 ms)');
  });

  it('is 30 s, and stops counting at the open', async () => {
    stop_clock('setTimeout');
    const [waiting, open] = [await dialled(), await opened()];
    const events = record(waiting.connection);
    mock.timers.tick(29_999);
    expect(events).to.be.empty;
    mock.timers.tick(1);
    expect(events).to.eql(['disconnected']);
    expect(open.connection.is_open()).to.be.true;
  });

  it('is no limit at 0', async () => {
    stop_clock('setTimeout');
    const { connection } = await dialled({ connect_timeout: 0 });
    const events = record(connection);
    mock.timers.tick(3_600_000);
    expect(events).to.be.empty;
  });

  it('gives way to close_timeout when the open comes after our close has left', async () => {
    stop_clock('setTimeout');
    const { connection, peer } = await dialled({ close_timeout: 20 });
    await peer.skip_to('open');
    connection.close();
    await peer.expect('close');
    peer.write(AMQP_HEADER, frame('open', { container_id: 'late' }));
    await next(connection, 'connection_open');
    const disconnected = next(connection, 'disconnected');
    mock.timers.tick(20);
    expect((await disconnected).error.message).to.include('close_timeout (20 ms)');
  });

  /** A connection that is closing, with a message that the peer has credit for stuck in its socket. */
  async function closing_on_full_socket(options, ...later) {
    const setup = await with_sender({ credit: 1, options });
    setup.peer.socket.pause();
    const bodies = [Buffer.alloc(32_000_000), ...later];
    const deliveries = bodies.map((body) => setup.sender.send({ body }));
    setup.connection.close();
    await new Promise(setImmediate);
    expect(setup.connection.socket.writableLength).to.be.above(0);
    return { ...setup, deliveries };
  }

  it('takes the place of close_timeout for a close that is behind other bytes', async () => {
    stop_clock('setTimeout');
    const { connection } = await closing_on_full_socket({ close_timeout: 20, connect_timeout: 500 });
    const disconnected = next(connection, 'disconnected');
    mock.timers.tick(500);
    expect((await disconnected).error.message).to.include('did not close within connect_timeout (500 ms)');
  });

  it('takes the place of linger while the socket holds bytes, for which no credit can come', async () => {
    stop_clock('setInterval');
    const { deliveries } = await closing_on_full_socket({ linger: 1000, connect_timeout: 20_000 }, 'waits');
    mock.timers.tick(20_000);
    expect(deliveries[1].stale).to.be.false;
    mock.timers.tick(2000);
    expect(deliveries[1].stale).to.be.true;
  });

  for (const transport of ['tls', 'ws']) {
    it(`is taken from the container for a client that never starts ${transport}`, async () => {
      const port = await listen(test_container({ connect_timeout: 20 }), {
        transport,
        ...certificates().server,
      });
      await within(10_000, (await peer_client(port)).expect('eof'));
    });
  }

  it('drops a client that says nothing', async () => {
    const server = test_container({ connect_timeout: 20 });
    const dropped = next(server, 'disconnected');
    const peer = await peer_client(await listen(server));
    expect((await dropped).error.message).to.include('connect_timeout (20 ms)');
    await peer.expect('eof');
  });
});
