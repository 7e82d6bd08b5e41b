import { expect } from 'chai';
import { inspect } from 'node:util';
import { message } from '../../lib';
import { init } from '../sasl/support';
import { certificates } from '../support/certificates';
import { next, rejection, test_container } from '../support/events';
import { AMQP_HEADER, attach_frame, frame, peer_client, SASL_HEADER } from '../support/peer';
import { started } from './support';

const password = 'open sesame';
const ada = { username: 'ada', password };

async function fails(condition, promise) {
  const error = await rejection(promise);
  expect(error).to.have.property('condition', `amqp:${condition}`);
  return error;
}

async function with_ada(options = {}) {
  const context = await started({ users: {} });
  await context.broker.put_user('ada', { password, ...options });
  return context;
}

/** A scripted client that has passed SASL as ada, and has yet to open. */
async function past_sasl(url) {
  const peer = await peer_client(Number(new URL(url).port));
  peer.write(SASL_HEADER, init('PLAIN', `\0ada\0${password}`));
  await peer.skip_to('sasl_outcome', { code: 0 });
  return peer;
}

describe('a user that is put at run time', () => {
  for (const sasl_mechanisms of ['PLAIN', 'SCRAM-SHA-1', 'SCRAM-SHA-256', 'SCRAM-SHA-512']) {
    it(`logs in by ${sasl_mechanisms} with its latest password only`, async () => {
      const { broker, connect } = await with_ada();
      await connect({ ...ada, sasl_mechanisms }).opened();
      await broker.put_user('ada', { password: 'änother' });
      await fails('unauthorized-access', connect({ ...ada, sasl_mechanisms }).opened());
      await connect({ ...ada, password: 'änother', sasl_mechanisms }).opened();
      expect(broker.statistics().connections.map(({ user }) => user)).to.eql(['ada', 'ada']);
    });
  }

  it('logs in by certificate', async function () {
    this.timeout(60_000);
    const { ca, server, client } = certificates();
    const { broker } = await started({ users: {} });
    const url = await broker.listen('amqps://127.0.0.1:0', { ca, ...server });
    await broker.put_user('client', { certificate: true });
    await broker.put_user('client', { send: ['a'] });
    const options = { ca, ...client, enable_sasl_external: true, reconnect: false };
    await test_container().connect(url, options).open_sender('a').opened();
  });

  it('keeps its rights when its password changes, and its password when its rights do', async () => {
    const { broker, connect } = await with_ada({ send: ['a'] });
    await broker.put_user('ada', { password: 'new' });
    expect((await broker.list_users()).items[0]).to.deep.include({ send: ['a'], receive: [] });
    await broker.put_user('ada', { receive: ['b'] });
    const connection = connect({ ...ada, password: 'new' });
    await connection.open_receiver('b').opened();
    await fails('unauthorized-access', connection.open_sender('a').opened());
  });

  it('gains rights without reconnecting', async () => {
    const { broker, connect } = await with_ada({ send: ['a/b'] });
    const connection = await connect(ada).opened();
    await broker.put_user('ada', { send: ['a/#'] });
    await connection.open_sender('a/c').opened();
  });

  it('is closed when it loses a right, and others are not', async () => {
    const { broker, connect } = await with_ada({ send: ['a/#'] });
    await broker.put_user('bob', { password });
    const [connection, bob] = await Promise.all([
      connect(ada).opened(),
      connect({ username: 'bob', password }).opened(),
    ]);
    const closed = next(connection, 'connection_close');
    await broker.put_user('ada', { send: ['a/+'] });
    expect((await closed).error.condition).to.equal('amqp:connection:forced');
    await bob.open_sender('a').opened();
  });

  it('can send no more once it is deleted, even if it ignores the close', async () => {
    const { broker, url, statistics } = await with_ada();
    const peer = await past_sasl(url);
    peer.write(AMQP_HEADER, frame('open', { container_id: 'peer' }));
    peer.begin();
    peer.write(attach_frame({ name: 's', role: false, target: { address: 'q' }, initial_delivery_count: 0 }));
    await peer.skip_to('flow');
    await broker.delete_user('ada');
    expect((await peer.skip_to('close')).error.condition).to.equal('amqp:unauthorized-access');
    peer.transfer(message.encode({ body: 1 }));
    peer.send('close');
    await next(peer.socket, 'close');
    expect(statistics('q').enqueued).to.equal(0);
  });

  it('cannot finish a login that began before it was deleted and made again', async () => {
    const { broker, url } = await with_ada();
    const peer = await past_sasl(url);
    await broker.delete_user('ada');
    await broker.put_user('ada', { password: 'new' });
    peer.write(AMQP_HEADER, frame('open', { container_id: 'peer' }));
    expect((await peer.skip_to('close')).error.condition).to.equal('amqp:unauthorized-access');
  });

  it('leaves the broker closed to all when it is the last to be deleted', async () => {
    const { broker, connect } = await with_ada();
    await broker.delete_user('ada');
    await fails('unauthorized-access', connect(ada).opened());
    await rejection(connect().opened());
  });

  it('is changed in the order of the calls', async () => {
    const { broker } = await started({ users: {} });
    await Promise.all([broker.put_user('ada', { password }), broker.delete_user('ada')]);
    expect((await broker.list_users()).items).to.eql([]);
  });

  it('is refused by a broker that admits everyone, or is closed', async () => {
    const open = await started();
    await fails('not-allowed', open.broker.put_user('ada', { password }));
    const { broker } = await with_ada();
    await broker.close();
    await fails('illegal-state', broker.put_user('bob', { password }));
  });

  it('needs a name, a way to log in, and sound options', async () => {
    const { broker } = await started({ users: {} });
    for (const name of ['', 'a\0b', 7]) await fails('invalid-field', broker.put_user(name, { password }));
    for (const options of [undefined, {}, { password: '' }, { password, send: 'a' }, { pasword: password }])
      expect((await fails('invalid-field', broker.put_user('ada', options))).message).not.to.include(
        password,
      );
    await fails('not-found', broker.delete_user('ada'));
  });

  it('shows no secret when the broker is printed', async () => {
    const { broker, connect } = await with_ada();
    await connect(ada).opened();
    const text = inspect(broker, { depth: 12, showHidden: true, getters: true, maxStringLength: null });
    expect(text).to.include('Users').and.not.include(password).and.not.include('stored_key');
  });
});

