import { expect } from 'chai';
import { mock } from 'node:test';
import { inspect } from 'node:util';
import { Backoff } from '../../lib/network/backoff';
import { after_test } from '../support/cleanup';
import { certificates } from '../support/certificates';
import { collect, listen, next, rejection, test_container } from '../support/events';
import { dialled } from '../support/peer';
import { expect_delivery, free_port } from '../transport/support';
import {
  login_server,
  make_certificates,
  offline_container,
  open_at,
  open_times,
  scripted,
  url_of,
} from './support';

/** Where a connection goes until it gives up. */
async function places(...args) {
  const { container, attempts } = offline_container({ reconnect: 0, reconnect_limit: 2 });
  await rejection(container.connect(...args).opened());
  return attempts.map(({ transport, host, port, path }) => [transport, host, port, path].join(' ').trim());
}

function fix_random(value) {
  const { mock: random } = mock.method(Math, 'random', () => value);
  after_test(() => random.restore());
}

describe('a failover list', () => {
  before(make_certificates);

  it('passes over a dead server, and moves links on when a live one drops', async () => {
    const [first] = await scripted(1);
    const server = test_container();
    const failover = [await free_port(), first.port, await listen(server)].map((port) => url_of(port));
    const connection = test_container().connect({ failover, reconnect: 1 });
    const sender = connection.open_sender('queue');
    (await open_at(first, connection)).socket.destroy();
    const [{ message }] = await Promise.all([next(server, 'message'), sender.deliver({ body: 'moved' })]);
    expect(message.body).to.equal('moved');
  });

  it('is taken in turn, round and round', async () => {
    expect(await places({ failover: ['amqp://a', 'amqp://b'] })).to.eql(['tcp a', 'tcp b', 'tcp a']);
  });

  it('comes after a URL, a host or a port', async () => {
    const failover = ['amqp://b'];
    expect(await places('amqp://a', { failover })).to.eql(['tcp a', 'tcp b', 'tcp a']);
    expect(await places({ host: 'a', failover })).to.eql(['a', 'tcp b', 'a']);
    expect(await places({ port: 1, failover })).to.eql(['1', 'tcp b', '1']);
  });

  it('leaks no port, path or transport from one address to another', async () => {
    const failover = ['amqp://b', 'ws://c'];
    const expected = ['wss a 1 /path', 'tcp b', 'ws c'];
    expect(await places('wss://a:1/path', { failover })).to.eql(expected);
    expect(await places({ transport: 'wss', host: 'a', port: 1, path: '/path', failover })).to.eql(expected);
  });

  it('is shuffled once by randomize_failover', async () => {
    fix_random(0);
    const options = { failover: ['amqp://a', 'amqp://b'], randomize_failover: true };
    expect(await places(options)).to.eql(['tcp b', 'tcp a', 'tcp b']);
  });

  it("gives each URL its own credentials, or else the options'", async () => {
    const { server, logins } = login_server();
    const port = await listen(server);
    const failover = [url_of(port), url_of(port, 'c:3@')];
    const options = { failover, username: 'b', token: '2', reconnect: 1 };
    await open_times(test_container().connect(url_of(port, 'a:1@'), options), 3);
    expect(logins).to.eql(['a:1', 'b:2', 'c:3']);
  });

  it('is checked by connect, before any attempt', () => {
    const { container, attempts } = offline_container();
    expect(() => container.connect({ failover: ['amqp://a', 'http://b'] })).to.throw('invalid URL');
    expect(() => container.connect('amqp://a', { failover: 'amqp://b' })).to.throw('an array of URLs');
    expect(() => container.connect(['amqp://a', 'amqp://b'])).to.throw('the failover option');
    expect(() => container.connect({ transport: 'tls', failover: ['amqp://b'] })).to.throw('asks for TLS');
    expect(attempts).to.be.empty;
  });

  it('leaves no password in a TLS socket', async () => {
    const { ca, server: identity } = certificates();
    const { server } = login_server();
    const port = await listen(server, { transport: 'tls', ...identity });
    const connection = test_container().connect({ ca, failover: [`amqps://ada:hunter2@127.0.0.1:${port}`] });
    await expect_delivery(connection, server);
    expect(inspect(connection.socket, { depth: 5 })).to.not.include('hunter2');
  });
});

