import { MAX_TIMER_DELAY } from '../quantities';
import type { DialOptions } from './options';

type GetOption = <N extends keyof DialOptions>(name: N) => DialOptions[N];

const FORCED = 'amqp:connection:forced';

/**
 * Counts attempts to connect, and gives the delay before each. It reads its options each time, so they may
 * change.
 */
export class Backoff {
  private attempts = 0;
  private has_opened = false;
  private before_open: [number, boolean] = [0, false];

  constructor(private readonly option: GetOption) {}

  get enabled(): boolean {
    const reconnect = this.option('reconnect');
    return typeof reconnect === 'number' ? reconnect >= 0 : reconnect == null || Boolean(reconnect);
  }

  /** The delay before the next attempt, or undefined to give up. */
  next_delay(): number | undefined {
    const initial_limit = this.has_opened ? undefined : this.option('initial_reconnect_limit');
    const limit = initial_limit ?? this.option('reconnect_limit') ?? -1;
    if (!this.enabled || (limit >= 0 && this.attempts >= limit)) return undefined;

    const fixed = parseFloat(String(this.option('reconnect')));
    const max = this.option('max_reconnect_delay') ?? 60_000;
    const backed_off = Math.min(this.exponential_delay(this.attempts++), max);
    const delay = fixed >= 0 ? fixed : backed_off;
    const jitter = this.option('reconnect_jitter') ?? (this.option('failover')?.length ? 0.25 : 0);
    const spread = Math.min(Math.round(delay * (1 + jitter * Math.random())), max);
    return Math.min(Math.max(delay, spread), MAX_TIMER_DELAY);
  }

  reset(): void {
    this.attempts = 0;
  }

  /**
   * To be called on the peer's open. A socket that connects and then drops does not restart the count of
   * attempts.
   */
  on_open(): void {
    this.before_open = [this.attempts, this.has_opened];
    this.has_opened = true;
    this.reset();
  }

  /** Undoes `on_open`, for a peer that opened only to redirect, so that a loop of redirects still backs off. */
  take_back_open(): void {
    [this.attempts, this.has_opened] = this.before_open;
  }

  /** Goes on counting from before the latest open, so that connections which end at once still back off. */
  resume_count(): void {
    [this.attempts] = this.before_open;
  }

  /** Whether a connection that the peer closed with this condition should come back. */
  is_non_fatal(condition: string | undefined, description = ''): boolean {
    // RabbitMQ 4 reports a shutdown, maintenance and an operator's close as internal errors.
    const is_forced = condition === 'amqp:internal-error' && /^Connection forced: /.test(description);
    // A peer's idle timeout means that the transport was lost. Only the description tells it from other limits.
    const non_fatal = this.option('non_fatal_errors') ?? [
      FORCED,
      /idle|time.?out/i.test(description) && 'amqp:resource-limit-exceeded',
    ];
    return (
      Boolean(this.option('all_errors_non_fatal')) ||
      non_fatal.includes(condition!) ||
      (is_forced && non_fatal.includes(FORCED))
    );
  }

  private exponential_delay(attempts: number): number {
    const first = attempts === 0 ? this.option('first_delay') : undefined;
    const initial = this.option('initial_reconnect_delay') ?? 100;
    // A delay of 0 must not be multiplied by infinity.
    return first ?? (initial && initial * (this.option('reconnect_exponent') ?? 2) ** attempts);
  }
}