describe('list_users', () => {
  it('gives pages in order of name, with rights and no secrets', async () => {
    const { broker } = await started({ users: { 'a/2': { password }, b: { password } } });
    for (const name of ['a/3', 'a/1']) await broker.put_user(name, { password, manage: ['x'] });
    const first = await broker.list_users({ prefix: 'a/', limit: 2 });
    expect(first).to.eql({
      items: [
        { name: 'a/1', origin: 'managed', send: [], receive: [], manage: ['x'], certificate: false },
        { name: 'a/2', origin: 'declared', send: ['#'], receive: ['#'], manage: [], certificate: false },
      ],
      next: 'a/2',
    });
    const last = await broker.list_users({ prefix: 'a/', limit: 1, after: first.next });
    expect([last.items.map(({ name }) => name), last.next]).to.eql([['a/3'], undefined]);
    for (const paging of [{ limit: 0 }, { after: 1 }, 'a'])
      await fails('invalid-field', broker.list_users(paging));
  });
});

describe('authenticate', () => {
  it('admits a client that prefers SCRAM, with rights for that connection alone', async () => {
    const { connect, broker } = await started({
      authenticate: async ({ password }) => ({ send: [password] }),
    });
    const [a, b] = ['a', 'b'].map((password) => connect({ username: 'ada', password }));
    await Promise.all([a.open_sender('a').opened(), b.open_sender('b').opened()]);
    await fails('unauthorized-access', a.open_sender('b').opened());
    await fails('unauthorized-access', a.open_receiver('a').opened());
    expect(broker.statistics().connections.map(({ user }) => user)).to.eql(['ada', 'ada']);
  });

  it('refuses when it gives nothing, and admits no anonymous client', async () => {
    for (const answer of [undefined, null, false]) {
      const { connect } = await started({ authenticate: () => answer });
      await fails('unauthorized-access', connect(ada).opened());
      await rejection(connect().opened());
    }
  });

  it("cannot admit anyone under the name of one of the broker's users", async () => {
    const { connect } = await started({
      users: { ada: { password } },
      authenticate: () => ({ manage: ['#'] }),
    });
    await connect(ada).opened();
    await fails('unauthorized-access', connect({ ...ada, password: 'wrong' }).opened());
  });

  const FAULTS = {
    throws: () => {
      throw new Error('private');
    },
    rejects: () => Promise.reject('private'),
    hangs: () => new Promise(() => {}),
    'returns true': () => true,
    'lists no rights': () => ({ send: undefined }),
    'returns a record of its own': () => ({ send: ['#'], private: 1 }),
  };
  for (const [fault, authenticate] of Object.entries(FAULTS)) {
    it(`refuses the login and tells only the application, when it ${fault}`, async () => {
      const errors = [];
      const on_error = (error) => errors.push(error.cause.message);
      const { connect } = await started({
        authenticate,
        on_error,
        connection_options: { connect_timeout: 2000 },
      });
      expect((await fails('internal-error', connect(ada).opened())).message).not.to.include('private');
      expect(errors).to.have.length(1);
      expect(errors[0]).to.include('authenticate failed');
    });
  }

  it('must be a function', async () => {
    expect((await rejection(started({ authenticate: 'yes' }))).message).to.include('must be a function');
  });
});
