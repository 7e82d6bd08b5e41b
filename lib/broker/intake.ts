// What the broker does with a producer's message around its address's own routing, whatever the protocol.

import type { Delivery } from '../index';
import type { Address, Subscription, Topic } from './address';
import { covers, is_pattern } from './address_pattern';
import type { Directory } from './directory';
import { DuplicateWindow, id_key_of } from './duplicates';
import type { Arrival } from './incoming_message';
import { Refusal } from './refusal';
import { Retained, retention_of } from './retained';
import { due_time_of } from './schedule';

/** Notes when a message is due, or throws a refusal. A delay counts from the last call. */
export function schedule(address: Address, arrival: Arrival): void {
  arrival.not_before = due_time_of(arrival.head);
  if (arrival.not_before && address.is_direct)
    throw new Refusal('not-allowed', `${address.name} stores nothing, so it cannot deliver a message later`);
}

/** Gives a message to its address, unless it is a repeat. Either way, the delivery gets its outcome. */
export function take_in(directory: Directory, address: Address, arrival: Arrival, delivery: Delivery): void {
  const key = address.duplicate_window > 0 ? id_key_of(arrival) : undefined;
  if (key === undefined) return put(directory, address, arrival, delivery);
  const duplicates = duplicates_of(directory, address);
  const first = duplicates.find(key);
  if (first) {
    duplicates.dropped++;
    // The first may not be synced yet, and the producer forgets the message once either is accepted.
    if (first.id) address.journal!.after_sync(() => delivery.accept());
    else delivery.accept();
  } else {
    const is_stored = Boolean(arrival.head.durable) && address.id > 0;
    if (is_stored) arrival.awaits_sync = true;
    put(directory, address, arrival, delivery);
    duplicates.remember(key, is_stored);
  }
}

/**
 * Completes a client's new subscription. One to a pattern gets the retained messages of the topics that it matches,
 * whereas one to a topic has its copy already. If the copies take the broker past twice its `max_bytes`, this removes
 * the subscription and throws a refusal.
 */
export function give_retained(directory: Directory, subscription: Subscription): Subscription {
  const { addresses, memory } = directory;
  const { topic, queue } = subscription;
  const is_too_much = (): boolean => queue.depth > 0 && memory.room < -memory.max_bytes;
  for (const { name, retained, owner } of is_pattern(topic) ? addresses.values() : []) {
    // Only its owner may read a dynamic topic, so no pattern matches it.
    if (retained && !owner && covers(topic, name)) retained.copy_to(subscription);
    if (is_too_much()) break;
  }
  if (!is_too_much()) return subscription;
  directory.unsubscribe(subscription);
  throw new Refusal(
    'resource-limit-exceeded',
    `the broker has no room for the retained messages of ${topic}`,
  );
}

export function duplicates_of({ memory, storage }: Directory, address: Address): DuplicateWindow {
  return (address.duplicates ??= new DuplicateWindow(address, memory, storage?.definitions));
}

export function retained_of(directory: Directory, topic: Topic): Retained {
  return (topic.retained ??= new Retained(topic, directory, directory.storage?.messages));
}

function put(directory: Directory, address: Address, arrival: Arrival, delivery: Delivery): void {
  if (address.type === 'topic') retain(directory, address as Topic, arrival);
  address.received++;
  address.put(arrival, delivery);
}

function retain(directory: Directory, topic: Topic, arrival: Arrival): void {
  const retention = retention_of(arrival, topic);
  if (retention === 'leave') return;
  // Otherwise a crash could bring back a message whose end a producer had been told of.
  if (topic.retained?.message?.body) arrival.awaits_sync = true;
  if (retention === 'clear') topic.retained?.clear();
  else retained_of(directory, topic).replace(arrival);
}
