import { expect } from 'chai';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { WebSocket, WebSocketServer } from 'ws';
import { server_with } from '../sasl/support';
import { certificates } from '../support/certificates';
import { after_test } from '../support/cleanup';
import { client_and_server, listen, next, rejection, test_container } from '../support/events';
import { failure_of, start } from './support';

const ADA = { username: 'ada', password: 'secret' };
const host = '127.0.0.1';
const dial = (options, container = test_container()) =>
  container.connect({ host, reconnect: false, ...options });

/** A server that takes any password, and the passwords that it has been sent. */
function trusting_server() {
  const server = test_container();
  const seen = [];
  server.sasl_server_mechanisms.enable_plain((_, password) => seen.push(password));
  return { server, seen };
}

/** The texts of the warnings that are raised from here to the end of the test. */
function warnings() {
  const { emitWarning } = process;
  const texts = [];
  process.emitWarning = (text) => void texts.push(text);
  after_test(() => void (process.emitWarning = emitWarning));
  return texts;
}

describe('a security option', () => {
  describe('is honoured', () => {
    it("when it is a container's", async () => {
      const { ca, server: identity, client } = certificates();
      const server = test_container({ transport: 'tls', ca, ...identity, requestCert: true });
      const port = await listen(server);
      dial({ port }, test_container({ transport: 'tls', ca, ...client }));
      const { connection } = await next(server, 'connection_open');
      expect(connection.get_peer_certificate().subject.CN).to.equal('client');
    });

    it('but a container cannot turn verification off', async () => {
      const port = await listen(test_container(), { transport: 'tls', ...certificates().stranger });
      const connection = dial({ port, transport: 'tls' }, test_container({ rejectUnauthorized: false }));
      expect((await failure_of(connection)).code).to.equal('DEPTH_ZERO_SELF_SIGNED_CERT');
    });

    it('when connection_details leaves it empty', async () => {
      const { ca, server } = certificates();
      const connection_details = () => ({ transport: null, options: { ca: undefined } });
      const { connection } = await client_and_server(
        { transport: 'tls', ca, connection_details },
        { transport: 'tls', ...server },
      );
      expect((await connection.opened()).socket.authorized).to.be.true;
    });

    it('when requestCert is merely truthy', async () => {
      const { ca, server } = certificates();
      const server_options = { transport: 'tls', ca, ...server, requestCert: 1 };
      const { connection } = await client_and_server({ transport: 'tls', ca }, server_options);
      await rejection(connection.opened());
    });

    it("when requestCert is given with the application's server", async () => {
      const { ca, server: identity, client } = certificates();
      const web = https.createServer({ ca, ...identity, requestCert: true, rejectUnauthorized: false });
      const server = test_container();
      server.listen({ server: web, requestCert: true });
      const address = { transport: 'wss', port: await start(web), ca };
      const [error] = await Promise.all([failure_of(server), rejection(dial(address).opened())]);
      expect(error.message).to.include('requestCert');
      await dial({ ...address, ...client }).opened();
    });

    it('when websocket_accept is to offer EXTERNAL', async () => {
      const { ca, server: identity, client } = certificates();
      const web = https.createServer({ ca, ...identity, requestCert: true });
      const server = test_container();
      const external = { enable_sasl_external: true };
      new WebSocketServer({ server: web }).on('connection', (ws) => server.websocket_accept(ws, external));
      const connection = dial({ transport: 'wss', port: await start(web), ca, ...client, ...external });
      const [context] = await Promise.all([next(server, 'connection_open'), connection.opened()]);
      expect(context.connection.user).to.equal('client');
    });

    it("when a server's set is given as sasl_mechanisms", async () => {
      const sasl_mechanisms = server_with('plain', () => true);
      const port = await listen(test_container(), { sasl_mechanisms });
      await rejection(dial({ port }).opened());
      await dial({ port, ...ADA }).opened();
    });

    it("when a listener's own mechanisms are falsy", async () => {
      const port = await listen(trusting_server().server, { sasl_server_mechanisms: false });
      await rejection(dial({ port }).opened());
    });

    it('when a listener has sasl_allow_insecure false', async () => {
      const { server, seen } = trusting_server();
      const port = await listen(server, { sasl_allow_insecure: false });
      await rejection(dial({ port, ...ADA }).opened());
      await rejection(dial({ port }).opened());
      expect(seen).to.eql([]);
    });

    it("when sasl_allow_insecure meets the application's TLS socket", async () => {
      const { ca, server: identity } = certificates();
      const port = await listen(trusting_server().server, { transport: 'tls', ...identity });
      await dial({ socket: tls.connect({ host, port, ca }), ...ADA, sasl_allow_insecure: false }).opened();
    });
  });

  describe('refuses', () => {
    for (const [transport, details] of Object.entries({
      tcp: (port) => () => ({ connect: (_p, _h, _o, on_connect) => net.connect(port, host, on_connect) }),
      ws: (port) => test_container().websocket_connect(WebSocket)(`ws://${host}:${port}`),
    })) {
      it(`the application's ${transport} socket where the transport is TLS`, async () => {
        const { server, seen } = trusting_server();
        const port = await listen(server, { transport });
        const connection = dial({ transport: 'tls', ...ADA, connection_details: details(port) });
        expect((await rejection(connection.opened())).message).to.include('not encrypted');
        expect(seen).to.eql([]);
      });
    }

    it('the clients of an HTTP server that was to serve wss', async () => {
      const web = http.createServer();
      const server = test_container();
      server.listen({ server: web, transport: 'wss' });
      const connection = dial({ transport: 'ws', port: await start(web) });
      const [error] = await Promise.all([failure_of(server), rejection(connection.opened())]);
      expect(error.message).to.include('not encrypted');
    });

    it('mechanisms that are no set, and a transport that is empty', () => {
      const listening = (options) => () => test_container().listen({ host, port: 0, ...options });
      for (const sasl_server_mechanisms of [() => {}, Promise.resolve({}), true]) {
        expect(listening({ sasl_server_mechanisms })).to.throw(TypeError, 'must be a set');
      }
      expect(listening({ transport: '' })).to.throw(TypeError, 'transport must be');
    });
  });

  describe('is named in a warning', () => {
    it('once, where a plain transport cannot use it', async () => {
      const texts = warnings();
      const lookup = (_, { all }, done) =>
        all ? done(null, [{ address: host, family: 4 }]) : done(null, host, 4);
      const options = { host: 'broker.test', lookup, port: await listen(test_container()), crl: 'list' };
      await Promise.all([dial(options).opened(), dial(options).opened()]);
      expect(texts).to.have.length(1);
      expect(texts[0]).to.match(/ignores crl: the connection is not encrypted/);
    });

    it('on loopback only if it was to keep clients out', async () => {
      const texts = warnings();
      await listen(test_container(), { ...certificates().server, requestCert: true });
      expect(texts.join()).to.match(/^amqp-reactor ignores requestCert:/);
    });

    it("where the server or the socket is the application's", async () => {
      const texts = warnings();
      const web = http.createServer();
      const server = test_container();
      server.listen({ server: web, sigalgs: 'RSA+SHA256' });
      const connection_details = server.websocket_connect(WebSocket)(`ws://${host}:${await start(web)}`);
      await dial({ connection_details, ecdhCurve: 'P-384' }).opened();
      expect(texts.join()).to.match(/ignores sigalgs: .* ignores ecdhCurve: /);
    });

    it('where a listener has a password and no mechanism', async () => {
      const texts = warnings();
      await dial({ port: await listen(test_container({ token: 'to dial with' }), ADA) }).opened();
      expect(texts.join()).to.match(/^amqp-reactor ignores password: /);
    });
  });
});
