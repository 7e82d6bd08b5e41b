import { expect } from 'chai';
import { mock } from 'node:test';
import { FailoverList } from '../../lib/network/failover_list';
import { LIFECYCLE, stop_clock } from '../reactor/support';
import { certificates } from '../support/certificates';
import { collect, listen, next, record, rejection, test_container } from '../support/events';
import { opened } from '../support/peer';
import { free_port } from '../transport/support';
import { login_server, make_certificates, named, open_at, scripted, url_of } from './support';

const REDIRECT = 'amqp:connection:redirect';
const follow = { follow_redirects: true, reconnect: false };
const redirect = (peer, info) => peer.send('close', { error: { condition: REDIRECT, info } });

/** A server that answers each open with a redirect to what `info` gives for its own port. */
async function redirector(info, options?, server = test_container()) {
  const port = await listen(server, options);
  server.on('connection_open', ({ connection }) =>
    connection.close({ condition: REDIRECT, info: info(port) }),
  );
  return { port, opens: record(server, ['connection_open']) };
}

describe('a redirect', () => {
  before(make_certificates);

  it('is an error unless asked for', async () => {
    const { port } = await redirector(named);
    expect(await rejection(test_container().connect(url_of(port)).closed())).to.include({
      condition: REDIRECT,
    });
  });

  it('is followed with no error, with its hostname and the same credentials, while waits go on', async () => {
    const { server, logins } = login_server();
    const target = await listen(server);
    const { port } = await redirector(() => named(target, { hostname: 'shop' }), {}, login_server().server);
    const connection = test_container().connect({ failover: [url_of(port, 'ada:pw@')], ...follow });
    const events = record(connection, LIFECYCLE);
    const [drop, arrival] = await Promise.all([
      next(connection, 'disconnected'),
      next(server, 'message'),
      connection.open_sender('queue').deliver({ body: 1 }),
    ]);
    expect(events).to.eql(['connection_open', 'disconnected', 'connection_open']);
    expect(drop).to.nested.include({ reconnecting: true, 'error.condition': REDIRECT });
    expect([arrival.connection.hostname, ...logins]).to.eql(['shop', 'ada:pw']);
  });

  it('keeps opened() waiting when the open announces a refusal', async () => {
    const [first, second] = await scripted(2);
    const connection = test_container().connect(url_of(first.port), follow);
    const id = connection.opened().then(() => connection.container_id);
    const properties = { 'amqp:connection-establishment-failed': true };
    redirect(await open_at(first, connection, { properties }), named(second.port));
    await open_at(second, connection, { container_id: 'second' });
    expect(await id).to.equal('second');
  });

  it('may change the scheme and give a path', async () => {
    const server = test_container();
    const target = await listen(server, { transport: 'ws', path: '/amqp' });
    const { port } = await redirector(() => named(target, { scheme: 'ws', path: '/amqp' }));
    test_container().connect(url_of(port), follow).send({ body: 'over ws' });
    expect((await next(server, 'message')).message.body).to.equal('over ws');
  });

  it('ends in its error after ten in a row', async () => {
    const { port, opens } = await redirector(named);
    const connection = test_container().connect(url_of(port), { follow_redirects: true });
    expect(await rejection(connection.closed())).to.include({ condition: REDIRECT });
    expect(opens).to.have.length(11);
  });

  it('is no part of a loop when the connection had lasted', async () => {
    stop_clock('Date');
    const [server] = await scripted(1);
    const connection = test_container().connect(url_of(server.port), follow);
    for (let count = 0; count < 12; count++) {
      const peer = await open_at(server, connection);
      mock.timers.tick(10_000);
      redirect(peer, named(server.port));
      expect(await next(connection, 'disconnected')).to.include({ reconnecting: true });
    }
  });

  it('to a dead server goes back to the first, within reconnect_limit', async () => {
    const dead = await free_port();
    const { port, opens } = await redirector(() => named(dead));
    const connection = test_container().connect(url_of(port), {
      ...follow,
      reconnect: 1,
      reconnect_limit: 2,
    });
    expect((await rejection(connection.closed())).cause.code).to.equal('ECONNREFUSED');
    expect(opens).to.have.length(3);
  });

  it('is forgotten by close()', async () => {
    const [elsewhere] = await scripted(1);
    const { connection, peer, accept } = await opened({ options: follow });
    redirect(peer, named(elsewhere.port));
    await next(connection, 'disconnected');
    connection.close();
    await connection.closed();
    await open_at({ accept }, connection.connect());
    expect(connection.is_open()).to.be.true;
  });

  it('never leads from TLS to cleartext', async () => {
    const { ca, server: identity } = certificates();
    const target = await listen(test_container());
    const { port } = await redirector(() => named(target, { scheme: 'amqp' }), {
      transport: 'tls',
      ...identity,
    });
    const connection = test_container().connect(`amqps://127.0.0.1:${port}`, { ...follow, ca });
    expect(await rejection(connection.closed())).to.include({ condition: REDIRECT });
  });
});

