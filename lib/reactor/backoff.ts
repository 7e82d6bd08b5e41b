import { MAX_DELAY } from './heartbeat';
import type { ReconnectOptions } from './options';

type GetOption = <N extends keyof ReconnectOptions>(name: N) => ReconnectOptions[N];

/** Decides whether to try again, and when. It reads its options each time, so they may change. */
export class Backoff {
  private attempts = 0;

  constructor(private readonly option: GetOption) {}

  get enabled(): boolean {
    return (this.option('reconnect') ?? true) !== false;
  }

  /** The delay before the next attempt, or undefined to give up. */
  next_delay(): number | undefined {
    const limit = this.option('reconnect_limit') ?? -1;
    if (!this.enabled || (limit >= 0 && this.attempts >= limit)) return undefined;

    const fixed = this.option('reconnect');
    const initial = this.option('initial_reconnect_delay') ?? 100;
    const max = this.option('max_reconnect_delay') ?? 60_000;
    // The exponent is bounded so that a delay of 0 is never multiplied by infinity.
    const backed_off = Math.min(initial * 2 ** Math.min(this.attempts++, 64), max);
    return Math.min(typeof fixed === 'number' ? fixed : backed_off, MAX_DELAY);
  }

  /** To be called on an AMQP open. A socket that connects and then drops is no success. */
  reset(): void {
    this.attempts = 0;
  }

  /** Whether a connection that the peer closed with this condition should come back. */
  is_non_fatal(condition: string | undefined): boolean {
    const non_fatal = this.option('non_fatal_errors') ?? ['amqp:connection:forced'];
    return Boolean(this.option('all_errors_non_fatal')) || non_fatal.includes(condition!);
  }
}
