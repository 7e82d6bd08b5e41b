// What a body holds, apart from the sections and AMQP types that carry it.

import { as_bytes } from '../../platform';
import { is_bytes } from '../builtin_kinds';
import { concat, from_text } from '../bytes';
import { AMQP_SEQUENCE, DATA } from '../descriptors';
import { Section, type OutgoingMessage } from '../message';
import { unwrap } from '../wrap';

/** Gives bytes for data sections, an array for sequence sections, and otherwise the body's plain value. */
export function content_of({ body }: OutgoingMessage): unknown {
  if (!(body instanceof Section)) return plain(body);
  const parts: unknown[] = (body.multiple ? body.content : [body.content]).map(plain);
  if (body.typecode === AMQP_SEQUENCE) return parts.flat();
  if (body.typecode !== DATA) return parts[0];
  // The encoder sends text in a data section as UTF-8, and rhea sends any value in one.
  const pieces = parts.map((part) => (typeof part === 'string' ? from_text(part) : part));
  if (pieces.length === 1) return pieces[0];
  return pieces.every(is_bytes) ? concat(pieces) : parts;
}

function plain(value: unknown): unknown {
  if (Array.isArray(value)) return value.map((element) => unwrap(element, true));
  const unwrapped: unknown = unwrap(value);
  return is_bytes(unwrapped) ? as_bytes(unwrapped) : unwrapped;
}

/** Refuses a body, an event's context or a promise in place of a message, since each would read as empty. */
export function check_message(message: unknown, caller: string): void {
  const is_object = typeof message === 'object' && message !== null;
  const is_other = (object: object): boolean =>
    is_bytes(object) || object instanceof Section || 'delivery' in object || 'then' in object;
  if (!is_object || is_other(message)) throw new TypeError(`${caller} takes a message, such as { body }`);
}
