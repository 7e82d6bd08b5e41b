import { MessageGroups } from './message_groups';
import { PriorityList, SearchPosition } from './priority_list';
import type { QueueConsumer } from './queue_consumers';
import { GONE, type StoredMessage } from './stored_message';

/** A queue's messages in order of priority and arrival, and the search for the one that a consumer gets next. */
export class MessageOrder {
  /** One list for each priority in use, highest first. */
  private readonly lists: PriorityList[] = [];
  private groups: MessageGroups<QueueConsumer> | undefined;
  private next_sequence = 0;

  add(message: StoredMessage): void {
    const { group } = message.details;
    this.list_for(message.priority).push(message);
    if (group !== undefined) (this.groups ??= new MessageGroups()).add(group);
    this.next_sequence = message.sequence + 1;
  }

  on_gone(message: StoredMessage): void {
    if (message.details.group !== undefined) this.groups!.remove(message.details.group);
    this.list_for(message.priority).on_gone();
  }

  on_taken(message: StoredMessage, consumer: QueueConsumer): void {
    if (message.details.group !== undefined) this.groups!.assign(message.details.group, consumer);
  }

  /** Sends the consumers that have passed a message's place back to it. */
  on_ready_again(message: StoredMessage, consumers: QueueConsumer[]): void {
    this.list_for(message.priority).on_ready_again(message);
    for (const consumer of consumers) {
      const position = consumer.positions[message.priority];
      if (position && position.next > message.sequence && this.may_take(message, consumer))
        position.revisit(message.sequence);
    }
  }

  /** The groups of a consumer that has left are free, so the others must search again from the start. */
  on_consumer_gone(consumer: QueueConsumer, others: QueueConsumer[]): void {
    if (this.groups?.free(consumer)) for (const other of others) other.positions.length = 0;
  }

  /** Visits every message. `visit` may remove messages. */
  each(visit: (message: StoredMessage) => unknown): void {
    for (const { messages } of this.lists)
      for (const message of messages) if (message.state !== GONE) visit(message);
  }

  /** Yields, in order, each message that is ready when its turn comes. Those that arrive later are left out. */
  *ready_messages(): Generator<StoredMessage> {
    const end = this.next_sequence;
    for (const list of [...this.lists]) {
      for (let from = 0, message; (message = list.find(from)) && message.sequence < end;) {
        from = message.sequence + 1;
        yield message;
      }
    }
  }

  /** The next ready message that the consumer may take. Messages from the sequence number `horizon` on must wait. */
  next_for(consumer: QueueConsumer, horizon: number | undefined): StoredMessage | undefined {
    const end = horizon === undefined ? this.next_sequence : Math.min(horizon, this.next_sequence);
    for (const list of this.lists) {
      const position = (consumer.positions[list.priority] ??= new SearchPosition());
      if (position.low < position.high) {
        const returned = this.search(list, position.low, position.high, consumer);
        position.low = returned ? returned.sequence + 1 : position.high;
        if (returned) return returned;
      }
      const message = this.search(list, position.next, end, consumer);
      position.next = message ? message.sequence + 1 : end;
      if (message) return message;
    }
    return undefined;
  }

  private list_for(priority: number): PriorityList {
    for (const list of this.lists) if (list.priority === priority) return list;
    const list = new PriorityList(priority);
    this.lists.push(list);
    this.lists.sort((a, b) => b.priority - a.priority);
    return list;
  }

  private search(
    list: PriorityList,
    from: number,
    to: number,
    consumer: QueueConsumer,
  ): StoredMessage | undefined {
    for (
      let message;
      from < to && (message = list.find(from)) && message.sequence < to;
      from = message.sequence + 1
    ) {
      if (this.may_take(message, consumer)) return message;
    }
    return undefined;
  }

  /** A group's owner has the first claim on its messages, but does not hold up one that it will not take. */
  private may_take(message: StoredMessage, consumer: QueueConsumer): boolean {
    if (message.details.group !== undefined && !consumer.browses) {
      const owner = this.groups!.owner_of(message.details.group);
      if (owner && owner !== consumer && wants(owner, message)) return false;
    }
    return wants(consumer, message);
  }
}

function wants(consumer: QueueConsumer, message: StoredMessage): boolean {
  return (
    !message.details.refused_by?.has(consumer) &&
    (consumer.selector === undefined || consumer.selector(message.head, message.details.failures))
  );
}
