// How long to wait after a failure, so that nothing spins.

import type { Message } from '../../codec/message';
import { MAX_TIMER_DELAY } from '../../quantities';
import type { RetryOptions } from './worker_options';

/** @internal How long a message whose handler failed is kept before it goes back to the broker. */
export function failure_delay({ delivery_count }: Message): number {
  return Math.min(200 * 2 ** (Number(delivery_count) || 0), 1000);
}

/** @internal The wait after so many failures. Up to a quarter is taken off at random, to spread retries out. */
export function backed_off(
  { delay, multiplier, max_delay }: Required<Omit<RetryOptions, 'attempts'>>,
  failures: number,
): number {
  // A delay of 0 must not be multiplied by infinity.
  const grown = delay && delay * multiplier ** (failures - 1);
  return Math.min(grown, max_delay, MAX_TIMER_DELAY) * (1 - Math.random() / 4);
}
