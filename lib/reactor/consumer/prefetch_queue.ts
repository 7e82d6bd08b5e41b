import { DecodeError } from '../../codec/errors';
import type { DeliveryOutcome } from '../../codec/outcomes';
import { TimeoutError } from '../errors';
import { Fifo } from './fifo';
import { attempt, Wait, type WaitOptions, type WaitOwner } from '../wait';

export interface Received {
  delivery: {
    readonly stale: boolean;
    readonly remote_settled: boolean;
    readonly state?: DeliveryOutcome;
    accept(): unknown;
    release(): boolean;
  };
}

/** What an inbox needs of its link. */
export interface InboxLink<T extends Received> extends WaitOwner {
  /** A message has left the inbox, so another may take its place in the credit window. */
  on_taken(received: T): void;
  /** Someone is waiting, and the inbox is empty. */
  on_empty(): void;
  /** Why no more messages will come, if that is so. */
  end_of_messages(): Error | undefined;
  /** Someone has been told that no more messages will come. */
  on_end_reported(): void;
  /** The error that ended the link. There is none after an orderly close. */
  failure(): Error | undefined;
  /** Gives a message back as a failed attempt. */
  give_back(delivery: T['delivery']): void;
  /** Releases whatever is unsettled, and closes. */
  dispose(): void;
}

/** Matches prefetched messages with those who ask for them. At most one of the two queues is in use. */
export class PrefetchQueue<T extends Received> {
  private readonly messages = new Fifo<T>();
  private readonly waits = new Fifo<Wait<T | undefined>>();
  /** Each `for await` loop, with the message that its body is working on. */
  private readonly loops = new Set<{ current: T | undefined }>();
  private has_stale = false;
  /** Why a message was refused while no one was waiting. The next `receive` rejects with it. */
  private refusal: Error | undefined = undefined;

  constructor(private readonly link: InboxLink<T>) {}

  get length(): number {
    this.drop_stale();
    return this.messages.length;
  }

  get is_awaited(): boolean {
    return this.waits.length > 0;
  }

  get has_loops(): boolean {
    return this.loops.size > 0;
  }

  /** The deliveries that loops are working on, and have given no outcome. */
  in_hand(): T['delivery'][] {
    const deliveries = [...this.loops].flatMap(({ current }) => current?.delivery ?? []);
    return deliveries.filter(({ state, stale }) => state === undefined && !stale);
  }

  /** Rejects one `receive`, in place of a message that could not be handed over. */
  fail(refusal: Error): void {
    const wait = this.waits.shift();
    if (wait) wait.reject(refusal);
    else this.refusal ??= refusal;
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

  /** Ends every wait. */
  end(reason: Error): void {
    if (this.waits.length > 0) this.link.on_end_reported();
    while (this.waits.length > 0) this.waits.shift()!.reject(reason);
  }

  /** Those that came settled cannot go back, and stay. */
  release_prefetched(): void {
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
      const { refusal } = this;
      this.refusal = undefined;
      if (refusal) throw refusal;
      const received = this.try_receive();
      if (received) return Promise.resolve(received);
      const ending = this.link.end_of_messages();
      if (ending) {
        this.link.on_end_reported();
        throw ending;
      }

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
    const loop = { current: undefined as T | undefined };
    this.loops.add(loop);
    const hand_over = (value: T | undefined): IteratorResult<T> => ({
      done: false,
      value: (loop.current = value)!,
    });
    const on_error = (error: unknown): IteratorResult<T> => {
      this.loops.delete(loop);
      if (error instanceof DecodeError) this.link.dispose();
      else if (!this.link.failure()) return DONE;
      throw error;
    };
    return {
      next: () => {
        const { current } = loop;
        // Asking for the next message shows that the loop's body has finished with the last.
        if (current !== undefined && current.delivery.state === undefined) current.delivery.accept();
        loop.current = undefined;
        const received = this.refusal ? undefined : this.try_receive();
        return received ? Promise.resolve(hand_over(received)) : this.receive().then(hand_over, on_error);
      },
      return: () => {
        const { current } = loop;
        // A throw and a `break` look the same from here, and a message that always throws must run out of attempts.
        if (current !== undefined && current.delivery.state === undefined)
          this.link.give_back(current.delivery);
        loop.current = undefined;
        this.loops.delete(loop);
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
