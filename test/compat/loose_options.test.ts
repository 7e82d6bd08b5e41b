// Options in forms that rhea's typings do not name, but that its programs use.

import { expect } from 'chai';
import dns from 'node:dns';
import rhea from 'rhea';
import reactor from '../../lib';
import { after_test } from '../support/cleanup';
import { client_and_server, listen, next, test_container } from '../support/events';
import { free_port } from '../transport/support';
import { accepted_by, run } from './support';

/** A test that `scenario` gives `expected` on rhea and on this library. */
function on_both(title, expected, scenario) {
  it(title, async () => {
    for (const library of [rhea, reactor]) {
      await run(library, async (tools) => expect(await scenario(tools)).to.eql(expected));
    }
  });
}

const opens = (client) =>
  Promise.race(['connection_open', 'disconnected'].map((event) => client.next(event).then(() => event)));

/** Resolves once the server has read all that the client has written so far. */
async function round_trip(connection) {
  await next(connection.open_sender('marker'), 'sender_open');
}

describe('as in rhea', () => {
  for (const blank of [null, '', 0, NaN, false]) {
    const text = blank === '' ? "''" : String(blank);

    on_both(`${text} leaves options and names unset`, [true, true, 'q'], async ({ server, connect }) => {
      const unset = (names) => Object.fromEntries(names.split(/\s+/).map((name) => [name, blank]));
      const connection = await connect(
        unset(`idle_time_out max_frame_size container_id properties sender_options receiver_options failover
          session_buffer_size sasl_mechanisms connection_details reconnect_limit max_reconnect_delay`),
      );
      const source = { address: 'q', ...unset('durable timeout filter') };
      connection.open_receiver({ source, ...unset('name target properties max_message_size') });
      const { sender } = await server.next('sender_open');
      return [sender.connection.container_id === 'client', sender.name.length > 8, sender.source.address];
    });

    on_both(`${text} is no credit`, 2, async ({ server, connect }) => {
      const connection = await connect();
      const receiver = connection.open_receiver({ source: 'q', credit_window: blank ?? 0 });
      const [{ sender }] = await Promise.all([server.next('sender_open'), next(receiver, 'receiver_open')]);
      for (const count of [2, blank, -1]) receiver.add_credit(count);
      await round_trip(connection);
      await round_trip(connection);
      return sender.credit;
    });

    on_both(`${text} stands for no options`, 'string', async ({ library, server, connect }) => {
      (await connect()).open_sender(blank);
      await server.next('receiver_open');
      return typeof library.create_container(blank).id;
    });

    on_both(`${text} from connection_details replaces no credential`, ['u', 'p'], ({ server, dial }) =>
      dial({ username: 'u', password: 'p' }).then((connection) => {
        const { host, port } = connection.options;
        connection.options.connection_details = () => ({ host, port, username: blank, password: blank });
        connection.connect();
        return new Promise((resolve) =>
          server.sasl_server_mechanisms.enable_plain((u, p) => resolve([u, p])),
        );
      }),
    );
  }

  for (const reconnect of ['', NaN, -1]) {
    on_both(`reconnect: '${reconnect}' never reconnects`, false, async ({ client, server, connect }) => {
      await connect({ reconnect });
      (await accepted_by(server, client, 'connection_open')).socket.end();
      return Boolean((await client.next('disconnected')).reconnecting);
    });
  }

  on_both('inherited options count', ['inherited', 7000, 'q'], async ({ library, server, dial }) => {
    const { port } = (await dial()).options;
    const options = Object.assign(Object.create({ channel_max: 7000, reconnect: false }), { port });
    const container = library.create_container(Object.create({ id: 'inherited' }));
    const connection = container.on('disconnected', () => {}).connect(options);
    after_test(() => connection.close());
    connection.open_receiver(Object.create({ source: 'q' }));
    const { sender } = await server.next('sender_open');
    return [sender.connection.container_id, sender.connection.channel_max, sender.source.address];
  });

  on_both(
    'keys that belong to the application are left alone',
    'connection_open',
    async ({ client, connect }) => {
      await connect({ path: '/vhost', encoding: 'hex', timeout: '5s', socket: 'main', signal: 'SIGTERM' });
      return opens(client);
    },
  );

  on_both("the family of a server's address narrows no lookup", [false], async ({ client, connect }) => {
    const { lookup } = dns;
    const narrowed = [];
    after_test(() => void (dns.lookup = lookup));
    dns.lookup = ((host, options, done) => {
      if (host === 'localhost') narrowed.push(Boolean(options.family));
      return (lookup as any)('127.0.0.1', options, done);
    }) as any;
    await connect({ host: 'localhost', address: '::', family: 'IPv6' });
    await opens(client);
    dns.lookup = lookup;
    return narrowed;
  });

  on_both('a client may skip SASL where ANONYMOUS is offered', 'connection_open', async (tools) => {
    tools.server.sasl_server_mechanisms.enable_anonymous();
    await tools.connect();
    return opens(tools.client);
  });

  on_both("a client's mechanism may be an object, and inherited", 'connection_open', async (tools) => {
    tools.server.sasl_server_mechanisms.BADGE = () => ({
      start(response) {
        return (this.outcome = String(response) === '42');
      },
    });
    const BADGE = { start: (reply) => reply(undefined, Buffer.from('42')) };
    await tools.connect({ sasl_mechanisms: Object.create({ BADGE }) });
    return opens(tools.client);
  });
});

describe('beyond rhea', () => {
  it('an IPv6 host may be in brackets', async () => {
    const { connection } = await client_and_server({ host: '[::1]' }, { host: '[::1]' });
    await connection.opened();
    expect(connection.socket.remoteAddress).to.equal('::1');
  });

  it("a durable terminus may hold its link's name", async () => {
    const { connection } = await client_and_server();
    const name_of = (options) => connection.open_receiver(options).name;
    expect(name_of({ source: { address: 'news', durable: 2, name: 'audit' } })).to.equal('audit');
    expect(name_of({ source: { address: 'news', durable: 2, name: 'audit' }, name: 'own' })).to.equal('own');
    expect(name_of({ source: { address: 'news', name: 'label' } })).to.not.equal('label');
  });

  it('options may be an instance of a class', async () => {
    const port = await listen(test_container());
    class Settings {
      #port = port;
      port = 0;
      get idle_time_out() {
        return 7000;
      }
      get unrelated() {
        throw new Error('not loaded');
      }
      connection_details() {
        return { host: '127.0.0.1', port: this.#port };
      }
    }
    const options = Object.assign(new Settings(), { port: await free_port(), reconnect: false });
    const connection = await test_container().connect(options).opened();
    expect(connection.local.open.idle_time_out).to.equal(7000);
  });

  it('a promise of another library is awaited', async () => {
    const later = (value) => ({ then: (resolve) => resolve(value) });
    const port = await listen(test_container());
    const connection_details = () => later({ host: '127.0.0.1', port });
    const options = { port: await free_port(), reconnect: false, connection_details };
    expect((await test_container().connect(options).opened()).socket.remotePort).to.equal(port);
  });
});
