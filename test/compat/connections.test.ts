import { once } from 'node:events';
import { WebSocket, WebSocketServer } from 'ws';
import { after_test } from '../support/cleanup';
import { collect, next } from '../support/events';
import { accepted_by, ask, finish, pick, same_events, same_value } from './support';

const STATE = 'is_open is_remote_open is_closed';
const OPEN = `container_id hostname max_frame_size channel_max idle_time_out offered_capabilities
  desired_capabilities properties outgoing_locales incoming_locales`;
const ERROR = { condition: 'example:broken', description: 'it broke', info: { code: 7 } };

describe('as in rhea, a container', () => {
  same_value('has an id and options', (library) => {
    const container = library.create_container({ id: 'named', custom: 1 });
    return [
      container.id,
      container.options.custom,
      container.get_option('custom', 2),
      container.get_option('other', 2),
      library.create_container().id.length,
    ];
  });

  same_events('hears only what nothing nearer does', async ({ client, connect }) => {
    const connection = await connect();
    const sender = connection.open_sender('q');
    for (const [name, scope] of Object.entries({ sender, session: sender.session, connection })) {
      scope.once('accepted', () => client.log(name));
    }
    for (let i = 0; i < 4; i++) sender.send({ body: i });
    await client.next('accepted');
    await finish(connection);
  });

  same_events('connects and accepts over WebSockets that it is given', async ({ client, server }) => {
    const upgrades = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    after_test(() => upgrades.close());
    upgrades.on('connection', (websocket) => server.websocket_accept(websocket));
    await once(upgrades, 'listening');
    const url = `ws://127.0.0.1:${upgrades.address().port}`;
    const connection_details = client.websocket_connect(WebSocket)(url, ['amqp']);
    const connection = client.connect({ connection_details, reconnect: false });
    connection.open_sender('q').send({ body: 'hello' });
    await client.next('settled');
    await finish(connection);
  });
});

