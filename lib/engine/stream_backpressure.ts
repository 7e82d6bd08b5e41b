import { MiB } from '../quantities';
import type { EngineLink } from './link';

/**
 * A flow property that asks the sender to pause one link in mid-message. AMQP itself offers only
 * the session window, which stops every link; a sender that ignores the property meets that.
 */
export const HOLD_STREAM = 'x-opt-hold-stream';
/** How much unread data makes a streaming link ask for that pause. */
const HOLD_BYTES = 2 * MiB;

/** Counts the streamed bytes that the application has yet to read, and slows the sender to match. */
export class StreamBackpressure {
  /** Whether the link's flows ask the sender to pause. */
  holding = false;
  /** Whether the link keeps its session's window from reopening. */
  private blocking = false;
  private unread = 0;
  /** How much more may lie unread, for a sender that is known to pass the window. */
  private allowance = 0;

  constructor(private readonly link: EngineLink) {}

  /** Whether the sender has ignored both the pause and the session's window. */
  get is_overrun(): boolean {
    return this.unread > 4 * (HOLD_BYTES + this.link.parent.window_bytes) + this.allowance;
  }

  /**
   * Broker-J cannot be stopped in a message. Leaving the socket unread would stop every link of the connection,
   * perhaps one that the reader is waiting for, so the message is held as it would be without streaming.
   */
  on_attach(): void {
    const { incoming, parent: connection } = this.link.parent;
    incoming.is_lenient = Boolean(connection.product.overruns_window) && !connection.accepted;
    this.allowance = incoming.is_lenient ? connection.limits.max_partial_size : 0;
  }

  add_unread(bytes: number): void {
    const { link } = this;
    const session = link.parent;
    this.unread += bytes;
    const holding = this.unread > (this.holding ? HOLD_BYTES / 2 : HOLD_BYTES);
    if (holding !== this.holding) {
      this.holding = holding;
      link.attachment.flow_due = true;
      link.schedule();
    }
    // A sender that heeds the hold has at most one window in flight, and stays below this.
    const limit = HOLD_BYTES + session.window_bytes + session.parent.limits.max_frame_size;
    // Bodies that came settled stay readable after the link's end, but must not hold up other links.
    const blocking = this.unread > limit && !link.ended;
    if (blocking !== this.blocking) {
      this.blocking = blocking;
      session.incoming.blockers += blocking ? 1 : -1;
      session.schedule();
    }
  }

  /** The session has a new window, which the unread data holds shut as it did the old. */
  on_new_window(): void {
    if (this.blocking) this.link.parent.incoming.blockers++;
  }
}
