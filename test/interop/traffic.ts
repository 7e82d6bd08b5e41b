// What the tests of every peer send, and how they send it.

import { createHash, randomBytes } from 'node:crypto';
import { collect } from '../support/events';

export const numbers = (count) => Array.from({ length: count }, (_, i) => i);

export const bodies = (contexts) => contexts.map(({ message }) => message.body);

export const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Random bodies of different sizes, each of at least `size` bytes. */
export const large_bodies = (count, size) => numbers(count).map((i) => randomBytes(size + 997 * i));

/** Sends each body as credit allows, and resolves when all are accepted. */
export function send_all(sender, all, fields = {}) {
  let sent = 0;
  function send() {
    while (sent < all.length && sender.sendable()) sender.send({ ...fields, body: all[sent++] });
  }
  const accepted = collect(sender, 'accepted', all.length);
  sender.on('sendable', send);
  send();
  return accepted;
}

const FAILURES = ['connection_error', 'session_error', 'sender_error', 'receiver_error', 'disconnected'];

/** Like `promise`, but rejects with the reason if the connection, or anything on it, fails first. */
export async function unless_failed(connection, promise) {
  let fail;
  const failed = new Promise((_, reject) => {
    fail = ({ error, sender, receiver, session }) => {
      const cause = error ?? (sender ?? receiver ?? session)?.error;
      reject(new Error(`${cause?.condition ?? 'disconnected'}: ${cause?.description ?? cause?.message}`));
    };
  });
  for (const event of FAILURES) connection.on(event, fail);
  try {
    return await Promise.race([promise, failed]);
  } finally {
    for (const event of FAILURES) connection.off(event, fail);
  }
}

/** How to give each outcome. */
export const SETTLE = {
  accepted: (delivery) => delivery.accept(),
  rejected: (delivery) => delivery.reject({ condition: 'test:refused', description: 'not wanted' }),
  released: (delivery) => delivery.release(),
  modified: (delivery) => delivery.modified({ delivery_failed: true, undeliverable_here: true }),
};

export const OUTCOMES = Object.keys(SETTLE);
