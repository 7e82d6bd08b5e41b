import { expect } from 'chai';
import net from 'node:net';
import { client_and_server, collect, listen, next, test_container } from '../support/events';

const host = '127.0.0.1';
const address_in = ({ host, port }) => ({ host, port });

describe("a connection's events name", () => {
  it('the server on a client, and the client on a server', async () => {
    const { server, connection, port } = await client_and_server();
    const [accepted, opened] = await Promise.all([
      next(server, 'connection_open'),
      next(connection, 'connection_open'),
    ]);
    const client = { host, port: connection.socket.localPort };
    const events = ['connection_error', 'connection_close'].map((name) => next(connection, name));
    const closed = next(server, 'connection_close');
    accepted.connection.close({ condition: 'amqp:internal-error' });
    for (const context of [opened, ...(await Promise.all(events))])
      expect(address_in(context)).to.eql({ host, port });
    for (const context of [accepted, await closed]) expect(address_in(context)).to.eql(client);
  });

  it('a client whose socket has gone', async () => {
    const { server, connection } = await client_and_server();
    await connection.opened();
    const port = connection.socket.localPort;
    connection.socket.resetAndDestroy();
    expect(address_in(await next(server, 'disconnected'))).to.eql({ host, port });
  });

  it('each server of a failover list as it is tried, even if its credentials fail', async () => {
    const server = test_container();
    const ports = [await listen(server), await listen(server), await listen(server)];
    const connection = test_container().connect({
      failover: ports.map((port) => `amqp://${host}:${port}`),
      reconnect: 1,
      credentials: ({ port }) => (port === ports[2] ? {} : Promise.reject(new Error('none'))),
    });
    const [lost, opened] = await Promise.all([
      collect(connection, 'disconnected', 2),
      next(connection, 'connection_open'),
    ]);
    expect([...lost, opened].map(address_in)).to.eql(ports.map((port) => ({ host, port })));
  });

  it("the far end of the application's own socket", async () => {
    const port = await listen(test_container());
    const socket = () =>
      new Promise((resolve) => {
        const made = net.connect(port, host, () => resolve(made));
      });
    expect(address_in(await next(test_container().connect({ socket }), 'connection_open'))).to.eql({
      host,
      port,
    });
  });

  it('an in-process listener, which has no port', async () => {
    await next(test_container().listen('inproc://addressed'), 'listening');
    const opened = await next(test_container().connect('inproc://addressed'), 'connection_open');
    expect(address_in(opened)).to.eql({ host: 'addressed', port: undefined });
  });
});
