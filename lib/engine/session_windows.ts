// Session flow control (part 2, section 2.5.6). Windows count transfer frames.

import { ABSENT } from './framing/performative_reader';
import { distance, plus } from './serial_numbers';
import { SessionFault } from './session_fault';

export class IncomingWindow {
  next_id = ABSENT;
  /** How many links hold so much unread data that the window must not reopen. */
  blockers = 0;
  /** Whether frames beyond the window are let in. Whoever sets this bounds them in another way. */
  is_lenient = false;
  private remaining: number;
  /** Frames that may still come. It exceeds `remaining` after the window has been made smaller. */
  private tolerated: number;

  constructor(public capacity: number) {
    this.remaining = this.tolerated = capacity;
  }

  get needs_flow(): boolean {
    return this.remaining <= this.capacity / 2 && this.blockers === 0;
  }

  on_transfer(): void {
    if (this.tolerated > 0) this.tolerated--;
    else if (!this.is_lenient)
      throw new SessionFault('a transfer is beyond the incoming window', 'amqp:session:window-violation');
    if (this.remaining > 0) this.remaining--;
    this.next_id = plus(this.next_id, 1);
  }

  /** Reopens the window unless a link blocks it, and returns the size to put in a flow. */
  advertise(): number {
    this.remaining = this.blockers === 0 ? this.capacity : Math.min(this.remaining, this.capacity);
    this.tolerated = Math.max(this.tolerated, this.remaining);
    return this.remaining;
  }
}

export class OutgoingWindow {
  next_id: number;

  constructor(
    private readonly initial_id: number,
    /** How many more frames the peer will take. */
    public remaining = 0,
  ) {
    this.next_id = initial_id;
  }

  on_flow(next_incoming_id: number, incoming_window: number): void {
    const in_flight = distance(
      this.next_id,
      next_incoming_id === ABSENT ? this.initial_id : next_incoming_id,
    );
    this.remaining = Math.max(0, incoming_window - Math.max(0, in_flight));
  }

  on_transfer(): void {
    this.remaining--;
    this.next_id = plus(this.next_id, 1);
  }
}
