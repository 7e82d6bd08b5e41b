import type { AmqpError } from '../codec/errors';
import type { Attach } from '../engine/link';
import { Inbox } from '../messaging/inbox';
import type { WaitOptions } from '../messaging/wait';
import type { LinkDelivery } from './delivery';
import type { MessageContext } from './events';
import type { ReceiverOptions } from './options';
import { ReceivingLink } from './receiving_link';
import type { Session } from './session';

/** A link to pull messages from. It prefetches up to its credit window, and the caller settles. */
export class Consumer<Context extends MessageContext = MessageContext> extends ReceivingLink {
  private readonly inbox: Inbox<Context> = new Inbox<Context>(this);
  private drains_finished = 0;

  /** @internal */
  constructor(session: Session, options: ReceiverOptions, attach: Attach) {
    super(session, options, attach);
    if (this.engine.credit_mode === 'arrived') this.engine.credit_mode = 'taken';
  }

  /** How many messages are prefetched. */
  get queued(): number {
    return this.inbox.length;
  }

  /** The next message, or undefined if the timeout passes first. */
  receive(options?: WaitOptions & { timeout?: undefined }): Promise<Context>;
  receive(options: WaitOptions): Promise<Context | undefined>;
  receive(options?: WaitOptions): Promise<Context | undefined> {
    return this.inbox.receive(options);
  }

  /** A prefetched message, if there is one. */
  try_receive(): Context | undefined {
    return this.inbox.try_receive();
  }

  /**
   * Resolves when the peer has sent what it has for now, up to the credit. No more is then
   * prefetched until a `receive` has to wait.
   */
  drain(options?: WaitOptions): Promise<void> {
    const { credit } = this.engine;
    const before = this.drains_finished;
    let started = false;
    return this.watch('a drain', options, (wait) => {
      const ending = this.ending() ?? (started ? this.last_failure : undefined);
      if (ending && (this.engine.over || this.drains_finished > before)) throw ending;
      if (this.drains_finished > before) return wait.resolve();
      if (started || credit.draining) return;
      started = true;
      credit.reopen();
      this.drain_credit();
      wait.on_cancel = () => {
        credit.cancel_drain();
        this.engine.sync_credit();
        started = false;
        queueMicrotask(() => this.notify());
      };
    });
  }

  /**
   * Each message is accepted when the loop asks for the next, unless it was settled. Leaving the
   * loop releases whatever is unsettled, and closes the consumer.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<Context> {
    return this.inbox.iterator();
  }

  /** Releases the prefetched messages, and closes. */
  override close(error?: AmqpError): void {
    super.close(error);
    this.release_prefetched();
  }

  override detach(error?: AmqpError): void {
    super.detach(error);
    this.release_prefetched();
  }

  /** @internal */
  override dispose(): void {
    for (const delivery of this.engine.unsettled.to_array() as LinkDelivery[]) {
      if (delivery.state === undefined) delivery.release();
    }
    super.dispose();
  }

  /** @internal */
  raise(context: MessageContext): void {
    this.inbox.push(context as Context);
  }

  /** @internal */
  on_taken({ delivery }: Context): void {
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
    this.inbox.on_stale();
  }

  /** @internal */
  override on_drain_finished(): void {
    this.drains_finished++;
    super.on_drain_finished();
    this.notify();
    if (this.inbox.is_awaited) this.on_empty();
  }

  /** @internal */
  override notify(): void {
    super.notify();
    this.inbox.check_ending();
  }

  /** Those that came settled cannot go back, and can still be received. */
  private release_prefetched(): void {
    for (const { delivery } of this.inbox.to_array()) if (!delivery.remote_settled) delivery.release();
    this.inbox.on_stale();
  }
}
