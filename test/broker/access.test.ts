import { expect } from 'chai';
import { sasl } from '../../lib';
import { certificates } from '../support/certificates';
import { next, rejection, test_container } from '../support/events';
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
  expect(await rejection(promise)).to.have.property('condition', 'amqp:unauthorized-access');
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
      await refused(bob.open_receiver(link('open/#')).opened());
      const look_up = bob.open_receiver({ name: 'mine', desired_capabilities: capabilities });
      look_up.local.attach.source = undefined;
      await refused(look_up.opened());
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
  });
});
