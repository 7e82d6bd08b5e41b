import { IndexSet } from './index_set';
import { GONE, READY, type StoredMessage } from './stored_message';

/** A list is not compacted until at least this many of its messages are gone. */
const MIN_GONE_TO_COMPACT = 64;

/**
 * A queue's messages of one priority, in order. A message keeps its place while a consumer has it, so that
 * it returns to that place.
 *
 * Invariants: the index of every ready message is in `maybe_ready`, and at most about half of the
 * messages are gone.
 */
export class PriorityList {
  messages: StoredMessage[] = [];
  private maybe_ready = new IndexSet();
  private gone = 0;

  constructor(readonly priority: number) {}

  push(message: StoredMessage): void {
    this.maybe_ready.add(this.messages.push(message) - 1);
  }

  /** The first ready message that has at least this sequence number. */
  find(sequence: number): StoredMessage | undefined {
    const first = this.ready_from(0);
    return first && first.sequence < sequence ? this.ready_from(this.index_of(sequence)) : first;
  }

  on_ready_again(message: StoredMessage): void {
    this.maybe_ready.add(this.index_of(message.sequence));
  }

  on_gone(): void {
    if (++this.gone < MIN_GONE_TO_COMPACT || 2 * this.gone < this.messages.length) return;
    const { messages } = this;
    this.messages = [];
    this.maybe_ready = new IndexSet();
    this.gone = 0;
    for (const message of messages) if (message.state !== GONE) this.push(message);
  }

  private ready_from(index: number): StoredMessage | undefined {
    const { messages, maybe_ready } = this;
    while ((index = maybe_ready.next(index)) >= 0) {
      if (messages[index].state === READY) return messages[index];
      maybe_ready.delete(index);
    }
    return undefined;
  }

  private index_of(sequence: number): number {
    let low = 0;
    let high = this.messages.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.messages[middle].sequence < sequence) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/**
 * How far a consumer has searched a priority list, so that it examines a message that it does not want
 * only once.
 */
export class SearchPosition {
  /** The first sequence number that the consumer has not examined. */
  next = 0;
  /** Messages from `low` up to `high` were passed already, but may have been given back since. */
  low = 0;
  high = 0;

  revisit(sequence: number): void {
    const none = this.low >= this.high;
    this.low = none ? sequence : Math.min(this.low, sequence);
    this.high = none ? sequence + 1 : Math.max(this.high, sequence + 1);
  }
}
