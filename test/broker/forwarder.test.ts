import { expect } from 'chai';
import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { create_broker } from '../../lib/broker';
import { node, success } from '../examples/program';
import { numbers } from '../interop/traffic';
import { collect, listen, next, test_container } from '../support/events';
import { started } from './support';

/** A broker with one forwarder, whose failures are `failure` events on `reports`. */
async function forwarding(direction, url, options = {}, forwarder = {}) {
  const reports = new EventEmitter();
  const near = await started({
    forwarders: [{ direction, address: 'q', url, options: { initial_reconnect_delay: 5 }, ...forwarder }],
    on_error: (error) => reports.emit('failure', error),
    ...options,
  });
  return { ...near, reports };
}

function send(broker, address, bodies, login?) {
  const sender = broker.connect(login).open_sender(address);
  return Promise.all(bodies.map((body) => sender.deliver({ body })));
}

async function receive(broker, address, count, login?) {
  const contexts = await collect(broker.connect(login).open_receiver(address), 'message', count);
  return contexts.map(({ message }) => message.body);
}

/** A remote server that leaves each message to the test. */
async function scripted(options = {}) {
  const server = test_container({ autoaccept: false });
  return { server, url: `amqp://127.0.0.1:${await listen(server, options)}` };
}

for (const direction of ['out', 'in']) {
  describe(`a forwarder ${direction}`, () => {
    async function pair(source_options = {}, destination_options = {}, forwarder = {}) {
      const is_out = direction === 'out';
      const far = await started(is_out ? destination_options : source_options);
      const near = await forwarding(
        direction,
        far.url,
        is_out ? source_options : destination_options,
        forwarder,
      );
      return { far, near, source: is_out ? near : far, destination: is_out ? far : near };
    }
    const between = (from, to) =>
      direction === 'out' ? { address: from, remote_address: to } : { address: to, remote_address: from };

    it('carries a queue in order', async () => {
      const { source, destination } = await pair();
      await send(source, 'q', numbers(500));
      expect(await receive(destination, 'q', 500)).to.eql(numbers(500));
    });

    it('takes its remote address from the queue or topic of its link', async () => {
      const options = { sender_options: { topic: 'far' }, receiver_options: { queue: 'far' } };
      const far = await started();
      const near = await forwarding(direction, far.url, {}, { options });
      const is_out = direction === 'out';
      const arrivals = await (
        is_out ? far.connect().open_consumer({ topic: 'far' }) : near.connect().open_consumer('q')
      ).opened();
      await (is_out ? send(near, 'q', [1]) : send(far, { queue: 'far' }, [1]));
      expect((await arrivals.receive()).message.body).to.equal(1);
    });

    it('leaves the bytes unchanged', async () => {
      const { source, destination } = await pair();
      const payload = Buffer.from('of a format that no one here knows');
      await source.connect().open_sender('q').deliver(payload, { format: 77 });
      const { delivery } = await destination
        .connect()
        .open_consumer({ source: 'q', decode: 'none' })
        .receive();
      expect([delivery.format, delivery.payload]).to.eql([77, payload]);
    });

    it('carries a named subscription into a topic', async () => {
      const topic = (name) => ({ addresses: { [name]: { type: 'topic', subscriptions: { a: {}, b: {} } } } });
      const { source, destination } = await pair(topic('from'), topic('to'), between('from::a', 'to'));
      await send(source, 'from', numbers(3));
      for (const name of ['to::a', 'to::b']) expect(await receive(destination, name, 3)).to.eql(numbers(3));
      expect(source.statistics('from::b').depth).to.equal(3);
    });

    it('leaves at the source what a full destination has no room for', async () => {
      const { source, destination } = await pair({}, { addresses: { q: { max_messages: 5 } } });
      await send(source, 'q', numbers(500));
      await receive(destination, { source: { address: 'q', distribution_mode: 'copy' } }, 5);
      expect(destination.statistics('q').depth).to.equal(5);
      expect(source.statistics('q').depth).to.be.at.least(495);
      expect(await receive(destination, 'q', 500)).to.eql(numbers(500));
    });

    it('loses nothing when its connection is closed in mid-flow', async () => {
      const { far, source, destination } = await pair({}, { addresses: { q: { max_messages: 5 } } });
      await send(source, 'q', numbers(100));
      const consumer = destination.connect().open_consumer({ source: 'q', credit_window: 1 });
      const seen = new Set();
      for await (const { message } of consumer) {
        if (seen.add(message.body).size === 100) break;
        if (seen.size === 20) far.broker.close_connection(far.broker.statistics().connections[0].id);
      }
      expect([...seen]).to.eql(numbers(100));
    });

    it('needs no local credentials, and is not a listed connection', async () => {
      const far = await started();
      const near = await forwarding(direction, far.url, { users: { ann: { password: 'secret' } } });
      const login = { username: 'ann', password: 'secret' };
      const [source, destination] = direction === 'out' ? [near, far] : [far, near];
      await send(source, 'q', ['hello'], login);
      expect(await receive(destination, 'q', 1, login)).to.eql(['hello']);
      expect(near.broker.statistics().connections.map(({ user }) => user)).to.eql(['ann']);
    });

    it('fails over to the next server', async () => {
      const [one, two] = [await started(), await started()];
      const near = await forwarding(direction, [one.url, two.url]);
      for (const far of [one, two]) {
        const [source, destination] = direction === 'out' ? [near, far] : [far, near];
        const consumer = destination.connect().open_consumer('q');
        await send(source, 'q', [far.url]);
        for await (const { message } of consumer) if (message.body === far.url) break;
        expect(far.statistics('q').enqueued).to.be.at.least(1);
        await far.broker.close();
      }
    });

    it('reports a refused link, and tries again', async () => {
      const far = await started({ auto_create: false });
      const { reports } = await forwarding(direction, far.url);
      const errors = await collect(reports, 'failure', 2);
      expect(errors.map(({ condition }) => condition)).to.eql(['amqp:not-found', 'amqp:not-found']);
    });
  });
}

