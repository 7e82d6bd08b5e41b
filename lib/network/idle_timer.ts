// Idle timeouts in both directions (part 2, section 2.4.5).

/** Ticks in one idle period. */
const TICKS = 4;
const MIN_INTERVAL = 5;
/** Timers take a signed 32-bit delay, and fire at once on anything larger. */
export const MAX_DELAY = 2 ** 31 - 1;

/**
 * Calls back after a run of ticks without activity. It counts ticks rather than reading a clock:
 * however long the event loop is blocked, that is one tick, and the peer is not blamed for it.
 */
export class IdleTimer {
  active = false;
  private readonly timer: ReturnType<typeof setInterval>;

  private constructor(period: number, limit: number, on_silence: () => void) {
    let silent_ticks = 0;
    const tick = (): void => {
      silent_ticks = this.active ? 0 : silent_ticks + 1;
      this.active = false;
      if (silent_ticks >= limit) on_silence();
    };
    this.timer = setInterval(tick, Math.min(Math.max(period / TICKS, MIN_INTERVAL), MAX_DELAY));
  }

  /** For what we receive: the peer gets twice the period that we advertised. */
  static of_peer(idle_time_out: number, on_expired: () => void): IdleTimer {
    return new IdleTimer(idle_time_out, 2 * TICKS, on_expired);
  }

  /** For what we send: no gap is longer than half the period that the peer advertised. */
  static of_self(idle_time_out: number, send_heartbeat: () => void): IdleTimer {
    return new IdleTimer(idle_time_out, 1, send_heartbeat);
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
