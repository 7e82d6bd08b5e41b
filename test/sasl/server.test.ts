import { expect } from 'chai';
import { client_and_server, listen, next, record, test_container, within } from '../support/events';
import { AMQP_HEADER, attach_frame, frame, peer_client, SASL_HEADER } from '../support/peer';
import { init, server_with } from './support';

const OPEN = frame('open', { container_id: 'peer' });
const RIGHT = init('PLAIN', '\0bob\0right');
const RESPONSE = frame('sasl_response', { response: Buffer.from('\0bob\0right') });

const is_bob = (username, secret) => username === 'bob' && secret === 'right';

/** A server with PLAIN and XOAUTH2, and a scripted client. */
async function guarded(check = is_bob, options = {}) {
  const server = test_container();
  server.sasl_server_mechanisms.enable_plain(check);
  server.sasl_server_mechanisms.enable_xoauth2(check);
  const port = await listen(server, options);
  return { server, port, peer: await peer_client(port) };
}

/** Sends a whole handshake at once, and asserts that it ends with this outcome and no open. */
async function expect_refusal({ server, peer }, first_frame, code = 1) {
  const events = record(server, ['connection_open', 'disconnected']);
  peer.write(SASL_HEADER, first_frame, AMQP_HEADER, OPEN);
  await peer.skip_to('sasl_outcome', { code });
  await peer.expect('eof');
  expect(events).to.eql(['disconnected']);
}

async function expect_sasl_required(peer) {
  peer.write(AMQP_HEADER, OPEN);
  await peer.expect('header', { protocol: 3 });
  await peer.expect('eof');
}

