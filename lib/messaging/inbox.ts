import type { DeliveryOutcome } from '../codec/outcomes';
import { TimeoutError } from './errors';
import { Fifo } from './fifo';
import { attempt, Wait, type WaitOptions, type WaitOwner } from './wait';

export interface Received {
  delivery: { readonly stale: boolean; readonly state?: DeliveryOutcome; accept(): unknown };
}

/** What an inbox needs of its link. */
export interface InboxLink<T> extends WaitOwner {
  /** A message has left the inbox, so another may take its place in the credit window. */
  on_taken(received: T): void;
  /** Someone is waiting, and the inbox is empty. */
  on_empty(): void;
  /** Why no more messages will come, if that is so. */
  ending(): Error | undefined;
  /** The same, unless it was a close that someone meant. */
  failure(): Error | undefined;
  /** Releases whatever is unsettled, and closes. */
  dispose(): void;
}

/** Matches prefetched messages with those who ask for them. At most one of the two queues is in use. */
export class Inbox<T extends Received> {
  private readonly messages = new Fifo<T>();
  private readonly waits = new Fifo<Wait<T | undefined>>();
  private has_stale = false;

  constructor(private readonly link: InboxLink<T>) {}

  get length(): number {
    if (this.has_stale) this.drop_stale();
    return this.messages.length;
  }

  get is_awaited(): boolean {
    return this.waits.length > 0;
  }

  to_array(): T[] {
    const messages: T[] = [];
    for (let entry = this.messages.first; entry; entry = entry.next) messages.push(entry.value);
    return messages;
  }

  push(received: T): void {
    const wait = this.waits.shift();
    if (wait === undefined) return void this.messages.push(received);
    this.link.on_taken(received);
    wait.resolve(received);
  }

  /** Some delivery has gone stale, or been given back. They go in batches, so the sweep is put off until it matters. */
  on_stale(): void {
    this.has_stale = true;
  }

  /** Ends every wait, if the link has ended. */
  check_ending(): void {
    const error = this.waits.length > 0 ? this.link.ending() : undefined;
    while (error && this.waits.length > 0) this.waits.shift()!.reject(error);
  }

  try_receive(): T | undefined {
    if (this.length === 0) return undefined;
    const received = this.messages.shift()!;
    this.link.on_taken(received);
    return received;
  }

  receive(options?: WaitOptions): Promise<T | undefined> {
    return attempt(options, () => {
      const received = this.try_receive();
      if (received) return Promise.resolve(received);

      const wait = new Wait<T | undefined>(this.link, 'a message', options);
      const entry = this.waits.push(wait);
      wait.on_cancel = (error) => {
        this.waits.remove(entry);
        if (error instanceof TimeoutError) wait.resolve(undefined);
      };
      this.check_ending();
      if (!wait.done) this.link.on_empty();
      return wait.promise;
    });
  }

  /** Written out rather than as a generator, which would cost several promises for each message. */
  iterator(): AsyncIterableIterator<T> {
    const DONE = { done: true, value: undefined } as const;
    let previous: T | undefined;
    const hand_over = (value: T | undefined): IteratorResult<T> => ({
      done: false,
      value: (previous = value)!,
    });
    const on_ending = (error: unknown): IteratorResult<T> => {
      if (this.link.failure()) throw error;
      return DONE;
    };
    return {
      next: () => {
        // Asking for the next message shows that the loop's body has finished with the last.
        if (previous !== undefined && previous.delivery.state === undefined) previous.delivery.accept();
        previous = undefined;
        const received = this.try_receive();
        return received ? Promise.resolve(hand_over(received)) : this.receive().then(hand_over, on_ending);
      },
      return: () => {
        previous = undefined;
        this.link.dispose();
        return Promise.resolve(DONE);
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  /** Drops the messages that the peer has taken back, or that the application has given back. */
  private drop_stale(): void {
    this.has_stale = false;
    for (let entry = this.messages.first; entry;) {
      const { next, value } = entry;
      if (value.delivery.stale || value.delivery.state !== undefined) this.messages.remove(entry);
      entry = next;
    }
  }
}
