import { expect } from 'chai';
import { createWebSocketStream, WebSocket, WebSocketServer } from 'ws';
import { after_test } from '../support/cleanup';
import { collect, listen, next, test_container } from '../support/events';

const BODIES = [...Array(200).fill(1000), 200_000].map((size, i) => Buffer.alloc(size, i));

/** Sends a burst and one large message, and checks that all arrive in WebSocket messages of at most `limit`. */
async function expect_fit(sending, receiving, websocket, limit) {
  const sizes = [];
  websocket.on('message', (data) => sizes.push(data.length ?? data.byteLength));
  const arrived = collect(receiving, 'message', BODIES.length);
  const sender = sending.open_sender('q');
  for (const body of BODIES) sender.send({ body });
  expect((await arrived).every(({ message }, i) => BODIES[i].equals(message.body))).to.be.true;
  expect(Math.max(...sizes)).to.equal(limit);
}

const CLIENTS = {
  'a URL': (client, url) => client.connect(url),
  websocket_connect: (client, url) =>
    client.connect({ connection_details: client.websocket_connect(WebSocket)(url) }),
  'a stream of its own': (client, url) =>
    client.connect({ socket: () => createWebSocketStream(new WebSocket(url)) }),
};

for (const [max_frame_size, limit] of [
  [4096, 4096],
  [131_072, 65_536],
]) {
  describe(`WebSocket messages to a peer with frames of ${max_frame_size} bytes`, () => {
    for (const [way, dial] of Object.entries(CLIENTS)) {
      it(`have at most ${limit} from a client with ${way}`, async () => {
        const upgrades = new WebSocketServer({ host: '127.0.0.1', port: 0 });
        after_test(() => void upgrades.close());
        await next(upgrades, 'listening');
        const connection = dial(test_container(), `ws://127.0.0.1:${upgrades.address().port}`);
        const server = test_container();
        upgrades.on('connection', (websocket) => server.websocket_accept(websocket, { max_frame_size }));
        await expect_fit(connection, server, await next(upgrades, 'connection'), limit);
      });
    }

    it(`have at most ${limit} from a server`, async () => {
      const [server, client] = [test_container(), test_container()];
      const port = await listen(server, { transport: 'ws' });
      const dialled = client.connect(`ws://127.0.0.1:${port}`, { max_frame_size });
      const { connection } = await next(server, 'connection_open');
      await expect_fit(connection, client, dialled.socket.websocket, limit);
    });
  });
}
