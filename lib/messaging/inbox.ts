import type { DeliveryOutcome } from '../codec/outcomes';
import { TimeoutError } from './errors';
import { Fifo } from './fifo';
import { attempt, Wait, type WaitOptions, type WaitOwner } from './wait';

export interface Received {
  delivery: {
    readonly stale: boolean;
    readonly remote_settled: boolean;
    readonly state?: DeliveryOutcome;
    accept(): unknown;
    release(): unknown;
  };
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
    this.drop_stale();
    return this.messages.length;
  }

  get is_awaited(): boolean {
    return this.waits.length > 0;
  }

  push(received: T): void {
    this.drop_stale();
    const wait = this.waits.shift();
    if (wait === undefined) return void this.messages.push(received);
    this.link.on_taken(received);
    wait.resolve(received);
  }

  /** Some delivery has gone stale. They go in batches, so the sweep is put off until it matters. */
  on_stale(): void {
    this.has_stale = true;
  }

  /** Ends every wait, and gives the messages back. Those that came settled cannot go back, and stay. */
  end(reason: Error): void {
    while (this.waits.length > 0) this.waits.shift()!.reject(reason);
    for (const { delivery } of this.messages.take_out(({ delivery }) => !delivery.remote_settled)) {
      delivery.release();
    }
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
      const ending = this.link.ending();
      if (ending) throw ending;

      const wait = new Wait<T | undefined>(this.link, 'a message', options);
      const entry = this.waits.push(wait);
      wait.on_cancel = (error) => {
        this.waits.remove(entry);
        if (error instanceof TimeoutError) wait.resolve(undefined);
      };
      this.link.on_empty();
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

  private drop_stale(): void {
    if (!this.has_stale) return;
    this.has_stale = false;
    this.messages.take_out(is_stale);
  }
}

function is_stale({ delivery }: Received): boolean {
  return delivery.stale;
}
