// How a sender gives up a delivery that is part written. The specification has the flag `aborted` for that, but
// RabbitMQ 4, Azure and rhea publish the part that was sent, ActiveMQ Classic takes nothing more on the link, and
// not all of them say what they are. Every peer drops a part when its link detaches, so that is the default.

import * as definitions from '../codec/definitions';
import { is_outcome } from '../codec/outcomes';
import type { FrameWriter } from './framing/frame_writer';
import type { EngineSender } from './sender';
import { attach_to_send } from './terminus';

/** This library's streaming receivers offer this capability: they drop a delivery that is aborted. */
export const TAKES_ABORT = 'x-opt-takes-abort';

/** The way to end the sender's current delivery before its last byte. */
export function way_to_abort(sender: EngineSender): 'abort' | 'reattach' | 'fail' {
  const { attachment, local, remote } = sender;
  // Only the side that opened a link can open it again, and a dynamic node goes with its link.
  const is_fixed = attachment.opened_by_peer || local.attach.target?.dynamic;
  if (sender.parent.parent.product.mishandles_abort) return is_fixed ? 'fail' : 'reattach';
  // A peer that has refused the delivery cannot publish it. A stream's early acceptance is not recorded yet.
  const is_refused = is_outcome(attachment.current!.remote_state);
  const is_offered = [remote.attach!.offered_capabilities].flat().includes(TAKES_ABORT);
  return is_fixed || is_refused || is_offered ? 'abort' : 'reattach';
}

/** A detach and a new attach, of which the link's state and the application know nothing. */
export class Reattachment {
  /**
   * While it is `waiting`, earlier deliveries may still get their outcomes, which a detach would lose. Once it is
   * `due` it waits for them no longer. One that is `impossible` only keeps the link silent until it has failed.
   */
  phase: 'waiting' | 'due' | 'detaching' | 'detached' | 'attaching' | 'impossible' = 'waiting';

  constructor(private readonly sender: EngineSender) {}

  /** Whether the peer has yet to see the link attached again. A close must wait for that. */
  get is_under_way(): boolean {
    return this.phase === 'detaching' || this.phase === 'detached' || this.phase === 'attaching';
  }

  stop_waiting(): void {
    if (this.phase === 'waiting') this.phase = 'due';
    this.sender.schedule();
  }

  write(output: FrameWriter): void {
    const { sender } = this;
    const session = sender.parent;
    if (this.phase === 'waiting' && sender.unsettled.to_array().every((each) => each.remote_state))
      this.phase = 'due';
    // A link that is closing with nothing left to send needs only its own detach.
    if (this.phase === 'due' && (!sender.closing || sender.has_backlog)) {
      output.frame(session.channel, definitions.detach.create({ handle: sender.local.handle, closed: true }));
      this.phase = 'detaching';
    } else if (this.phase === 'detached') {
      session.await_attach(sender);
      output.frame(session.channel, attach_to_send(sender));
      this.phase = 'attaching';
    }
  }
}
