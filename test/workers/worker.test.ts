import { expect } from 'chai';
import { available, bodies, put, reader, round_trip } from '../broker/traffic';
import { collect, next, rejection } from '../support/events';
import { opened } from '../support/peer';
import { is_pending } from '../promises/support';
import { aborted, gate, held_handler, with_broker } from './support';

const range = (count) => Array.from({ length: count }, (_, i) => i);
const counts = async (connection, queue = 'jobs') =>
  (await available(await reader(connection, queue))).map(({ message }) => [
    message.body,
    message.delivery_count ?? 0,
  ]);

describe('a worker', () => {
  it('accepts a message when its handler resolves, one at a time by default', async () => {
    const { connection, statistics } = await with_broker();
    await put(connection, 'jobs', 1, 2);
    const { handler, nth, calls } = held_handler();
    connection.open_worker({ queue: 'jobs' }, handler);
    const first = await nth(1);
    await round_trip(connection);
    expect(calls).to.have.length(1);
    expect(statistics('jobs')).to.include({ accepted: 0, delivered: 1 });
    first.finish();
    await nth(2);
    expect(statistics('jobs').accepted).to.equal(1);
  });

  it('fills a free place at once while slow jobs hold the others, and prefetches little', async () => {
    const { connection, statistics } = await with_broker();
    await put(connection, 'jobs', ...range(106));
    const all_quick = gate();
    let [quick, running, most, most_held] = [0, 0, 0, 0];
    connection.open_worker({ queue: 'jobs', concurrency: 10 }, async ({ message }) => {
      most = Math.max(most, ++running);
      const { delivered, accepted } = statistics('jobs');
      most_held = Math.max(most_held, delivered - accepted);
      await (message.body < 6 ? all_quick : Promise.resolve());
      running--;
      if (message.body >= 6 && ++quick === 100) all_quick.open();
    });
    await all_quick;
    expect([most, most_held]).to.eql([10, 12]);
  });

  it('asks for another message as soon as one of many has finished', async () => {
    const { connection } = await with_broker();
    await put(connection, 'jobs', ...range(4));
    const { handler, nth } = held_handler();
    connection.open_worker({ queue: 'jobs', concurrency: 3 }, handler);
    (await nth(3)).finish();
    expect((await nth(4)).body).to.equal(3);
  });

  it('runs the messages of a group one at a time and in order, beside other groups', async () => {
    const { connection } = await with_broker();
    await put(connection, 'jobs', ...['a1', 'a2', 'b1', 'a3'].map((body) => ({ body, group_id: body[0] })));
    const { handler, nth, bodies } = held_handler();
    connection.open_worker({ queue: 'jobs', concurrency: 4 }, handler);
    await nth(2);
    await round_trip(connection);
    expect(bodies()).to.eql(['a1', 'b1']);
    (await nth(1)).finish();
    (await nth(3)).finish();
    await nth(4);
    expect(bodies()).to.eql(['a1', 'b1', 'a2', 'a3']);
  });

  it('keeps the order of a group when one of its messages fails', async () => {
    const { connection } = await with_broker();
    await put(connection, 'jobs', ...range(8).map((body) => ({ body, group_id: 'g' })));
    const { handler, nth, bodies } = held_handler();
    connection.open_worker({ queue: 'jobs', concurrency: 4 }, handler).on('handler_error', () => {});
    (await nth(1)).fail(new Error('not yet'));
    for (const n of [2, 3, 4]) (await nth(n)).finish();
    expect(bodies()).to.eql([0, 0, 1, 2]);
  });

  it('leaves alone a message that its handler has settled', async () => {
    const { connection } = await with_broker({ addresses: { jobs: { dead_letter_address: 'dead' } } });
    await put(connection, 'jobs', 'bad');
    connection.open_worker('jobs', ({ delivery }) => void delivery.reject());
    expect((await (await reader(connection, 'dead')).receive()).message.body).to.equal('bad');
  });

  it("raises none of its link's events", async () => {
    const { connection } = await with_broker();
    await put(connection, 'jobs', 1);
    const heard = [];
    for (const event of ['message', 'receiver_open', 'receiver_close'])
      connection.on(event, () => heard.push(event));
    const done = gate();
    const worker = connection.open_worker('jobs', done.open);
    await done;
    await worker.stop();
    expect(heard).to.eql([]);
  });

  it('refuses options that make no sense', async () => {
    const { connection } = await with_broker();
    const open =
      (options, handler = () => {}) =>
      () =>
        connection.open_worker(options, handler);
    expect(open({ queue: 'q', concurrency: 0 })).to.throw(RangeError, 'concurrency');
    expect(open({ queue: 'q', retry: { attempts: 'many' } })).to.throw(RangeError, 'retry.attempts');
    expect(open({ queue: 'q', retry: 3 })).to.throw(TypeError, 'retry takes');
    expect(open({ queue: 'q', stream: true })).to.throw(TypeError, 'open_consumer');
    expect(open(undefined)).to.throw(TypeError, 'needs an address');
    expect(open({ concurrency: 2 })).to.throw(TypeError, 'needs an address');
    expect(open('q', null)).to.throw(TypeError, 'handler');
  });

  describe('whose handler fails', () => {
    it('raises handler_error, goes on with other jobs, and then gives the message back as a failed attempt', async () => {
      const { connection } = await with_broker({ addresses: { jobs: { max_attempts: 2 } } });
      await put(connection, 'jobs', 'bad', 'good');
      const seen = [];
      const failures = collect(connection, 'handler_error', 2);
      connection.open_worker('jobs', ({ message }) => {
        seen.push([message.body, message.delivery_count ?? 0]);
        if (message.body === 'bad') throw new Error('no');
      });
      expect((await (await reader(connection, 'dead-letter')).receive()).message.body).to.equal('bad');
      expect(seen).to.eql([
        ['bad', 0],
        ['good', 0],
        ['bad', 1],
      ]);
      expect((await failures).map(({ error, message }) => `${message.body} ${error.message}`)).to.eql([
        'bad no',
        'bad no',
      ]);
    });

    it('does not pull in the whole queue', async () => {
      const { connection } = await with_broker();
      await put(connection, 'jobs', ...range(100));
      const deliveries = [];
      let most_held = 0;
      const worker = connection.open_worker({ queue: 'jobs', concurrency: 2 }, ({ delivery }) => {
        deliveries.push(delivery);
        most_held = Math.max(most_held, deliveries.filter(({ settled }) => !settled).length);
        throw new Error('no');
      });
      await collect(worker, 'handler_error', 10);
      expect(most_held).to.equal(4);
    });

    it('warns if nothing listens', async () => {
      const { connection } = await with_broker();
      await put(connection, 'jobs', 1);
      connection.open_worker('jobs', () => Promise.reject(new Error('the disk is full')));
      expect((await next(process, 'warning')).message).to.equal(
        'nothing listens for handler_error: the disk is full',
      );
    });

    it('tries it again in place with retry, and rejects it after the last attempt', async () => {
      const { connection } = await with_broker({ addresses: { jobs: { dead_letter_address: 'dead' } } });
      await put(connection, 'jobs', 'bad', 'shaky');
      const seen = [];
      const done = gate();
      const retry = { attempts: 3, delay: 1 };
      const worker = connection.open_worker({ queue: 'jobs', retry }, ({ message, attempt }) => {
        seen.push(`${message.body} ${attempt}`);
        if (message.body === 'bad' || attempt < 2) throw new Error('no');
        done.open();
      });
      worker.on('handler_error', () => {});
      await done;
      await worker.stop();
      expect(seen).to.eql(['bad 1', 'bad 2', 'bad 3', 'shaky 1', 'shaky 2']);
      expect(await counts(connection, 'dead')).to.eql([['bad', 0]]);
      expect(await counts(connection)).to.eql([]);
    });
  });

  describe('that is stopped', () => {
    it('finishes what is in hand, and releases the rest with no attempt counted', async () => {
      const { connection } = await with_broker();
      await put(connection, 'jobs', 1, 2, 3);
      const { handler, nth, calls } = held_handler();
      const worker = connection.open_worker({ queue: 'jobs', credit_window: 10 }, handler);
      const first = await nth(1);
      const stopped = worker.stop();
      await round_trip(connection);
      expect(await counts(connection)).to.eql([
        [2, 0],
        [3, 0],
      ]);
      expect(await is_pending(stopped)).to.equal(true);
      first.finish();
      expect(await stopped).to.eql({ unfinished: 0 });
      expect(calls).to.have.length(1);
      expect(await counts(connection)).to.eql([]);
    });

    it('aborts a handler at the timeout, and counts an attempt', async () => {
      const { connection } = await with_broker();
      await put(connection, 'jobs', 1);
      const { handler, nth } = held_handler();
      const worker = connection.open_worker('jobs', handler);
      const { context } = await nth(1);
      expect(await worker.stop({ timeout: 1 })).to.eql({ unfinished: 1 });
      expect(context.signal.reason.name).to.equal('AbortError');
      expect(await counts(connection)).to.eql([[1, 1]]);
    });

    it('does not wait out the delay of a retry', async () => {
      const { connection } = await with_broker();
      await put(connection, 'jobs', 1);
      const worker = connection.open_worker({ queue: 'jobs', retry: { delay: 600_000 } }, () =>
        Promise.reject(new Error('no')),
      );
      await next(worker, 'handler_error');
      expect(await worker.stop()).to.eql({ unfinished: 0 });
      expect(await counts(connection)).to.eql([[1, 1]]);
    });

    it('leaves its durable subscription in place', async () => {
      const { connection } = await with_broker({ addresses: { news: { type: 'topic' } } });
      const options = { name: 'audit', source: { address: 'news', durable: 2, expiry_policy: 'never' } };
      await (await connection.open_worker(options, () => {}).opened()).stop();
      await put(connection, 'news', 'kept');
      expect(await bodies(await connection.open_consumer(options).opened())).to.eql(['kept']);
    });

    it("by its connection's close lets the handler finish and be accepted", async () => {
      const { connection, statistics } = await with_broker();
      await put(connection, 'jobs', 1, 2);
      const { handler, nth, calls } = held_handler();
      const worker = connection.open_worker({ queue: 'jobs', credit_window: 2 }, handler);
      const first = await nth(1);
      connection.close();
      expect(await is_pending(worker.closed())).to.equal(true);
      first.finish();
      await Promise.all([connection.closed(), worker.closed()]);
      expect(calls).to.have.length(1);
      expect(statistics('jobs')).to.include({ accepted: 1, depth: 1 });
    });
  });

  describe('whose link ends', () => {
    it('aborts the handler when the connection drops, and goes on after the reconnect', async () => {
      const { connection } = await with_broker({}, { reconnect: 1 });
      await put(connection, 'jobs', 1);
      const { handler, nth } = held_handler();
      connection.open_worker('jobs', handler);
      const first = await nth(1);
      connection.socket.destroy();
      expect((await aborted(first.context.signal)).name).to.equal('ConnectionError');
      first.fail(new Error('aborted'));
      expect((await nth(2)).context.message).to.include({ body: 1, delivery_count: 1 });
    });

    for (const [how, end] of Object.entries({
      'a forced detach': (peer) =>
        peer.send('detach', { handle: 0, closed: true, error: { condition: 'amqp:link:detach-forced' } }),
      'a detach with no error': (peer) => peer.send('detach', { handle: 0 }),
      'the end of its session': (peer) => peer.send('end', { error: { condition: 'amqp:internal-error' } }),
    })) {
      it(`attaches again after ${how}`, async () => {
        const { connection, peer } = await opened();
        const worker = connection.open_worker('jobs', () => {});
        await peer.answer_begin();
        await peer.answer_attach();
        await worker.opened();
        end(peer);
        const begin = await peer.skip_to('begin');
        expect(begin).to.exist;
        expect((await peer.skip_to('attach')).source.address).to.equal('jobs');
      });
    }

    it('ends with the error if the address is not found', async () => {
      const { connection } = await with_broker({ auto_create: false });
      const worker = connection.open_worker('missing', () => {});
      expect((await next(worker, 'error')).condition).to.equal('amqp:not-found');
      expect((await rejection(worker.closed())).condition).to.equal('amqp:not-found');
      expect((await rejection(connection.open_worker('missing', () => {}).opened())).condition).to.equal(
        'amqp:not-found',
      );
    });

    it('ends with its connection, if that does not come back', async () => {
      const { connection } = await with_broker();
      const worker = await connection.open_worker('jobs', () => {}).opened();
      connection.socket.destroy();
      expect((await rejection(worker.closed())).name).to.equal('ConnectionError');
    });
  });
});

describe("autoaccept: 'resolved'", () => {
  it("settles by the handler's promise, and counts handlers against the credit window", async () => {
    const { connection, statistics } = await with_broker();
    await put(connection, 'jobs', 1, 2);
    const { handler, nth, calls } = held_handler();
    const receiver = connection.open_receiver({ source: 'jobs', autoaccept: 'resolved', credit_window: 1 });
    receiver.on('message', handler);
    const first = await nth(1);
    await round_trip(connection);
    expect(calls).to.have.length(1);
    expect(statistics('jobs').accepted).to.equal(0);
    const failure = next(receiver, 'error');
    first.fail(new Error('no'));
    expect((await failure).message).to.equal('no');
    (await nth(2)).finish();
    expect((await nth(3)).context.message).to.include({ body: 1, delivery_count: 1 });
    expect(statistics('jobs').accepted).to.equal(1);
  });
});
