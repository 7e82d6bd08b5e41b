import { expect } from 'chai';
import { inspect } from 'node:util';
import { WebSocket } from 'ws';
import reactor from '../../lib';
import { certificates } from '../support/certificates';
import { after_test } from '../support/cleanup';
import { client_and_server, listen, next, rejection, test_container } from '../support/events';
import { failure_of } from './support';

/** The text under own enumerable keys, as a logger that ignores `toJSON` finds it. */
function walk(value, seen = new Set()) {
  if (Object(value) !== value) return String(value);
  if (seen.has(value) || ArrayBuffer.isView(value)) return '';
  seen.add(value);
  return Object.values(value)
    .map((inner) => walk(inner, seen))
    .join();
}

function json(value) {
  const seen = new Set();
  return JSON.stringify(value, (_, inner) => {
    if (typeof inner === 'bigint' || seen.has(inner)) return undefined;
    if (typeof inner === 'object') seen.add(inner);
    return inner;
  });
}

const print = (value) =>
  inspect(value, {
    showHidden: true,
    customInspect: false,
    depth: 8,
    maxStringLength: null,
    maxArrayLength: 20,
  });

function expect_no_secret(things, serialisers = [json, walk, print]) {
  for (const [name, thing] of Object.entries(things)) {
    for (const serialise of serialisers) {
      const found = /hunter2|PRIVATE KEY/.exec(serialise(thing) ?? '')?.[0];
      expect(found, `${serialise.name} of ${name}`).to.equal(undefined);
    }
  }
}

describe('no serialiser finds a secret', () => {
  for (const scheme of ['amqps', 'wss']) {
    it(`in a context, an endpoint, an error or a socket, over ${scheme}`, async () => {
      const { ca, server: identity, client } = certificates();
      const server = test_container();
      server.sasl_server_mechanisms.enable_plain(() => true);
      const transport = scheme === 'wss' ? 'wss' : 'tls';
      const port = await listen(server, { transport, ...identity, passphrase: 'hunter2', coordinator: true });
      const url = `${scheme}://ada:hunter2@127.0.0.1:${port}${scheme === 'wss' ? '/?token=hunter2' : ''}`;
      const connection = test_container({ token: 'hunter2' }).connect({
        failover: [url],
        ca,
        ...client,
        passphrase: 'hunter2',
        headers: { authorization: 'Bearer hunter2' },
        application: { url },
      });
      const transaction = await connection.begin_transaction();
      const sender = connection.open_sender({ target: 'q', password: 'hunter2' });
      const delivery = sender.send({ body: 1 });
      const [received, accepted] = await Promise.all([next(server, 'message'), next(sender, 'accepted')]);
      received.receiver.close({ condition: 'amqp:not-found' });
      const error = await rejection(sender.closed());

      expect_no_secret({ received, accepted, delivery, transaction, error, server });
      expect_no_secret({ near: connection.socket, far: received.connection.socket });
      expect_no_secret({ near: connection.get_tls_socket(), far: received.connection.get_tls_socket() });
      const options = { dialled: connection.options, accepted: received.connection.options };
      expect_no_secret({ ...options, container: connection.container.options }, [json, print]);
    });
  }

  it("in the package's own container, whose options are among its exports", () => {
    after_test(() => void (reactor.options.password = undefined));
    reactor.options.password = 'hunter2';
    expect({ ...reactor }.options.password).to.equal('hunter2');
    expect_no_secret({ reactor });
  });

  it('in the error for a URL that a WebSocket class refuses', async () => {
    const container = test_container();
    const details = container.websocket_connect(WebSocket)('ws://ada:hunter2@');
    const error = await failure_of(
      container.connect({ connection_details: async () => details(), reconnect: false }),
    );
    expect(error.message).to.include('invalid URL');
    expect_no_secret({ error });
  });
});

describe("a connection's options", () => {
  it('still give their password to code that reads, changes or reuses them', async () => {
    const { server, client, connection } = await client_and_server({ username: 'ada', password: 'first' });
    const seen = [];
    server.sasl_server_mechanisms.enable_plain((_, password) => seen.push(password));
    await connection.opened();
    const { options } = connection;
    options.password = 'second';
    const derived = Object.assign(Object.create(options), { password: 'third' });
    for (const again of [options, { ...options }, derived]) await client.connect(again).opened();
    expect(seen).to.eql(['first', 'second', 'second', 'third']);
    expect(options.password).to.equal('second');
    expect(JSON.parse(JSON.stringify(options)))
      .to.include({ username: 'ada' })
      .and.not.have.property('password');
  });
});
