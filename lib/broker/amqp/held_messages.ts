import type { StoredMessage } from '../queue/stored_message';

/** The arrays are not compacted until they have at least this many holes. */
const MIN_HOLES_TO_COMPACT = 1024;

/**
 * The messages that one consumer holds, by delivery id. Ids rise, and outcomes mostly come in the same
 * order, so two sorted arrays take a fraction of the time that a Map does.
 *
 * Invariants: `messages` has a hole for each message that was taken, and `first` is the index of the
 * oldest message that is left.
 */
export class HeldMessages {
  private ids: number[] = [];
  private messages: (StoredMessage | undefined)[] = [];
  private first = 0;
  private holes = 0;

  add(id: number, message: StoredMessage): void {
    this.ids.push(id);
    this.messages.push(message);
  }

  /** Removes and returns the message of a delivery, unless it has been taken already. */
  take(id: number): StoredMessage | undefined {
    const { messages } = this;
    const index = this.index_of(id);
    const message = index < 0 ? undefined : messages[index];
    if (message === undefined) return undefined;
    messages[index] = undefined;
    while (this.first < messages.length && messages[this.first] === undefined) this.first++;
    const is_sparse = ++this.holes >= MIN_HOLES_TO_COMPACT && 2 * this.holes >= messages.length;
    if (is_sparse) this.compact();
    return message;
  }

  /** A copy of the messages, oldest first. */
  to_array(): StoredMessage[] {
    return this.messages.slice(this.first).filter((message) => message !== undefined);
  }

  private index_of(id: number): number {
    const { ids } = this;
    let low = this.first;
    let high = low < ids.length && ids[low] >= id ? low : ids.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (ids[middle] < id) low = middle + 1;
      else high = middle;
    }
    return low < ids.length && ids[low] === id ? low : -1;
  }

  private compact(): void {
    const { ids, messages, first } = this;
    this.ids = [];
    this.messages = [];
    this.first = this.holes = 0;
    for (let i = first; i < ids.length; i++) if (messages[i]) this.add(ids[i], messages[i]!);
  }
}
