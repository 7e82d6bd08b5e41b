// When a message expires, and when a queue looks for those that have.

import { is_date } from '../../codec/builtin_kinds';
import { MAX_TIMER_DELAY } from '../../quantities';
import type { Policy } from '../address_options';
import type { Arrival } from '../incoming_message';

/**
 * When a message that arrives now expires, in milliseconds since the epoch, or 0 for never. Its own `ttl` counts
 * from now, but a policy's limits count from when it is due, or `max_ttl` would drop every message with a longer delay.
 */
export function expiry_of({ head, not_before }: Arrival, policy: Policy): number {
  const { min_ttl, max_ttl = Infinity } = policy;
  // Some clients send 0 for "never", in either field.
  const deadline = (is_date(head.absolute_expiry_time) && head.absolute_expiry_time.getTime()) || Infinity;
  if (!head.ttl && deadline === Infinity && max_ttl === Infinity) return 0;
  const now = Date.now();
  const due = not_before || now;
  const own = Math.min(now + (head.ttl || Infinity), deadline);
  return Math.min(Math.max(own, min_ttl ? due + min_ttl : now), due + max_ttl);
}

/** The timer of a queue's sweeps. A sweep reads the whole queue, so a long queue waits longer between sweeps. */
export class SweepTimer {
  private at = Infinity;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly sweep: () => void) {}

  /** Asks for a sweep by about this time, of a queue with `depth` messages. */
  request(at: number, depth: number): void {
    if (this.at <= at) return;
    const now = Date.now();
    const delay = Math.min(Math.max(at - now, 10 + depth / 1000), MAX_TIMER_DELAY);
    if (this.at <= now + delay) return;
    clearTimeout(this.timer);
    this.at = now + delay;
    this.timer = setTimeout(() => {
      this.at = Infinity;
      this.sweep();
    }, delay);
  }

  stop(): void {
    clearTimeout(this.timer);
  }
}