describe("a peer's failover-server-list", () => {
  for (const follow_failover_list of [true, undefined]) {
    it(follow_failover_list ? 'is tried when asked for' : 'is ignored by default', async () => {
      const [first, second] = await scripted(2);
      const connection = test_container().connect(url_of(first.port), { follow_failover_list, reconnect: 1 });
      const opens = collect(connection, 'connection_open', 2);
      const properties = { 'failover-server-list': ['nonsense', named(second.port)] };
      (await open_at(first, connection, { properties })).socket.destroy();
      await open_at(follow_failover_list ? second : first, connection);
      expect((await opens)[1].reconnected).to.be.true;
    });
  }
});

describe('an address that a peer names', () => {
  const new_route = () => new FailoverList(test_container().environment.transports, { host: 'own' }, false);

  function taken(info, from = {}) {
    const route = new_route();
    route.take_redirect(info, from);
    return route.redirect;
  }

  function round(route) {
    const ports = [];
    route.next();
    for (let address; (address = route.next()).host;) ports.push(address.port);
    return ports;
  }

  it('keeps the transport unless it has a scheme', () => {
    for (const transport of ['tcp', 'tls', 'ws', 'wss'])
      expect(taken(named(1), { transport })).to.include({ transport, port: 1 });
    expect(taken({ 'network-host': '::1', scheme: 'amqps' })).to.include({ transport: 'tls', host: '::1' });
  });

  it('never selects a local socket or inproc', () => {
    expect(taken(named(1, { path: '/broker.sock' }), { path: '/own.sock' })).to.include({ path: undefined });
    expect(taken(named(1, { scheme: 'inproc' }))).to.be.undefined;
    expect(taken(named(1), { transport: 'inproc' })).to.be.undefined;
  });

  it("is refused on the application's own socket", () => {
    expect(taken(named(1), { socket: {} })).to.be.undefined;
  });

  it('is refused if it is malformed', () => {
    const hosts = ['', 'a/b', 'ada@a', 'a:1', 7].map((host) => ({ 'network-host': host }));
    const ports = [0, -1, 1.5, 65536, '/broker.sock', [1]].map((port) => named(port));
    const others = [{ hostname: 1 }, { scheme: 'http' }, { scheme: 'ws', path: 1 }].map((more) =>
      named(1, more),
    );
    for (const info of [undefined, 'text', {}, ...hosts, ...ports, ...others])
      expect(taken(info), JSON.stringify(info)).to.be.undefined;
  });

  it('is one of at most 32, which the next list replaces', () => {
    const route = new_route();
    route.take_list(Array(1000).fill(named(1)), {});
    expect(round(route)).to.have.length(32);
    const replaced = new_route();
    for (const list of [[named(1)], [named(2)], undefined]) replaced.take_list(list, {});
    expect(round(replaced)).to.eql([2]);
  });

  it('is dropped from the list if it is cleartext and the connection has TLS', () => {
    const list = [named(1, { scheme: 'amqp' }), named(2, { scheme: 'wss' }), named(3, { scheme: 'ws' })];
    const [direct, later] = [new_route(), new_route()];
    direct.take_list(list, { transport: 'tls' });
    later.take_list(list, {});
    later.take_list(undefined, { transport: 'tls' });
    expect([round(direct), round(later)]).to.eql([[2], [2]]);
  });
});
