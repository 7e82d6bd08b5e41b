import { encode_state, RELEASED } from '../codec/outcomes';
import { ABSENT } from './framing/performative_reader';
import { CAN_SERVE } from '../platform';
import type { Transfer } from './framing/performatives';
import type { EngineReceiver } from './receiver';

/**
 * What arrives on a receiver that is closing. A delivery that the sender still has is released. One that the
 * sender has settled cannot go back, so it is let through to the application.
 */
export class LateTransfers {
  /** The id of a part-received delivery whose frames are being dropped. */
  dropping = ABSENT;
  private readonly unreleased: number[] = [];

  constructor(private readonly receiver: EngineReceiver) {}

  /** Returns false for a transfer that the receiver is to handle as usual. */
  turns_away({ delivery_id, more, settled, aborted, state }: Transfer): boolean {
    const { receiver } = this;
    const { attachment } = receiver;
    // A peer that has made the link fail gains no time by going on.
    if (!attachment.failure) attachment.withdrawal?.on_transfer();
    if (attachment.current) return false;
    if (delivery_id !== ABSENT && delivery_id !== this.dropping) {
      // Any frame of a delivery may settle it, so one that has more frames is judged at its last.
      if (this.takes_settled && (settled || (more && !receiver.streaming))) return false;
      receiver.credit.use();
      this.dropping = delivery_id;
    }
    if (CAN_SERVE && state) receiver.observer.on_turned_away(state);
    if (this.dropping === ABSENT || (more && !aborted)) return true;
    if (!settled && !aborted) this.release(this.dropping);
    this.dropping = ABSENT;
    return true;
  }

  /** Releases wait until the sender has stopped, since ActiveMQ Classic sends each one straight back. */
  release(id: number): void {
    const { receiver } = this;
    if (!receiver.allows('released')) return;
    this.unreleased.push(id);
    if (!receiver.is_stopping || !receiver.credit.is_out) this.report_releases();
  }

  report_releases(): void {
    const session = this.receiver.parent;
    const ids = this.unreleased.splice(0);
    if (!session.received_deliveries.open || ids.length === 0) return;
    for (const id of ids) session.received_deliveries.report(id, true, encode_state(RELEASED));
    session.schedule();
  }

  /** A peer whose link was refused, or closed with an error, must not get one more message past that. */
  private get takes_settled(): boolean {
    const { attachment, credit, ended, local, parent: session } = this.receiver;
    const error = local.detach.error ?? session.local.end.error ?? session.parent.local.close.error;
    const is_refusal = attachment.failure ?? (CAN_SERVE && error && attachment.opened_by_peer);
    return attachment.withdrawal !== undefined && credit.is_out && !ended && !is_refusal;
  }
}
