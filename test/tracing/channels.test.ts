import { expect } from 'chai';
import { AsyncLocalStorage } from 'node:async_hooks';
import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';
import {
  DeliveryError,
  EncodeError,
  message as codec,
  OutcomeUnknownError,
  TimeoutError,
  types,
} from '../../lib';
import { started } from '../broker/support';
import { after_test } from '../support/cleanup';
import { client_and_server, next, rejection } from '../support/events';

/** Subscribes for the length of the test, to what the client's side publishes. */
function on(name, listener) {
  const subscriber = (record) => record.link.connection.is_server || listener(record);
  subscribe(`amqp-reactor:${name}`, subscriber);
  after_test(() => void unsubscribe(`amqp-reactor:${name}`, subscriber));
}

const published = (name) => new Promise<any>((resolve) => on(name, resolve));

function recorded(name) {
  const records = [];
  on(name, (record) => records.push(record));
  return records;
}

/** A connection to a broker, whose queue `jobs` holds these bodies. */
async function with_jobs(...bodies) {
  const { connect } = await started();
  const connection = connect();
  const sender = connection.open_sender({ queue: 'jobs' });
  for (const body of bodies) await sender.deliver({ body });
  return connection;
}

describe('the send channels', () => {
  it('publish one record at the call, and again at the outcome', async () => {
    const { connection } = await client_and_server();
    const [starts, ends] = [recorded('send:start'), recorded('send:end')];
    const [link, message] = [connection.open_sender('jobs'), { body: 1 }];
    const delivery = link.send(message);
    expect([starts.length, ends.length]).to.eql([1, 0]);
    const outcome = await delivery.outcome();
    expect(ends).to.have.ordered.members(starts);
    expect(ends[0]).to.include({ link, message, delivery, outcome }).and.not.have.property('error');
  });

  it('end a message that is sent settled, and a stream', async () => {
    const { connection } = await client_and_server();
    const ends = recorded('send:end');
    await connection.open_sender({ target: 'jobs', snd_settle_mode: 1 }).deliver({ body: 1 });
    await connection.open_sender('jobs').send_stream({}, ['text']);
    expect(ends.map(({ error }) => error)).to.eql([undefined, undefined]);
  });

  it('end with the error of a message that is refused, rejected or lost', async () => {
    const { connection, server } = await client_and_server();
    server.options.autoaccept = false;
    const ends = recorded('send:end');
    const sender = connection.on('disconnected', () => {}).open_sender('jobs');
    expect(() => sender.send({ ttl: -1 })).to.throw(EncodeError);
    server.once('message', ({ delivery }) => delivery.reject());
    await sender.send({}).outcome();
    server.on('disconnected', () => {}).once('message', ({ connection }) => connection.socket.destroy());
    await rejection(sender.deliver({}));
    expect(ends.map(({ error }) => error.constructor)).to.eql([
      EncodeError,
      DeliveryError,
      OutcomeUnknownError,
    ]);
  });

  it('end a message that is withdrawn, or dropped by a close, and the loss is still reported', async () => {
    const { connection, server } = await client_and_server({ close_timeout: 1 });
    server.options.credit_window = 0;
    const ends = recorded('send:end');
    const sender = await connection.open_sender('jobs').opened();
    await rejection(sender.deliver({}, { timeout: 1 }));
    await rejection(sender.send_stream({}, ['text'], { timeout: 1 }));
    expect(ends.map(({ error }) => error.constructor)).to.eql([TimeoutError, TimeoutError]);
    sender.send({});
    sender.close();
    expect((await next(sender, 'error')).message).to.include('1 queued message was not sent');
    sender.send({});
    expect(ends.map(({ error }) => error.name).slice(2)).to.eql(['LinkError', 'LinkError']);
  });

  it("add a subscriber's properties to each kind of message, and change none", async () => {
    class Order {
      #subject = 'order';
      application_properties = { own: 1 };
      get subject() {
        return this.#subject;
      }
    }
    const { connection, server } = await client_and_server();
    on('send:start', ({ extra_properties }) => Object.assign(extra_properties, { added: 2, own: 'lost' }));
    const sender = connection.open_sender('jobs');
    const with_own = (application_properties) => ({ subject: 'order', application_properties, body: null });
    for (const message of [
      with_own(Object.freeze({ own: 1 })),
      with_own(new Map([['own', 1]])),
      with_own(types.wrap_map({ own: 1 })),
      new Order(),
    ]) {
      const before = codec.encode(message);
      sender.send(Object.freeze(message));
      expect({ ...(await next(server, 'message')).message }).to.eql(with_own({ own: 1, added: 2 }));
      expect(codec.encode(message)).to.eql(before);
    }
    for (const wrong of [Buffer.of(1), 'text', null, Promise.resolve({})])
      expect(() => sender.send(wrong as any)).to.throw(EncodeError, /a message is an object/);
  });

  it('keep the types of a JMS message that is sent on', async () => {
    const { connection, server } = await client_and_server();
    server.options.decode = 'exact';
    on('send:start', ({ extra_properties }) => (extra_properties.added = 2));
    const { application_properties } = codec.decode(
      codec.encode({
        message_annotations: { 'x-opt-jms-dest': 0 },
        application_properties: { n: types.wrap_short(1) },
      }),
    );
    connection.open_sender('jobs').send({ application_properties });
    const { message } = await next(server, 'message');
    expect(message.application_properties.n.type.amqp_type).to.equal('short');
  });
});

