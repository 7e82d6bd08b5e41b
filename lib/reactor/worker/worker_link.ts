import type { LinkDelivery } from '../delivery';
import type { MessageContext } from '../events';
import { ReceivingLink } from '../receiving_link';
import type { Worker } from './worker';

/** Reasons for a detach that attaching again would not mend. */
const FINAL_CONDITIONS = [
  'amqp:not-found',
  'amqp:resource-deleted',
  'amqp:unauthorized-access',
  'amqp:not-allowed',
  'amqp:not-implemented',
  'amqp:invalid-field',
  'amqp:decode-error',
  'amqp:precondition-failed',
  'amqp:frame-size-too-small',
  'amqp:link:stolen',
  'amqp:link:redirect',
];

/** @internal The link from which a worker takes its messages. A worker may use several, one after another. */
export class WorkerLink extends ReceivingLink {
  worker: Worker | undefined = undefined;

  /** Whether the link has ended at the peer's wish, and for a reason that may pass. */
  get is_worth_retrying(): boolean {
    const failure = this.failure();
    const by_peer = failure ?? this.remote.detach ?? this.session.remote.end;
    return (
      Boolean(by_peer) && !this.connection.ending() && !FINAL_CONDITIONS.includes(failure?.condition ?? '')
    );
  }

  raise(context: MessageContext): void {
    this.worker!.on_message(context);
  }

  override is_busy(): boolean {
    return this.worker!.has_undecided(this);
  }

  override on_stale(delivery: LinkDelivery): void {
    super.on_stale(delivery);
    this.worker?.check_link_soon();
  }

  override notify(): void {
    super.notify();
    this.worker?.check_link_soon();
  }

  /** Of the link's events, the application hears only that a message could not be decoded. */
  override announce(event: string, details?: object): boolean {
    return event !== 'message_error' || this.worker!.announce(event, { ...this.context(), ...details });
  }

  override report_refusal(error: Error): void {
    this.worker!.report_loss(error, 'a message was rejected');
  }
}
