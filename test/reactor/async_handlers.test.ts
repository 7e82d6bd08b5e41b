import { expect } from 'chai';
import { client_and_server, next, test_container } from '../support/events';

const EVENTS =
  `connection_open session_open sender_open sendable accepted settled receiver_open message sender_close
  receiver_close session_close connection_close`.split(/\s+/);

const fail = (name) => async () => Promise.reject(name);

describe('the rejection of an async handler', () => {
  for (const handlers_on of ['client', 'connection']) {
    for (const errors_on of ['client', 'connection']) {
      it(`on the ${handlers_on} reaches the error listener of the ${errors_on}`, async () => {
        const parts = await client_and_server();
        const { server, connection } = parts;
        const heard = new Set();
        parts[errors_on].on('error', (name) => heard.add(name));
        for (const name of EVENTS) parts[handlers_on].on(name, fail(name));
        server.once('sendable', ({ sender }) => sender.send({ body: 1 }));

        const [receiver, sender] = [connection.open_receiver('q'), connection.open_sender('q')];
        await Promise.all([sender.deliver({ body: 1 }), next(server, 'accepted')]);
        for (const endpoint of [sender, receiver, sender.session, connection]) {
          endpoint.close();
          await endpoint.closed();
        }
        await new Promise(setImmediate);
        expect([...heard]).to.have.members(EVENTS);
      });
    }
  }

  for (const name of ['protocol_error', 'disconnected']) {
    it(`of ${name} on the container reaches the error listener of the connection`, async () => {
      const { server, client, connection } = await client_and_server();
      client.on(name, fail(name));
      const [accepted] = await Promise.all([next(server, 'connection_open'), connection.opened()]);
      accepted.connection.socket.write(Buffer.alloc(8));
      expect(await next(connection, 'error')).to.equal(name);
    });
  }

  it("of an application's own event reaches the error listener, whatever the event carries", async () => {
    const container = test_container();
    container.on('mail' as string, fail('mail')).emit('mail', { sender: 'ann' });
    expect(await next(container, 'error')).to.equal('mail');
  });
});
