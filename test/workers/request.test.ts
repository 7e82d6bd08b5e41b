import { expect } from 'chai';
import { types } from '../../lib';
import { put, reader } from '../broker/traffic';
import { client_and_server, collect, next, rejection } from '../support/events';
import { gate, held_handler, with_broker } from './support';

const double = ({ message }) => ({ body: 2 * message.body });

describe('a request', () => {
  it('gets its own reply, whatever the order of the replies, on one link', async () => {
    const { connection, connect, broker } = await with_broker();
    const { handler, nth } = held_handler();
    connect().open_responder({ queue: 'rpc', concurrency: 3 }, handler);
    const replies = ['a', 'b', 'c'].map((body) => connection.request({ queue: 'rpc' }, { body }));
    for (const n of [3, 1, 2]) (await nth(n)).finish({ body: (await nth(n)).body.toUpperCase() });
    expect((await Promise.all(replies)).map(({ body }) => body)).to.eql(['A', 'B', 'C']);
    const { message } = (await nth(1)).context;
    expect(message.correlation_id).to.be.a('string').and.equal(message.message_id);
    expect(broker.statistics().addresses.filter(({ name }) => name.startsWith('$temp'))).to.have.length(1);
  });

  it('rejects at once if the handler throws, and learns nothing of why', async () => {
    const { connection, connect, statistics } = await with_broker();
    const responder = connect().open_responder('rpc', () =>
      Promise.reject(new Error('the password is hunter2')),
    );
    const failure = next(responder, 'handler_error');
    const error = await rejection(connection.request('rpc', { body: 1 }));
    expect(error).to.include({ name: 'RequestError', condition: 'amqp:internal-error' });
    expect(`${error.stack} ${JSON.stringify(error)}`).not.to.include('hunter2');
    expect((await failure).error.message).to.include('hunter2');
    await responder.stop();
    expect(statistics('rpc')).to.include({ depth: 0, delivered: 1 });
  });

  it('rejects if the reply cannot be encoded', async () => {
    const { connection } = await with_broker();
    connection.open_responder('rpc', () => ({ body: Symbol() })).on('handler_error', () => {});
    expect((await rejection(connection.request('rpc', { body: 1 }))).name).to.equal('RequestError');
  });

  it('times out, and a late reply disturbs no later request', async () => {
    const { connection } = await with_broker();
    const { handler, nth } = held_handler();
    connection.open_responder('rpc', handler);
    const stop = new AbortController();
    const first = rejection(connection.request('rpc', { body: 1 }, { signal: stop.signal }));
    await nth(1);
    stop.abort();
    expect(await first).to.include({ name: 'AbortError', withdrawn: false });
    const second = connection.request('rpc', { body: 2 });
    (await nth(1)).finish({ body: 'late' });
    (await nth(2)).finish('in time');
    expect((await second).body).to.equal('in time');
    expect((await rejection(connection.request('nobody', {}, { timeout: 1 }))).name).to.equal('TimeoutError');
  });

  it('rejects with the refusal of its address, and others go on', async () => {
    const { connection } = await with_broker({ auto_create: false, addresses: { rpc: {} } });
    connection.open_responder('rpc', double);
    expect((await rejection(connection.request('missing', { body: 1 }))).condition).to.equal(
      'amqp:not-found',
    );
    expect((await connection.request('rpc', { body: 1 })).body).to.equal(2);
  });

  it('rejects when its temporary queue is lost, and the next one gets a new queue', async () => {
    const { connection, connect } = await with_broker({}, { reconnect: 1 });
    const { handler, nth } = held_handler();
    const responder = connect().open_responder('rpc', handler);
    const lost = rejection(connection.request('rpc', { body: 1 }));
    const first = await nth(1);
    connection.socket.destroy();
    expect((await lost).name).to.equal('OutcomeUnknownError');
    const reply = connection.request('rpc', { body: 2 });
    await next(connection, 'connection_open');
    const refused = next(responder, 'reply_error');
    first.finish({ body: 'too late' });
    expect((await refused).error.condition).to.equal('amqp:not-found');
    (await nth(2)).finish({ body: 'second' });
    expect((await reply).body).to.equal('second');
  });

  it('outlasts a reconnect when replies go to the reply_address', async () => {
    const { connection, connect } = await with_broker({}, { reconnect: 1, reply_address: 'replies' });
    const { handler, nth } = held_handler();
    connect().open_responder('rpc', handler);
    const reply = connection.request('rpc', { body: 1 });
    const call = await nth(1);
    expect(call.context.message.reply_to).to.equal('replies');
    await put(connection, 'other', 'so that the request has its outcome');
    connection.socket.destroy();
    await next(connection, 'connection_open');
    call.finish({ body: 'found' });
    expect((await reply).body).to.equal('found');
  });

  it('names reply_address if the peer makes no temporary queues', async () => {
    const { connection } = await client_and_server();
    expect((await rejection(connection.request('rpc', { body: 1 }))).message).to.include('reply_address');
  });

  it('rejects when the connection closes, and afterwards', async () => {
    const { connection } = await with_broker();
    const pending = rejection(connection.request('rpc', { body: 1 }));
    await (await reader(connection, 'rpc')).receive();
    connection.close();
    expect((await pending).name).to.equal('OutcomeUnknownError');
    expect((await rejection(connection.request('rpc', { body: 1 }))).name).to.equal('ConnectionError');
  });
});