describe('a SASL server', () => {
  for (const [mechanism, response] of [
    ['PLAIN', '\0bob\0right'],
    ['PLAIN', 'bob\0bob\0right'],
    ['XOAUTH2', 'user=bob\x01auth=Bearer right\x01\x01'],
  ]) {
    it(`admits ${JSON.stringify(response)}, pipelined ahead of a slow check`, async () => {
      const checked = [];
      const { server, peer } = await guarded(async (...args) => {
        await new Promise(setImmediate);
        return checked.push(args) > 0;
      });
      peer.write(SASL_HEADER, init(mechanism, response), AMQP_HEADER, OPEN);
      expect((await next(server, 'connection_open')).connection.user).to.equal('bob');
      expect(checked).to.eql([['bob', 'right', 'vhost']]);
      await peer.expect('header', { protocol: 3 });
      await peer.expect('sasl_mechanisms', { sasl_server_mechanisms: ['PLAIN', 'XOAUTH2'] });
      for (const kind of ['sasl_outcome', 'header', 'open']) await peer.expect(kind);
    });
  }

  for (const [what, first_frame] of Object.entries({
    'a wrong password': init('PLAIN', '\0bob\0wrong'),
    'a client that would act as another': init('PLAIN', 'admin\0bob\0right'),
    'a malformed PLAIN response': init('PLAIN', '\0bob\0right\0'),
    'a wrong token': init('XOAUTH2', 'user=bob\x01auth=Bearer wrong\x01\x01'),
    'no token': init('XOAUTH2'),
    'a mechanism that it did not offer': init('ANONYMOUS'),
    'the mechanism __proto__': init('__proto__'),
    'the mechanism enable_anonymous': init('enable_anonymous'),
  })) {
    it(`refuses ${what}`, async () => expect_refusal(await guarded(), first_frame));
  }

  it('refuses when its check resolves to false', async () => {
    await expect_refusal(await guarded(async () => false), RIGHT);
  });

  it('refuses an empty name, password or token, whatever its check would say', async () => {
    for (const first_frame of [
      init('PLAIN', '\0bob\0'),
      init('PLAIN', '\0\0right'),
      init('XOAUTH2', 'user=bob\x01auth=Bearer \x01\x01'),
    ]) {
      await expect_refusal(await guarded(() => true), first_frame);
    }
  });

  for (const [kind, first_frame] of Object.entries({
    plain: RIGHT,
    xoauth2: init('XOAUTH2', 'user=bob\x01auth=Bearer right\x01\x01'),
    oauthbearer: init('OAUTHBEARER', 'n,,\x01auth=Bearer right\x01\x01'),
  })) {
    const error = new Error('no database');
    const throws = () => {
      throw error;
    };
    for (const [how, check] of Object.entries({ throws, rejects: async () => throws() })) {
      it(`refuses with sys, and raises error, when its ${kind} check ${how}`, async () => {
        const setup = await guarded(is_bob, { sasl_server_mechanisms: server_with(kind, check) });
        const reported = next(setup.server, 'error');
        await expect_refusal(setup, first_frame, 2);
        expect((await reported).cause).to.equal(error);
      });
    }
  }

  it('drops a client whose check never ends', async () => {
    const { server, peer } = await guarded(() => new Promise(() => {}), { connect_timeout: 100 });
    const events = record(server);
    peer.write(SASL_HEADER, RIGHT, AMQP_HEADER, OPEN);
    await within(10_000, peer.skip_to('eof'));
    expect(events).to.not.include('connection_open');
  });

  it('gives no second try', async () => {
    await expect_refusal(await guarded(), Buffer.concat([init('PLAIN', '\0bob\0wrong'), RIGHT]));
  });

  for (const [what, [steps, opens]] of Object.entries({
    'a response before sasl_init': [[RESPONSE], false],
    'sasl_init in place of a response': [[init('PLAIN'), RIGHT], false],
    'the AMQP header in place of a response': [[init('PLAIN')], false],
    'sasl_init after the outcome': [[RIGHT, RIGHT], false],
    'a second SASL layer': [[RIGHT, SASL_HEADER, RIGHT], false],
    'sasl_init after the open': [[RIGHT, AMQP_HEADER, OPEN, RIGHT], true],
  })) {
    it(`ends the connection at ${what}`, async () => {
      const { server, peer } = await guarded();
      const events = record(server);
      peer.write(SASL_HEADER, ...steps, AMQP_HEADER, OPEN);
      await peer.skip_to('eof');
      expect(events).to.eql([...(opens ? ['connection_open'] : []), 'protocol_error', 'disconnected']);
    });
  }

  for (const [endpoint, expected] of Object.entries({
    connection: 'close',
    session: 'end',
    receiver: 'detach',
  })) {
    it(`takes no message that was pipelined behind a ${endpoint} that its open handler refuses`, async () => {
      const { server, peer } = await guarded();
      const events = record(server, ['message']);
      server.on(`${endpoint}_open`, (context) =>
        context[endpoint].close({ condition: 'amqp:unauthorized-access' }),
      );
      const begin = frame('begin', { next_outgoing_id: 0, incoming_window: 1, outgoing_window: 1 });
      peer.write(
        SASL_HEADER,
        RIGHT,
        AMQP_HEADER,
        OPEN,
        begin,
        attach_frame(),
        peer.transfer_frame({ body: 1 }),
      );
      await peer.skip_to(expected, { 'error.condition': 'amqp:unauthorized-access' });
      expect(events).to.eql([]);
    });
  }

  it('prompts a PLAIN client that sent no initial response', async () => {
    const { peer } = await guarded();
    peer.write(SASL_HEADER, init('PLAIN'));
    await peer.skip_to('sasl_challenge', { challenge: Buffer.alloc(0) });
    peer.write(RESPONSE);
    await peer.expect('sasl_outcome', { code: 0 });
  });

  it('opens nothing for a client that left during the check', async () => {
    let admit;
    const verdict = new Promise((resolve) => (admit = resolve));
    const { server, peer } = await guarded(() => verdict);
    const events = record(server);
    peer.socket.end(Buffer.concat([SASL_HEADER, RIGHT, AMQP_HEADER, OPEN]));
    const { connection } = await next(server, 'disconnected');
    admit(true);
    await new Promise(setImmediate);
    expect(events).to.eql(['disconnected']);
    expect(connection.user).to.be.undefined;
  });

  it("admits a client with the credentials of the client's container", async () => {
    const { server, port } = await guarded();
    test_container({ username: 'bob', password: 'right' }).connect({ host: '127.0.0.1', port });
    expect((await next(server, 'connection_open')).connection.user).to.equal('bob');
  });

  it('with no mechanisms, offers ANONYMOUS, whose trace names no user', async () => {
    const { server } = await client_and_server({ username: 'admin' });
    expect((await next(server, 'connection_open')).connection.user).to.be.undefined;
  });

  describe('admits no one who skips its mechanisms', () => {
    for (const [what, bytes] of Object.entries({
      'an open in place of sasl_init': OPEN,
      'an outcome of their own': frame('sasl_outcome', { code: 0 }),
      'an AMQP header in place of sasl_init': Buffer.alloc(0),
    })) {
      it(`by ${what}`, async () => {
        const { server, peer } = await guarded();
        const events = record(server);
        peer.write(SASL_HEADER, bytes, AMQP_HEADER, OPEN);
        for (const kind of ['header', 'sasl_mechanisms', 'eof']) await peer.expect(kind);
        expect(events).to.eql(['protocol_error', 'disconnected']);
      });
    }

    it('by starting with the AMQP header, even with require_sasl false', async () => {
      await expect_sasl_required((await guarded()).peer);
      await expect_sasl_required((await guarded(is_bob, { require_sasl: false })).peer);
    });

    it('unless ANONYMOUS is among them and require_sasl is not set', async () => {
      const server = test_container();
      server.sasl_server_mechanisms.enable_anonymous();
      await expect_sasl_required(await peer_client(await listen(server, { require_sasl: true })));
      const peer = await peer_client(await listen(server));
      peer.write(AMQP_HEADER, OPEN);
      await peer.skip_to('open');
    });

    for (const [what, options] of Object.entries({
      require_sasl: { require_sasl: true },
      enable_sasl_external: { enable_sasl_external: true },
      'an ANONYMOUS of its own': { sasl_server_mechanisms: { ANONYMOUS: () => ({}) } },
      'one that it inherits': {
        sasl_server_mechanisms: new (class {
          X() {}
        })(),
      },
      'a map of them': { sasl_server_mechanisms: new Map([['X', () => ({})]]) },
      'one that is no factory': { sasl_server_mechanisms: { X: { start() {} } } },
    })) {
      it(`when the listener or its container has ${what}`, async () => {
        await expect_sasl_required(await peer_client(await listen(test_container(), options)));
        await expect_sasl_required(await peer_client(await listen(test_container(options))));
      });
    }
  });
});

