// As much of a Service Bus namespace as a client needs: tokens at `$cbs`, and queues with locks.

import { randomBytes } from 'node:crypto';
import { message as codec } from '../../lib';
import { listen, test_container } from '../support/events';

const BATCH_FORMAT = 0x80013700;
const MAX_MESSAGE_SIZE = 262144;

/** The addresses `missing` and `full` refuse links and messages; a message to `evict` ends its connection. */
export async function stand_in() {
  const container = test_container({
    receiver_options: { autoaccept: false, max_message_size: MAX_MESSAGE_SIZE },
  });
  const queue = [];
  const locked = new Map();
  const consumers = new Set<any>();
  const seen = { tokens: [], batches: [], completed: [], drains: 0 };

  function serve(sender) {
    while (queue.length > 0 && sender.sendable()) {
      const message = queue.shift();
      const message_annotations = { 'x-opt-locked-until': new Date(Date.now() + 60_000) };
      // The tag is the lock token.
      locked.set(sender.send({ ...message, message_annotations }, randomBytes(16)), message);
    }
  }

  function enqueue(...messages) {
    queue.push(...messages);
    consumers.forEach(serve);
  }

  function grant_token(connection, { message_id, reply_to, application_properties }) {
    seen.tokens.push(application_properties.name);
    connection
      .find_sender((sender) => sender.name === reply_to)
      .send({ correlation_id: message_id, application_properties: { 'status-code': 202 } });
  }

  function admit(link, address) {
    if (address === 'missing')
      return link.close({ condition: 'amqp:not-found', description: 'no such queue' });
    link.set_source(link.source);
    link.set_target(link.target);
    if (link.is_sender() && address !== '$cbs') consumers.add(link);
  }

  container.on('receiver_open', ({ receiver }) => admit(receiver, receiver.target.address));
  container.on('sender_open', ({ sender }) => admit(sender, sender.source.address));
  container.on('sender_close', ({ sender }) => consumers.delete(sender));
  container.on('sendable', ({ sender }) => consumers.has(sender) && serve(sender));
  container.on('sender_draining', ({ sender }) => {
    seen.drains++;
    serve(sender);
    sender.set_drained(true);
  });

  container.on('message', ({ connection, receiver, delivery, message, format }) => {
    const { address } = receiver.target;
    if (address === 'full') return delivery.reject({ condition: 'amqp:resource-limit-exceeded' });
    if (address === 'evict') return connection.close({ condition: 'amqp:connection:forced' });
    if (address === '$cbs') grant_token(connection, message);
    else if (format === BATCH_FORMAT) {
      const parts = [codec.decode(message).body.content].flat();
      seen.batches.push(parts.length);
      enqueue(...parts.map((part) => codec.decode(part)));
    } else enqueue(message);
    delivery.accept();
  });

  // A receiver that settles second waits to hear its outcome back.
  for (const outcome of ['accepted', 'released']) {
    container.on(outcome, ({ delivery }) => {
      const message = locked.get(delivery);
      if (!locked.delete(delivery)) return;
      delivery.update(true, delivery.remote_state.described());
      if (outcome === 'accepted') seen.completed.push(message.message_id);
      else enqueue(message);
    });
  }

  return { port: await listen(container), queue, seen };
}
