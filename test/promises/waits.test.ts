import { expect } from 'chai';
import { getEventListeners } from 'node:events';
import { mock } from 'node:test';
import { AbortError, ConnectionError, TimeoutError } from '../../lib';
import { run } from '../reactor/support';
import { after_test } from '../support/cleanup';
import { next, rejection, test_container } from '../support/events';
import { bodies, with_sender } from '../support/peer';
import { is_pending, with_consumer } from './support';

const WAITS = {
  opened: ({ connection }, options) => connection.create_session().opened(options),
  closed: ({ consumer }, options) => consumer.closed(options),
  receive: ({ consumer }, options) => consumer.receive(options),
  drain: ({ consumer }, options) => consumer.drain(options),
  deliver: ({ sender }, options) => sender.deliver({}, options),
  outcome: ({ sender }, options) => sender.send({}).outcome(options),
};

for (const [name, wait] of Object.entries(WAITS)) {
  describe(`a wait in ${name}`, () => {
    /** Begins the wait, ends it with `end`, and checks that it left nothing behind. */
    async function ended(timeout, end) {
      const setup = await with_consumer();
      const sender = setup.connection.open_sender('queue');
      const controller = new AbortController();
      const [set, clear] = ['setTimeout', 'clearTimeout'].map((name) => mock.method(globalThis, name).mock);
      after_test(() => mock.reset());
      const result = wait({ ...setup, sender }, { timeout, signal: controller.signal }).catch(
        (error) => error,
      );
      expect(set.calls).to.have.length(1);
      end(controller, setup);
      await result;
      expect(clear.calls.map((call) => call.arguments[0])).to.include(set.calls[0].result);
      expect(getEventListeners(controller.signal, 'abort')).to.eql([]);
      expect(setup.consumer.eventNames().concat(sender.eventNames())).to.eql([]);
      return result;
    }

    it('leaves nothing behind a timeout', async () => {
      const result = await ended(1, () => {});
      if (name === 'receive') expect(result).to.equal(undefined);
      else expect(result).to.be.instanceOf(TimeoutError);
    });

    it('leaves nothing behind an abort', async () => {
      const error = await ended(60_000, (controller) => controller.abort('enough'));
      expect(error).to.be.instanceOf(AbortError).and.include({ cause: 'enough' });
    });

    it('leaves nothing behind the end of its connection', async () => {
      expect(await ended(60_000, (_, { peer }) => peer.socket.destroy())).to.be.instanceOf(ConnectionError);
    });
  });
}

describe('a wait', () => {
  it('does nothing with options that are wrong, or a signal that is aborted', async () => {
    const { sender, peer } = await with_sender();
    const cases = [
      ...[-1, NaN, '5', null].map((timeout) => [{ timeout }, RangeError]),
      ...[0, 1000, { signal: new AbortController() }].map((options) => [options, TypeError]),
      [{ signal: AbortSignal.abort() }, AbortError],
    ];
    for (const [options, type] of cases) {
      expect(await rejection(sender.deliver({}, options))).to.be.instanceOf(type);
    }
    expect(await bodies(peer)).to.eql([]);
  });

  it('takes a timeout too long for a timer as no limit', async () => {
    const { consumer } = await with_consumer();
    const waits = [Infinity, 2 ** 31].map((timeout) => consumer.receive({ timeout }).catch(() => {}));
    await consumer.receive({ timeout: 2 });
    expect(await is_pending(Promise.race(waits))).to.equal(true);
  });

  it('says in its timeout why the connection is down', async () => {
    const connection = test_container().connect('inproc://nothing', { reconnect: 60_000 });
    const { error } = await next(connection, 'disconnected');
    const timeout = await rejection(connection.opened({ timeout: 1 }));
    expect(timeout.message).to.match(/^timed out after 1 ms waiting for an open/);
    expect(timeout.message).to.include(error.message);
    expect(timeout.cause).to.be.instanceOf(ConnectionError);
  });
});

describe('a program', function () {
  this.timeout(60_000);

  /** Runs against a server that does to each link what its address says. */
  const against_server = (program) =>
    run(`
      const server = container.create_container();
      const obey = (link, address) => {
        const endpoint = { link, session: link.session, connection: link.connection }[address];
        endpoint?.close({ condition: 'test:' + address });
      };
      server.on('receiver_open', ({ receiver }) => obey(receiver, receiver.target.address));
      server.on('sender_open', ({ sender }) => obey(sender, sender.source.address));
      server.on('message', ({ delivery, message }) => message.body === 'bad' && delivery.reject());
      server.listen('inproc://server');
      const connect = () => container.connect('inproc://server', { reconnect: false });
      const print = (error) => console.log(error.condition);
      (async () => { ${program} })();`);
  const SCOPES = `for (const address of ['link', 'session', 'connection'])`;
  const printed = (times) =>
    'test:link\ntest:session\ntest:connection\n'.replace(/.*\n/g, '$&'.repeat(times));

  it('that only awaits needs no listener', async () => {
    const result = await against_server(`${SCOPES} {
      await connect().open_sender(address).deliver({}).catch(print);
      await connect().open_consumer(address).receive().catch(print);
      await connect().open_receiver(address).closed().catch(print);
    }`);
    expect(result).to.eql({ code: 0, stdout: printed(3), stderr: '' });
  });

  it('that only awaits learns at its next wait of an error that came between waits', async () => {
    const result = await against_server(`${SCOPES} {
      const consumer = connect().open_consumer(address);
      const sender = (await connect().opened()).open_sender(address);
      while (!consumer.error && !consumer.connection.error || !sender.error && !sender.connection.error) {
        await new Promise(setImmediate);
      }
      await consumer.receive().catch(print);
      await sender.deliver({}).catch(print);
    }`);
    expect(result).to.eql({ code: 0, stdout: printed(2), stderr: '' });
  });

  it('that only listens meets no rejection', async () => {
    const result = await against_server(`
      for (const kind of ['sender', 'session', 'connection']) container.on(kind + '_error', () => {});
      ${SCOPES} connect().open_sender(address).send({});
      const connection = connect().on('rejected', () => {
        connection.send({});
        connection.close();
        console.log('rejected');
      });
      connection.send({ body: 'bad' });`);
    expect(result).to.eql({ code: 0, stdout: 'rejected\n', stderr: '' });
  });

  for (const use of [`open_receiver('link')`, `open_sender('link').send({})`]) {
    it(`is still ended by a refusal that no wait will carry: ${use}`, async () => {
      const { code, stderr } = await against_server(`(await connect().opened()).${use};`);
      expect(code).to.equal(1);
      expect(stderr).to.include('LinkError: test:link');
    });
  }
});