describe('the delay between attempts', () => {
  function delays(options) {
    const backoff = new Backoff((name) => test_container(options).get_option(name));
    return [1, 2, 3].map(() => backoff.next_delay());
  }

  it('grows by reconnect_exponent', () => {
    expect(delays({ reconnect_exponent: 1.5 })).to.eql([100, 150, 225]);
    expect(() => delays({ reconnect_exponent: 0.5 })).to.throw('reconnect_exponent');
  });

  it('gains jitter, up to max_reconnect_delay', () => {
    fix_random(0.8);
    expect(delays({ reconnect_jitter: 0.5, max_reconnect_delay: 450 })).to.eql([140, 280, 450]);
    expect(delays({ reconnect_jitter: 0.5, reconnect: 10 })).to.eql([14, 14, 14]);
  });

  it('has jitter by default only with a failover list', () => {
    fix_random(0.8);
    expect(delays({})).to.eql([100, 200, 400]);
    expect(delays({ failover: ['amqp://a'] })).to.eql([120, 240, 480]);
  });
});

describe('initial_reconnect_limit', () => {
  it('bounds the attempts before the first open', async () => {
    expect(await places({ host: 'a', initial_reconnect_limit: 0 })).to.have.length(1);
    expect(await places({ host: 'a', initial_reconnect_limit: 4 })).to.have.length(5);
  });

  it('gives way to reconnect_limit after it', async () => {
    const [server] = await scripted(1);
    const options = { reconnect: 1, initial_reconnect_limit: 0, reconnect_limit: 2 };
    const connection = test_container().connect(url_of(server.port), options);
    const peer = await open_at(server, connection);
    server.server.on('connection', (socket) => socket.destroy());
    peer.socket.destroy();
    const drops = await collect(connection, 'disconnected', 3);
    expect(drops.map(({ reconnecting }) => reconnecting)).to.eql([true, true, false]);
  });

  it('does not count an open that announces a refusal', async () => {
    const { connection, peer } = await dialled({ reconnect: 1, initial_reconnect_limit: 0 });
    await peer.answer_open({ properties: { 'amqp:connection-establishment-failed': true } });
    peer.send('close', { error: { condition: 'amqp:connection:forced' } });
    expect(await next(connection, 'disconnected')).to.include({ reconnecting: false });
  });
});

describe('the credentials callback', () => {
  it('gives each attempt a fresh secret, and is told where it goes', async () => {
    const { server, logins } = login_server();
    const port = await listen(server);
    const answers = [{ token: 'one' }, Promise.resolve({ username: 'bob', password: 'two' })];
    const asked = [];
    const credentials = (address) => answers[asked.push(address) - 1];
    await open_times(test_container().connect(url_of(port, 'ada:old@'), { credentials, reconnect: 1 }), 2);
    expect(logins).to.eql(['ada:one', 'bob:two']);
    expect(asked[0]).to.eql({ host: '127.0.0.1', port, transport: 'tcp' });
  });

  it('fails one attempt by throwing or rejecting', async () => {
    const { server, logins } = login_server();
    const error = new Error('no token yet');
    const fail = () => {
      throw error;
    };
    const answers = [fail, async () => fail(), () => ({ username: 'ada', token: 'late' })];
    const credentials = () => answers.shift()();
    const connection = test_container().connect(url_of(await listen(server)), { credentials, reconnect: 1 });
    for (const drop of await collect(connection, 'disconnected', 2))
      expect(drop).to.include({ error, reconnecting: true });
    await connection.opened();
    expect(logins).to.eql(['ada:late']);
  });

  it('is bounded by connect_timeout, and dials nothing when it answers late', async () => {
    const { container, attempts } = offline_container({ reconnect: false, connect_timeout: 1 });
    let answer;
    const connection = container.connect({ credentials: () => new Promise((resolve) => (answer = resolve)) });
    expect((await rejection(connection.opened())).message).to.include('connect_timeout (1 ms)');
    answer({});
    await new Promise(setImmediate);
    expect(attempts).to.be.empty;
  });
});
