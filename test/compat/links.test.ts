import { collect } from '../support/events';
import { accepted_by, ask, finish, pick, same_events } from './support';

const STATE = 'is_open is_remote_open is_closed is_itself_closed';
const ATTACH = `name max_message_size offered_capabilities desired_capabilities
  properties`;
const TERMINUS = `address durable expiry_policy timeout dynamic dynamic_node_properties distribution_mode filter
  outcomes capabilities`;
const ERROR = { condition: 'example:broken', description: 'it broke' };

describe('as in rhea, a session', () => {
  for (const error of [undefined, ERROR]) {
    same_events(
      `begins, and ends ${error ? 'with' : 'without'} an error`,
      async ({ client, server, connect }) => {
        const connection = await connect();
        for (const side of [client, server]) {
          for (const event of ['session_open', 'session_close']) {
            side.on(event, ({ session }) =>
              side.log(ask(session, STATE), session.error, session.remote.channel),
            );
          }
        }
        const session = connection.create_session();
        session.begin();
        client.log(ask(session, STATE));
        await client.next('session_open');
        client.log(
          session.local.channel,
          pick(
            session.remote.begin,
            'remote_channel next_outgoing_id incoming_window outgoing_window handle_max',
          ),
        );
        session.end(error);
        client.log(ask(session, STATE));
        await client.next('session_close');
        client.log(ask(session, STATE));
        await finish(connection);
      },
    );
  }

  for (const size of [undefined, 5, { incoming: 7, outgoing: 3 }]) {
    same_events(
      `counts its room, given session_buffer_size ${JSON.stringify(size)}`,
      async ({ client, server, connect }) => {
        const connection = await connect({ session_buffer_size: size });
        server.on('session_open', ({ session }) => server.log(session.remote.begin.incoming_window));
        const sender = connection.open_sender('q');
        await client.next('sendable');
        for (let i = 0; i < 3; i++) {
          sender.send({ body: i });
          client.log(sender.session.outgoing.available(), sender.sendable());
        }
        await Promise.all([collect(client, 'settled', 3), sender.sendable() || client.next('sendable')]);
        await finish(connection);
        client.log(sender.session.outgoing.available());
      },
    );
  }

  same_events('finds and visits links, as a connection does', async ({ client, server, connect }) => {
    const connection = await connect();
    const session = connection.create_session();
    session.begin();
    session.attach_sender({ name: 'a' });
    session.attach_receiver({ name: 'b' });
    await Promise.all([collect(client, 'sendable', 1), collect(server, 'sendable', 1)]);
    connection.attach_sender({ name: 'c' });
    connection.attach_receiver({ name: 'd' });
    await Promise.all([collect(client, 'sendable', 1), collect(server, 'sendable', 1)]);
    const late = (link) => link.name > 'a';
    for (const holder of [connection, session]) {
      for (const kind of ['link', 'sender', 'receiver']) {
        client.log(
          kind,
          holder[`find_${kind}`](late)?.name,
          holder[`find_${kind}`](() => false),
        );
        holder[`each_${kind}`]((link) => client.log(link.name, ask(link, 'is_sender is_receiver')));
        holder[`each_${kind}`]((link) => client.log(link.name), late);
      }
    }
    client.log(Object.keys(session.links));
    await finish(connection);
  });

  for (const [what, remove] of Object.entries({
    'link.remove': (sender) => sender.remove(),
    'session.remove': (sender) => sender.session.remove(),
    remove_session: (sender) => sender.connection.remove_session(sender.session),
    remove_all_sessions: (sender) => sender.connection.remove_all_sessions(),
  })) {
    same_events(
      `does not bring a link back after ${what} while offline`,
      async ({ client, server, connect }) => {
        const connection = await connect({ reconnect: 1 });
        const session = connection.create_session();
        session.begin();
        const sender = session.open_sender('q');
        const accepted = await accepted_by(server, client, 'sendable');
        client.on('disconnected', () => remove(sender));
        accepted.socket.end();
        await client.next('connection_open');
        client.log(connection.find_link(() => true)?.name);
        connection.open_receiver('r');
        await server.next('sendable');
        await finish(connection);
      },
    );
  }
});

