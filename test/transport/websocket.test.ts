import { expect } from 'chai';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import { after_test } from '../support/cleanup';
import { client_and_server, listen, next, record, test_container, within } from '../support/events';
import { AMQP_HEADER, frame, peer_client } from '../support/peer';
import { expect_delivery, failure_of, socket_to, start } from './support';

const ws = { transport: 'ws' };
const url_of = (port, path = '') => `ws://127.0.0.1:${port}${path}`;
const dial = (port, path?, options?) => test_container().connect(url_of(port, path), options);

/** A plain WebSocket server. */
async function websocket_server() {
  const http = createServer();
  return { websockets: new WebSocketServer({ server: http }), port: await start(http) };
}

/** A client of ours, and the plain WebSocket at the other end. */
async function dialled(path?, options?) {
  const { websockets, port } = await websocket_server();
  const connection = dial(port, path, options);
  const [websocket, request] = await once(websockets, 'connection');
  return { connection, websocket, request };
}

describe('WebSocket', () => {
  it('carries a message larger than its buffers, and closes cleanly', async () => {
    const { connection, server } = await client_and_server(ws, ws);
    const accepted = await expect_delivery(connection, server, randomBytes(8_000_000).toString('hex'));
    const events = [record(connection), record(accepted)];
    const closed = [connection, accepted].map(({ socket }) => next(socket, 'close'));
    connection.close();
    await Promise.all(closed);
    expect(events.flat()).to.not.include('disconnected');
    expect(events.map((names) => names.at(-1))).to.eql(['connection_close', 'connection_close']);
  });

  describe('as a client', () => {
    it("asks for the subprotocol amqp, with the URL's path and no credentials", async () => {
      const { request } = await dialled('/a?b=c', {
        username: 'u',
        password: 'p',
        headers: { 'x-key': 'k' },
      });
      expect(request.url).to.equal('/a?b=c');
      expect(request.headers).to.include({ 'sec-websocket-protocol': 'amqp', 'x-key': 'k' });
      expect(request.headers).to.not.have.property('authorization');
    });

    for (const size of [1, 11, 1000]) {
      it(`reads frames from messages of up to ${size} bytes`, async () => {
        const { connection, websocket } = await dialled();
        const events = record(connection);
        const bytes = Buffer.concat([AMQP_HEADER, frame('open', { container_id: 'peer' }), frame('close')]);
        for (let at = 0; at < bytes.length; at += size) websocket.send(bytes.subarray(at, at + size));
        await once(websocket, 'close');
        expect(events).to.eql(['connection_open', 'connection_close']);
      });
    }

    it('gives the close code and reason to disconnected', async () => {
      const { connection, websocket } = await dialled();
      websocket.close(4001, 'going away');
      expect(await failure_of(connection)).to.include({ code: 4001, reason: 'going away' });
    });

    it('refuses a text message', async () => {
      const { connection, websocket } = await dialled();
      websocket.send('AMQP');
      expect((await failure_of(connection)).message).to.include('is text');
    });

    it('reports a refused upgrade', async () => {
      const port = await start(createServer((_, response) => response.writeHead(403).end()));
      expect((await failure_of(dial(port))).message).to.include('403');
    });

    for (const option of ['agent', 'socket']) {
      it(`goes through the caller's ${option}`, async () => {
        const server = test_container();
        const socket = socket_to(await listen(server, ws));
        const agent = Object.assign(new Agent(), { createConnection: () => socket });
        const unused = await start(createServer());
        await expect_delivery(dial(unused, '', option === 'agent' ? { agent } : { socket }), server);
      });
    }

    it('connects, and reconnects, through websocket_connect', async () => {
      const server = test_container();
      const url = url_of(await listen(server, ws));
      const client = test_container();
      const connection_details = client.websocket_connect(WebSocket)(url, ['binary', 'AMQPWSB10']);
      const connection = client.connect({ connection_details, reconnect: 1 });
      (await expect_delivery(connection, server)).socket.destroy();
      await next(connection, 'connection_open');
      await expect_delivery(connection, server);
    });
  });

  it('answers the first and the latest of the pings that come while it cannot write', async () => {
    const { connection, websocket } = await dialled();
    await once(websocket, 'message');
    const pongs = [];
    const answered = new Promise((resolve) =>
      websocket.on('pong', (data) => pongs.push(`${data}`) && `${data}` === '999' && resolve(pongs)),
    );
    connection.socket.carrier.cork();
    for (let i = 0; i < 1000; i++) websocket.ping(`${i}`);
    websocket.send(Buffer.concat([AMQP_HEADER, frame('open', { container_id: 'peer' })]));
    await next(connection, 'connection_open');
    connection.socket.carrier.uncork();
    expect(await answered).to.eql(['0', '999']);
  });

  describe('as a server', () => {
    it('answers a ping once', async () => {
      const websocket = new WebSocket(url_of(await listen(test_container(), ws)), 'amqp');
      after_test(() => websocket.terminate());
      await once(websocket, 'open');
      for (const text of ['a', 'b']) {
        websocket.ping(text);
        expect(`${await next(websocket, 'pong')}`).to.equal(text);
      }
    });

    it('chooses the subprotocol amqp', async () => {
      const websocket = new WebSocket(url_of(await listen(test_container(), ws)), ['chat', 'binary', 'amqp']);
      after_test(() => websocket.terminate());
      await once(websocket, 'open');
      expect(websocket.protocol).to.equal('amqp');
    });

    it('answers plain HTTP with 426', async () => {
      const port = await listen(test_container(), ws);
      const [response] = await once(get({ host: '127.0.0.1', port }), 'response');
      expect(response.resume().statusCode).to.equal(426);
    });

    it('drops a client that does not upgrade within connect_timeout', async () => {
      const port = await listen(test_container(), { ...ws, connect_timeout: 20 });
      await within(10_000, (await peer_client(port)).expect('eof'));
    });

    it('shares an HTTP server by path, and refuses a path that no one has', async () => {
      const http = createServer();
      const [a, b] = [test_container(), test_container()];
      const listening = next(a.listen({ server: http, path: '/a' }), 'listening');
      b.listen({ server: http, path: '/b' });
      const port = await start(http);
      await listening;
      await expect_delivery(dial(port, '/a'), a);
      await expect_delivery(dial(port, '/b?query'), b);
      expect((await failure_of(dial(port, '/c'))).message).to.include('400');
    });

    it('leaves other paths, and the HTTP server itself, to the application', async () => {
      const http = createServer();
      const port = await start(http);
      const listener = test_container().listen({ server: http, path: '/amqp' });
      http.on('upgrade', (_, socket) => socket.end('HTTP/1.1 418 Teapot\r\n\r\n'));
      expect((await failure_of(dial(port, '/other'))).message).to.include('418');
      await new Promise((resolve) => listener.close(resolve));
      expect((await failure_of(dial(port, '/amqp'))).message).to.include('418');
    });

    it('serves through websocket_accept, with its mechanisms', async () => {
      const server = test_container();
      server.sasl_server_mechanisms.enable_plain(() => true);
      const { websockets, port } = await websocket_server();
      websockets.on('connection', (websocket) => server.websocket_accept(websocket));
      expect((await failure_of(dial(port, '', { reconnect: false }))).message).to.include('SASL required');
      expect((await expect_delivery(dial(port, '', { username: 'u', password: 'p' }), server)).user).to.equal(
        'u',
      );
    });
  });
});
