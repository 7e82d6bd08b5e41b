import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Connection, ConnectionEvents, ReceiverEvents, SenderEvents, types } from 'rhea-promise';
import type { AmqpError, EventContext, Receiver } from 'rhea-promise';

const connection = new Connection({ host: '127.0.0.1', port: Number(process.argv[2]), reconnect: false });

/** Grants credit, drains it, and resolves to what came. */
async function drain(receiver: Receiver): Promise<unknown[]> {
  const bodies: unknown[] = [];
  receiver.on(ReceiverEvents.message, ({ message }: EventContext) => bodies.push(message!.body));
  receiver.addCredit(10);
  receiver.drainCredit();
  await once(receiver, ReceiverEvents.receiverDrained);
  assert.equal(receiver.credit, 0);
  return bodies;
}

async function round_trip(round: string): Promise<void> {
  await connection.open();
  assert(connection.isOpen());

  const sender = await connection.createSender({ target: { address: 'jobs' } });
  if (!sender.sendable()) await once(sender, SenderEvents.sendable);
  sender.send({ message_id: `${round} plain`, body: types.wrap_short(1) });
  await once(sender, SenderEvents.accepted);

  const awaitable = await connection.createAwaitableSender({ target: { address: 'jobs' } });
  const delivery = await awaitable.send({ message_id: `${round} awaited`, body: { n: 2 } });
  assert(delivery.remote_settled);

  const receiver = await connection.createReceiver({ source: { address: 'jobs' }, credit_window: 0 });
  assert.equal(receiver.address, 'jobs');
  assert.deepEqual(await drain(receiver), [1, { n: 2 }]);

  for (const link of [sender, awaitable, receiver]) {
    await link.close();
    assert(link.isClosed() && link.session.isClosed());
  }
  console.log(`${round} round trip`);
}

async function refusals(): Promise<void> {
  const full = await connection.createAwaitableSender({ target: { address: 'full' } });
  await assert.rejects(full.send({ body: 'x' }), (error: { code: string; innerError: AmqpError }) => {
    assert.deepEqual([error.code, error.innerError.condition], ['rejected', 'amqp:resource-limit-exceeded']);
    return true;
  });
  await full.close();

  const error = await new Promise<AmqpError | Error | undefined>((resolve) => {
    const onError = ({ receiver }: EventContext) => resolve(receiver!.error);
    connection.createReceiver({ source: { address: 'missing' }, onError, onMessage() {} }).catch(resolve);
  });
  assert.equal((error as AmqpError).condition, 'amqp:not-found');
  console.log('refused');
}

async function eviction(): Promise<void> {
  const closed = once(connection, ConnectionEvents.connectionClose);
  (await connection.createSender({ target: { address: 'evict' } })).send({ body: 'x' });
  await closed;
  assert.equal((connection.error as AmqpError).condition, 'amqp:connection:forced');
  assert(!connection.isOpen());
  console.log('evicted');
}

await round_trip('first');
await refusals();
await connection.close();
assert(!connection.isOpen());
await round_trip('second');
await eviction();
connection.removeAllSessions();
await round_trip('third');
await connection.close();
