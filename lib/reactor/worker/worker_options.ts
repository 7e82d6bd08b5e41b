import { checked_number, flattened } from '../../network/option_checks';
import { MAX_TIMER_DELAY, UINT_MAX } from '../../quantities';
import { check_worker_options } from '../mistakes/worker_mistakes';
import type { ReceiverOptions } from '../options';

export interface RetryOptions {
  /** How many times to run the handler for one message, counting the first. Default 3. */
  attempts?: number;
  /** Milliseconds before the second attempt. Default 1,000. */
  delay?: number;
  /** What each delay is multiplied by to give the next. Default 2. */
  multiplier?: number;
  /** The longest delay, in milliseconds. Default 30,000. */
  max_delay?: number;
}

export interface WorkerOptions extends Omit<ReceiverOptions, 'autoaccept' | 'credit_mode' | 'stream'> {
  /** How many handlers may run at once. Default 1. */
  concurrency?: number;
  /** Runs a failed handler again in place, and rejects the message after the last attempt. */
  retry?: RetryOptions | boolean;
}

/** @internal */
export interface WorkerSettings {
  concurrency: number;
  retry: Required<RetryOptions> | undefined;
  link: ReceiverOptions & { credit_window: number };
}

/** @internal Checks a worker's options, and parts its own from those of its link. */
export function worker_settings(given: WorkerOptions | string): WorkerSettings {
  const options: WorkerOptions & ReceiverOptions =
    typeof given === 'string' ? { source: given } : flattened(given ?? {});
  check_worker_options(options);
  const { concurrency: wanted, retry, ...link } = options;
  if (!(link.source ?? link.queue ?? link.topic))
    throw new TypeError('a worker needs an address, or a queue, topic or source among its options');
  if (link.stream) throw new TypeError('a worker takes whole messages; for streams, use open_consumer');
  if (link.autoaccept === false)
    throw new TypeError('a worker settles each message that its handler has not; leave autoaccept out');

  const concurrency = checked_number('concurrency', wanted ?? 1, 1, UINT_MAX / 2);
  const credit_window =
    checked_number('credit_window', link.credit_window ?? 0, 0, UINT_MAX) || Math.floor(concurrency * 1.25);
  return {
    concurrency,
    retry: retry ? retry_settings(retry === true ? {} : retry) : undefined,
    link: {
      // Each place that comes free is offered to the broker at once, or slow jobs would hold quick ones up.
      credit_threshold: credit_window - 1,
      ...link,
      credit_window,
      credit_mode: 'settled',
      stream: false,
    },
  };
}

function retry_settings(retry: RetryOptions): Required<RetryOptions> {
  if (typeof retry !== 'object')
    throw new TypeError('retry takes { attempts, delay, multiplier, max_delay }');
  const delay = checked_number('retry.delay', retry.delay ?? 1000, 0, MAX_TIMER_DELAY);
  const multiplier = Number(retry.multiplier ?? 2);
  if (!(multiplier >= 1)) throw new RangeError('retry.multiplier must be a number, 1 or more');
  return {
    attempts: checked_number('retry.attempts', retry.attempts ?? 3, 1, Infinity),
    delay,
    multiplier,
    max_delay: checked_number('retry.max_delay', retry.max_delay ?? Math.max(delay, 30_000), 0, Infinity),
  };
}
