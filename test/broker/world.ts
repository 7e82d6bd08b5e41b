// Random clients of one broker, and a record of what each has been told about each message.

import { expect } from 'chai';
import { create_container, filter, message } from '../../lib';
import { create_broker } from '../../lib/broker';
import { Random } from '../fuzz/fuzz';
import { available, range, reader } from './traffic';

/** The queues that get a copy of a message sent to each address. No record is kept of the other addresses. */
const COPIES = { a: ['a'], b: ['b'], t: ['t::x', 't::y'] };
const QUEUES = Object.values(COPIES).flat();
const TARGETS = [...Object.keys(COPIES), 'loose', 'any', 'all'];
const SOURCES = [...QUEUES, ...QUEUES, 't', 'loose', 'any', 'all'];
const MAX_SIZE = 600;

const OPTIONS = {
  max_bytes: 200_000,
  connection_options: { max_message_size: MAX_SIZE },
  defaults: { dead_letter_address: 'dead', expiry_address: 'old' },
  addresses: {
    a: { max_attempts: 2 },
    b: { max_attempts: 4, redelivery_delay: 1, max_messages: 20 },
    t: { type: 'topic', subscriptions: { x: { max_ttl: 5 }, y: {} } },
    loose: {},
    any: { type: 'anycast' },
    all: { type: 'multicast' },
  },
};

const ignore = () => {};

export class World {
  private readonly random;
  private readonly errors = [];
  private readonly broker = create_broker({ ...OPTIONS, on_error: (error) => this.errors.push(error) });
  private url;
  private clients = [];
  /** By id. `taken` is true or false once the producer knows whether the broker has the message. */
  private readonly sends = [];
  /** By id and queue: how often it surely left the queue, and how often it may have. */
  private readonly exits = new Map();
  /** The sends of each transaction, which must all arrive or none. */
  private readonly batches = [];
  private readonly pending = [];

  constructor(private readonly seed) {
    this.random = new Random(Math.imul(seed, 0x9e3779b1));
  }

  /** Resolves to the number of messages that the broker accepted. */
  async run(steps) {
    try {
      this.url = await this.broker.listen(`inproc://world-${this.seed}`);
      this.clients = range(3).map(() => this.connect());
      for (let step = 0; step < steps; step++) {
        this.act(this.random.pick(this.clients));
        if (this.chance(3)) await new Promise(setImmediate);
        this.check_counts();
      }
      await this.finish();
      this.check_places();
      expect(this.errors).to.eql([]);
      return this.sends.filter(({ taken }) => taken).length;
    } finally {
      await this.broker.close();
    }
  }

  private chance(one_in) {
    return this.random.below(one_in) === 0;
  }

  /** Clients share container ids and link names, so some links are stolen. */
  private connect() {
    const container = create_container({ id: this.random.pick([...'pq']) }).on('error', ignore);
    const connection = container
      .connect(this.url, { reconnect: false, linger: 1 })
      .on('disconnected', ignore);
    return { connection, senders: new Map(), consumers: [], held: [], work: undefined };
  }

  private act(client) {
    const roll = this.random.below(100);
    if (roll < 2) this.manage();
    else if (roll < 30) this.send(client);
    else if (roll < 40) this.attach(client);
    else if (roll < 80) this.settle(client);
    else if (roll < 91) this.transact(client);
    else if (roll < 97) this.detach(client);
    else this.disconnect(client);
  }

  private manage() {
    const { broker, random } = this;
    const name = random.pick([...QUEUES, 't', 'loose', 'any', 'all']);
    const done = (promise) => this.pending.push(promise.catch((error) => this.errors.push(error)));
    if (this.chance(2))
      return done(broker.move_back(random.pick(['dead', 'old']), { limit: random.below(9) }));
    if (this.chance(3)) {
      done(broker.delete_address(name));
      for (const send of this.sends)
        if (send.to === name || COPIES[send.to]?.includes(name)) send.may_be_deleted = true;
    }
    const policy = {
      max_attempts: random.pick([undefined, 1, 3]),
      max_messages: random.pick([undefined, 5, 50]),
      max_ttl: random.pick([undefined, 5]),
    };
    done(broker.put_address(name, name === 't' ? { ...OPTIONS.addresses.t, ...policy } : policy));
  }

