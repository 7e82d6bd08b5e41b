// Rows of docs/reference/migration.md, each with what rhea gives and what this library gives.

import { bytes } from '../codec/support';
import { next } from '../support/events';
import { accepted_by, differs, finish } from './support';

const round_trip = ({ message }, sent) => message.decode(message.encode(sent));

describe('unlike in rhea', () => {
  differs(
    'a described body keeps its descriptor',
    ['x', { Str8: 'x', descriptor: { Sym8: 'd' } }],
    ({ library }) => round_trip(library, { body: library.types.wrap_described('x', 'd') }).body,
  );

  differs(
    'a binary id keeps its length',
    [16, 2],
    ({ library }) => round_trip(library, { message_id: bytes('0102') }).message_id.length,
  );

  differs('NaN stays a double', [null, NaN], ({ library }) => round_trip(library, { body: NaN }).body);

  differs(
    'a one-byte boolean is a boolean',
    [1, true],
    ({ library }) => library.message.decode(bytes('005377 5601')).body,
  );

  differs(
    'an empty properties section is left out',
    ['0x00537045005373450053775201', '0x005370450053775201'],
    ({ library }) => library.message.encode({ body: 1 }),
  );

  differs('queued messages claim credit', [2048, 2], async ({ client, connect }) => {
    const sender = (await connect({}, { credit_window: 2 })).open_sender('q');
    await client.next('sendable');
    let count = 0;
    while (sender.sendable()) sender.send({ body: count++ });
    return count;
  });

  differs('autoaccept follows the handler', [true, false], async ({ server, connect }) => {
    (await connect()).open_sender('q').send({ body: 1 });
    return new Promise((resolve) => server.on('message', ({ delivery }) => resolve(delivery.settled)));
  });

  differs(
    'absent fields of an attach read as their defaults',
    [
      [null, null],
      [2, 0],
    ],
    async ({ server, connect }) => {
      (await connect()).open_sender('q');
      const { receiver } = await server.next('receiver_open');
      return [receiver.snd_settle_mode, receiver.rcv_settle_mode];
    },
  );

  differs('default_outcome is an outcome', [undefined, true], async ({ library, server, connect }) => {
    const default_outcome = library.message.modified({ delivery_failed: true }).described();
    (await connect()).open_receiver({ source: { address: 'q', default_outcome } });
    return (await server.next('sender_open')).sender.source.default_outcome.delivery_failed;
  });

  differs(
    'a handler that throws leaves the connection up',
    ['disconnected', 'modified'],
    async ({ client, server, connect }) => {
      server.on('message', () => {
        throw new Error('a bug');
      });
      (await connect()).open_sender('q').send({ body: 1 });
      return Promise.race(['disconnected', 'modified'].map((event) => client.next(event).then(() => event)));
    },
  );

  differs(
    'an unsent message survives a reconnect',
    ['after', 'before'],
    async ({ client, server, connect }) => {
      const sender = (await connect({ reconnect: 1 }, { credit_window: 0 })).open_sender('q');
      sender.send({ body: 'before' });
      (await accepted_by(server, client, 'sender_open')).socket.end();
      server.on('receiver_open', ({ receiver }) => receiver.add_credit(2));
      client.once('sendable', () => sender.send({ body: 'after' }));
      return (await server.next('message')).message.body;
    },
  );

  differs(
    'a server repeats termini and snd_settle_mode',
    [
      [undefined, undefined],
      ['q', 1],
    ],
    async ({ client, connect }) => {
      const sender = (await connect()).open_sender({ target: 'q', snd_settle_mode: 1 });
      await client.next('sender_open');
      return [sender.target.address, sender.snd_settle_mode];
    },
  );

  differs('a detach is not answered with a close', [true, false], async ({ client, connect }) => {
    const sender = (await connect()).open_sender('q');
    await client.next('sendable');
    sender.detach();
    await client.next('sender_close');
    return sender.remote.detach.closed;
  });

  differs('links end with a completed close', [true, false], async ({ client, connect }) => {
    const connection = await connect();
    const sender = connection.open_sender('q');
    await client.next('sendable');
    await Promise.all([next(connection.socket, 'close'), finish(connection)]);
    connection.connect();
    await client.next('connection_open');
    return sender.is_open();
  });

  differs('a close waits for a queued message', [false, true], async ({ client, server, connect }) => {
    const connection = await connect();
    await client.next('connection_open');
    connection.open_sender('q').send({ body: 1 });
    await finish(connection);
    return server.lines.some((line) => line.startsWith('message'));
  });
});
