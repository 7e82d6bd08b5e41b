// The broker's part in a transaction. The library's coordinator holds the messages, and delivers them on commit.

import type { CoordinatorHooks, Delivery, MessageContext, Receiver, ServerTransaction } from '../../index';
import type { Directory } from '../directory';
import { Refusal } from '../refusal';
import { cost_of } from '../queue/stored_message';
import type { ConsumerLink } from './consumer_link';
import type { ProducerLink } from './producer_link';

/** Each message is checked as it joins a transaction and again at the commit, so that all or none go in. */
export function coordinator_hooks(
  { memory, storage }: Directory,
  producers: WeakMap<Receiver, ProducerLink>,
  consumers: WeakMap<Delivery['link'], ConsumerLink>,
): CoordinatorHooks<MessageContext> {
  /** Returns how many bytes of the message would be stored. */
  const check = (context: MessageContext): number => {
    const producer = producers.get(context.receiver);
    if (!producer) throw new Refusal('not-allowed', 'this link takes no messages in a transaction');
    const [address, { head, payload }] = producer.route(context);
    if (address.is_direct || !address.stores)
      throw new Refusal('not-allowed', `${address.name} takes no transactions`);
    return head.durable && address.id ? payload.length : 0;
  };
  const journal = storage?.journal;
  let changes_before: number | undefined;
  const reserved = new WeakMap<ServerTransaction<MessageContext>, number>();
  const release = (transaction: ServerTransaction<MessageContext>): void => {
    memory.charge(-(reserved.get(transaction) ?? 0));
    reserved.delete(transaction);
  };
  return {
    enlist: (context, transaction) => {
      try {
        check(context);
        const cost = cost_of(context.delivery.payload);
        memory.charge(cost);
        reserved.set(transaction, (reserved.get(transaction) ?? 0) + cost);
      } finally {
        producers.get(context.receiver)?.grant_credit();
      }
    },
    prepare: (transaction) => {
      const durable_bytes = transaction.messages.reduce((sum, context) => sum + check(context), 0);
      if (durable_bytes > 0) journal?.check_room(durable_bytes);
      release(transaction);
      journal?.begin_group();
      // A repeat changes nothing in the store, but the message that it repeats may have yet to be synced.
      changes_before = durable_bytes > 0 ? undefined : journal?.changes;
    },
    // The client is told of a commit only once all of it is on the disk.
    committed: () => {
      journal?.end_group();
      if (!journal || journal.changes === changes_before) return undefined;
      // The promise stays pending if the broker closes first, since the client's connection has closed by then.
      return changes_before === undefined
        ? new Promise((resolve) => journal.after_sync(resolve))
        : journal.group_synced();
    },
    rollback: (transaction) => {
      release(transaction);
      for (const delivery of transaction.deliveries)
        consumers.get(delivery.link)?.on_rollback(delivery, transaction.id);
    },
  };
}