describe('a forwarder', () => {
  const dead_letters = { addresses: { q: { dead_letter_address: 'dead', max_attempts: 1 } } };

  it('settles only after the far side has, and passes a rejection on', async () => {
    const { server, url } = await scripted();
    const near = await forwarding('out', url, dead_letters);
    const [[good, bad]] = await Promise.all([
      collect(server, 'message', 2),
      send(near, 'q', ['good', 'bad']),
    ]);
    expect(near.statistics('q')).to.include({ depth: 2, accepted: 0 });
    good.delivery.accept();
    bad.delivery.reject({ condition: 'amqp:not-allowed', description: 'no' });
    const [error, dead] = await Promise.all([next(near.reports, 'failure'), receive(near, 'dead', 1)]);
    expect([error.message, dead]).to.eql(['the forwarder out of q: a message was rejected: no', ['bad']]);
    expect(near.statistics('q')).to.include({ depth: 0, accepted: 1 });
  });

  const limit = { max_message_size: 100 };
  for (const [whose, connection_options, options] of [
    ['the far side', limit, {}],
    ['its own options', {}, limit],
  ]) {
    it(`rejects a message that is too large for ${whose}, and goes on`, async () => {
      const far = await started({ connection_options });
      const near = await forwarding('out', far.url, dead_letters, { options });
      await send(near, 'q', ['x'.repeat(200), 'small']);
      expect(await receive(far, 'q', 1)).to.eql(['small']);
      expect(await receive(near, 'dead', 1)).to.eql(['x'.repeat(200)]);
    });
  }

  it('releases what it must refuse, if the remote source lists no rejected', async () => {
    const { server, url } = await scripted();
    server.on('sender_open', ({ sender }) => {
      sender.set_source({ address: 'q', outcomes: ['amqp:accepted:list', 'amqp:released:list'] });
    });
    await forwarding('in', url);
    const { sender } = await next(server, 'sendable');
    const outcome = await sender.send(Buffer.alloc(0), undefined, 0).outcome();
    expect(outcome.constructor.composite_type).to.equal('released');
  });

  it('shares a queue with another, without stealing its link', async () => {
    const [one, two] = [await started(), await started()];
    const forwarders = [one, two].map(({ url }) => ({ direction: 'out', address: 'q', url }));
    const near = await started({ forwarders });
    const consumers = [one, two].map((far) => far.connect().open_consumer('q'));
    do await send(near, 'q', ['are you there?']);
    while (consumers.some(({ queued }) => queued === 0));
    expect(near.statistics('q').consumers).to.equal(2);
  });

  it('holds a released message before it offers it again', async () => {
    const { server, url } = await scripted();
    const near = await forwarding('out', url);
    server.once('message', ({ delivery }) => {
      delivery.release();
      server.once('message', ({ delivery }) => delivery.accept());
      void send(near, 'q', ['later']);
    });
    const [arrivals] = await Promise.all([collect(server, 'message', 3), send(near, 'q', ['released'])]);
    expect(arrivals.map(({ message }) => message.body)).to.eql(['released', 'later', 'released']);
  });

  for (const [what, end] of Object.entries({
    'a closed link': ({ receiver }) => receiver.close(),
    'an ended session': ({ session }) => session.close({ condition: 'amqp:internal-error' }),
    'a closed connection': ({ connection }) => connection.close(),
    'a lost connection': ({ connection }) => connection.socket.destroy(),
  })) {
    it(`sends again after ${what}, in order and with no attempt counted`, async () => {
      const { server, url } = await scripted();
      const near = await forwarding('out', url, dead_letters);
      const [first] = await Promise.all([collect(server, 'message', 3), send(near, 'q', numbers(3))]);
      end(first[0]);
      const again = await collect(server, 'message', 3);
      expect(again.map(({ message }) => message.body)).to.eql(numbers(3));
      expect(near.statistics('q')).to.include({ depth: 3, dead: 0 });
    });
  }

  it('passes over a server that refuses its link', async () => {
    const [refusing, far] = [await started({ auto_create: false }), await started()];
    await send(await forwarding('out', [refusing.url, far.url]), 'q', ['hello']);
    expect(await receive(far, 'q', 1)).to.eql(['hello']);
  });

  it('goes on after failed logins, and reports them with no secret', async () => {
    const far = await started({ users: { ann: { password: 'right' } } });
    let password = 'wrong-secret';
    const options = { initial_reconnect_delay: 5, credentials: () => ({ password }) };
    const near = await forwarding('out', far.url.replace('//', '//ann:url-secret@'), {}, { options });
    const errors = await collect(near.reports, 'failure', 2);
    expect(errors[1].condition).to.equal('amqp:unauthorized-access');
    expect(inspect(errors, { showHidden: true, depth: null })).to.not.include('-secret');
    password = 'right';
    await send(near, 'q', ['hello']);
    expect(await receive(far, 'q', 1, { username: 'ann', password })).to.eql(['hello']);
  });

  for (const [id, kept] of [
    ['edge', 1],
    [undefined, 0],
  ]) {
    it(`${kept ? 'keeps' : 'removes'} its remote subscription if its broker has ${kept ? 'an' : 'no'} id`, async () => {
      const far = await started({ addresses: { q: { type: 'topic' } } });
      const near = await forwarding('in', far.url, { id });
      const consumer = near.connect().open_consumer('q');
      do await send(far, 'q', ['are you there?']);
      while (!consumer.try_receive());
      await near.broker.close();
      expect(far.broker.statistics().addresses.filter(({ type }) => type === 'subscription')).to.have.length(
        kept,
      );
    });
  }

  it('is refused by create_broker if its URL or address is wrong', () => {
    const addresses = { q: {}, news: { type: 'topic' } };
    for (const [wrong, problem] of [
      [{ url: 'http://ann:secret@127.0.0.1' }, /^the forwarder out of q: invalid URL(?!.*secret)/],
      [{ url: ['inproc://none', 'nonsense'] }, /invalid URL/],
      [{ options: { credit_window: -1 } }, /credit_window/],
      [{ options: { credit_window: 0 } }, /credit_window/],
      [{ address: 'news' }, /must be a queue or a named subscription/],
      [{ address: 'news::missing' }, /must be declared/],
      [{ address: 'missing' }, /missing/],
      [{ address: 'news/#', direction: 'in' }, /no wildcard/],
    ]) {
      const forwarders = [{ direction: 'out', address: 'q', url: 'inproc://none', ...wrong }];
      expect(() => create_broker({ addresses, auto_create: false, forwarders })).to.throw(TypeError, problem);
    }
  });

  it('lets the process exit when its broker closes, connected or not', async () => {
    const { url } = await scripted();
    const program = `
      const forwarders = ['${url}', 'inproc://none'].map((url) => ({ direction: 'out', address: 'q', url }));
      let failures = 0;
      const on_error = () => ++failures === 2 && broker.close().then(() => console.log('closed'));
      const broker = require('./lib/broker').create_broker({ forwarders, on_error });`;
    expect(await node('--import=tsx', '--eval', program).ended).to.eql(success('closed'));
  });
});
