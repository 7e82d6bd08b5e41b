import { FAST_PATHS } from '../codec/fast_paths';
import { ACCEPTED } from '../codec/outcomes';
import { CAN_TRACE } from '../platform';
import type { LinkDelivery } from './delivery';
import type { MessageContext, ReceiverEventMap } from './events';
import { ReceivingLink } from './receiving_link';
import { FrequentEvent, THREW, UNHANDLED } from './event_scope';
import type { StreamedDelivery } from './streams/streamed_delivery';
import { is_traced, PROCESS } from './tracing/channels';
import { traced_dispatch, traced_dispatch_and_await } from './tracing/listeners';
import { failure_delay } from './worker/delays';

/** A link that raises a `message` event for each message. */
export class Receiver<Events = ReceiverEventMap> extends ReceivingLink<Events> {
  private readonly autoaccept: boolean | 'resolved' = this.get_option('autoaccept', true);
  private readonly message_event = new FrequentEvent(this, 'message');

  /** Whether a drain is under way. Setting it makes the next grant a drain; clearing it gives one up. */
  get drain(): boolean {
    return this.engine.credit.draining || this.engine.credit.drain_armed;
  }

  set drain(drain: boolean) {
    const { credit } = this.engine;
    if (drain) credit.drain_armed = !credit.draining;
    else credit.cancel_drain();
    this.engine.sync_credit();
  }

  /**
   * @internal A receiver's messages come as events, so an application that awaited its open may never wait on
   * it again.
   */
  override get learns_by_waiting(): boolean {
    return false;
  }

  /** @internal */
  raise(context: MessageContext): void {
    if (context.body || this.autoaccept === 'resolved') return void this.raise_and_await(context);
    let result =
      CAN_TRACE && is_traced(PROCESS) ? traced_dispatch(this, context) : this.message_event.dispatch(context);
    // `CachedEvent` misses a listener added by `EventEmitter.prototype.on.call`, so search in full before
    // accepting the message unheard.
    if (FAST_PATHS && result === UNHANDLED) result = this.dispatch('message', context);
    this.settle_after_handler(context.delivery as LinkDelivery, result !== THREW);
  }

  /** The message is handled once its listeners' promises have resolved, and any stream's last byte has been read. */
  private async raise_and_await(context: MessageContext): Promise<void> {
    const delivery = context.delivery as StreamedDelivery;
    try {
      const heard = await (CAN_TRACE && is_traced(PROCESS)
        ? traced_dispatch_and_await(this, context)
        : this.dispatch_and_await('message', context));
      this.settle_after_handler(delivery, !heard || !context.body || (await delivery.was_read()));
    } catch (error) {
      if (!context.body) {
        this.report_loss(error, 'a message handler failed');
        return void setTimeout(
          () => this.settle_after_handler(delivery, false),
          failure_delay(context.message),
        );
      }
      // An abort by either side makes the handler throw, and must not end the process.
      this.report(error, !delivery.cut_short && error !== delivery.body.error);
      this.settle_after_handler(delivery, false);
    }
  }

  private settle_after_handler(delivery: LinkDelivery, handled: boolean): void {
    if (!this.autoaccept || delivery.state !== undefined) return;
    if (handled) delivery.conclude(ACCEPTED);
    else this.give_back(delivery);
  }
}
