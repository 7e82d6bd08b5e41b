// Mistakes in the options of a link, and in its source and target.

import { is_plain_object } from '../../codec/builtin_kinds';
import type { AnyFields } from '../../codec/field_types';
import { ROLE_RECEIVER } from '../../codec/link_modes';
import { warn_ignored } from '../../codec/mistakes';
import { folded } from '../../codec/vocabulary';
import { node_side } from '../../engine/terminus';
import { check_names } from './argument_mistakes';
import { LINK_OPTIONS, TERMINUS_FIELDS } from './option_names';

const SELECTOR_NAME = /^(jms|message)?selectors?$/;
const USE_OF_SELECTOR = 'write source: { address, filter: filter.selector(text) }';

/** The options that say which node a link is for. Once one is given, a name like the others is not missed. */
const NODE_OPTION = /^(address|dynamic|queue|topic|source|target)$/;

export function check_link_options(role: boolean, options: AnyFields, vocabulary = LINK_OPTIONS): void {
  const side = node_side(role);
  const terminus: AnyFields =
    typeof options[side] === 'string' ? { address: options[side] } : (options[side] ?? {});
  const has_node = Boolean((terminus.address ?? options.queue ?? options.topic) || terminus.dynamic);
  const is_needless = (name: string): boolean => has_node && NODE_OPTION.test(name);
  check_names(options, vocabulary, 'option', is_needless);

  for (const name in options) {
    const field = TERMINUS_FIELDS.has(name) ? name : TERMINUS_FIELDS.meant_by(name);
    // A `timeout` beside a link's options is more likely the application's own than that of a terminus.
    if (field && field !== 'timeout' && applies(field, role) && !is_needless(field)) {
      if (terminus[field] === undefined && is_data(options, name))
        warn_ignored(
          'AMQP_IGNORED_OPTION',
          `the option ${name}`,
          `write ${side}: { ${with_address(field)} }`,
        );
    } else if (role === ROLE_RECEIVER && !terminus.filter && is_selector(options, name)) {
      warn_ignored('AMQP_IGNORED_OPTION', `the option ${name}`, USE_OF_SELECTOR);
    }
  }
  for (const each of ['source', 'target']) {
    if (is_plain_object(options[each])) check_terminus(each, role, options, is_needless);
  }
}

function check_terminus(
  side: string,
  role: boolean,
  options: AnyFields,
  is_needless: (name: string) => boolean,
): void {
  const terminus: AnyFields = options[side];
  const kind = `${side} field`;
  check_names(terminus, TERMINUS_FIELDS, kind);
  const lacks_filter = role === ROLE_RECEIVER && !options.source?.filter;
  for (const name in terminus) {
    const what = `the ${kind} ${name}`;
    if (lacks_filter && is_selector(terminus, name))
      warn_ignored('AMQP_IGNORED_OPTION', what, USE_OF_SELECTOR);
    else if (lacks_filter && name === 'filter' && is_data(terminus, name) && side === 'target')
      warn_ignored('AMQP_IGNORED_OPTION', what, 'write source: { address, filter }');
    // A durable terminus may give its link's name.
    else if (LINK_OPTIONS.has(name) && name !== 'name' && options[name] === undefined && !is_needless(name))
      warn_ignored('AMQP_IGNORED_OPTION', what, `it is an option of the link, and goes beside ${side}`);
  }
}

/** Whether the terminus that names a link's node has this field. A sender's is a target, which has fewer. */
function applies(field: string, role: boolean): boolean {
  return role === ROLE_RECEIVER || !/^(filter|distribution_mode|default_outcome|outcomes)$/.test(field);
}

function with_address(field: string): string {
  return /^(address|dynamic)/.test(field) ? field : `address, ${field}`;
}

function is_selector(holder: AnyFields, name: string): boolean {
  return SELECTOR_NAME.test(folded(name)) && is_data(holder, name);
}

/** Whether a property holds something that could be sent. A function, such as a predicate, is the application's. */
function is_data(holder: AnyFields, name: string): boolean {
  try {
    return Boolean(holder[name]) && typeof holder[name] !== 'function';
  } catch {
    // The library has no other reason to call this getter, so its failure must not become the caller's.
    return false;
  }
}
