import { expect } from 'chai';
import { next, test_container } from '../support/events';
import { expect_delivery, failure_of } from './support';

const URL = 'inproc://test';

function serve() {
  const server = test_container();
  return { server, listener: server.listen(URL) };
}

describe('inproc', () => {
  it('carries small and large messages, with SASL', async () => {
    const { server, listener } = serve();
    server.sasl_server_mechanisms.enable_plain((_, password) => password === 'p');
    const connection = test_container().connect('inproc://u:p@test');
    expect((await expect_delivery(connection, server)).user).to.equal('u');
    await expect_delivery(connection, server, 'x'.repeat(5_000_000));
    expect(listener.address()).to.equal(URL);
  });

  it('shares no memory between the two ends', async () => {
    const { server } = serve();
    const body = Buffer.alloc(100_000, 1);
    test_container().connect(URL).send({ body });
    const { message } = await next(server, 'message');
    body.fill(2);
    expect(message.body.every((byte) => byte === 1)).to.be.true;
  });

  it('is refused until something listens, and then reconnects', async () => {
    const connection = test_container().connect(URL, { reconnect: 1 });
    expect((await failure_of(connection)).code).to.equal('ECONNREFUSED');
    await expect_delivery(connection, serve().server);
  });

  it('gives a name to one listener at a time', async () => {
    const first = serve();
    const second = serve();
    expect((await next(second.listener, 'error')).code).to.equal('EADDRINUSE');
    second.listener.close();
    await expect_delivery(test_container().connect(URL), first.server);
    first.listener.close();
    await next(serve().listener, 'listening');
  });

  it('tells one end when the other is destroyed', async () => {
    const connection = test_container().connect(URL);
    (await expect_delivery(connection, serve().server)).socket.destroy();
    expect(await next(connection, 'disconnected')).to.include({ reconnecting: true });
  });
});
