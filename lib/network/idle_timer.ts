// Idle timeouts in both directions (part 2, section 2.4.5).

import { MAX_TIMER_DELAY } from '../quantities';

/** How many times the timer ticks in one idle period. */
const TICKS = 4;
const MIN_INTERVAL = 5;

/**
 * Calls back after a run of ticks without activity. It counts ticks rather than reading a clock:
 * however long the event loop is blocked, that is one tick, and the peer is not blamed for it.
 */
export class IdleTimer {
  active = false;
  private readonly timer: ReturnType<typeof setInterval>;

  private constructor(period: number, limit: number, on_idle: () => void) {
    let silent_ticks = 0;
    const tick = (): void => {
      silent_ticks = this.active ? 0 : silent_ticks + 1;
      this.active = false;
      if (silent_ticks >= limit) on_idle();
    };
    this.timer = setInterval(tick, Math.min(Math.max(period / TICKS, MIN_INTERVAL), MAX_TIMER_DELAY));
  }

  /** Watches what the peer sends, and expires after twice the period that this side advertised. */
  static of_peer(idle_time_out: number, on_expired: () => void): IdleTimer {
    return new IdleTimer(idle_time_out, 2 * TICKS, on_expired);
  }

  /** Watches what this side sends, so that no gap is longer than half the period that the peer advertised. */
  static of_self(idle_time_out: number, send_heartbeat: () => void): IdleTimer {
    return new IdleTimer(idle_time_out, 1, send_heartbeat);
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
