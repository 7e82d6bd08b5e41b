import { DecodeError } from '../../codec/errors';
import { CAN_TRACE } from '../../platform';
import type { Delivery } from '../delivery';
import { TimeoutError } from '../errors';
import type { MessageContext } from '../events';
import type { Consumer } from './consumer';
import { Fifo } from './fifo';
import { is_traced, PROCESS } from '../tracing/channels';
import { begin_loop_body } from '../tracing/receiving';
import { attempt, Wait, type WaitOptions } from '../wait';

/**
 * Matches a consumer's prefetched messages with the calls that wait for one. Either `messages` or `waits` is
 * always empty.
 */
export class PrefetchQueue {
  readonly messages = new Fifo<MessageContext>();
  private readonly waits = new Fifo<Wait<MessageContext | undefined>>();
  /** Each `for await` loop, with the message that its body is working on. */
  private readonly loops = new Set<{ current: MessageContext | undefined }>();
  private has_stale = false;
  /** Why a message was refused while no one was waiting. The next `receive` rejects with it. */
  private refusal: Error | undefined = undefined;

  constructor(private readonly consumer: Consumer) {}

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

  get has_body_in_progress(): boolean {
    return [...this.loops].some(({ current }) => current !== undefined);
  }

  /** The deliveries that loops are working on, and have given no outcome. */
  in_hand(): Delivery[] {
    const deliveries = [...this.loops].flatMap(({ current }) => current?.delivery ?? []);
    return deliveries.filter(({ state, stale }) => state === undefined && !stale);
  }

  /** Rejects one `receive`, in place of a message that could not be handed over. */
  fail(refusal: Error): void {
    const wait = this.waits.shift();
    if (wait) wait.reject(refusal);
    else this.refusal ??= refusal;
  }

  push(context: MessageContext): void {
    this.drop_stale();
    const wait = this.waits.shift();
    if (wait === undefined) return void this.messages.push(context);
    this.consumer.on_taken(context);
    wait.resolve(context);
  }

  /**
   * Notes that a delivery has gone stale. Many go stale together, so they are removed in one pass when the
   * queue is next used.
   */
  on_stale(): void {
    this.has_stale = true;
  }

  /** Rejects every `receive` that is waiting. */
  end(reason: Error): void {
    if (this.waits.length > 0) this.consumer.on_end_reported();
    while (this.waits.length > 0) this.waits.shift()!.reject(reason);
  }

  /**
   * Releases the prefetched messages. Those that came settled cannot go back to the peer, so they stay to be
   * read.
   */
  release_prefetched(): void {
    for (const { delivery } of this.messages.take_out(({ delivery }) => !delivery.remote_settled)) {
      delivery.release();
    }
  }

  try_receive(): MessageContext | undefined {
    if (this.length === 0) return undefined;
    const context = this.messages.shift()!;
    this.consumer.on_taken(context);
    return context;
  }

  receive(options?: WaitOptions): Promise<MessageContext | undefined> {
    return attempt(options, () => {
      const { refusal } = this;
      this.refusal = undefined;
      if (refusal) throw refusal;
      const context = this.try_receive();
      if (context) return Promise.resolve(context);
      const ending = this.consumer.end_of_messages();
      if (ending) {
        this.consumer.on_end_reported();
        throw ending;
      }

      const wait = new Wait<MessageContext | undefined>(this.consumer, 'a message', options);
      const entry = this.waits.push(wait);
      wait.on_cancel = (error) => {
        this.waits.remove(entry);
        if (error instanceof TimeoutError) wait.resolve(undefined);
      };
      this.consumer.on_empty();
      return wait.promise;
    });
  }

  /**
   * The iterator of a `for await` loop. It is not a generator, which would cost several promises for each
   * message.
   */
  iterator(): AsyncIterableIterator<MessageContext> {
    const DONE = { done: true, value: undefined } as const;
    const loop = { current: undefined as MessageContext | undefined };
    this.loops.add(loop);
    let end_trace: (() => void) | undefined;
    const to_result = (value: MessageContext | undefined): IteratorResult<MessageContext> => {
      if (CAN_TRACE) end_trace = is_traced(PROCESS) ? begin_loop_body(value!) : undefined;
      return { done: false, value: (loop.current = value)! };
    };
    const on_error = (error: unknown): IteratorResult<MessageContext> => {
      this.loops.delete(loop);
      this.consumer.notify();
      if (error instanceof DecodeError) this.consumer.dispose();
      else if (!this.consumer.failure()) return DONE;
      throw error;
    };
    return {
      next: () => {
        const { current } = loop;
        if (CAN_TRACE && current) end_trace?.();
        // Asking for the next message shows that the loop's body has finished with the last.
        if (current !== undefined && current.delivery.state === undefined) current.delivery.accept();
        loop.current = undefined;
        const context = this.refusal ? undefined : this.try_receive();
        return context ? Promise.resolve(to_result(context)) : this.receive().then(to_result, on_error);
      },
      return: () => {
        const { current } = loop;
        if (CAN_TRACE && current) end_trace?.();
        // A throw and a `break` look the same from here. Both count as a failed attempt, or a message that always
        // throws would return for ever.
        if (current !== undefined && current.delivery.state === undefined)
          this.consumer.give_back(current.delivery);
        loop.current = undefined;
        this.loops.delete(loop);
        this.consumer.dispose();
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

function is_stale({ delivery }: MessageContext): boolean {
  return delivery.stale;
}
