import { collect } from '../support/events';
import { finish, pick, same_events } from './support';

const DELIVERY = 'id tag format settled remote_settled remote_state';
const MODIFIED = { delivery_failed: true, undeliverable_here: true, message_annotations: { why: 'no' } };

const OUTCOMES = {
  accept: (delivery) => delivery.accept(),
  release: (delivery) => delivery.release(),
  'release with parameters': (delivery) => delivery.release(MODIFIED),
  reject: (delivery) => delivery.reject({ condition: 'example:bad', description: 'bad', info: { a: 1 } }),
  'reject with no error': (delivery) => delivery.reject(),
  modified: (delivery) => delivery.modified(MODIFIED),
  update: (delivery, { message }) => delivery.update(true, message.accepted().described()),
};

describe('as in rhea, a delivery', () => {
  same_events('is accepted by default', async ({ client, server, connect }) => {
    const connection = await connect();
    const sender = connection.open_sender('q');
    await client.next('sendable');
    server.on('message', ({ message, delivery, receiver }) =>
      server.log(message, pick(delivery, 'id tag format remote_settled'), delivery.link === receiver),
    );
    for (const event of ['accepted', 'settled'])
      client.on(event, ({ delivery }) => client.log(pick(delivery, DELIVERY)));
    for (const tag of [undefined, 'text', Buffer.from([1, 2])])
      client.log(pick(sender.send({ body: 'x' }, tag), DELIVERY));
    await collect(client, 'settled', 3);
    await finish(connection);
  });

  for (const [title, settle] of Object.entries(OUTCOMES)) {
    same_events(`is settled by ${title}`, async ({ library, client, server, connect }) => {
      const connection = await connect({}, { autoaccept: false });
      server.on('message', ({ delivery }) => {
        settle(delivery, library);
        server.log(
          delivery.settled,
          library.message.is_accepted(delivery.state ?? library.message.released().described()),
        );
      });
      const delivery = connection.open_sender('q').send({ body: 'x' });
      await client.next('settled');
      client.log(delivery.remote_state, delivery.remote_state?.described().descriptor);
      await finish(connection);
    });
  }

  same_events(
    'is not released with treat_modified_as_released false',
    async ({ client, server, connect }) => {
      const connection = await connect({ treat_modified_as_released: false }, { autoaccept: false });
      server.on('message', ({ delivery }) => delivery.modified(MODIFIED));
      connection.open_sender('q').send({ body: 'x' });
      await client.next('settled');
      await finish(connection);
    },
  );

  for (const how of ['snd_settle_mode', 'assignment']) {
    same_events(`is sent settled by ${how}`, async ({ client, server, connect }) => {
      const connection = await connect();
      const sender = connection.open_sender({ target: 'q', snd_settle_mode: how === 'assignment' ? 2 : 1 });
      await client.next('sendable');
      const delivery = sender.send({ body: 'x' });
      if (how === 'assignment') delivery.settled = true;
      client.log(delivery.settled);
      server.log((await server.next('message')).delivery.remote_settled);
      await finish(connection);
      client.log(delivery.settled, delivery.remote_state);
    });
  }

  same_events('waits for the sender to settle first', async ({ library, client, server, connect }) => {
    const connection = await connect({ autosettle: false }, { autoaccept: false });
    server.on('message', ({ delivery }) => delivery.update(false, library.message.accepted().described()));
    const delivery = connection.open_sender('q').send({ body: 'x' });
    await client.next('accepted');
    client.log(pick(delivery, DELIVERY));
    delivery.update(true, delivery.remote_state.described());
    server.log(pick((await server.next('settled')).delivery, 'remote_settled'));
    await finish(connection);
  });

  same_events('is settled second with rcv_settle_mode 1', async ({ client, server, connect }) => {
    const connection = await connect();
    server.once('sendable', ({ sender }) => sender.send({ body: 'x' }));
    server.on(
      'accepted',
      ({ delivery }) => (
        server.log(delivery.remote_settled),
        delivery.update(true, delivery.remote_state.described())
      ),
    );
    connection.open_receiver({ source: 'q', rcv_settle_mode: 1 });
    client.log(pick((await client.next('settled')).delivery, 'remote_settled remote_state'));
    await finish(connection);
  });

  same_events('carries encoded bytes, and a format', async ({ library, client, server, connect }) => {
    const connection = await connect();
    server.on('message', ({ message, format, delivery }) => server.log(message, format, delivery.format));
    const sender = connection.open_sender('q');
    for (const format of [0, 0x80013700])
      sender.send(
        library.message.encode({ durable: true, to: 'q', body: 'x' }).subarray(-6),
        undefined,
        format,
      );
    await collect(client, 'settled', 2);
    await finish(connection);
  });

  same_events('is cut into frames and joined', async ({ client, server, connect }) => {
    const connection = await connect({}, { max_frame_size: 512 });
    const body = 'é'.repeat(5000);
    server.on('message', ({ message }) => server.log(message.body === body));
    const sender = connection.open_sender('q');
    await client.next('sendable');
    sender.send({ body });
    await client.next('settled');
    await finish(connection);
  });
});

describe('as in rhea, credit', () => {
  const counts = (link) => [link.credit, link.has_credit(), link.delivery_count];

  same_events('is granted by hand', async ({ client, server, connect }) => {
    const connection = await connect();
    const receiver = connection.open_receiver({ source: 'q', credit_window: 0 });
    server.on('sendable', ({ sender }) => {
      server.log(counts(sender));
      for (let left = sender.credit; left > 0; left--) sender.send({ body: 'x' });
    });
    client.on('message', () => client.log(counts(receiver)));
    await client.next('receiver_open');
    for (const grant of ['add_credit', 'flow']) {
      receiver[grant](2);
      client.log(counts(receiver));
      await collect(server, 'settled', 2);
    }
    await finish(connection);
  });

  same_events('is kept up after set_credit_window', async ({ client, server, connect }) => {
    const connection = await connect();
    const receiver = connection.open_receiver({ source: 'q', credit_window: 0 });
    await client.next('receiver_open');
    receiver.set_credit_window(1);
    receiver.add_credit(1);
    const { sender } = await server.next('sendable');
    server.removeAllListeners();
    for (let i = 0; i < 5; i++) sender.send({ body: i });
    await collect(client, 'message', 5);
    await finish(connection);
  });

  for (const [how, drain] of Object.entries({
    drain_credit: (receiver) => (receiver.add_credit(3), receiver.drain_credit()),
    'assigning drain': (receiver) => ((receiver.drain = true), receiver.add_credit(3)),
  })) {
    for (const available of [0, 2]) {
      same_events(
        `is drained by ${how}, with ${available} of 3 used`,
        async ({ client, server, connect }) => {
          const connection = await connect();
          const receiver = connection.open_receiver({ source: 'q', credit_window: 0 });
          server.on('sender_draining', ({ sender }) => {
            for (let i = 0; i < available; i++) sender.send({ body: i });
            sender.set_drained(true);
          });
          await client.next('receiver_open');
          drain(receiver);
          client.log(receiver.drain);
          await Promise.all([
            client.next('receiver_drained'),
            available > 0 && collect(server, 'settled', available),
          ]);
          client.log(counts(receiver));
          await finish(connection);
        },
      );
    }
  }
});