describe('the channels of receivers', () => {
  it('end `process` when an async listener does, inside bound stores and wrappers', async () => {
    const connection = await with_jobs(1);
    const [bound, wrapped] = [new AsyncLocalStorage(), new AsyncLocalStorage()];
    const start: any = channel('amqp-reactor:process:start');
    start.bindStore(bound, ({ message }) => message.body);
    after_test(() => void start.unbindStore(bound));
    on('process:start', ({ wrappers }) => wrappers.push((run) => wrapped.run('wrapped', run)));
    let seen;
    connection.open_receiver({ queue: 'jobs' }).on('message', async () => {
      await new Promise(setImmediate);
      seen = [bound.getStore(), wrapped.getStore()];
    });
    expect(await published('process:end')).to.not.have.property('error');
    expect(seen).to.eql([1, 'wrapped']);
  });

  const failure = new Error('no');
  const fail = () => {
    throw failure;
  };
  for (const [name, autoaccept, listener, outcome] of [
    ['throws', true, fail, 'modified'],
    ['rejects', true, async () => fail(), 'accepted'],
    ["rejects, with autoaccept 'resolved'", 'resolved', async () => fail(), 'modified'],
  ] as const) {
    it(`change neither the error nor the outcome of a listener that ${name}`, async () => {
      const connection = await with_jobs(1);
      connection.once('message', listener).open_receiver({ queue: 'jobs', autoaccept });
      const [end, settle, error] = await Promise.all([
        published('process:end'),
        published('settle'),
        next(connection, 'error'),
      ]);
      expect([end.error, error]).to.have.ordered.members([failure, failure]);
      expect(codec[`is_${outcome}`](settle.outcome)).to.equal(true);
    });
  }

  it('publish each body of a loop as `process`', async () => {
    const connection = await with_jobs(1, 2, 3);
    const steps = [];
    for (const name of ['process:start', 'process:end', 'receive:start'])
      on(name, ({ message }) => steps.push(`${name} ${message?.body}`));
    for await (const { message } of connection.open_consumer({ queue: 'jobs' })) {
      steps.push('body');
      if (message.body === 2) break;
    }
    expect(steps).to.eql([1, 2].flatMap((n) => [`process:start ${n}`, 'body', `process:end ${n}`]));
  });

  it('publish `receive` with its message, with none, or with its error', async () => {
    const consumer = (await with_jobs(1, 2)).open_consumer({ queue: 'jobs' });
    const ends = recorded('receive:end');
    await consumer.receive();
    await consumer.drain();
    consumer.try_receive();
    consumer.try_receive();
    await consumer.receive({ timeout: 1 });
    await rejection(consumer.receive({ signal: AbortSignal.abort() }));
    expect(ends.map(({ message, error }) => message?.body ?? error?.name)).to.eql([
      1,
      2,
      undefined,
      'AbortError',
    ]);
  });

  it("publish each outcome once, and nothing of a transaction's own requests", async () => {
    const connection = await with_jobs(1, 2);
    const [settles, sends] = [recorded('settle'), recorded('send:start')];
    const consumer = connection.open_consumer({ queue: 'jobs' });
    const [first, second] = [await consumer.receive(), await consumer.receive()];
    first.delivery.accept();
    first.delivery.reject();
    const transaction = await first.session.begin_transaction();
    transaction.accept(second.delivery);
    await transaction.commit();
    expect(settles.map(({ delivery }) => delivery)).to.have.ordered.members([
      first.delivery,
      second.delivery,
    ]);
    expect(sends).to.eql([]);
  });
});
