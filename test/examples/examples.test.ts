import { expect } from 'chai';
import { embedded_broker } from '../docs/programs';
import { certificates } from '../support/certificates';
import { collect, listen, next, test_container } from '../support/events';
import { node, success } from './program';

const example = (name, ...args) => node(`examples/${name}.mjs`, ...args);

async function serve(options = {}, id = 'server') {
  const server = test_container({ id });
  const port = await listen(server, options);
  return { server, url: `${options.cert ? 'amqps' : 'amqp'}://127.0.0.1:${port}` };
}

/** A server that hands out `bodies` as credit allows, and removes each one that it sends. */
async function serve_queue(bodies, id?) {
  const setup = await serve({}, id);
  setup.server.on('sendable', ({ sender }) => {
    while (bodies.length > 0 && sender.sendable()) sender.send({ body: bodies.shift() });
  });
  return setup;
}

describe('the example', () => {
  it('hello_world sends and receives through its own server', async () => {
    const result = await example('hello_world').ended;
    const [listening] = result.lines;
    expect(listening).to.match(/^listening on amqp:\/\/127\.0\.0\.1:\d+$/);
    expect(result).to.eql(
      success(
        listening,
        'sent: Hello, world!',
        'the server accepted it',
        'received: Hello, world!',
        'closed',
      ),
    );
  });

  it('send sends more than one grant of credit, and counts what was accepted', async () => {
    const { server, url } = await serve({ credit_window: 2 });
    const seen = [];
    server.on('message', ({ message, receiver, delivery }) => {
      if (seen.push(`${receiver.target.address}: ${message.body}`) === 3) delivery.reject();
    });
    expect(await example('send', url, 'jobs', '5').ended).to.eql(success('4 of 5 accepted'));
    expect(seen).to.eql([1, 2, 3, 4, 5].map((n) => `jobs: message ${n}`));
  });

  it('receive accepts as many as it was asked for, and leaves the rest', async () => {
    const queue = ['a', 'b', 'c'];
    const { server, url } = await serve_queue(queue);
    const accepted = collect(server, 'accepted', 2);
    expect(await example('receive', url, 'jobs', '2').ended).to.eql(success('a', 'b'));
    expect((await accepted)[0].sender.source.address).to.equal('jobs');
    expect(queue).to.eql(['c']);
  });

  for (const name of ['send', 'receive']) {
    it(`${name} fails when it loses its connection`, async () => {
      const { server, url } = await serve();
      server.on('connection_open', ({ connection }) => connection.socket.destroy());
      const { code, stderr } = await example(name, url).ended;
      expect(stderr).to.match(/^disconnected:/);
      expect(code).to.equal(1);
    });
  }

  it('direct_server prints what send sends, and refuses other links', async () => {
    const server = example('direct_server', 'amqp://127.0.0.1:0');
    const url = `amqp://127.0.0.1:${(await server.printed(/port (\d+)\n/))[1]}`;
    expect((await example('send', url, 'elsewhere').ended).stderr).to.include('amqp:not-found');
    expect((await example('receive', url).ended).stderr).to.include('amqp:not-allowed');
    expect(await example('send', url, 'examples', '2').ended).to.eql(success('2 of 2 accepted'));
    await server.printed(/\d\nmessage 1\nmessage 2\n$/);
  });

  it('request gets its answers from reply', async () => {
    const { url } = await embedded_broker();
    const reply = example('reply', url);
    await reply.printed(/serving/);
    expect(await example('request', url).ended).to.eql(success('one => ONE', 'two => TWO', 'three => THREE'));
    expect(await reply.interrupt()).to.eql(success('serving requests'));
  });

  it('drain takes batches until one comes short', async () => {
    const { url } = await serve_queue([1, 2, 3, 4, 5, 6, 7]);
    expect(await example('drain', url).ended).to.eql(
      success('batch of 5: 1, 2, 3, 4, 5', 'batch of 2: 6, 7'),
    );
  });

  it('tls verifies the server', async () => {
    const { server: identity, paths } = certificates();
    const { url } = await serve({ transport: 'tls', ...identity });
    expect(await example('tls', url, paths.ca).ended).to.eql(success('connected to localhost over TLSv1.3'));

    const { code, stderr } = await example('tls', url, paths.stranger.cert).ended;
    expect(stderr).to.include('unable to verify');
    expect(code).to.equal(1);
  });

  it('tls logs in with a client certificate', async () => {
    const { ca, server: identity, paths } = certificates();
    const mutual = { ca, requestCert: true, enable_sasl_external: true };
    const { server, url } = await serve({ transport: 'tls', ...identity, ...mutual });
    const opened = next(server, 'connection_open');
    expect(await example('tls', url, paths.ca, paths.client.cert, paths.client.key).ended).to.include({
      code: 0,
    });
    expect((await opened).connection.user).to.equal('client');
  });

  it('sasl admits the right password and refuses a wrong one', async () => {
    const result = await example('sasl').ended;
    const [, refusal] = result.lines;
    expect(refusal).to.match(/^client: amqp:unauthorized-access: .*PLAIN/);
    expect(result).to.eql(success('server: admitted demo', refusal));
  });

  it('websocket sends through an HTTP server', async () => {
    expect(await example('websocket').ended).to.eql(success('received: Hello, WebSocket!', 'accepted'));
  });

  it('reconnect fails over to the next server', async () => {
    const first = await serve_queue(['before'], 'first');
    const second = await serve_queue(['after'], 'second');
    first.server.on('accepted', ({ connection }) => connection.socket.destroy());
    const program = example('reconnect', first.url, second.url);
    await program.printed(/after/);
    expect(await program.interrupt()).to.eql(
      success('connected to first', 'before', 'disconnected', 'reconnected to second', 'after'),
    );
  });

  it('durable_subscription keeps its subscription on Ctrl-C', async () => {
    const { server, url } = await serve_queue(['headline']);
    const detached = next(server, 'sender_close');
    const program = example('durable_subscription', url);
    await program.printed(/headline/);
    expect(await program.interrupt()).to.eql(success('headline'));

    const { connection, sender } = await detached;
    expect([connection.container_id, sender.name]).to.eql(['newsreader', 'headlines']);
    expect(sender.source).to.include({ address: 'news', durable: 2, expiry_policy: 'never' });
    expect(sender.remote.detach.closed).to.not.be.ok;
  });

  it('durable_subscription ends its subscription when told to', async () => {
    const { server, url } = await serve_queue(['unsubscribe']);
    const detached = next(server, 'sender_close');
    expect(await example('durable_subscription', url).ended).to.eql(success('unsubscribe'));
    expect((await detached).sender.remote.detach.closed).to.be.true;
  });

  it('selector asks for its filter', async () => {
    const { server, url } = await serve_queue(['small']);
    server.on('sender_open', ({ sender }) => sender.set_source(sender.source));
    const attached = next(server, 'sender_open');
    const program = example('selector', url, 'parcels', 'weight < 2');
    await program.printed(/small/);
    expect(await program.interrupt()).to.eql(success('small'));

    const { descriptor, value } = (await attached).sender.source.filter['jms-selector'];
    expect([descriptor.value, value]).to.eql([0x468c_00000004, 'weight < 2']);
  });

  it('selector takes nothing from a peer that ignores the filter', async () => {
    const queue = ['anything'];
    const { url } = await serve_queue(queue);
    const stderr = 'the peer does not apply the selector\n';
    expect(await example('selector', url).ended).to.eql({ code: 1, lines: [], stderr });
    expect(queue).to.eql(['anything']);
  });
});
