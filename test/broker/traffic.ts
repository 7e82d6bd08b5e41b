// Sending and receiving in a line each.

import { expect } from 'chai';
import { next, rejection } from '../support/events';

/** Sends messages, or bodies, and resolves to the sender once all are accepted. */
export async function put(connection, target, ...messages) {
  const sender = connection.open_sender({ target });
  await Promise.all(messages.map((each) => sender.deliver(typeof each === 'object' ? each : { body: each })));
  return sender;
}

export const reader = (connection, source, options = {}) =>
  connection.open_consumer({ source, ...options }).opened();

/** The contexts of all that the broker has for a consumer now, unsettled. */
export async function available(consumer) {
  consumer.set_credit_window(1000);
  await consumer.drain();
  return Array.from({ length: consumer.queued }, () => consumer.try_receive());
}

/** Accepts all that the broker has for a consumer now, and resolves to the bodies. */
export async function bodies(consumer) {
  const contexts = await available(consumer);
  for (const { delivery } of contexts) delivery.accept();
  return contexts.map(({ message }) => message.body);
}

/** Resolves when the broker has dealt with what was sent before. */
export async function round_trip(connection) {
  const session = connection.create_session();
  session.open();
  await session.opened();
}

/** Resolves when the broker has answered a link's `close` or `detach`. */
export async function end(link, how = 'close') {
  const answered = next(link, link.is_sender() ? 'sender_close' : 'receiver_close');
  link[how]();
  await answered;
}

export async function expect_refusal(link, condition) {
  const error = await rejection(link.closed());
  expect(error.condition).to.equal(`amqp:${condition}`);
  return error;
}

export const range = (count) => Array.from({ length: count }, (_, n) => n);

const KILOBYTE = 'x'.repeat(1000);

/** Sends until the broker gives no more credit, and resolves to how many that took. */
export async function fill(sender, to?) {
  await sender.opened();
  let count = 0;
  for (;;) {
    await round_trip(sender.connection);
    if (!sender.sendable()) return count;
    sender.send({ to, body: KILOBYTE });
    count++;
  }
}
