import type { EngineConnection } from '../engine/connection';
import { NEW } from '../engine/endpoint';
import { QUIET_TICKS } from '../engine/credit_withdrawal';
import { repeat } from '../platform';
import { DEFAULT_TIMEOUTS, type Timeouts } from './options';

/** The least time that a closing receiver gives a silent peer to answer its flow, in milliseconds. */
const LEAST_QUIET = 60;

/** How long a close waits for a loop's body. The body may be waiting for the close, so there is always a limit. */
export function patience(close_timeout: number | undefined): number {
  return close_timeout || DEFAULT_TIMEOUTS.close_timeout;
}

/**
 * Limits how long a close waits for senders that have messages queued, and for receivers that have messages
 * on the way.
 */
export class LingerTimer {
  /** How long the peer took to answer our open, in milliseconds. */
  round_trip = 0;
  private senders_timer: ReturnType<typeof setInterval> | undefined;
  private stop_receivers_timer: (() => void) | undefined;
  private socket_wait = 0;

  constructor(
    private readonly engine: EngineConnection,
    private readonly timeouts: Timeouts,
    /** The bytes that the socket has yet to send. */
    private readonly backlog: () => number,
    private readonly on_senders_done: () => void,
  ) {}

  /** Runs each timer for as long as a link needs it. */
  update(): void {
    const { lingering, withdrawing } = this.engine;
    if (lingering.size > 0)
      this.senders_timer ??= setInterval(() => this.tick_senders(), this.timeouts.linger);
    if (withdrawing.size > 0) this.stop_receivers_timer ??= this.time_receivers();
    else if (this.stop_receivers_timer) this.stop_receivers();
  }

  stop(): void {
    this.stop_senders();
    this.stop_receivers();
  }

  private tick_senders(): void {
    const { engine } = this;
    const { linger, connect_timeout } = this.timeouts;
    // No credit can come before the peer's open, and `connect_timeout` already limits the wait for that.
    if (engine.received === NEW && connect_timeout > 0 && engine.lingering.size > 0) return;
    // The peer cannot answer bytes that are still in the socket, so senders wait up to `connect_timeout` for it to
    // empty.
    this.socket_wait = this.backlog() > 0 ? this.socket_wait + Math.max(linger, 1) : 0;
    if (this.socket_wait === 0 || this.socket_wait > connect_timeout) engine.expire_lingering();
    if (engine.lingering.size > 0) return;
    this.stop_senders();
    this.on_senders_done();
  }

  /** Every receiver's close needs this timer, so it is one that an application's fake timers do not stop. */
  private time_receivers(): () => void {
    const { linger } = this.timeouts;
    const limit = patience(this.timeouts.close_timeout);
    const period = Math.max(LEAST_QUIET, Math.min(2 * this.round_trip, linger)) / QUIET_TICKS;
    return repeat(() => {
      for (const receiver of this.engine.withdrawing) receiver.on_tick(period, limit);
    }, period);
  }

  private stop_senders(): void {
    clearInterval(this.senders_timer);
    this.senders_timer = undefined;
  }

  private stop_receivers(): void {
    this.stop_receivers_timer?.();
    this.stop_receivers_timer = undefined;
  }
}
