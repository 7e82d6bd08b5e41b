import { expect } from 'chai';
import * as net from 'node:net';
import { certificates } from '../support/certificates';
import { after_test } from '../support/cleanup';
import { next, rejection, test_container, within } from '../support/events';
import { started } from './support';

async function is_refused(connection) {
  const error = await rejection(connection.opened().then(() => connection.closed()));
  expect(error).to.include({ condition: 'amqp:resource-limit-exceeded' });
  expect(error.message).to.include('max_connections');
}

async function silent_socket(url) {
  const socket = net.connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  after_test(() => socket.destroy());
  await next(socket, 'connect');
  return socket.resume();
}

describe('max_connections', () => {
  for (const at of ['amqp', 'ws', 'amqps', 'wss']
    .map((scheme) => `${scheme}://127.0.0.1:0`)
    .concat('inproc://few')) {
    it(`refuses one too many at ${at} until a place is free, counting every port`, async function () {
      this.timeout(60_000);
      const { ca, server } = certificates();
      const has_tls = /^(amqps|wss)/.test(at);
      const { broker, connect } = await started({ max_connections: 2 });
      const url = await broker.listen(at, has_tls ? server : {});
      const dial = () => test_container().connect(url, { reconnect: false, ...(has_tls && { ca }) });
      await connect().opened();
      const second = await dial().opened();
      await is_refused(dial());
      second.close();
      await second.closed();
      await dial().open_sender('q').deliver({ body: 1 });
    });
  }

  it('counts a socket that has said nothing', async () => {
    const { url, connect } = await started({ max_connections: 1 });
    await silent_socket(url);
    await is_refused(connect());
  });

  it('drops sockets at once when many are past the limit', async () => {
    const { url } = await started({ max_connections: 1 });
    for (let count = 0; count < 33; count++) await silent_socket(url);
    await within(3000, next(await silent_socket(url), 'close'));
  });

  it('does not count forwarders', async () => {
    const far = await started();
    const forwarders = [{ direction: 'out', address: 'q', url: far.url }];
    const { connect } = await started({ max_connections: 1, forwarders });
    await connect().open_sender('q').deliver({ body: 1 });
    expect((await far.connect().open_consumer('q').receive()).message.body).to.equal(1);
  });
});
