import { expect } from 'chai';
import { sasl } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { certificates } from '../support/certificates';
import { next, rejection, test_container } from '../support/events';
import { AMQP_HEADER, attach_frame, frame, peer_client, SASL_HEADER } from '../support/peer';
import { init } from '../sasl/support';
import { started } from './support';

const password = 'secret';
const users = {
  ada: { password },
  bob: { password, send: ['open/#'], receive: ['open/#', 'feed/+', 'news::audit'] },
  reader: { password, receive: ['open/#'] },
};
const addresses = { vault: {}, news: { type: 'topic', subscriptions: { audit: {}, billing: {} } } };

async function guarded(options?) {
  const context = await started({ users, addresses, ...options });
  return { ...context, as: (username, more?) => context.connect({ username, password, ...more }) };
}

async function refused(promise) {
  const error = await rejection(promise);
  expect(error).to.have.property('condition', 'amqp:unauthorized-access');
  return error;
}

describe('logging in to a broker', () => {
  before(function () {
    this.timeout(60_000);
    certificates();
  });

  for (const sasl_mechanisms of ['PLAIN', 'SCRAM-SHA-1', 'SCRAM-SHA-256', 'SCRAM-SHA-512']) {
    it(`takes the right password only, by ${sasl_mechanisms}`, async () => {
      const { as, broker } = await guarded();
      await refused(as('ada', { sasl_mechanisms, password: 'wrong' }).opened());
      await refused(as('constructor', { sasl_mechanisms }).opened());
      await as('ada', { sasl_mechanisms }).opened();
      expect(broker.statistics().connections.map(({ user }) => user)).to.eql(['ada']);
    });
  }

  it('takes no empty password, even for a user who has none', async () => {
    const { connect } = await guarded({ users: { ...users, client: { certificate: true } } });
    for (const name of ['ada', 'client', 'nobody']) {
      const sasl_mechanisms = sasl.client_mechanisms();
      sasl_mechanisms.PLAIN = () => ({ start: () => `\0${name}\0` });
      await refused(connect({ sasl_mechanisms }).opened());
    }
  });

  it('cannot be skipped, or done anonymously, whatever the connection options', async () => {
    for (const options of [{}, { users: {} }, { connection_options: { require_sasl: false } }]) {
      const { connect, broker } = await guarded(options);
      await rejection(connect().opened());
      await rejection(connect({ username: 'ada' }).opened());
      expect(broker.statistics().connections).to.eql([]);
    }
  });

  it('gives anonymous clients their own rights, whatever name they give', async () => {
    const { connect } = await guarded({ anonymous: { send: ['open/#'] } });
    for (const connection of [connect(), connect({ username: 'ada' })]) {
      await connection.open_sender('open/a').opened();
      await refused(connection.open_sender('vault').opened());
    }
  });

  it('cannot be skipped over WebSocket or in process', async () => {
    const { broker, url } = await guarded();
    for (const other of [url.replace('amqp', 'ws'), await broker.listen('inproc://guarded')]) {
      const connect = (options?) =>
        test_container()
          .connect(other, { reconnect: false, ...options })
          .opened();
      expect((await rejection(connect())).message).to.include('SASL');
      await refused(connect({ username: 'ada', password: 'wrong' }));
    }
  });

  it('is not offered in the clear to one who gave TLS options', async () => {
    const { broker } = await guarded();
    const { ca, server } = certificates();
    for (const url of ['amqp://127.0.0.1:0', 'ws://127.0.0.1:0', 'inproc://clear']) {
      for (const options of [server, { ca }])
        expect((await rejection(broker.listen(url, options))).message).to.include('needs an amqps://');
    }
  });

  it('takes any password when there are no users', async () => {
    const { connect } = await started();
    await connect({ username: 'guest', password }).open_sender('q').deliver({ body: 1 });
  });

  for (const scheme of ['amqps', 'wss']) {
    describe(`by certificate, over ${scheme}`, () => {
      async function log_in(identity, users) {
        const { ca, server, [identity]: own } = certificates();
        const { broker } = await started({ users });
        const url = await broker.listen(`${scheme}://127.0.0.1:0`, { ca, ...server });
        await test_container()
          .connect(url, { ca, ...own, enable_sasl_external: true, reconnect: false })
          .opened();
        return broker.statistics().connections[0].user;
      }

      it('admits a verified one', async () =>
        expect(await log_in('client', { client: { certificate: true } })).to.equal('client'));
      it('refuses an unverified one', () => refused(log_in('stranger', { stranger: { certificate: true } })));
      it('refuses that of a user with only a password', () =>
        refused(log_in('client', { client: { password } })));
      it('refuses that of no user', () => refused(log_in('client', users)));
    });
  }
});

