// Brings a store's addresses, subscriptions and messages back into a new broker.

import { Topic, type Address, type Subscription } from '../address';
import { is_pattern } from '../address_pattern';
import type { Directory } from '../directory';
import type { MessageIdDefinition } from '../duplicates';
import { duplicates_of, retained_of } from '../intake';
import type { Queue } from '../queue/queue';
import type { Retained } from '../retained';
import type { AddressDefinition, Definition, SubscriptionDefinition } from './definitions';
import type { Storage } from './storage';

/** Makes again a durable subscription that a client's link had made. */
type RestoreLink = (definition: SubscriptionDefinition) => Subscription;

/**
 * The directory has what the broker's options declare, and has stored nothing yet. Those options win over what
 * was stored under the same names. Whatever they no longer declare stays only if it holds messages.
 */
export function restore(directory: Directory, storage: Storage, restore_link: RestoreLink): void {
  const addresses = storage.definitions.take<AddressDefinition>('address');
  const subscriptions = storage.definitions.take<SubscriptionDefinition>('subscription');
  const definitions = new Map<number, Definition>([...addresses, ...subscriptions]);
  const queues = new Map<number, Queue | undefined>();
  for (const [id, definition] of addresses) queues.set(id, restore_address(directory, id, definition));
  for (const [id, definition] of subscriptions)
    queues.set(id, restore_subscription(directory, id, definition, restore_link));
  directory.make_policy_queues();

  const by_id = new Map(Array.from(directory.addresses.values(), (address) => [address.id, address]));
  const retainer = (address: Address | undefined): Retained | undefined =>
    address instanceof Topic ? retained_of(directory, address) : undefined;
  storage.messages.load((id, entry) => {
    const queue = queues.get(entry.queue) ?? retainer(by_id.get(entry.queue));
    if (!queue) throw no_place_for(definitions.get(entry.queue));
    directory.last_sequence = id;
    queue.restore(id, entry);
  });

  // Nothing is written before this point, so a store that does not suit the options is left as it was.
  const adopted = new Set(
    [...directory.addresses.values(), ...directory.subscriptions.values()].map(({ id }) => id),
  );
  for (const id of queues.keys()) if (!adopted.has(id)) storage.definitions.delete(id);
  for (const [id, definition] of storage.definitions.take<MessageIdDefinition>('message_id')) {
    const address = by_id.get(definition.address);
    if (address?.duplicate_window) duplicates_of(directory, address).restore(id, definition);
    else storage.definitions.delete(id);
  }
  directory.start_storing();
  for (const subscription of [...directory.subscriptions.values()]) {
    if (was_declared(definitions, subscription) && subscription.queue.depth === 0)
      directory.unsubscribe(subscription);
  }
  for (const address of [...directory.addresses.values()]) {
    const is_empty = !address.is_in_use && !directory.find_queue(address.name)?.depth;
    const is_left_over = address.provisional || was_declared(definitions, address);
    if (is_empty && is_left_over && !directory.is_named_by_policy(address.name)) directory.delete(address);
  }
}

function restore_address(directory: Directory, id: number, definition: AddressDefinition): Queue | undefined {
  const { name, type, policy, provisional = false } = definition;
  let address = directory.addresses.get(name);
  // An address that only a policy has made gives way to a queue that a manager had put under its name.
  if (address?.origin === 'demand' && type === 'queue') address = void directory.delete(address);
  address ??= Object.assign(directory.create(name, type, policy, undeclared(definition)), { provisional });
  if (address.type !== type) return undefined;
  directory.adopt(address, id);
  return directory.find_queue(name);
}

function restore_subscription(
  directory: Directory,
  id: number,
  definition: SubscriptionDefinition,
  restore_link: RestoreLink,
): Queue | undefined {
  const { name, topic } = definition;
  if (!is_pattern(topic) && directory.addresses.get(topic)?.type !== 'topic') return undefined;
  const subscription =
    directory.subscriptions.get(name) ??
    (definition.link
      ? restore_link(definition)
      : directory.subscribe({ ...definition, origin: undeclared(definition) }));
  directory.adopt(subscription, id);
  return subscription.queue;
}

function undeclared({ origin }: AddressDefinition | SubscriptionDefinition): 'managed' | 'demand' {
  return origin === 'managed' ? origin : 'demand';
}

/** Whether the options of an earlier run declared something, and the present options do not. */
function was_declared(
  definitions: Map<number, Definition>,
  { id, origin }: { id: number; origin: string },
): boolean {
  return origin !== 'declared' && definitions.get(id)?.origin === 'declared';
}

function no_place_for(definition: Definition | undefined): Error {
  if (!definition)
    return new Error('the store is damaged: it has a message for a queue that it does not define');
  return new Error(
    `the store has messages for ${definition.name}, but the options give its address another type; ` +
      'start with the earlier type, and empty it first',
  );
}
