import { expect } from 'chai';
import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';
import { WebSocket, WebSocketServer } from 'ws';
import { certificates } from '../support/certificates';
import { after_test } from '../support/cleanup';
import { next, rejection, test_container } from '../support/events';
import { started } from './support';

const echo = async (request, response) => response.end(`${request.url} ${await text(request)}`);

async function mounted(options = {}, server = http.createServer(echo)) {
  const { broker } = await started(options);
  broker.mount(server, '/amqp');
  await next(server.listen(0, '127.0.0.1'), 'listening');
  after_test(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  const connect = (url = `ws://${host}/amqp?a=b`, more = {}) =>
    test_container().connect(url, { reconnect: false, ...more });
  return { broker, server, host, connect };
}

describe("a broker on an application's server", () => {
  it('serves its path, and leaves the server running when it closes', async () => {
    const { broker, server, host, connect } = await mounted();
    const connection = connect();
    await connection.open_sender('q').deliver({ body: 1 });
    const closed = next(connection, 'connection_close');
    await broker.close();
    await closed;
    expect(server.listenerCount('upgrade')).to.equal(0);
    expect(await (await fetch(`http://${host}/amqp`)).text()).to.equal('/amqp ');
  });

  it("leaves other upgrades to the application's listener", async () => {
    const { server, host, connect } = await mounted();
    const own = new WebSocketServer({ noServer: true });
    server.on('upgrade', (request, socket, head) => {
      if (request.url === '/amqp/chat')
        own.handleUpgrade(request, socket, head, (chat) => chat.send('hello'));
    });
    const chat = new WebSocket(`ws://${host}/amqp/chat`);
    after_test(() => chat.terminate());
    expect(String(await next(chat, 'message'))).to.equal('hello');
    await connect().opened();
  });

  for (const [scheme, module] of Object.entries({ http, https })) {
    it(`leaves an ${scheme} request that offers another upgrade to the application's handler`, async function () {
      this.timeout(60_000);
      const { ca, server: identity } = certificates();
      const { broker, server, host } = await mounted({}, module.createServer(identity, echo));
      broker.mount(server, '/second');
      const headers = { connection: 'upgrade', upgrade: 'h2c' };
      const request = module.request(`${scheme}://${host}/form`, { method: 'POST', headers, ca }).end('body');
      expect(await text(await next(request, 'response'))).to.equal('/form body');
    });
  }

  it('admits pages by allowed_origins', async () => {
    const { connect } = await mounted({ allowed_origins: ['https://shop.example'] });
    const from = (origin) => connect(undefined, { websocket_options: { origin } }).opened();
    await from('https://shop.example');
    expect((await rejection(from('https://other.example'))).message).to.include('403');
  });

  it('counts towards max_connections', async () => {
    const { connect } = await mounted({ max_connections: 1 });
    await connect().opened();
    expect((await rejection(connect().open_sender('q').opened())).message).to.include('max_connections');
  });

  it('needs a login, which may be a certificate that the server has verified', async function () {
    this.timeout(60_000);
    const { ca, server, client } = certificates();
    const secure = https.createServer({ ca, ...server, requestCert: true, rejectUnauthorized: false });
    const { host, connect } = await mounted({ users: { client: { certificate: true } } }, secure);
    const log_in = (identity) =>
      connect(`wss://${host}/amqp`, { ca, ...identity, enable_sasl_external: true });
    await log_in(client).opened();
    expect((await rejection(log_in({}).opened())).condition).to.equal('amqp:unauthorized-access');
  });

  it('refuses what is no server, a bad path, and a path in use', async () => {
    const { broker, server } = await mounted();
    expect(() => broker.mount(echo, '/a')).to.throw('HTTP or HTTPS server');
    expect(() => broker.mount(server, 'a')).to.throw('path');
    expect(() => broker.mount(server, '/amqp')).to.throw('already');
  });
});
