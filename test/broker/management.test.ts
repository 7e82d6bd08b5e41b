import { expect } from 'chai';
import { with_store } from '../store/support';
import { next, rejection } from '../support/events';
import { listing, started } from './support';

async function manager(connection) {
  const replies = await connection.open_consumer({ source: { dynamic: true } }).opened();
  const sender = connection.open_sender('$management');
  return async (subject, body?, more?) => {
    await sender.deliver({ subject, body, message_id: 'id', reply_to: replies.source.address, ...more });
    const { message, delivery } = await replies.receive();
    delivery.accept();
    expect(message.correlation_id).to.equal('id');
    return message.body;
  };
}

async function fill(connection, address, count) {
  const sender = connection.open_sender(address);
  for (let body = 0; body < count; body++) await sender.deliver({ body });
}

const condition = async (promise) => (await rejection(promise)).condition;

describe("a broker's statistics", () => {
  it('count the messages and links of a queue, and purge spares those with a consumer', async () => {
    const { broker, connect, statistics } = await started();
    const connection = connect({ container_id: 'me' });
    await fill(connection, 'q', 3);
    const receiver = connection.open_receiver({ source: 'q', credit_window: 0, autoaccept: false });
    receiver.add_credit(1);
    await next(receiver, 'message');
    expect(statistics('q')).to.include({
      type: 'queue',
      depth: 3,
      unsettled: 1,
      producers: 1,
      consumers: 1,
      enqueued: 3,
      delivered: 1,
    });
    expect(broker.statistics().bytes).to.equal(statistics('q').bytes).and.be.above(0);
    expect(broker.statistics().connections[0]).to.include({
      container_id: 'me',
      links: 2,
      peer: `127.0.0.1:${connection.socket.localPort}`,
    });
    expect(broker.purge('q')).to.equal(2);
    expect(statistics('q')).to.include({ depth: 1, discarded: 2 });
    expect(() => broker.purge('unknown')).to.throw('there is no address unknown');
  });

  it("list a topic's messages under its subscriptions", async () => {
    const { broker, connect, statistics } = await started({
      addresses: { t: { type: 'topic', subscriptions: { s: {} } } },
    });
    await fill(connect(), 't', 2);
    expect(statistics('t')).to.include({ depth: 0, enqueued: 2 });
    expect(statistics('t::s')).to.include({ type: 'subscription', depth: 2 });
    expect(broker.purge('t::s')).to.equal(2);
  });
});

describe('the management address', () => {
  it('reports, purges and closes a connection', async () => {
    const { broker, connect } = await started();
    const other = connect({ container_id: 'other' });
    await fill(other, 'q', 2);
    const ask = await manager(connect());
    const { addresses, connections } = await ask('statistics');
    expect(addresses.find(({ name }) => name === 'q')).to.include({ depth: 2 });
    expect(await ask('purge', { address: 'q' })).to.eql({ purged: 2 });
    const closed = condition(other.closed());
    const { id } = connections.find(({ container_id }) => container_id === 'other');
    expect(await ask('close_connection', { id })).to.eql({ closed: true });
    expect(await closed).to.equal('amqp:connection:forced');
    expect(broker.close_connection('unknown')).to.equal(false);
  });

  it('is in reach when the broker is full', async () => {
    const { connect } = await started({ max_bytes: 1000 });
    await connect()
      .open_sender('q')
      .deliver({ body: 'x'.repeat(2000) });
    const ask = await manager(connect());
    expect(await ask('purge', { address: 'q' })).to.eql({ purged: 1 });
  });

  it('rejects a bad request with the reason', async () => {
    const ask = await manager((await started({ addresses: { q: {} } })).connect());
    expect(await condition(ask('restart'))).to.equal('amqp:not-implemented');
    for (const body of [null, 'q', { address: 1 }])
      expect(await condition(ask('purge', body))).to.equal('amqp:invalid-field');
    expect(await condition(ask('purge', { address: 'unknown' }))).to.equal('amqp:not-found');
    expect(await condition(ask('statistics', null, { reply_to: 'q' }))).to.equal('amqp:not-allowed');
  });

  it('keeps a manager to the addresses that are theirs', async () => {
    const users = { ada: { password: 'x', manage: ['mine/#'] } };
    const { connect } = await started({ users, addresses: { 'mine/q': {}, q: {} } });
    const ask = await manager(connect({ username: 'ada', password: 'x' }));
    const { addresses, connections } = await ask('statistics');
    expect([addresses.map(({ name }) => name), connections]).to.eql([['mine/q'], []]);
    expect(await ask('purge', { address: 'mine/q' })).to.eql({ purged: 0 });
    expect(await condition(ask('purge', { address: 'q' }))).to.equal('amqp:unauthorized-access');
    expect(await condition(ask('close_connection', { id: 'any' }))).to.equal('amqp:unauthorized-access');
  });
});

