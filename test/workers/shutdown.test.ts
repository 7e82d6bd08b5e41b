import { expect } from 'chai';
import { put, round_trip } from '../broker/traffic';
import { is_pending } from '../promises/support';
import { client_and_server, next, rejection } from '../support/events';
import { gate, held_handler, with_broker } from './support';

const CLEAN = { unfinished: 0, unanswered: 0, unsent: 0, unconfirmed: 0 };

describe('a shutdown', () => {
  const takers = {
    worker: (connection, handler) => connection.open_worker({ queue: 'jobs', credit_window: 5 }, handler),
    'receiver that awaits its handler': (connection, handler) =>
      connection
        .open_receiver({ queue: 'jobs', autoaccept: 'resolved', credit_window: 1 })
        .on('message', handler),
    async loop(connection, handler) {
      for await (const context of connection.open_consumer({ queue: 'jobs' })) await handler(context);
    },
  };
  for (const [name, take] of Object.entries(takers)) {
    it(`lets a ${name} finish its message and send, beyond close_timeout, and takes no other`, async () => {
      const { connection, statistics } = await with_broker({}, { close_timeout: 200 });
      await put(connection, 'jobs', 1, 2, 3);
      const { handler, nth, calls } = held_handler();
      take(connection, handler);
      const first = await nth(1);
      const report = connection.shutdown();
      expect((await rejection(connection.closed({ timeout: 300 }))).name).to.equal('TimeoutError');
      await put(connection, 'results', 'done');
      first.finish();
      expect(await report).to.eql(CLEAN);
      expect(connection.is_closed()).to.equal(true);
      expect(calls).to.have.length(1);
      expect(statistics('jobs')).to.include({ accepted: 1, depth: 2 });
    });

    it(`gives up on a ${name} at the timeout, and warns`, async () => {
      const { connection, connect } = await with_broker();
      await put(connection, 'jobs', 1);
      const { handler, nth } = held_handler();
      take(connection, handler);
      await nth(1);
      const warning = next(process, 'warning');
      expect(await connection.shutdown({ timeout: 1 })).to.eql({ ...CLEAN, unfinished: 1 });
      expect((await warning).message).to.equal('the shutdown gave up on messages: 1 unfinished');
      expect((await connect().open_consumer('jobs').receive()).message.delivery_count).to.equal(1);
    });
  }

  it('waits for a reply, and lets a responder send its own', async () => {
    const { connection, connect } = await with_broker();
    const server = connect();
    const { handler, nth } = held_handler();
    server.open_responder('rpc', handler);
    const reply = connection.request('rpc', { body: 1 });
    const call = await nth(1);
    const reports = Promise.all([connection.shutdown(), server.shutdown()]);
    await rejection(connection.closed({ timeout: 50 }));
    call.finish({ body: 'answer' });
    expect((await reply).body).to.equal('answer');
    expect(await reports).to.eql([CLEAN, CLEAN]);
  });

  it('refuses a bare number for its timeout, and closes at once on a signal that has aborted', async () => {
    const { connection } = await with_broker();
    expect((await rejection(connection.shutdown(300))).message).to.include('{ timeout, signal }');
    expect(await connection.shutdown({ signal: AbortSignal.abort() })).to.eql(CLEAN);
    expect(connection.is_closed()).to.equal(true);
  });

  it('waits for outcomes', async () => {
    const { connection, server } = await client_and_server({}, { autoaccept: false });
    const delivery = connection.open_sender('q').send({ body: 1 });
    const report = connection.shutdown();
    const received = await next(server, 'message');
    await rejection(connection.closed({ timeout: 50 }));
    received.delivery.accept();
    expect(await report).to.eql(CLEAN);
    expect(delivery.remote_settled).to.equal(true);
  });

  it('counts what was not sent, not confirmed and not answered', async () => {
    const { connection, server } = await client_and_server(
      { reply_address: 'r' },
      { autoaccept: false, credit_window: 0 },
    );
    server.on('receiver_open', ({ receiver }) => receiver.add_credit(1));
    const sender = connection.open_sender('q');
    for (const body of [1, 2, 3]) sender.send({ body });
    await next(server, 'message');
    const request = rejection(connection.request('rpc', { body: 1 }));
    await next(server, 'message');
    const stop = new AbortController();
    const report = connection.shutdown({ signal: stop.signal });
    expect(await is_pending(report)).to.equal(true);
    stop.abort();
    expect(await report).to.eql({ unfinished: 0, unanswered: 1, unsent: 2, unconfirmed: 2 });
    expect((await request).name).to.equal('OutcomeUnknownError');
  });

  it('ends at once when the server is away and nothing is queued', async () => {
    const { connection, broker } = await with_broker({}, { reconnect: 600_000 });
    await connection.open_worker('jobs', gate).opened();
    await round_trip(connection);
    connection.on('connection_error', () => {});
    await Promise.all([broker.close(), next(connection, 'disconnected')]);
    expect(await connection.shutdown({ timeout: 600_000 })).to.eql(CLEAN);
  });
});