describe('a custom SASL mechanism', () => {
  const later = (task) => new Promise(setImmediate).then(task);

  /** Each makes a step that takes `arity` arguments from a plain function. */
  const styles = {
    sync: (step) => step,
    async: (step) =>
      function (...args) {
        return later(() => step.apply(this, args));
      },
    callback(step, arity) {
      function with_callback(...args) {
        later(() => step.apply(this, args)).then((data) => args[arity](undefined, data), args[arity]);
      }
      return Object.defineProperty(with_callback, 'length', { value: arity + 1 });
    },
  };

  for (const [name, style] of Object.entries(styles)) {
    function verify(response) {
      this.outcome = `${response}` === 'HELLO BOB';
      this.username = 'bob';
    }
    const server_side = () => ({
      start: style((response) => `hello ${response}`, 2),
      step: style(verify, 1),
    });

    const connect = (step) =>
      client_and_server(
        {
          sasl_mechanisms: {
            ECHO: () => ({ start: style(() => Buffer.from('bob'), 0), step: style(step, 1) }),
          },
        },
        { sasl_server_mechanisms: { ECHO: server_side } },
      );

    it(`in ${name} style admits a client`, async () => {
      const { server } = await connect((challenge) => `${challenge}`.toUpperCase());
      expect((await next(server, 'connection_open')).connection.user).to.equal('bob');
    });

    it(`in ${name} style refuses a client`, async () => {
      const { connection } = await connect(() => 'wrong');
      expect((await next(connection, 'connection_error')).error.message).to.include('outcome auth');
    });

    it(`in ${name} style fails the connection by failing itself`, async () => {
      const { connection } = await connect(() => JSON.parse('{'));
      expect((await next(connection, 'connection_error')).error.cause).to.be.instanceOf(SyntaxError);
    });
  }

  it('admits only by an outcome of true', async () => {
    const X = () => ({ outcome: Promise.resolve(false), start() {} });
    await expect_refusal(await guarded(is_bob, { sasl_server_mechanisms: { X } }), init('X'));
  });
});
