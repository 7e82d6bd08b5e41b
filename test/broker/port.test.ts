import { expect } from 'chai';
import * as net from 'node:net';
import { WebSocket } from 'ws';
import { certificates } from '../support/certificates';
import { after_test } from '../support/cleanup';
import { next, rejection, test_container } from '../support/events';
import { started } from './support';

/** The HTTP status with which a page's WebSocket is answered. */
function status_for(url, origin, headers?) {
  const socket = new WebSocket(url.replace('amqp', 'ws'), 'amqp', { origin, headers });
  after_test(() => socket.on('error', () => {}).terminate());
  return new Promise((resolve) => {
    socket.on('open', () => resolve(101));
    socket.on('unexpected-response', (_, { statusCode }) => resolve(statusCode));
  });
}

/** A socket that sends some text, and never closes its own side. */
async function stalled(url, text) {
  const socket = net.connect({ host: '127.0.0.1', port: Number(new URL(url).port), allowHalfOpen: true });
  after_test(() => socket.destroy());
  await next(socket, 'connect');
  socket.resume().write(text);
  return { ended: Promise.race([next(socket, 'end'), next(socket, 'error')]) };
}

const STALLS = [
  '',
  'AM',
  'AMQP\0\x01\0\0',
  'AMQP\x03\x01\0\0',
  'GET / HT',
  'GET / HTTP/1.1\r\nHost: a\r\n\r\n',
];

/** Fails long before the broker's default timeouts could do the work in place of what is tested. */
function promptly(promise) {
  const late = new Promise((_, reject) => {
    const timer = setTimeout(() => reject(new Error('it took more than 10 seconds')), 10_000);
    after_test(() => clearTimeout(timer));
  });
  return Promise.race([promise, late]);
}

describe("a broker's port", () => {
  before(function () {
    this.timeout(60_000);
    certificates();
  });

  for (const scheme of ['amqp', 'amqps']) {
    it(`serves ${scheme} and WebSocket together`, async () => {
      const { ca, server } = certificates();
      const url = await (
        await started()
      ).broker.listen(`${scheme}://127.0.0.1:0`, scheme === 'amqps' ? server : {});
      const connect = (url) => test_container().connect(url, { ca, reconnect: false });
      await connect(url).open_sender('q').deliver({ body: 'a' });
      const { message } = await connect(url.replace('amqp', 'ws')).open_consumer('q').receive();
      expect(message.body).to.equal('a');
    });
  }

  it('is on loopback by default', async () => {
    const { broker } = await started();
    const { listen } = net.Server.prototype;
    after_test(() => void (net.Server.prototype.listen = listen));
    let asked;
    net.Server.prototype.listen = function (port, host) {
      asked = [port, host];
      return listen.call(this, 0, '127.0.0.1');
    };
    await broker.listen();
    expect(asked).to.eql([5672, '127.0.0.1']);
  });

  it('is refused when it is taken, or its URL is unfit', async () => {
    const { broker, url } = await started();
    expect(await rejection(broker.listen(url))).to.have.property('code', 'EADDRINUSE');
    for (const unfit of ['amqp://:0', 'amqp://:x@127.0.0.1:0', 'http://127.0.0.1:0', 'amqps://127.0.0.1:0']) {
      expect(await rejection(broker.listen(unfit)), unfit).to.be.instanceOf(TypeError);
    }
  });

  it('admits its own pages and those allowed, and no others', async () => {
    const { url } = await started({ allowed_origins: ['https://Friend.example/'] });
    for (const origin of [undefined, url.replace('amqp', 'http'), 'https://friend.example']) {
      expect(await status_for(url, origin), origin).to.equal(101);
    }
    for (const origin of ['https://other.example', 'http://friend.example', 'http://127.0.0.1:1', 'null']) {
      expect(await status_for(url, origin), origin).to.equal(403);
    }
  });

  it('refuses a page whose name merely resolves to it', async () => {
    const { url } = await started();
    expect(await status_for(url, 'http://other.example', { host: 'other.example' })).to.equal(403);
  });

  it('admits any page with *', async () => {
    const { url } = await started({ allowed_origins: ['*'] });
    expect(await status_for(url, 'https://other.example')).to.equal(101);
  });

  it('drops clients that stall before they open', async () => {
    const { broker, url } = await started({ connection_options: { connect_timeout: 50 } });
    const secure = await broker.listen('amqps://127.0.0.1:0', certificates().server);
    const sockets = await Promise.all([
      ...STALLS.slice(0, -1).map((text) => stalled(url, text)),
      stalled(secure, ''),
    ]);
    await promptly(Promise.all(sockets.map(({ ended }) => ended)));
  });

  it('drops idle sockets at once when it closes, while a connection still has time to answer', async () => {
    const { broker, url, connect } = await started();
    const { ended } = await stalled(url, '');
    (await connect().opened()).on('error', () => {}).socket.pause();
    void broker.close();
    await ended;
    expect(broker.statistics().connections).to.have.length(1);
  });

  it('closes without waiting for idle, half-open and HTTP sockets', async () => {
    const { broker, url, connect } = await started({ connection_options: { connect_timeout: 600_000 } });
    const secure = await broker.listen('amqps://127.0.0.1:0', certificates().server);
    const sockets = await Promise.all([...STALLS.map((text) => stalled(url, text)), stalled(secure, '')]);
    await status_for(url, undefined);
    (await connect().opened()).on('error', () => {}).socket.pause();
    await promptly(Promise.all([broker.close(), ...sockets.map(({ ended }) => ended)]));
  });
});
