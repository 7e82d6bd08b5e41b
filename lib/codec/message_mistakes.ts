// Warns of the parts of a message that look as if they were meant to be sent, and will not be.

import type { AnyFields } from './field_types';
import { warn_ignored } from './mistakes';
import { folded, Vocabulary } from './vocabulary';
import { words } from './words';

const NAMES = `body durable priority ttl first_acquirer delivery_count message_id user_id to subject reply_to
  correlation_id content_type content_encoding absolute_expiry_time creation_time group_id group_sequence
  reply_to_group_id delivery_annotations message_annotations application_properties footer`;

const FIELD_LIST = /* @__PURE__ */ words(NAMES);
export const MESSAGE_FIELDS = /* @__PURE__ */ new Vocabulary(NAMES);

/** What other libraries call the body. Beside a real body, these are the application's own. */
const BODY_NAMES = /^(contents?|data|payload|text|value|message|msg)$/;

/**
 * The harmless name that was last seen at each position of a message. A program's messages mostly have the same
 * fields in the same order, so this comparison takes the place of a look-up.
 */
const harmless: string[] = [];
const MAX_POSITIONS = 32;

export function check_message(message: AnyFields): void {
  if (message.body === undefined) check_missing_body(message);
  let position = 0;
  for (const name in message) {
    if (name !== harmless[position]) check_field(message, name, position);
    position++;
  }
}

function check_field(message: AnyFields, name: string, position: number): void {
  // AMQP 0-9-1 and JMS have this word for it, and the message would be lost at a restart.
  const meant = name === 'persistent' ? 'durable' : MESSAGE_FIELDS.meant_by(name);
  if (meant === undefined) {
    if (position < MAX_POSITIONS) harmless[position] = name;
  } else if (message[meant] === undefined) {
    warn_ignored('AMQP_IGNORED_FIELD', `the message field ${name}`, `did you mean ${meant}?`);
  }
}

/** Warns if a message without a body seems to hold one in some other way. */
function check_missing_body(message: AnyFields): void {
  const unknown = Object.keys(message).filter((name) => !MESSAGE_FIELDS.has(name));
  if (unknown.length === 0) return;
  const has_field =
    unknown.some((name) => MESSAGE_FIELDS.meant_by(name)) || FIELD_LIST.some((name) => name in message);
  const misnamed = unknown.find((name) => BODY_NAMES.test(folded(name)));
  if (misnamed && (has_field || unknown.length === 1)) {
    warn_ignored('AMQP_IGNORED_FIELD', `the message field ${misnamed}`, 'did you mean body?');
  } else if (!has_field) {
    // The keys of a map are data, and may be private, so only those that look like names in a program are quoted.
    const quoted = unknown.slice(0, 3).filter((name) => /^[a-z_]{1,16}$/i.test(name));
    warn_ignored(
      'AMQP_IGNORED_FIELD',
      `all of the message { ${[...quoted, '...'].join(', ')} }`,
      'it has no known field, and is sent empty; put the data in body, as in send({ body: data })',
    );
  }
}
