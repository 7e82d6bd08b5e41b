import type { SearchPosition } from './priority_list';
import type { Selector } from '../selector';
import type { StoredMessage } from './stored_message';

/** What a queue needs of a consumer. */
export interface QueueConsumer {
  /** Whether the consumer sees messages without taking them. */
  readonly browses: boolean;
  readonly selector: Selector | undefined;
  /** It gets only the messages that consumers of a higher priority cannot take. Default 0. */
  readonly priority?: number;
  /** The consumer's position in each priority list, indexed by the priority of messages. */
  readonly positions: SearchPosition[];
  readonly credit: number;
  is_ready(): boolean;
  deliver(message: StoredMessage): void;
}

/** The consumers of one priority, which take turns. */
export class Rank {
  readonly consumers: QueueConsumer[] = [];
  private turn = 0;

  constructor(readonly priority: number) {}

  /**
   * Whether lower ranks must wait, because a consumer has credit left and only its connection is busy. One with a
   * selector might not want the messages, and so holds up nobody.
   */
  get has_claim(): boolean {
    return this.consumers.some((each) => each.credit > 0 && !each.selector && !each.is_ready());
  }

  next_in_turn(): QueueConsumer {
    this.turn = (this.turn + 1) % this.consumers.length;
    return this.consumers[this.turn];
  }
}

/** The consumers that compete for a queue's messages. */
export class QueueConsumers {
  readonly all: QueueConsumer[] = [];
  /** Highest priority first. None is empty. */
  readonly ranks: Rank[] = [];

  add(consumer: QueueConsumer): void {
    const { priority = 0 } = consumer;
    let rank = this.ranks.find((rank) => rank.priority === priority);
    if (!rank) {
      this.ranks.push((rank = new Rank(priority)));
      this.ranks.sort((a, b) => b.priority - a.priority);
    }
    rank.consumers.push(consumer);
    this.all.push(consumer);
  }

  delete(consumer: QueueConsumer): void {
    const rank = this.ranks.find(({ priority }) => priority === (consumer.priority ?? 0))!;
    remove_from(rank.consumers, consumer);
    if (rank.consumers.length === 0) remove_from(this.ranks, rank);
    remove_from(this.all, consumer);
  }
}

export function remove_from<Item>(items: Item[], item: Item): void {
  items.splice(items.indexOf(item), 1);
}