  private payload(id, to) {
    const { random } = this;
    const fields = {
      message_id: id,
      to,
      application_properties: { n: id % 3 },
      priority: random.pick([undefined, 0, 9]),
      ttl: random.pick([undefined, undefined, 1, 4]),
      group_id: random.pick([undefined, undefined, 'g', 'h']),
      delivery_annotations: random.pick([undefined, { hop: 1 }]),
      message_annotations: random.pick([undefined, { note: 'Z'.repeat(100) }]),
    };
    const spare = MAX_SIZE - message.encode({ ...fields, body: '' }).length - 3;
    const bytes = Buffer.from(message.encode({ ...fields, body: 'x'.repeat(random.pick([1, 1, 1, spare])) }));
    // An annotation in Latin-1 grows threefold if it is decoded and encoded again.
    const note = bytes.indexOf('ZZZZ');
    if (note >= 0) bytes.fill(0xe9, note, note + 100);
    return { fields, bytes };
  }

  private send(client) {
    const to = this.random.pick(TARGETS);
    const address = this.chance(4) ? undefined : to;
    if (!client.senders.has(address) || client.senders.get(address).is_closed())
      client.senders.set(address, client.connection.open_sender({ target: { address } }));
    const sender = client.senders.get(address);
    const send = { id: this.sends.length, to, taken: undefined };
    this.sends.push(send);
    const { fields, bytes } = this.payload(send.id, to);

    if (client.work?.transaction?.is_open() && this.chance(2)) {
      client.work.sends.push(send);
      client.work.transaction.send(sender, fields).catch(ignore);
    } else if (this.chance(10)) {
      send.taken = false;
      const cut = sender.deliver(bytes.subarray(0, this.random.pick([0, -1])), { format: 0 });
      this.pending.push(cut.then(() => this.errors.push('a cut message was accepted'), ignore));
    } else {
      this.pending.push(sender.deliver(bytes, { format: 0 }).then(() => (send.taken = true), ignore));
    }
  }

  private attach({ connection, consumers }) {
    const { random } = this;
    const address = random.pick(SOURCES);
    const source = {
      address,
      distribution_mode: this.chance(8) ? 'copy' : undefined,
      filter: this.chance(5) ? filter.selector('n > 0') : undefined,
      default_outcome: random.pick([undefined, message.released(), message.rejected()]),
    };
    const consumer = connection.create_session().open_consumer({
      name: this.chance(3) ? address : undefined,
      source,
      credit_window: random.pick([1, 3, 50]),
      max_message_size: random.pick([undefined, undefined, 300, MAX_SIZE]),
      snd_settle_mode: address === 'loose' ? random.below(3) : undefined,
    });
    consumers.push({ consumer, takes_from: source.distribution_mode ? undefined : address });
  }

  private exit({ message_id }, queue) {
    const key = `${message_id} in ${queue}`;
    if (!this.exits.has(key)) this.exits.set(key, { sure: 0, perhaps: 0 });
    return this.exits.get(key);
  }

  private settle({ connection, consumers, held, work }) {
    for (const { consumer, takes_from } of consumers) {
      const context = consumer.queued > 0 && consumer.try_receive();
      if (!context) continue;
      held.push({ ...context, takes_from });
      this.sends[context.message.message_id].seen = true;
    }
    if (held.length === 0) return;
    const [{ delivery, message, receiver, takes_from }] = held.splice(this.random.below(held.length), 1);
    const exit = this.exit(message, takes_from);
    const roll = this.random.below(10);
    if (roll < 4 && work?.transaction?.is_open()) {
      if (work.transaction.accept(delivery)) work.exits.push(exit);
    } else if (roll < 5) {
      delivery.accept();
      exit.perhaps++;
      // The broker has read the outcome once it answers a later frame, and heeded it if the link lives.
      const probe = connection.create_session();
      probe.open();
      this.pending.push(probe.opened().then(() => receiver.is_open() && exit.sure++, ignore));
    } else if (roll < 6) delivery.release();
    else if (roll < 7) delivery.reject();
    else if (roll < 8) delivery.update(true);
    else {
      const message_annotations = { [`k${this.random.below(9)}`]: Buffer.alloc(this.random.pick([1, 9000])) };
      delivery.modified({
        delivery_failed: this.chance(2),
        undeliverable_here: this.chance(3),
        message_annotations,
      });
    }
  }

