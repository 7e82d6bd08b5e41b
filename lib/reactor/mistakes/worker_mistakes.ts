// Mistakes in the options of a worker or a responder.

import type { AnyFields } from '../../codec/field_types';
import { ROLE_RECEIVER } from '../../codec/link_modes';
import { warn_ignored } from '../../codec/mistakes';
import { folded } from '../../codec/vocabulary';
import { check_names } from './argument_mistakes';
import { check_link_options } from './link_mistakes';
import { RETRY_OPTIONS, WORKER_OPTIONS } from './option_names';

/** What other job queues call the settings that are the fields of `retry` here. */
const RETRY_NAME = /^((max)?attempts|maxretries|retry(attempts|count|delay|limit)|backoff)$/;

/** To be called before the worker adds its defaults, which would hide a slip such as `creditWindow`. */
export function check_worker_options(options: AnyFields): void {
  check_link_options(ROLE_RECEIVER, options, WORKER_OPTIONS);
  if (typeof options.retry === 'object') check_retry(options.retry ?? {});
  for (const name in options) {
    if (!WORKER_OPTIONS.has(name) && RETRY_NAME.test(folded(name)))
      warn_ignored('AMQP_IGNORED_OPTION', `the option ${name}`, 'write retry: { attempts, delay }');
    else if (/^prefetch/.test(folded(name)) && options.credit_window === undefined)
      warn_ignored('AMQP_IGNORED_OPTION', `the option ${name}`, 'did you mean credit_window?');
  }
}

/** No program keeps data of its own in `retry`, so every unknown name there is a mistake. */
function check_retry(retry: AnyFields): void {
  check_names(retry, RETRY_OPTIONS, 'retry option');
  for (const name in retry) {
    if (!RETRY_OPTIONS.has(name) && !RETRY_OPTIONS.meant_by(name))
      warn_ignored(
        'AMQP_IGNORED_OPTION',
        `the retry option ${name}`,
        'retry takes attempts, delay, multiplier and max_delay',
      );
  }
}
