import type { EngineLink } from './link';

/** After this many ticks in which nothing came, a peer is taken to be one that does not answer `echo`. */
export const QUIET_TICKS = 4;

/**
 * How a closing receiver stops its sender (part 2, section 2.6.10). It takes the credit back with a flow that
 * asks for an echo, and releases whatever arrives before the answer. Without this, many brokers would count
 * a failed attempt for each message that was on its way when the detach came.
 */
export class CreditWithdrawal {
  /**
   * The flow is `due`, and then has been `asked`. Once `stopped`, only the application's unfinished work holds
   * the detach up. Once `expired`, nothing does.
   */
  phase: 'due' | 'asked' | 'stopped' | 'expired';
  /** New links to the same node, which attach only after this link has detached. */
  readonly successors: EngineLink[] = [];
  private waited = 0;
  private silent_ticks = 0;
  /** Whether no transfer has come since a flow was last answered. */
  private quiet = false;

  constructor(
    has_credit_out: boolean,
    /** RabbitMQ 3 always answers, but its queue may send more behind the answer, so it is asked until none comes. */
    private readonly answers_early: boolean,
  ) {
    this.phase = has_credit_out ? 'due' : 'stopped';
  }

  /** Whether more transfers may be on their way. */
  get is_pending(): boolean {
    return this.phase === 'due' || this.phase === 'asked';
  }

  on_transfer(): void {
    this.quiet = false;
    this.silent_ticks = 0;
  }

  on_flow(link_credit: number, unanswered_flows: number): void {
    if (this.phase !== 'asked' || (this.answers_early ? unanswered_flows : link_credit) > 0) return;
    this.phase = this.answers_early && !this.quiet ? 'due' : 'stopped';
    this.quiet = true;
  }

  /** Counts `period` milliseconds towards `limit`, after which the detach waits no longer. */
  on_tick(period: number, limit: number): void {
    this.waited += period;
    if (this.waited >= limit) this.phase = 'expired';
    else if (this.phase === 'asked' && !this.answers_early && ++this.silent_ticks >= QUIET_TICKS)
      this.phase = 'stopped';
  }
}