  private transact(client) {
    const { work, connection } = client;
    if (!work) {
      const begun = (client.work = { sends: [], exits: [], transaction: undefined });
      this.batches.push(begun.sends);
      connection.begin_transaction().then((transaction) => (begun.transaction = transaction), ignore);
    } else if (work.transaction) {
      client.work = undefined;
      const on_end = (committed) => {
        for (const send of work.sends) send.taken = committed;
        for (const exit of work.exits) {
          if (committed !== false) exit.perhaps++;
          if (committed) exit.sure++;
        }
      };
      const ended = this.chance(3)
        ? work.transaction.rollback().then(() => false)
        : work.transaction.commit().then(
            () => true,
            ({ name }) => (name === 'OutcomeUnknownError' ? undefined : false),
          );
      this.pending.push(ended.then(on_end));
    }
  }

  private detach({ consumers, senders }) {
    const how = this.random.pick(['close', 'detach', 'end', 'fail', 'sender']);
    if (how === 'sender') {
      const address = this.random.pick(TARGETS);
      senders.get(address)?.close();
      senders.delete(address);
    } else if (consumers.length > 0) {
      const [{ consumer }] = consumers.splice(this.random.below(consumers.length), 1);
      if (how === 'end') consumer.session.close();
      else if (how === 'fail') consumer.close({ condition: 'app:failed' });
      else consumer[how]();
    }
  }

  private disconnect(client, replace = true) {
    const { connection, work } = client;
    for (const send of work?.sends ?? []) send.taken = false;
    this.pending.push(connection.closed().catch(ignore));
    if (connection.is_open() && this.chance(2)) connection.socket.destroy();
    else connection.close();
    if (replace) this.clients[this.clients.indexOf(client)] = this.connect();
  }

  private check_counts() {
    const queues = this.broker
      .statistics()
      .addresses.filter(({ type }) => type === 'queue' || type === 'subscription');
    for (const { name, enqueued, depth, accepted, expired, dead, discarded } of queues) {
      if (enqueued !== depth + accepted + expired + dead + discarded)
        expect.fail(`the counts of ${name} do not add up`);
    }
  }

  /** Ends every client, and then takes whatever the broker still has. */
  private async finish() {
    for (const client of this.clients) this.disconnect(client, false);
    await Promise.all(this.pending);
    const { connection } = this.connect();
    const readers = await Promise.all(
      [...QUEUES, 'loose', 'dead', 'old'].map((name) => reader(connection, name)),
    );
    // Messages may still be waiting out a redelivery delay. One that is stranded never comes.
    for (const deadline = Date.now() + 5000; this.broker.statistics().bytes !== 0;) {
      if (Date.now() > deadline) expect.fail(`bytes are left: ${JSON.stringify(this.broker.statistics())}`);
      for (const consumer of readers) {
        for (const { message, delivery } of await available(consumer)) {
          const queue = message.message_annotations?.['x-opt-original-address'] ?? consumer.source.address;
          const exit = this.exit(message, queue);
          exit.sure++;
          exit.perhaps++;
          this.sends[message.message_id].seen = true;
          delivery.accept();
        }
      }
    }
    connection.close();
    expect(this.broker.statistics().addresses.filter(({ depth, bytes }) => depth || bytes)).to.eql([]);
  }

  private check_places() {
    for (const { id, to, taken, seen, may_be_deleted } of this.sends) {
      if (taken === false && seen) expect.fail(`${id} was refused or rolled back, but arrived`);
      for (const queue of COPIES[to] ?? []) {
        const { sure, perhaps } = this.exit({ message_id: id }, queue);
        if (sure > 1) expect.fail(`${id} left ${queue} ${sure} times`);
        if ((taken || seen) && perhaps === 0 && !may_be_deleted) expect.fail(`${id} is lost from ${queue}`);
      }
    }
    for (const sends of this.batches) {
      const arrivals = new Set(
        sends.filter(({ to, may_be_deleted }) => COPIES[to] && !may_be_deleted).map(({ seen }) => seen),
      );
      if (arrivals.size > 1) expect.fail(`only some of ${sends.map(({ id }) => id)} were committed`);
    }
  }
}