describe('as in rhea, a connection', () => {
  same_events('opens and closes', async ({ client, server, dial }) => {
    const connection = await dial();
    for (const side of [client, server]) {
      for (const event of ['connection_open', 'connection_close']) {
        side.on(event, ({ connection }) =>
          side.log(ask(connection, STATE), connection.is_server, connection.error, connection.get_error()),
        );
      }
    }
    client.log(ask(connection, 'is_open is_remote_open'));
    client.log(connection.connect() === connection, ask(connection, STATE));
    await client.next('connection_open');
    client.log(
      connection.get_tls_socket(),
      connection.get_peer_certificate(),
      connection.container === client,
    );
    connection.close();
    client.log(ask(connection, STATE));
    await client.next('connection_close');
    client.log(ask(connection, STATE));
  });

  same_events("gives the fields of the peer's open", async ({ client, server, connect }) => {
    const fields = {
      max_frame_size: 4096,
      channel_max: 9,
      idle_time_out: 60_000,
      properties: { product: 'x' },
    };
    const connection = await connect(
      {
        ...fields,
        id: 'mine',
        container_id: 'other',
        hostname: 'vhost',
        desired_capabilities: ['A', 'B'],
        outgoing_locales: ['en'],
        incoming_locales: 'de',
      },
      { ...fields, offered_capabilities: 'A' },
    );
    for (const side of [client, server]) {
      side.on('connection_open', ({ connection }) => {
        side.log(pick(connection, OPEN));
        side.log(pick(connection.remote.open, OPEN));
      });
    }
    await client.next('connection_open');
    client.log(pick(connection.options, 'id container_id hostname'), connection.get_option('channel_max', 1));
    await finish(connection);
  });

  same_events('has defaults for those fields', async ({ client, server, connect }) => {
    const connection = await connect({ max_frame_size: 4096 }, { max_frame_size: 4096 });
    for (const side of [client, server]) {
      side.on('connection_open', ({ connection }) =>
        side.log(pick(connection, OPEN), pick(connection.remote.open, OPEN)),
      );
    }
    await client.next('connection_open');
    await finish(connection);
  });

  same_events('is closed by the peer with an error', async ({ client, server, connect }) => {
    const connection = await connect({ reconnect: 1 });
    server.on('connection_open', ({ connection }) => connection.close(ERROR));
    client.on('connection_error', ({ error }) => {
      client.log(error, error.description, error.toJSON(), error.connection === connection);
      client.log(
        connection.error,
        connection.get_error(),
        connection.remote.close.error,
        ask(connection, STATE),
      );
    });
    await server.next('connection_close');
  });

  same_events('raises error when nothing hears that', async ({ client, server, connect }) => {
    await connect();
    client.removeAllListeners('connection_error').removeAllListeners('connection_close');
    server.on('connection_open', ({ connection }) => connection.close(ERROR));
    client.on('error', client.log);
    await server.next('connection_close');
  });

  same_events('attaches its links again after a lost transport', async ({ client, server, connect }) => {
    const connection = await connect({ reconnect: 1 });
    const sender = connection.open_sender('q');
    client.on('disconnected', ({ reconnecting }) =>
      client.log(
        reconnecting,
        ask(connection, 'is_open is_remote_open'),
        ask(sender, 'is_open is_remote_open'),
      ),
    );
    const accepted = await accepted_by(server, client, 'sendable');
    accepted.socket.end();
    client.log((await client.next('sendable')).sender === sender);
    await finish(connection);
  });

  for (const [options, condition] of [
    [{}, 'amqp:connection:forced'],
    [{ non_fatal_errors: ['example:busy'] }, 'example:busy'],
    [{ all_errors_non_fatal: true }, 'example:any'],
  ]) {
    same_events(
      `reconnects after ${condition}, given ${JSON.stringify(options)}`,
      async ({ client, server, connect }) => {
        const connection = await connect({ reconnect: 1, ...options });
        connection.open_sender('q');
        const accepted = await accepted_by(server, client, 'sendable');
        accepted.close({ condition, description: 'go away' });
        client.log(pick(await client.next('disconnected'), 'reconnecting error'));
        await client.next('sendable');
        await finish(connection);
      },
    );
  }

  same_events('gives up at reconnect_limit', async ({ client, server }) => {
    const listener = server.listen({ host: '127.0.0.1', port: 0 });
    await next(listener, 'listening');
    const { port } = listener.address();
    await once(listener.close(), 'close');
    client.connect({
      host: '127.0.0.1',
      port,
      initial_reconnect_delay: 1,
      max_reconnect_delay: 2,
      reconnect_limit: 2,
    });
    for (const { reconnecting, error } of await collect(client, 'disconnected', 3))
      client.log(reconnecting, error.code);
  });

  for (const reconnect of [true, 1, false]) {
    same_events(`heeds set_reconnect(${reconnect})`, async ({ client, server, connect }) => {
      const connection = await connect({ reconnect: !reconnect });
      connection.set_reconnect(reconnect);
      const accepted = await accepted_by(server, client, 'connection_open');
      accepted.socket.end();
      const [{ reconnecting }] = await Promise.all([
        client.next('disconnected'),
        server.next('disconnected'),
      ]);
      client.log(reconnecting);
      if (reconnect) await client.next('connection_open');
    });
  }

  same_events('asks connection_details before each attempt', async ({ client, server, dial }) => {
    const { host, port } = (await dial()).options;
    const connection_details = (count) => (client.log(count), { host, port });
    const connection = client.connect({ connection_details, reconnect: 1 });
    const accepted = await accepted_by(server, client, 'connection_open');
    accepted.socket.end();
    await client.next('connection_open');
    await finish(connection);
  });

  same_events('connects again after a close, without its old links', async ({ client, connect }) => {
    const connection = await connect();
    connection.open_sender('old');
    await client.next('sendable');
    const closed = next(connection.socket, 'close');
    await finish(connection);
    await closed;
    connection.connect();
    await client.next('connection_open');
    await finish(connection);
  });

  same_events('sends through the anonymous relay', async ({ client, server, connect }) => {
    const connection = await connect();
    server.on('message', ({ message, receiver }) => server.log(message, receiver.target.address));
    client.log(connection.send({ to: 'a', body: 1 }).link === connection.send({ to: 'b', body: 2 }).link);
    await collect(client, 'settled', 2);
    await finish(connection);
  });

  same_events('reports a peer that does not speak AMQP', async ({ client, server, connect }) => {
    const connection = await connect();
    const accepted = await accepted_by(server, client, 'connection_open');
    server
      .removeAllListeners()
      .on('disconnected', () => {})
      .on('connection_close', () => {});
    accepted.socket.write(Buffer.from('0000000c0207000000000000', 'hex'));
    const [error] = await Promise.all([client.next('protocol_error'), client.next('disconnected')]);
    client.log(error.name, connection.is_open());
  });
});

describe('as in rhea, SASL', () => {
  for (const [title, credentials] of Object.entries({
    PLAIN: { username: 'ada', password: 'right', sasl_init_hostname: 'vhost' },
    ANONYMOUS: { username: 'ada' },
  })) {
    same_events(`admits with ${title}`, async ({ client, server, connect }) => {
      server.sasl_server_mechanisms[`enable_${title.toLowerCase()}`]((...given) => (server.log(given), true));
      if (credentials.password)
        server.on('connection_open', ({ connection }) => server.log(connection.sasl_transport.username));
      const connection = await connect(credentials);
      await client.next('connection_open');
      await finish(connection);
    });
  }

  same_events('refuses a wrong password', async ({ client, server, connect }) => {
    server.sasl_server_mechanisms.enable_plain(() => false);
    server.removeAllListeners().on('disconnected', () => {});
    await connect({ username: 'ada', password: 'wrong' });
    const [{ error }] = await Promise.all([client.next('connection_error'), client.next('disconnected')]);
    client.log(error.name, error.condition);
  });

  same_events("runs the application's own mechanism", async ({ library, client, server, connect }) => {
    server.sasl_server_mechanisms.OWN = () => ({
      start: (response) => (server.log(response), Buffer.from('challenge')),
      step(response) {
        server.log(response);
        this.outcome = true;
      },
    });
    const sasl_mechanisms = library.sasl.client_mechanisms();
    sasl_mechanisms.OWN = () => ({
      start: (callback) => callback(undefined, Buffer.from('first')),
      step: (challenge, callback) => (client.log(challenge), callback(undefined, Buffer.from('second'))),
    });
    const connection = await connect({ sasl_mechanisms });
    await client.next('connection_open');
    await finish(connection);
  });
});
