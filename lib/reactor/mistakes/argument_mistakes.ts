// Mistakes that any call can have: a missing `await`, a slip in an option's name, or an argument too many.

import { is_thenable } from '../../codec/builtin_kinds';
import type { AnyFields } from '../../codec/field_types';
import { MESSAGE_FIELDS } from '../../codec/message_mistakes';
import { warn_ignored } from '../../codec/mistakes';
import { folded, type Vocabulary } from '../../codec/vocabulary';
import { WAIT_OPTIONS } from './option_names';

export function check_not_promise(...given: unknown[]): void {
  if (given.some(is_thenable))
    warn_ignored(
      'AMQP_IGNORED_ARGUMENT',
      'a promise given in place of a URL, an address or options',
      'await it first',
    );
}

/**
 * Warns of each name that is a slip for a real one. If the real option is set too, or is among those that
 * `is_needless` picks, nothing is missing, and the other name is taken for the application's own.
 */
export function check_names(
  options: AnyFields,
  vocabulary: Vocabulary,
  kind = 'option',
  is_needless?: (name: string) => boolean,
): void {
  for (const name in options) {
    const meant = vocabulary.meant_by(name);
    if (meant && options[meant] === undefined && !is_needless?.(meant))
      warn_ignored('AMQP_IGNORED_OPTION', `the ${kind} ${name}`, `did you mean ${meant}?`);
  }
}

export function check_wait_options(options: AnyFields): void {
  for (const name in options) {
    if (WAIT_OPTIONS.has(name)) continue;
    // Other libraries put the unit in the name, as in `timeoutMs`.
    if (/^timeout(in)?(ms|milli|sec)/.test(folded(name)) && options.timeout === undefined)
      warn_ignored('AMQP_IGNORED_OPTION', `the option ${name}`, 'give timeout, in milliseconds');
    else if (folded(name) === 'abortsignal' && options.signal === undefined)
      warn_ignored('AMQP_IGNORED_OPTION', `the option ${name}`, 'did you mean signal?');
    else if (MESSAGE_FIELDS.has(name))
      warn_ignored(
        'AMQP_IGNORED_OPTION',
        `the option ${name}`,
        'it is a field of the message, and goes beside body',
      );
    else check_names(options, WAIT_OPTIONS);
  }
}

const USE_OF_HANDLER = {
  open_sender: "listen for the sender's events, or await sender.opened()",
  open_receiver: "use receiver.on('message', handler), or open_worker(address, handler)",
  open_consumer: 'read the consumer with for await, or use open_worker(address, handler)',
};

/** Warns if a method that opens a link was given more than its one argument. */
export function check_one_argument(method: keyof typeof USE_OF_HANDLER, given: ArrayLike<unknown>): void {
  // `addresses.map(open)` passes an index and the array as well.
  if (given[1] == null || Array.isArray(given[2])) return;
  const side = method === 'open_sender' ? 'target' : 'source';
  warn_ignored(
    'AMQP_IGNORED_ARGUMENT',
    `the second argument of ${method}`,
    typeof given[1] === 'function'
      ? USE_OF_HANDLER[method]
      : `give one object, as in ${method}({ ${side}: address, ...options })`,
  );
}
