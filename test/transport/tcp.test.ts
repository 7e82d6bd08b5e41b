import { once } from 'node:events';
import { expect } from 'chai';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mock } from 'node:test';
import { certificates } from '../support/certificates';
import { after_test } from '../support/cleanup';
import { client_and_server, listen, next, test_container } from '../support/events';
import { dialled, peer_server } from '../support/peer';
import { expect_delivery, failure_of, free_port, socket_to, start } from './support';

/** Watches a setter of all sockets. The result gives the arguments that one was last called with. */
function watch(setter) {
  const spy = mock.method(Socket.prototype, setter);
  after_test(() => spy.mock.restore());
  return (socket) => spy.mock.calls.findLast((call) => call.this === socket)?.arguments;
}

describe('TCP', () => {
  for (const transport of ['tcp', 'tls']) {
    for (const [options, expected] of [
      [{}, true],
      [{ tcp_no_delay: false }, false],
      [{ noDelay: false }, false],
    ]) {
      it(`sets no-delay ${expected} at both ends of ${transport}, given ${JSON.stringify(options)}`, async () => {
        const no_delay = watch('setNoDelay');
        const both = { transport, ...options, ca: certificates().ca, ...certificates().server };
        const { connection, server } = await client_and_server(both, both);
        const accepted = await expect_delivery(connection, server);
        expect([no_delay(connection.socket), no_delay(accepted.socket)]).to.eql([[expected], [expected]]);
      });
    }
  }

  it('keeps a TLS socket alive when asked', async () => {
    const keep_alive = watch('setKeepAlive');
    const { connection } = await dialled({ transport: 'tls', keepAlive: true, keepAliveInitialDelay: 5000 });
    expect(keep_alive(connection.socket)).to.eql([true, 5000]);
  });

  for (const transport of ['tcp', 'tls', 'ws']) {
    it(`dials ${transport} from a local address and port`, async () => {
      const localPort = await free_port();
      const { peer } = await dialled({ transport, localAddress: '127.0.0.1', localPort });
      expect(peer.socket).to.include({ remoteAddress: '127.0.0.1', remotePort: localPort });
    });
  }

  it('passes socket options through, at both ends', async () => {
    const lookup = (_host, _options, callback) => callback(null, '127.0.0.1', 4);
    const { connection, server } = await client_and_server(
      { host: 'broker.invalid', family: 4, lookup },
      { highWaterMark: 1234, pauseOnConnect: true },
    );
    const accepted = await expect_delivery(connection, server);
    expect(accepted.hostname).to.equal('broker.invalid');
    expect(accepted.socket.writableHighWaterMark).to.equal(1234);
  });

  it('reports a refused connection', async () => {
    const connection = test_container().connect({ host: '127.0.0.1', port: `${await free_port()}` });
    expect((await failure_of(connection)).code).to.equal('ECONNREFUSED');
  });

  it('goes over a local socket', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'amqp-'));
    after_test(() => rmSync(folder, { recursive: true }));
    const path = join(folder, 'socket');
    const server = test_container();
    const listener = server.listen({ path });
    await next(listener, 'listening');
    expect(listener.address()).to.equal(path);
    await expect_delivery(test_container().connect({ path }), server);
  });

  it('serves a socket that the application accepted', async () => {
    const server = test_container();
    const port = await start(createServer((socket) => server.create_connection({}).accept(socket)));
    await expect_delivery(test_container().connect({ host: '127.0.0.1', port }), server);
  });

  describe("with the caller's socket", () => {
    it('uses it, even paused, and does not reconnect', async () => {
      const server = test_container();
      const socket = socket_to(await listen(server)).pause();
      const connection = test_container().connect({ socket });
      await expect_delivery(connection, server);
      socket.destroy();
      expect(await next(connection, 'disconnected')).to.not.have.property('reconnecting');
      expect(() => connection.connect()).to.throw('a socket serves once');
    });

    it('reports at once one that is closed', async () => {
      const socket = new Socket().destroy();
      await once(socket, 'close');
      expect((await failure_of(test_container().connect({ socket }))).message).to.include('already closed');
    });

    it('reconnects through a function that makes one', async () => {
      const { port, accept } = await peer_server();
      test_container().connect({ socket: async () => socket_to(port), reconnect: 1 });
      (await accept()).socket.destroy();
      await (await accept()).expect('header');
    });
  });
});
