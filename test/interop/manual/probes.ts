// One trial for each row of the manual's table of features. It resolves to whether the broker has the feature.
// None waits for a message not to come: it sends a second one, and looks at which of them arrives first.

import { filter } from '../../../lib';
import { next } from '../../support/events';

const HOUR = 3_600_000;

async function send(connection, node, ...messages) {
  const sender = connection.open_sender(node);
  for (const message of messages)
    await sender.deliver(typeof message === 'string' ? { body: message } : message);
}

/** A consumer that takes a message only when `take` asks for one. */
const consume = (connection, options) => connection.open_consumer({ ...options, credit_window: 0 }).opened();

function take(consumer) {
  consumer.add_credit(1);
  return consumer.receive();
}

async function first_body(consumer) {
  const { message, delivery } = await take(consumer);
  delivery.accept();
  return message.body;
}

/** The body that a queue gives out first, once it holds these messages. */
async function first_of(connection, queue, messages, source?) {
  await send(connection, { queue }, ...messages);
  return first_body(await consume(connection, { queue, source }));
}

/** The message that a consumer gets after it has settled the first of two. */
async function after_outcome(connection, queue, settle) {
  const consumer = await consume(connection, { queue });
  await send(connection, { queue }, 'first');
  settle((await take(consumer)).delivery);
  await send(connection, { queue }, 'second');
  return (await take(consumer)).message;
}

/** Each is given a connection, a name that is not in use, and a function that makes another connection. */
export const PROBES = {
  async 'A new plain address keeps messages'(connection, name) {
    await send(connection, name, 'early');
    const consumer = await consume(connection, { source: name });
    await send(connection, name, 'late');
    return (await first_body(consumer)) === 'early';
  },

  async 'Queues, with `{ queue }`'(connection, queue) {
    return (await first_of(connection, queue, ['kept'])) === 'kept';
  },

  async 'Topics, with `{ topic }`'(connection, topic) {
    const subscribers = [await consume(connection, { topic }), await consume(connection, { topic })];
    await send(connection, { topic }, 'first', 'second');
    return (await Promise.all(subscribers.map(first_body))).every((body) => body === 'first');
  },

  async 'Durable subscriptions'(connection, topic) {
    const subscription = { topic, name: topic, source: { durable: 2, expiry_policy: 'never' } };
    const before = await consume(connection, subscription);
    before.detach();
    await before.closed();
    await send(connection, { topic }, 'while away');
    const after = await consume(connection, subscription);
    await send(connection, { topic }, 'when back');
    return (await first_body(after)) === 'while away';
  },

  async 'Shared subscriptions'(connection, topic) {
    const source = { durable: 2, expiry_policy: 'never', capabilities: ['shared', 'global'] };
    const one = await consume(connection, { topic, source, name: `${topic}|global` });
    const other = await consume(connection, { topic, source, name: `${topic}|global2` });
    await send(connection, { topic }, 'first', 'second');
    return (await first_body(one)) !== (await first_body(other));
  },

  async Selectors(connection, queue) {
    const messages = ['blue', 'red'].map((colour) => ({ body: colour, application_properties: { colour } }));
    return (
      (await first_of(connection, queue, messages, { filter: filter.selector("colour = 'red'") })) === 'red'
    );
  },

  async 'Browsing a queue'(connection, queue) {
    await first_of(connection, queue, ['browsed'], { distribution_mode: 'copy' });
    return (await first_of(connection, queue, ['later'])) === 'browsed';
  },

  async Drain(connection, queue) {
    const consumer = await consume(connection, { queue });
    consumer.add_credit(5);
    consumer.drain_credit();
    await Promise.race([next(consumer, 'drain_finished'), consumer.closed()]);
    // RabbitMQ 3 answers, and only then ends the session.
    await send(connection, { queue }, 'afterwards');
    return (await first_body(consumer)) === 'afterwards';
  },

  async Transactions(connection, queue) {
    const sender = connection.open_sender({ queue });
    for (const end of ['rollback', 'commit']) {
      const transaction = await connection.begin_transaction();
      await transaction.send(sender, { body: end });
      await transaction[end]();
    }
    return (await first_of(connection, queue, ['later'])) === 'commit';
  },

  async 'Dynamic addresses'(connection) {
    const consumer = await consume(connection, { source: { dynamic: true } });
    await send(connection, consumer.source.address, 'reply');
    return (await first_body(consumer)) === 'reply';
  },

  async 'Anonymous relay'(connection, queue) {
    const consumer = await consume(connection, { queue });
    await send(connection, { target: {} }, { to: consumer.source.address, body: 'relayed' });
    await send(connection, { queue }, 'direct');
    return (await first_body(consumer)) === 'relayed';
  },

  async '`modified` counts a failed attempt'(connection, queue) {
    const fail = (delivery) => delivery.modified({ delivery_failed: true });
    return (await after_outcome(connection, queue, fail)).delivery_count === 1;
  },

  async '`reject` takes a message off its queue'(connection, queue) {
    return (await after_outcome(connection, queue, (delivery) => delivery.reject())).body === 'second';
  },

  async 'Priority, on a plain queue'(connection, queue) {
    const messages = [1, 9].map((priority) => ({ priority, body: `priority ${priority}` }));
    return (await first_of(connection, queue, messages)) === 'priority 9';
  },

  async 'Delayed delivery, on a plain queue'(connection, queue) {
    const delayed = { body: 'delayed', message_annotations: { 'x-opt-delivery-time': Date.now() + HOUR } };
    return (await first_of(connection, queue, [delayed, 'prompt'])) === 'prompt';
  },

  async 'Two connections from one container'(connection, queue, connect) {
    await connection.opened();
    return (await first_of(connect(), queue, ['second'])) === 'second';
  },
};
