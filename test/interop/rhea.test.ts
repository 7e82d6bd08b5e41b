import { expect } from 'chai';
import rhea from 'rhea';
import { WebSocket, WebSocketServer } from 'ws';
import { after_test } from '../support/cleanup';
import { collect, listen, next, test_container } from '../support/events';
import { bodies, digest, large_bodies, numbers, OUTCOMES, send_all, SETTLE } from './traffic';

function rhea_container(options) {
  const container = rhea.create_container(options);
  // Without a listener, rhea writes to the console.
  container.on('disconnected', () => {});
  return container;
}

/** Has a rhea container listen, and resolves to the port. */
async function rhea_listen(container, transport, options) {
  const address = { host: '127.0.0.1', port: 0 };
  const server =
    transport === 'ws' ? new WebSocketServer(address) : container.listen({ ...address, ...options });
  after_test(() => void server.close());
  server.on('connection', (socket) => {
    if (transport === 'ws') container.websocket_accept(socket, options);
    after_test(() => (transport === 'ws' ? socket.terminate() : socket.destroy()));
  });
  await next(server, 'listening');
  return server.address().port;
}

/** Each connects a client to a server, with `options` for both ends and `login` for the client. */
const ROLES = {
  async client({ ours, theirs }, transport, options, login?) {
    const port = await listen(ours, { transport, ...options });
    const connection_details =
      transport === 'ws'
        ? theirs.websocket_connect(WebSocket)(`ws://127.0.0.1:${port}`, ['amqp'])
        : undefined;
    const address = { host: '127.0.0.1', port, connection_details };
    return theirs.connect({ ...address, reconnect: false, ...options, ...login });
  },
  async server({ ours, theirs }, transport, options, login?) {
    const port = await rhea_listen(theirs, transport, options);
    return ours.connect({ host: '127.0.0.1', port, transport, reconnect: false, ...options, ...login });
  },
};

function containers(role, options = {}) {
  const [ours, theirs] = [test_container(options), rhea_container(options)];
  return { ours, theirs, server: role === 'server' ? theirs : ours };
}

function exchanges(role, transport, rhea_sends) {
  /** The two ends of a link that the client has opened. `options` are for both containers. */
  async function link({ max_frame_size, ...options } = {}) {
    const pair = containers(role, options);
    const [from, to] = rhea_sends ? [pair.theirs, pair.ours] : [pair.ours, pair.theirs];
    const opened = Promise.all([next(from, 'sender_open'), next(to, 'receiver_open')]);
    const connection = await ROLES[role](pair, transport, { max_frame_size });
    connection[from === pair.server ? 'open_receiver' : 'open_sender']('queue');
    const [{ sender }, { receiver }] = await opened;
    return { sender, receiver };
  }

  async function pass({ sender, receiver }, sent) {
    return bodies(
      (await Promise.all([collect(receiver, 'message', sent.length), send_all(sender, sent)]))[0],
    );
  }

  it('passes messages in order', async () => {
    expect(await pass(await link(), numbers(5000))).to.deep.equal(numbers(5000));
  });

  it('passes plain values', async () => {
    const values = [
      true,
      -1,
      2 ** 40,
      0.1,
      'é€😀',
      Buffer.from('bytes'),
      new Date(1),
      [1, [null]],
      { a: {} },
    ];
    expect(await pass(await link(), values)).to.deep.equal(values);
  });

  for (const max_frame_size of [undefined, 4096]) {
    it(`passes large messages in frames of ${max_frame_size ?? 'the default size'}`, async () => {
      const large = large_bodies(3, 2_000_000);
      expect((await pass(await link({ max_frame_size }), large)).map(digest)).to.deep.equal(
        large.map(digest),
      );
    });
  }

  it('passes each outcome back', async () => {
    const { sender, receiver } = await link({ autoaccept: false, treat_modified_as_released: false });
    receiver.on('message', ({ message, delivery }) => SETTLE[message.body](delivery));
    const deliveries = [];
    // One at a time, because rhea reports a rejection that follows an acceptance at once as accepted too.
    for (const outcome of OUTCOMES) {
      deliveries.push(sender.send({ body: outcome }));
      expect((await next(sender, outcome)).delivery).to.equal(deliveries.at(-1));
    }
    expect(deliveries[1].remote_state.error).to.include({
      condition: 'test:refused',
      description: 'not wanted',
    });
    expect(deliveries[3].remote_state).to.include({ delivery_failed: true, undeliverable_here: true });
  });

  it('drains, and goes on afterwards', async () => {
    const { sender, receiver } = await link({ credit_window: 0 });
    sender.once('sender_draining', () => {
      for (const body of numbers(3)) sender.send({ body });
      sender.set_drained(true);
    });
    const received = collect(receiver, 'message', 3);
    receiver.add_credit(10);
    receiver.drain_credit();
    await next(receiver, rhea_sends ? 'drain_finished' : 'receiver_drained');
    expect([bodies(await received), receiver.credit]).to.deep.equal([numbers(3), 0]);
    receiver.drain = false;
    receiver.add_credit(1);
    expect(await pass({ sender, receiver }, ['after'])).to.deep.equal(['after']);
  });

  it('passes on the errors that close a link and a connection', async () => {
    const { sender, receiver } = await link();
    const error = { condition: 'test:closed', description: 'enough' };
    sender.close(error);
    await next(receiver, 'receiver_error');
    expect(receiver.error).to.include(error);
    sender.connection.close(error);
    await next(receiver.connection, 'connection_error');
    expect(receiver.connection.error).to.include(error);
  });
}

function logins(role) {
  function log_in(login) {
    const pair = containers(role);
    const mechanisms = pair.server.sasl_server_mechanisms;
    mechanisms.enable_anonymous();
    mechanisms.enable_plain((username, password) => username === 'alice' && password === 'secret');
    return ROLES[role](pair, 'tcp', {}, login);
  }

  for (const [mechanism, login] of [
    ['ANONYMOUS', { username: 'anyone' }],
    ['PLAIN', { username: 'alice', password: 'secret' }],
  ]) {
    it(`logs in with ${mechanism}`, async () => {
      await send_all((await log_in(login)).open_sender('queue'), ['hello']);
    });
  }

  it('fails with a wrong password', async () => {
    const { error } = await next(await log_in({ username: 'alice', password: 'wrong' }), 'connection_error');
    expect(error.condition).to.equal('amqp:unauthorized-access');
  });
}

for (const role of Object.keys(ROLES)) {
  describe(`rhea as ${role}`, () => {
    for (const transport of ['tcp', 'ws']) {
      describe(`sending over ${transport}`, () => exchanges(role, transport, true));
      describe(`receiving over ${transport}`, () => exchanges(role, transport, false));
    }
    describe('with SASL', () => logins(role));
  });
}
