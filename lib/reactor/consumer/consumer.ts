import { DecodeLimitError, type DecodeError } from '../../codec/errors';
import type { Attach } from '../../engine/link';
import { CAN_TRACE } from '../../platform';
import { PrefetchQueue } from './prefetch_queue';
import { attempt, Wait, type WaitOptions } from '../wait';
import type { LinkDelivery } from '../delivery';
import type { MessageContext } from '../events';
import type { ReceiverOptions } from '../options';
import { ReceivingLink } from '../receiving_link';
import type { Session } from '../session';
import { is_traced, RECEIVE } from '../tracing/channels';
import { trace_taken, traced_receive } from '../tracing/receiving';

/**
 * A link to pull messages from. It prefetches up to its credit window, and the caller settles.
 * Closing it releases what is prefetched.
 */
export class Consumer<Context extends MessageContext = MessageContext> extends ReceivingLink {
  /** @internal */
  readonly prefetch_queue: PrefetchQueue = new PrefetchQueue(this);
  /** The waits for the drain that is under way. The drain is given up when the last of them is cancelled. */
  private readonly drains = new Set<Wait<void>>();

  /** @internal */
  constructor(session: Session, options: ReceiverOptions, attach: Attach) {
    super(session, options, attach);
    if (this.engine.credit_mode === 'arrived') this.engine.credit_mode = 'taken';
    // An application always waits on a consumer, and learns of an error then, so an unheard error must not be
    // thrown.
    this.count_waits(0);
  }

  /** How many messages are prefetched. */
  get queued(): number {
    return this.prefetch_queue.length;
  }

  /** The next message, or undefined if the timeout passes first. */
  receive(options?: WaitOptions & { timeout?: undefined }): Promise<Context>;
  receive(options: WaitOptions): Promise<Context | undefined>;
  receive(options?: WaitOptions): Promise<MessageContext | undefined> {
    if (CAN_TRACE && is_traced(RECEIVE)) return traced_receive(this, this.prefetch_queue, options);
    return this.prefetch_queue.receive(options);
  }

  /** A prefetched message, if there is one. */
  try_receive(): Context | undefined {
    const context = this.prefetch_queue.try_receive();
    if (CAN_TRACE && context && is_traced(RECEIVE)) trace_taken(context);
    return context as Context | undefined;
  }

  /**
   * Resolves when the peer has sent what it has for now, up to the credit. No more is then
   * prefetched until a `receive` has to wait.
   */
  drain(options?: WaitOptions): Promise<void> {
    return attempt(options, () => {
      const ending = this.ending();
      if (ending) throw ending;
      const { credit } = this.engine;
      if (!credit.draining) {
        credit.reopen();
        this.drain_credit();
      }
      const wait = new Wait<void>(this, 'a drain', options);
      this.drains.add(wait);
      wait.on_finish = () => this.drains.delete(wait);
      wait.on_cancel = () => {
        if (this.drains.size === 1) credit.cancel_drain();
        this.engine.sync_credit();
      };
      return wait.promise;
    });
  }

  /**
   * Each message is accepted when the loop asks for the next, unless it was settled. Leaving the
   * loop gives the message in hand back as a failed attempt, releases the rest, and closes the consumer.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<Context> {
    return this.prefetch_queue.iterator() as AsyncIterableIterator<Context>;
  }

  /** @internal */
  override dispose(): void {
    const in_hand = this.prefetch_queue.in_hand();
    for (const delivery of this.engine.unsettled.to_array() as LinkDelivery[]) {
      // One that is still arriving whole is released at its last frame, since Artemis never finishes it otherwise.
      if (delivery === this.engine.current && !this.engine.streaming) continue;
      if (delivery.state === undefined && !in_hand.includes(delivery)) delivery.release();
    }
    super.dispose();
  }

  /** @internal Whether a `for await` loop reads from this consumer. */
  get has_loops(): boolean {
    return this.prefetch_queue.has_loops;
  }

  /** @internal Whether the body of such a loop is running, even if it has given its message an outcome. */
  get has_body_in_progress(): boolean {
    return this.prefetch_queue.has_body_in_progress;
  }

  /** @internal Whether the body of a `for await` loop has a message that it has yet to settle. */
  override is_busy(): boolean {
    return this.prefetch_queue.in_hand().length > 0;
  }

  /**
   * @internal Why no more messages will come, if that is so. A closing link waits for those in flight, since
   * one that came settled cannot go back.
   */
  end_of_messages(): Error | undefined {
    return this.engine.is_stopping ? undefined : this.ending();
  }

  /**
   * @internal Withholds credit once a reader has been told of the end. A later `connect()` attaches this link
   * again, and no one would read its messages.
   */
  on_end_reported(): void {
    if (this.engine.is_wanted) this.engine.credit.shut();
  }

  /** @internal */
  override report_refusal(error: DecodeError): void {
    // A message over a limit rejects a `receive`. A malformed one is only reported, so that garbage cannot end a
    // loop.
    if (error instanceof DecodeLimitError && !this.is_heard('error')) this.prefetch_queue.fail(error);
    else super.report_refusal(error);
  }

  /** @internal */
  raise(context: MessageContext): void {
    this.prefetch_queue.push(context);
  }

  /** @internal */
  on_taken({ delivery }: MessageContext): void {
    if (this.engine.credit_mode === 'taken') this.engine.free_place(delivery as LinkDelivery);
  }

  /** @internal */
  on_empty(): void {
    if (!this.engine.credit.drained) return;
    this.engine.credit.reopen();
    this.engine.sync_credit();
  }

  /** @internal */
  override on_stale(delivery: LinkDelivery): void {
    super.on_stale(delivery);
    this.prefetch_queue.on_stale();
  }

  /** @internal */
  override on_drain_finished(): void {
    // Losing the transport ends a drain too, but says nothing of what the peer has left.
    this.end_drains(this.last_failure);
    super.on_drain_finished();
    if (this.last_failure || this.prefetch_queue.is_awaited) this.on_empty();
  }

  /** @internal */
  override notify(): void {
    super.notify();
    const ending = this.ending();
    if (!ending) return;
    this.end_drains(ending);
    this.prefetch_queue.release_prefetched();
    if (!this.engine.is_stopping) this.prefetch_queue.end(ending);
  }

  private end_drains(error: Error | undefined): void {
    for (const wait of this.drains) {
      if (error) wait.reject(error);
      else wait.resolve();
    }
  }
}
