import { expect } from 'chai';
import { connect } from 'node:tls';
import { init } from '../sasl/support';
import { certificates } from '../support/certificates';
import { client_and_server, listen, next, test_container, within } from '../support/events';
import { Peer, peer_client, SASL_HEADER } from '../support/peer';
import { expect_delivery, failure_of, socket_to } from './support';

for (const transport of ['tls', 'wss']) {
  describe(`TLS, as the transport ${transport}`, () => {
    let ca, identity, client, stranger;
    before(() => ({ ca, server: identity, client, stranger } = certificates()));

    const secure = (client_options = {}, server_options = {}) =>
      client_and_server(
        { transport, ca, ...client_options },
        { transport, ca, ...identity, ...server_options },
      );

    it('carries messages, and shows the certificate', async () => {
      const { connection, server } = await secure();
      await expect_delivery(connection, server);
      expect(connection.get_peer_certificate().subject.CN).to.equal('localhost');
      expect(connection.get_tls_socket().authorized).to.be.true;
    });

    it('verifies the server by default', async () => {
      const { connection } = await secure({ rejectUnauthorized: undefined }, stranger);
      expect((await failure_of(connection)).code).to.equal('DEPTH_ZERO_SELF_SIGNED_CERT');
    });

    it("verifies the server's name", async () => {
      const { connection } = await secure({ servername: 'other.invalid' });
      expect((await failure_of(connection)).code).to.equal('ERR_TLS_CERT_ALTNAME_INVALID');
    });

    it('verifies nothing when told not to', async () => {
      const { connection, server } = await secure({ rejectUnauthorized: false }, stranger);
      await expect_delivery(connection, server);
    });

    for (const [options, servername] of [
      [{ host: 'localhost', family: 4 }, 'localhost'],
      [{ servername: 'localhost' }, 'localhost'],
      [{ host: '127.0.0.1' }, false],
      [{ servername: '127.0.0.1' }, false],
    ]) {
      it(`sends ${servername || 'nothing'} as SNI for ${JSON.stringify(options)}`, async () => {
        const { connection, server } = await secure(options);
        expect((await expect_delivery(connection, server)).get_tls_socket().servername).to.equal(servername);
      });
    }

    it("names the user from the client's certificate, with EXTERNAL", async () => {
      const external = { enable_sasl_external: true };
      const { connection, server } = await secure(
        { ...client, ...external },
        { requestCert: true, ...external },
      );
      const accepted = await expect_delivery(connection, server);
      expect([accepted.user, accepted.get_peer_certificate().subject.CN]).to.eql(['client', 'client']);
    });

    for (const who of ['a stranger', 'a client with no certificate']) {
      const shown = () => (who === 'a stranger' ? stranger : {});

      it(`drops ${who} when it is mutual`, async () => {
        const { connection } = await secure(shown(), { requestCert: true });
        await failure_of(connection);
        expect(connection.remote.open).to.be.undefined;
      });

      it(`refuses EXTERNAL to ${who} whom TLS let through`, async () => {
        const lenient = { requestCert: true, rejectUnauthorized: false, enable_sasl_external: true };
        const { connection } = await secure({ ...shown(), enable_sasl_external: true }, lenient);
        expect((await next(connection, 'connection_error')).error.condition).to.equal(
          'amqp:unauthorized-access',
        );
      });
    }

    it('refuses EXTERNAL to a client that would act as another', async () => {
      const sasl_mechanisms = { EXTERNAL: () => ({ start: () => 'admin' }) };
      const { connection } = await secure(
        { ...client, sasl_mechanisms },
        { requestCert: true, enable_sasl_external: true },
      );
      expect((await next(connection, 'connection_error')).error.message).to.include('outcome auth');
    });

    it("runs inside the caller's socket", async () => {
      const server = test_container();
      const port = await listen(server, { transport, ...identity });
      const options = { transport, ca, host: 'localhost', port, socket: socket_to(port) };
      const accepted = await expect_delivery(test_container().connect(options), server);
      expect(accepted.get_tls_socket().remotePort).to.equal(options.socket.localPort);
    });

    it('says so when the server speaks plain AMQP', async () => {
      const port = await listen(test_container());
      const connection = test_container().connect({ transport, host: '127.0.0.1', port, reconnect: false });
      expect((await failure_of(connection)).message).to.include('does not speak TLS');
    });

    it('drops a client that speaks plain AMQP', async () => {
      const peer = await peer_client(await listen(test_container(), { transport, ...identity }));
      peer.write(SASL_HEADER);
      await peer.expect('eof');
    });

    it('drops a client that does not shake hands within connect_timeout', async () => {
      const port = await listen(test_container(), { transport, ...identity, connect_timeout: 20 });
      await within(10_000, (await peer_client(port)).expect('eof'));
    });
  });
}

describe('a resumed TLS session', () => {
  for (const [who, code] of Object.entries({ client: 0, stranger: 1, nobody: 1 })) {
    it(`${code ? 'refuses' : 'admits'} ${who} by EXTERNAL, as the first did`, async () => {
      const { ca, server, [who]: own } = certificates();
      const lenient = { requestCert: true, rejectUnauthorized: false, enable_sasl_external: true };
      const port = await listen(test_container(), { transport: 'tls', ca, ...server, ...lenient });
      const dial = (options) => new Peer(connect({ host: '127.0.0.1', port, ca, ...options }));
      const peer = dial({ session: await next(dial(own).socket, 'session') });
      await next(peer.socket, 'secureConnect');
      expect(peer.socket.isSessionReused()).to.be.true;
      peer.write(SASL_HEADER, init('EXTERNAL', ''));
      await peer.skip_to('sasl_outcome', { code });
    });
  }
});