describe('a responder', () => {
  it("answers with the request's correlation id, or else its message id, in the same type", async () => {
    const { connection } = await with_broker();
    connection.open_responder('rpc', double);
    const replies = await reader(connection, 'replies', { decode: 'exact' });
    const id = types.wrap_binary(Buffer.alloc(16, 1));
    await put(
      connection,
      'rpc',
      { reply_to: 'replies', message_id: 7, correlation_id: 'c', body: 1 },
      { reply_to: 'replies', message_id: id, body: 1 },
    );
    expect((await replies.receive()).message.correlation_id.value).to.equal('c');
    expect((await replies.receive()).message.correlation_id.type.amqp_type).to.equal('binary');
  });

  it('accepts a message with no reply_to', async () => {
    const { connection, statistics } = await with_broker();
    await put(connection, 'rpc', 1);
    const done = gate();
    const responder = connection.open_responder('rpc', () => (done.open(), { body: 'for nobody' }));
    await done;
    await responder.stop();
    expect(statistics('rpc').accepted).to.equal(1);
  });

  it('keeps a bounded number of senders where there is no relay', async () => {
    const { connection, server } = await client_and_server();
    let [open, most] = [0, 0];
    server.on('receiver_open', () => (most = Math.max(most, ++open)));
    server.on('receiver_close', () => open--);
    server.once('sendable', ({ sender }) => {
      for (let i = 0; i < 100; i++) sender.send({ reply_to: `replies-${i}`, body: i });
    });
    connection.open_responder('rpc', double);
    const replies = await collect(server, 'message', 100);
    expect(replies.map(({ receiver, message }) => [receiver.target.address, message.body]).at(-1)).to.eql([
      'replies-99',
      198,
    ]);
    expect(most).to.be.within(32, 34);
  });
});

describe('a requester', () => {
  it("reaches the broker's management node", async () => {
    const { connection } = await with_broker();
    await put(connection, 'jobs', 1, 2);
    await using management = connection.open_requester({ target: '$management' });
    expect((await management.request({ subject: 'purge', body: { address: 'jobs' } })).body).to.eql({
      purged: 2,
    });
    expect((await rejection(management.request({ subject: 'dance' }))).condition).to.equal(
      'amqp:not-implemented',
    );
  });

  it("rejects with its target's refusal, and once it is closed", async () => {
    const { connection } = await with_broker({ auto_create: false });
    const requester = connection.open_requester({ target: 'missing' });
    expect((await rejection(requester.request({}))).condition).to.equal('amqp:not-found');
    requester.close();
    expect((await rejection(requester.request({}))).message).to.equal('the requester is closed');
  });
});
