import type { Bytes } from '../../index';
import type { Arrival } from '../incoming_message';
import { GONE, type StoredMessage } from '../queue/stored_message';
import type { Messages } from './messages';

/** What a queue's store needs of that queue. */
export interface StoredQueue {
  dispatch(): void;
  /** Lets go of a message's payload, which can now be read back. */
  page_out(message: StoredMessage): void;
}

/**
 * Keeps one queue's durable messages in the store. No consumer gets a message until it is synced, or else a crash
 * could leave a part of a commit delivered, and the rest lost.
 */
export class QueueStore {
  /** The messages from `first_unsynced` on are waiting for their sync. */
  private unsynced: StoredMessage[] = [];
  private first_unsynced = 0;

  constructor(
    /** The id of the queue's definition. */
    readonly id: number,
    readonly messages: Messages,
    private readonly queue: StoredQueue,
  ) {}

  /** The sequence number from which on messages must wait. Those that are not durable wait too, to keep the order. */
  get horizon(): number {
    return this.first_unsynced < this.unsynced.length
      ? this.unsynced[this.first_unsynced].sequence
      : Infinity;
  }

  /** The arrival notes its body, so that the copies in other queues share it. */
  add(message: StoredMessage, arrival: Arrival): void {
    const { messages } = this;
    if (arrival.body === undefined) arrival.body = messages.add_body(arrival.payload);
    else messages.share_body(arrival.body);
    message.body = arrival.body;
    messages.add_entry(message.sequence, message.to_entry(this.id));
    this.unsynced.push(message);
    messages.journal.after_sync(this.on_synced);
  }

  /** Stores a message's count of failures and its delay. A store that cannot be written does without them. */
  update(message: StoredMessage): void {
    if (!this.messages.journal.failure)
      this.messages.update_entry(message.sequence, message.to_entry(this.id));
  }

  /** Stores a changed payload in place of the body that the message had, whose size was `old_size`. */
  replace_body(message: StoredMessage, payload: Bytes, old_size: number): void {
    const { messages } = this;
    const { journal } = messages;
    journal.begin_group();
    messages.release_body(message.body, old_size);
    journal.end_group();
    const body = (message.body = messages.add_body(payload));
    messages.update_entry(message.sequence, message.to_entry(this.id));
    journal.after_sync(() => message.body === body && message.state !== GONE && this.queue.page_out(message));
  }

  remove(message: StoredMessage): void {
    this.messages.remove_entry(message.sequence, message.details.group);
    this.messages.release_body(message.body, message.size);
  }

  private readonly on_synced = (): void => {
    const message = this.unsynced[this.first_unsynced++];
    if (2 * this.first_unsynced >= this.unsynced.length) {
      this.unsynced = this.unsynced.slice(this.first_unsynced);
      this.first_unsynced = 0;
    }
    // A consumer that is waiting takes the payload while it is still in memory.
    this.queue.dispatch();
    if (message.state !== GONE) this.queue.page_out(message);
  };
}