describe("a user's rights", () => {
  it('admit links by pattern, and make no address for those they refuse', async () => {
    const { as, statistics } = await guarded();
    const bob = as('bob');
    await bob.open_sender('open/a/b').deliver({ body: 1 });
    await bob.open_consumer('open/a/b').receive();
    for (const name of ['vault', 'open', 'opener/a']) {
      await refused(bob.open_sender(name).opened());
      await refused(bob.open_receiver(name).opened());
    }
    expect(statistics('opener/a')).to.equal(undefined);
  });

  it('hold through the anonymous relay and in transactions', async () => {
    const { as, statistics } = await guarded();
    const bob = as('bob');
    const relay = bob.open_sender({ target: {} });
    await relay.deliver({ to: 'open/a' });
    await refused(relay.deliver({ to: 'vault' }));
    const transaction = await bob.begin_transaction();
    await refused(transaction.send(relay, { to: 'vault' }));
    await Promise.allSettled([transaction.commit()]);
    expect(statistics('vault').enqueued).to.equal(0);
  });

  it('hold against frames that are pipelined behind a refused attach', async () => {
    const { as, url, statistics } = await guarded();
    await as('ada').open_sender('vault').deliver({ body: 'kept' });
    const peer = await peer_client(Number(new URL(url).port));
    peer.write(
      SASL_HEADER,
      init('PLAIN', `\0bob\0${password}`),
      AMQP_HEADER,
      frame('open', { container_id: 'peer' }),
    );
    peer.begin();
    peer.write(
      attach_frame({ target: { address: 'vault' } }),
      peer.transfer_frame({ body: 'forced' }, { settled: true }),
      attach_frame({ handle: 1, role: true, source: { address: 'vault' } }),
      peer.flow_frame({ handle: 1, link_credit: 10 }),
    );
    for (const handle of [0, 1])
      await peer.skip_to('detach', { handle, 'error.condition': 'amqp:unauthorized-access' });
    expect(statistics('vault')).to.include({ enqueued: 1, delivered: 0 });
  });

  it("go by a link's target, whatever a message's to says", async () => {
    const { as, statistics } = await guarded();
    await as('bob').open_sender('open/a').deliver({ to: 'vault' });
    expect([statistics('open/a').enqueued, statistics('vault').enqueued]).to.eql([1, 0]);
  });

  it('keep a transaction from another connection that knows its id', async () => {
    const { as, statistics } = await guarded();
    const ada = as('ada');
    const transaction = await ada.begin_transaction();
    await transaction.send(ada.open_sender('vault'), { body: 1 });
    const control = as('bob').open_sender({ target: definitions.coordinator.create() });
    const body = definitions.discharge.create({ txn_id: transaction.id });
    expect((await rejection(control.deliver({ body }))).condition).to.equal('amqp:transaction:unknown-id');
    expect(statistics('vault').enqueued).to.equal(0);
  });

  it('show no queue or dynamic address through a wildcard', async () => {
    const ada = (await guarded()).as('ada');
    const all = await ada.open_consumer('#').opened();
    const { address } = (await ada.open_receiver({ source: { dynamic: true } }).opened()).source;
    for (const to of ['vault', address, 'news']) await ada.open_sender(to).deliver({ body: to });
    expect((await all.receive()).message.body).to.equal('news');
  });

  it('must cover all that a wildcard matches', async () => {
    const bob = (await guarded()).as('bob');
    for (const name of ['open/#', 'open/+/a', 'feed/+']) await bob.open_receiver(name).opened();
    for (const name of ['#', '+/a', 'feed/#', '#::open/a']) await refused(bob.open_receiver(name).opened());
  });

  it('may name one subscription of a topic', async () => {
    const bob = (await guarded()).as('bob');
    await bob.open_receiver('news::audit').opened();
    for (const name of ['news', 'news::billing', 'news::new', 'news::open/a'])
      await refused(bob.open_receiver(name).opened());
  });

  for (const capabilities of [[], ['shared'], ['shared', 'global']]) {
    it(`guard a ${[...capabilities, 'durable'].join(' ')} subscription from a client with its container id`, async () => {
      const { as, broker } = await guarded();
      const link = (address) => ({ name: 'mine', source: { address, durable: 2, capabilities } });
      const [ada, bob] = ['ada', 'bob'].map((name) => as(name, { container_id: 'same' }));
      const receiver = await ada.open_receiver(link('news')).opened();
      receiver.detach();
      await next(receiver, 'receiver_close');
      await ada.open_sender('news').deliver({ body: 'kept' });

      await refused(bob.open_receiver(link('news')).opened());
      expect((await refused(bob.open_receiver(link('open/#')).opened())).message).to.not.include('news');
      const look_up = bob.open_receiver({ name: 'mine', desired_capabilities: capabilities });
      look_up.local.attach.source = undefined;
      expect((await refused(look_up.opened())).message).to.not.include('news');
      const { name } = broker.statistics().addresses.find(({ name }) => name.startsWith('news::$'));
      await refused(bob.open_receiver(name).opened());
      expect((await ada.open_consumer(link('news')).receive()).message.body).to.equal('kept');
    });
  }

  it("let no one read another's dynamic address, and only some write to it", async () => {
    const { as } = await guarded();
    const { address } = (
      await as('reader')
        .open_receiver({ source: { dynamic: true } })
        .opened()
    ).source;
    await refused(as('ada').open_receiver(address).opened());
    await refused(as('bob').open_sender(address).opened());
    await as('ada').open_sender(address).deliver({ body: 1 });
  });

  it('let a user who may not send put nothing in through a dynamic address', async () => {
    const reader = (await guarded()).as('reader');
    const { address } = (await reader.open_receiver({ source: { dynamic: true } }).opened()).source;
    await refused(reader.open_sender(address).opened());
    await refused(reader.open_sender({ target: { dynamic: true } }).opened());
  });

  it('include management only if they say so', async () => {
    const ada = (await guarded()).as('ada');
    const request = { to: '$management', subject: 'purge', body: { address: 'vault' } };
    await refused(ada.open_sender('$management').deliver(request));
    await refused(ada.open_sender({ target: {} }).deliver(request));
    const transaction = await ada.begin_transaction();
    const in_transaction = await rejection(transaction.send(ada.open_sender('$management'), request));
    expect(in_transaction.condition).to.equal('amqp:not-allowed');
    expect((await rejection(ada.open_receiver('$management').opened())).condition).to.equal('amqp:not-found');
  });
});
