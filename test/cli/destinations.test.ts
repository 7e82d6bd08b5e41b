import { expect } from 'chai';
import { createServer } from 'node:net';
import { after_test } from '../support/cleanup';
import { listen, next, test_container } from '../support/events';
import { expect_error, run, start, success } from './support';

async function serve(product?) {
  const server = test_container().on('error', () => {});
  const port = await listen(server, { properties: { product, version: '4.3.5' } });
  const hostnames = [];
  server.on('connection_open', ({ connection }) => hostnames.push(connection.hostname));
  return { server, hostnames, url: `amqp://127.0.0.1:${port}` };
}

describe('the command line', () => {
  for (const kind of ['queue', 'topic']) {
    it(`sends to a ${kind}`, async () => {
      const { server, url } = await serve('ActiveMQ');
      const sent = next(server, 'message');
      expect(await run(['send', url, `--${kind}`, 'news', 'a body'])).to.eql(success());
      const { receiver, message } = await sent;
      expect([receiver.target.address, message.body]).to.eql([`${kind}://news`, 'a body']);
    });

    it(`receives from a ${kind}`, async () => {
      const { server, url } = await serve('ActiveMQ');
      server.on('sender_open', ({ sender }) => sender.send({ body: sender.source.address }));
      expect(await run(['receive', url, `--${kind}=news`, '--count', '1'])).to.eql(
        success(`${kind}://news\n`),
      );
    });
  }

  const send = (url, vhost = 'sales') => ['send', url, '--vhost', vhost, '--queue', 'q', 'a body'];

  it("names a virtual host in RabbitMQ's way", async () => {
    const { url, hostnames } = await serve('RabbitMQ');
    expect(await run(send(url))).to.eql(success());
    expect(hostnames).to.eql(['vhost:sales']);
  });

  it('does not fall back to the default host when RabbitMQ refuses', async () => {
    const { server, url, hostnames } = await serve('RabbitMQ');
    server.on('connection_open', ({ connection }) => connection.close({ condition: 'amqp:not-found' }));
    expect_error(await run(send(url)), 1, /not-found/);
    expect(hostnames).to.eql(['vhost:sales']);
  });

  it('does not fall back either when the refusal does not say that it is from RabbitMQ', async () => {
    const { server, url, hostnames } = await serve('RabbitMQ');
    server.once('connection_open', ({ connection }) => {
      connection.local.open.properties = undefined;
      connection.close({ condition: 'amqp:not-found' });
    });
    expect_error(await run(send(url)), 1, /not-found|refused the virtual host sales/);
    expect(hostnames).to.eql(['vhost:sales', 'sales']);
  });

  for (const refuses of [true, false]) {
    it(`gives the bare name to another broker, which ${refuses ? 'refuses' : 'ignores'} an unknown one`, async () => {
      const { server, url } = await serve();
      server.on('connection_open', ({ connection }) => {
        if (refuses && connection.hostname !== 'sales') connection.close({ condition: 'amqp:not-found' });
      });
      const sent = next(server, 'message');
      expect(await run(send(url))).to.eql(success());
      expect((await sent).connection.hostname).to.equal('sales');
    });
  }

  it('can be interrupted while it finds out which broker it has', async () => {
    const listener = createServer().listen(0, '127.0.0.1');
    after_test(() => void listener.close());
    await next(listener, 'listening');
    const { interrupt } = start(send(`amqp://127.0.0.1:${listener.address().port}`));
    const socket = await next(listener, 'connection');
    after_test(() => socket.destroy());
    expect_error(await interrupt(), 130, /interrupted/);
  });
});