describe('a manager of one pattern', () => {
  async function limited(options = {}) {
    const users = { ada: { password: 'x', manage: ['mine/#', 'top'], send: ['mine/#', 'top/#'] } };
    const setup = await started({ users, ...options });
    const client = setup.connect({ username: 'ada', password: 'x' });
    return { ...setup, client, ask: await manager(client) };
  }

  it('puts, lists and deletes within it', async () => {
    const { ask } = await limited({ addresses: { a: {}, z: {} } });
    expect(await ask('put_address', { address: 'mine/q', options: { expiry_address: 'mine/old' } })).to.eql(
      {},
    );
    const first = await ask('list_addresses', { limit: 1 });
    const second = await ask('list_addresses', { limit: 1, after: first.next });
    expect([first.items[0].name, second.items[0].options, second.next ?? null]).to.eql([
      'mine/old',
      { type: 'queue', expiry_address: 'mine/old' },
      null,
    ]);
    await ask('delete_address', { address: 'mine/q' });
    expect((await ask('list_addresses')).items).to.have.length(1);
    expect(await condition(ask('delete_address', { address: 'mine/q' }))).to.equal('amqp:not-found');
  });

  it('can neither touch nor make anything outside it', async () => {
    const { broker, client, ask } = await limited({
      addresses: { q: {}, 'mine/t': { type: 'topic', max_attempts: 1, dead_letter_address: 'mine/dead' } },
    });
    await client.open_sender({ target: { address: 'top/below', capabilities: ['topic'] } }).opened();
    await broker.put_address('mine/t::s', { max_attempts: 2 });
    const before = await listing(broker);
    for (const [subject, body] of [
      ...['put_address', 'delete_address', 'move_back'].map((subject) => [subject, { address: 'q' }]),
      ['delete_address', { address: 'unknown' }],
      ['put_address', { address: 'mine/q', options: { dead_letter_address: 'q' } }],
      ['put_address', { address: 'mine/q', options: { expiry_address: 'new' } }],
      ['put_address', { address: 'mine/q', options: { max_attempts: 1 } }],
      ['put_address', { address: 'mine/t::s', options: { expiry_address: 'q' } }],
      ['put_address', { address: 'mine/t', options: { subscriptions: { s: { expiry_address: 'q' } } } }],
      // Without its topic's dead-letter queue, the subscription would use `dead-letter`.
      ['put_address', { address: 'mine/t', options: {} }],
      ['put_address', { address: 'top', options: { type: 'topic', max_ttl: 1 } }],
      ['list_users', {}],
      ['put_user', { user: 'ada', options: { manage: ['#'] } }],
      ['delete_user', { user: 'ada' }],
    ]) {
      expect(await condition(ask(subject, body)), JSON.stringify(body)).to.equal('amqp:unauthorized-access');
    }
    expect(await listing(broker)).to.eql(before);
  });

  it('may keep a dead-letter queue that another has chosen', async () => {
    const { broker, ask } = await limited({
      defaults: { expiry_address: 'old' },
      addresses: { 'mine/q': { dead_letter_address: 'dead' } },
    });
    await ask('put_address', {
      address: 'mine/q',
      options: { dead_letter_address: 'dead', max_attempts: 3 },
    });
    expect((await listing(broker))['mine/q'][1]).to.include({ max_attempts: 3 });
  });

  it('moves back no message to an origin outside it', async () => {
    const { client, ask, statistics } = await limited({ addresses: { q: {}, 'mine/q': {} } });
    const sender = client.open_sender('mine/dead');
    for (const origin of ['q', 'mine/q'])
      await sender.deliver({ body: 1, message_annotations: { 'x-opt-original-address': origin } });
    expect(await ask('move_back', { address: 'mine/dead' })).to.eql({ moved: 1 });
    expect(['q', 'mine/q', 'mine/dead'].map((name) => statistics(name).depth)).to.eql([0, 1, 1]);
  });
});

describe('a manager of everything', () => {
  it('puts, lists and deletes users', async () => {
    const { connect } = await started({ users: { root: { password: 'x', manage: ['#'] } } });
    const ask = await manager(connect({ username: 'root', password: 'x' }));
    await ask('put_user', { user: 'shop', options: { password: 'secret', send: ['q'] } });
    await fill(
      connect({ username: 'shop', password: 'secret' }).on('connection_error', () => {}),
      'q',
      1,
    );
    expect((await ask('list_users', { prefix: 's' })).items[0]).to.deep.include({
      name: 'shop',
      send: ['q'],
    });
    await ask('delete_user', { user: 'shop' });
    expect((await ask('list_users')).items).to.have.length(1);
  });
});

describe("the limits of a broker's management", () => {
  it('count the replies that are still to come', async () => {
    const { broker, client } = await with_store();
    broker.directory.storage.journal.after_sync = () => {};
    const { source } = await client.open_consumer({ source: { dynamic: true } }).opened();
    const sender = client.open_sender('$management');
    const request = { subject: 'put_address', body: { address: 'q' }, reply_to: source.address };
    for (let n = 0; n < 16; n++) sender.deliver(request).catch(() => {});
    expect(await condition(sender.deliver(request))).to.equal('amqp:resource-limit-exceeded');
  });

  it('refuse a large request', async () => {
    const sender = (await started()).connect().open_sender('$management');
    const error = await rejection(sender.deliver({ subject: 'statistics', body: 'x'.repeat(70_000) }));
    expect(error.condition).to.equal('amqp:invalid-field');
  });

  it('refuse a request once 16 replies are unread', async () => {
    const client = (await started()).connect();
    const { source } = await client.open_receiver({ source: { dynamic: true }, credit_window: 0 }).opened();
    const sender = client.open_sender('$management');
    const request = () => sender.deliver({ subject: 'statistics', reply_to: source.address });
    await Promise.all(Array.from({ length: 16 }, request));
    expect((await rejection(request())).condition).to.equal('amqp:resource-limit-exceeded');
  });
});
