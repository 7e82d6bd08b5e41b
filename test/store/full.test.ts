import { expect } from 'chai';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { bodies, put, reader, round_trip } from '../broker/traffic';
import { rejection } from '../support/events';
import { broker_process, durable, temporary_folder, with_store } from './support';

const MiB = 1024 * 1024;
const numbered = (n, size) => durable(Buffer.alloc(size), { message_id: n });
const file_size = (data) => statSync(join(data, 'data.mdb')).size;

async function take(consumer, count) {
  const ids = [];
  while (ids.length < count) {
    const { message, delivery } = await consumer.receive();
    delivery.accept();
    ids.push(message.message_id);
  }
  return ids;
}

/** Sends one message at a time until the broker gives no more credit, and returns how many it took. */
async function fill(sender, size, fields = {}) {
  await sender.opened();
  for (let count = 0; ; count++) {
    await round_trip(sender.connection);
    if (sender.credit === 0) return count;
    await sender.deliver({ ...numbered(count, size), ...fields });
  }
}

describe('at max_disk', () => {
  it('producers of durable messages wait, others go on, and freed space is used again', async () => {
    const { client, data } = await with_store({ max_disk: 2 * MiB });
    const sender = client.open_sender('q');
    const count = await fill(sender, 60_000);
    expect(count).to.be.within(30, 33);
    await put(client, 'other', 'not durable', 'nor this');
    expect(await bodies(await reader(client, 'other'))).to.have.length(2);

    const more = Array.from({ length: 300 }, (_, i) => sender.deliver(numbered(count + i, 60_000)));
    const ids = await take(await reader(client, 'q'), count + 300);
    await Promise.all(more);
    expect(ids).to.eql([...ids.keys()]);
    expect(file_size(data)).to.be.below(5 * MiB);
  });

  it('several busy producers wait, and none is refused', async () => {
    const { client, statistics } = await with_store({ max_disk: 8 * MiB });
    const senders = await Promise.all(Array.from({ length: 10 }, () => client.open_sender('q').opened()));
    // Each shows the size of its messages first, and so gets credit for its share of the room.
    await Promise.all(senders.map((sender) => sender.deliver(numbered(0, 60_000))));
    const sent = Promise.all(
      senders.flatMap((sender) => Array.from({ length: 30 }, () => sender.deliver(numbered(0, 60_000)))),
    );
    while (statistics('q').depth < 120) await round_trip(client);
    await Promise.all([sent, take(await reader(client, 'q'), 310)]);
  });

  it('counts the groups of messages too', async () => {
    const { client } = await with_store({ max_disk: MiB });
    const sender = await client.open_sender('q').opened();
    const count = await fill(sender, 0, { group_id: 'g'.repeat(30_000) });
    expect(count).to.be.within(14, 17);
  });

  it('refuses what credit has not stopped, and a commit as a whole', async () => {
    const { client, statistics } = await with_store({ max_disk: MiB });
    const error = await rejection(client.open_sender('q').deliver(numbered(0, 2 * MiB)));
    expect(error.condition).to.equal('amqp:resource-limit-exceeded');

    const sender = client.open_sender('q');
    const transaction = await client.begin_transaction();
    for (let n = 0; n < 20; n++) await transaction.send(sender, numbered(n, 100_000));
    expect((await rejection(transaction.commit())).message).to.include('the store is full');
    expect(statistics('q').depth).to.equal(0);
  });
});

describe('when the disk is full', () => {
  it('nothing more is accepted, consumers go on, and producers go on once there is room', async () => {
    const data = temporary_folder();
    const broker = await broker_process({ data }, { max_file_size: 4 * MiB });
    const sender = broker.connect().open_sender('q');
    const failed = broker.next_line();
    let accepted = 0;
    const sending = (async () => {
      for (; accepted < 100; accepted++) await sender.deliver(numbered(accepted, 100_000));
    })();
    expect(await failed).to.match(/^the store cannot be written/);
    expect(accepted).to.be.within(25, 40);

    const ids = await take(await reader(broker.connect(), 'q'), 100);
    await sending;
    expect(ids).to.eql([...ids.keys()]);
  });

  it('a consumer that uses transactions makes room', async () => {
    const broker = await broker_process({ data: temporary_folder() }, { max_file_size: 4 * MiB });
    const client = broker.connect();
    const sender = client.open_sender('q');
    const sending = (async () => {
      for (let n = 0; n < 60; n++) await sender.deliver(numbered(n, 100_000));
    })();
    await broker.next_line();
    const consumer = await reader(client, 'q');
    for (let n = 0; n < 60; n++) {
      const { message, delivery } = await consumer.receive();
      const transaction = await client.begin_transaction();
      transaction.accept(delivery);
      await transaction.commit();
      expect(message.message_id).to.equal(n);
    }
    await sending;
  });

  it('a crash loses nothing that was accepted', async () => {
    const data = temporary_folder();
    const broker = await broker_process({ data }, { max_file_size: 4 * MiB });
    const sender = broker.connect().open_sender('q');
    let accepted = 0;
    (async () => {
      for (; ; accepted++) await sender.deliver(numbered(accepted, 100_000));
    })().catch(() => {});
    await broker.next_line();
    await round_trip(sender.connection);
    await broker.kill();
    expect((await with_store({}, data)).statistics('q').depth).to.equal(accepted);
  });
});