describe('as in rhea, a link', () => {
  for (const [kind, opposite] of [
    ['sender', 'receiver'],
    ['receiver', 'sender'],
  ]) {
    for (const [how, error] of [['close'], ['close', ERROR], ['detach']]) {
      same_events(
        `that is a ${kind} does ${how}(${error ? 'error' : ''})`,
        async ({ client, server, connect }) => {
          const connection = await connect();
          const link = connection[`open_${kind}`]('q');
          client.log(ask(link, STATE), link.error, link.source, link.target);
          await (kind === 'sender' ? client : server).next('sendable');
          client.log(ask(link, STATE), link.state.local_open, link.state.remote_open);
          server.on(`${opposite}_close`, ({ [opposite]: link }) =>
            server.log(ask(link, STATE), link.error, pick(link.remote.detach, 'handle closed error')),
          );
          link[how](error);
          client.log(ask(link, STATE));
          await client.next(`${kind}_close`);
          client.log(ask(link, STATE), link.error, how === 'close' && link.remote.detach.closed);
          await finish(connection);
        },
      );
    }

    same_events(`that is a ${kind} is refused`, async ({ client, server, connect }) => {
      const connection = await connect();
      server.on(`${opposite}_open`, (context) => context[opposite].close(ERROR));
      const link = connection[`open_${kind}`]({ source: 'q', target: 'q', credit_window: 0 });
      await server.next(`${opposite}_close`);
      client.log(link.error, link.error.value, ask(link, STATE));
      await finish(connection);
    });
  }

  same_events('raises error when nothing hears of its refusal', async ({ client, server, connect }) => {
    const connection = await connect();
    client.removeAllListeners('receiver_error').removeAllListeners('receiver_close');
    server.on('sender_open', ({ sender }) => sender.close(ERROR));
    const receiver = connection.open_receiver({ source: 'q', credit_window: 0 });
    client.on('error', (error) => client.log(error.message, error.condition, error.link === receiver));
    await server.next('sender_close');
    await finish(connection);
  });

  same_events(
    'is closed with its session and its connection, but not itself',
    async ({ client, connect }) => {
      const connection = await connect();
      const first = connection.open_sender('q');
      await client.next('sendable');
      first.session.close();
      await client.next('session_close');
      client.log(ask(first, STATE));
      const session = connection.create_session();
      session.begin();
      const second = session.open_sender('q');
      await client.next('sendable');
      const closed = new Promise((resolve) => connection.socket.on('close', resolve));
      await finish(connection);
      await closed;
      client.log(ask(second, STATE), session.is_closed());
    },
  );

  for (const given of ['defaults', 'fields']) {
    same_events(`gives the ${given} of the peer's attach`, async ({ library, client, server, connect }) => {
      const connection = await connect();
      const node = {
        address: 'q',
        durable: 2,
        expiry_policy: 'never',
        timeout: 5,
        capabilities: ['topic'],
        dynamic_node_properties: { a: 1 },
      };
      const fields = {
        source: {
          ...node,
          distribution_mode: 'copy',
          filter: library.filter.selector('a = 1'),
          outcomes: 'amqp:accepted:list',
        },
        target: node,
        snd_settle_mode: 0,
        rcv_settle_mode: 1,
        max_message_size: 1000,
        offered_capabilities: 'A',
        desired_capabilities: ['B', 'C'],
        properties: { priority: 3 },
      };
      connection.open_receiver({ name: 'named', source: 'q', ...(given === 'fields' && fields) });
      const { sender } = await server.next('sendable');
      client.log(pick(sender, ATTACH), given === 'fields' && pick(sender, 'snd_settle_mode rcv_settle_mode'));
      client.log(
        pick(
          sender.remote.attach,
          `${ATTACH} snd_settle_mode rcv_settle_mode role handle initial_delivery_count incomplete_unsettled`,
        ),
      );
      client.log(pick(sender.source, TERMINUS));
      client.log(pick(sender.target, TERMINUS));
      await finish(connection);
    });
  }

  same_events(
    'answers with what the open handler put in local.attach',
    async ({ client, server, connect }) => {
      const connection = await connect();
      server.on('sender_open', ({ sender }) => {
        server.log(sender.source.dynamic, sender.remote.attach.source.dynamic);
        sender.set_source({ address: 'made' });
        sender.set_target(sender.target);
        Object.assign(sender.local.attach, {
          max_message_size: 99,
          snd_settle_mode: 1,
          properties: { a: 'b' },
        });
      });
      const receiver = connection.open_receiver({ name: 'named', source: { dynamic: true }, target: 'mine' });
      await server.next('sendable');
      client.log(
        pick(receiver, `${ATTACH} snd_settle_mode`),
        receiver.source.address,
        receiver.target.address,
      );
      await finish(connection);
    },
  );

  same_events('takes options from its connection and container', async ({ client, server, connect }) => {
    client.options.custom = 'container';
    const connection = await connect({
      credit_window: 7,
      receiver_options: { properties: { a: 1 } },
      sender_options: { properties: { b: 2 } },
    });
    const receiver = connection.open_receiver('q');
    const { sender } = await server.next('sendable');
    client.log(
      receiver.credit,
      sender.credit,
      sender.properties,
      receiver.get_option('custom'),
      receiver.options.source,
    );
    client.log(connection.open_sender({ target: 'q' }).options.target);
    const [{ receiver: accepted }] = await Promise.all([
      server.next('receiver_open'),
      client.next('sendable'),
    ]);
    client.log(accepted.properties, accepted.credit);
    await finish(connection);
  });
});
