import { expect } from 'chai';
import { randomBytes, randomUUID } from 'node:crypto';
import { message } from '../../lib';
import { collect, next, record, test_container, within } from '../support/events';
import { logged } from '../support/logged';
import { RabbitMQ } from './peers/rabbitmq';
import { bodies, digest, large_bodies, numbers, send_all, SETTLE, unless_failed } from './traffic';

/** How long one step of a restart may take. The slowest is the broker's start, at about 10 s. */
const STEP_LIMIT = 90_000;

describe('RabbitMQ', () => {
  let rabbitmq, node;
  before(async () => {
    rabbitmq = new RabbitMQ();
    node = await rabbitmq.start_node();
  });
  after(() => rabbitmq.close());

  const connect = (options?) => test_container().connect({ ...node.login, reconnect: false, ...options });
  const new_queue = () => `/queue/${randomUUID()}`;

  /** A connection, and the address of a new queue that holds `contents`. */
  async function queue_of(contents, options?) {
    const connection = connect(options);
    const source = new_queue();
    const sender = connection.open_sender(source);
    await unless_failed(connection, send_all(sender, contents));
    return { connection, source, sender };
  }

  async function receive(receiver, count) {
    return bodies(await unless_failed(receiver.connection, collect(receiver, 'message', count)));
  }

  it('passes messages on in order, and closes cleanly', async () => {
    const { connection, source, sender } = await queue_of(numbers(100));
    const receiver = connection.open_receiver(source);
    expect(await receive(receiver, 100)).to.deep.equal(numbers(100));
    const events = record(connection, ['sender_close', 'receiver_close', 'connection_error', 'disconnected']);
    sender.close();
    receiver.close();
    await Promise.all([next(connection, 'sender_close'), next(connection, 'receiver_close')]);
    connection.close();
    await next(connection, 'connection_close');
    expect(events).to.have.members(['sender_close', 'receiver_close']);
  });

  it('takes a virtual host only as vhost:NAME', async () => {
    await node.control('add_vhost', 'shop');
    await node.control('set_permissions', '--vhost', 'shop', 'guest', '.*', '.*', '.*');
    const named = await queue_of([1], { hostname: 'vhost:shop' });
    const bare = await queue_of([1], { hostname: 'shop' });
    const queues = await node.control('list_queues', '--vhost', 'shop', 'name');
    expect([named, bare].map(({ source }) => queues.includes(source.slice('/queue/'.length)))).to.eql([
      true,
      false,
    ]);
  });

  it('takes a token as a password', async () => {
    await connect({ password: undefined, token: 'guest', sasl_allow_insecure: true }).opened();
  });

  it('keeps the properties and body of a message', async () => {
    const { connection, source, sender } = await queue_of(['first']);
    const sent = {
      message_id: 'id',
      correlation_id: 42,
      subject: 'é€😀',
      content_type: 'text/plain',
      creation_time: new Date(1700000000000),
      application_properties: { text: 'a', number: -5, flag: true },
      body: message.data_section(Buffer.from('data')),
    };
    sender.send(sent);
    const [, received] = await collect(connection.open_receiver(source), 'message', 2);
    expect(received.message).to.deep.include(sent);
  });

  /** Receives the only message of a new queue, and gives it an outcome. */
  async function settle_one(outcome) {
    const { connection, source } = await queue_of(['job']);
    const receiver = connection.open_receiver({ source, autoaccept: false });
    SETTLE[outcome]((await next(receiver, 'message')).delivery);
    return { connection, source, receiver };
  }

  for (const outcome of ['accepted', 'rejected']) {
    it(`removes a message that is ${outcome}`, async () => {
      const { connection, source, receiver } = await settle_one(outcome);
      // The end of its session would put back a message that the broker still held.
      receiver.session.close();
      await next(receiver.session, 'session_close');
      await send_all(connection.open_sender(source), ['next']);
      expect(await receive(connection.open_receiver(source), 1)).to.deep.equal(['next']);
    });
  }

  it('redelivers a message that is released', async () => {
    const { receiver } = await settle_one('released');
    expect((await next(receiver, 'message')).message).to.include({ body: 'job', first_acquirer: false });
  });

  it('is given released in place of modified, an outcome it lacks, and delivers the message again', async () => {
    const { connection, source } = await queue_of(['job']);
    const consumer = connection.open_consumer(source);
    (await consumer.receive()).delivery.modified({ delivery_failed: true });
    expect(consumer.source.outcomes).to.not.include('amqp:modified:list');
    expect((await consumer.receive()).message.body).to.equal('job');
    expect(consumer.is_open()).to.equal(true);
  });

  it('redelivers the message of a handler that throws', async () => {
    const { connection, source } = await queue_of(['job']);
    const receiver = connection.open_receiver(source);
    const [bug, reported] = [new Error('a bug'), next(receiver, 'error')];
    const received = receive(receiver, 2);
    receiver.once('message', () => {
      throw bug;
    });
    expect([await received, await reported]).to.deep.equal([['job', 'job'], bug]);
  });

  it('carries a message of 10 MB', async () => {
    const body = randomBytes(10_000_000);
    const { connection, source } = await queue_of([body]);
    expect((await receive(connection.open_receiver(source), 1)).map(digest)).to.deep.equal([digest(body)]);
  });

  it('refuses a wrong password', async () => {
    const { error } = await next(connect({ password: 'wrong' }), 'connection_error');
    expect(error.condition).to.equal('amqp:unauthorized-access');
    expect(error.message).to.include('PLAIN');
  });

  for (const [kind, address] of [
    ['receiver', '/amq/queue/missing'],
    ['sender', '/exchange/missing/key'],
  ]) {
    it(`refuses a ${kind} for ${address}, and the connection goes on`, async () => {
      const connection = connect();
      const link = connection[`open_${kind}`](address);
      await next(link, `${kind}_error`);
      expect(link.error.condition).to.equal('amqp:not-found');
      await send_all(connection.open_sender(new_queue()), ['after']);
    });
  }

  it('ends the session on a drain, which the receiver reports', async () => {
    const { connection, source } = await queue_of(['job']);
    const receiver = connection.open_receiver({ source, credit_window: 0 });
    receiver.add_credit(10);
    await next(receiver, 'message');
    const events = record(receiver, ['drain_finished', 'receiver_error', 'receiver_close']);
    receiver.drain_credit();
    await next(receiver, 'receiver_close');
    expect(events).to.deep.equal(['receiver_error', 'receiver_close']);
    expect(receiver.error.condition).to.equal('amqp:internal-error');
    await send_all(connection.open_sender(source), ['after']);
  });

  describe('under sustained load', () => {
    // This broker overruns its credit whenever a flow crosses deliveries.
    for (const [count, options] of [
      [3000, { credit_window: 1 }],
      [10_000, { credit_window: 10 }],
      [50_000, { credit_window: 1000 }],
      [50_000, { credit_window: 100, credit_mode: 'settled' }],
    ]) {
      it(`delivers ${count} messages with ${JSON.stringify(options)}`, async () => {
        const { connection, source } = await queue_of(numbers(count));
        const receiver = connection.open_receiver({ source, ...options });
        expect(await receive(receiver, count)).to.deep.equal(numbers(count));
      });
    }

    for (const [count, credit_window] of [
      [5000, 10],
      [50_000, 1000],
    ]) {
      it(`delivers ${count} messages to a window of ${credit_window} that pauses and resumes`, async () => {
        const { connection, source } = await queue_of(numbers(count));
        const receiver = connection.open_receiver({ source, credit_window });
        receiver.on('message', ({ message }) => {
          if (message.body % 97 !== 0) return;
          receiver.pause();
          // The broker answers each flow with one of its own.
          receiver.once('receiver_flow', () => receiver.resume());
        });
        receiver.setMaxListeners(0);
        expect(await receive(receiver, count)).to.deep.equal(numbers(count));
      });
    }

    it('stops delivering to a paused receiver, and leaves the rest to another', async () => {
      const { connection, source } = await queue_of(numbers(5000));
      const all = collect(connection, 'message', 5000);
      const paused = connection.open_receiver({ source, credit_window: 100 });
      await new Promise((resolve) => connection.once('message', () => resolve(paused.pause())));
      connection.open_receiver(source);
      const received = await unless_failed(connection, all);
      expect(received.filter(({ receiver }) => receiver === paused)).to.have.length.within(1, 100);
    });

    it('takes 3000 messages from a sender that may hold only 10', async () => {
      const { connection, source } = await queue_of(numbers(3000), { session_buffer_size: 10 });
      const receiver = connection.open_receiver({ source, credit_window: 0 });
      receiver.add_credit(3000);
      expect(await receive(receiver, 3000)).to.deep.equal(numbers(3000));
    });

    for (const incoming of [10, 2048]) {
      it(`keeps to a session window of ${incoming} with many messages of many frames`, async () => {
        const large = large_bodies(200, 50_000);
        const options = { max_frame_size: 4096, session_buffer_size: { incoming } };
        const { connection, source } = await queue_of(large, options);
        const received = await receive(connection.open_receiver(source), large.length);
        expect(received.map(digest)).to.deep.equal(large.map(digest));
      });
    }
  });

  /** Gives a function that waits for named steps. If one stalls, its error says which, and what both sides saw. */
  function watch_steps() {
    const lines = logged('amqp-reactor:frames,amqp-reactor:io');
    return (steps) => {
      const pending = new Set(Object.keys(steps));
      const all = Object.entries(steps).map(([name, step]) => step.finally(() => pending.delete(name)));
      const details = () => ` for ${[...pending].join(' and ')}.\n${lines.join('\n')}\n${node.report}`;
      return within(STEP_LIMIT, Promise.all(all), details);
    };
  }

  for (const [what, end] of [
    ['a restart', () => node.stop()],
    ['a crash', () => node.kill()],
  ]) {
    it(`is reconnected to after ${what}, with its links and a durable message`, async function () {
      this.timeout(5 * STEP_LIMIT);
      const wait_for = watch_steps();
      const connection = connect({ reconnect: true, max_reconnect_delay: 500 });
      const terminus = { address: new_queue(), durable: 1 };
      const sender = connection.open_sender({ target: terminus });
      const receiver = connection.open_receiver({ source: terminus, autoaccept: false });
      await wait_for({ 'the queue': next(receiver, 'receiver_open').then(() => node.save_declarations()) });
      await wait_for({
        'the first outcome': send_all(sender, ['before'], { durable: true }),
        'the first delivery': next(receiver, 'message'),
      });

      const [{ reconnecting }] = await wait_for({
        'the disconnect': next(connection, 'disconnected'),
        "the broker's exit": end(),
      });
      sender.send({ body: 'while down' });
      const [{ reconnected }, received] = await wait_for({
        'the reconnect': next(connection, 'connection_open'),
        'both messages': collect(receiver, 'message', 2),
        "the broker's start": node.start(),
      });
      expect([reconnecting, reconnected]).to.deep.equal([true, true]);
      expect(bodies(received)).to.deep.equal(['before', 'while down']);
    });
  }
});
