// JMS reads a value only as the type that it was written in, or a wider one, while a plain number has no type.
// So a decoded JMS message is remembered as it was encoded, and its values get their types back when it is sent on.

import { equal_bytes } from './bytes';
import type { AnyFields } from './field_types';
import { is_bytes, is_plain_object } from './builtin_kinds';
import type { OutgoingMessage } from './message';
import { set_entry, type Reader } from './reader';
import { encodings, Typed } from './typed';

export const JMS_MESSAGE_TYPE = 'x-opt-jms-msg-type';
const JMS_DESTINATION = 'x-opt-jms-dest';

/** Qpid JMS cannot receive a message in which one of these annotations is any number but a byte. */
const BYTE_ANNOTATIONS = [JMS_MESSAGE_TYPE, JMS_DESTINATION, 'x-opt-jms-reply-to'];

/** Its constructor returns the given object, so a subclass puts its private fields on that. */
class Existing {
  constructor(object: object) {
    return object;
  }
}

/**
 * Gives a map of a JMS message a field that holds the message's encoded sections. The application cannot see a private
 * field, and a WeakMap would make decoding several times slower.
 */
class JmsMap extends Existing {
  readonly #original: Reader;

  constructor(map: object, original: Reader) {
    super(map);
    this.#original = original;
  }

  static original_of(map: unknown): Reader | undefined {
    return typeof map === 'object' && map && #original in map ? map.#original : undefined;
  }
}

export function is_jms(annotations: AnyFields): boolean {
  return (annotations[JMS_MESSAGE_TYPE] ?? annotations[JMS_DESTINATION]) !== undefined;
}

/** The maps are marked, and not the message, so that a copy made by spreading it still has its original. */
export function remember_original(message: OutgoingMessage, original: Reader): void {
  new JmsMap(message.message_annotations!, original);
  if (message.application_properties) new JmsMap(message.application_properties, original);
}

export function original_of(message: OutgoingMessage): Reader | undefined {
  return (
    JmsMap.original_of(message.message_annotations) ?? JmsMap.original_of(message.application_properties)
  );
}

/** A copy of `value` in which whatever is unchanged from `original` has its type from there. */
export function with_types(value: any, original: Typed | undefined): any {
  if (!original || original.descriptor || value == null) return value;
  const { type, value: old } = original;
  if (type.amqp_type === 'list' && Array.isArray(value))
    return value.map((each, i) => with_types(each, old[i]));
  if (type.amqp_type === 'map' && is_plain_object(value)) {
    const map = { ...value };
    for (let i = 0; i < old.length; i += 2) {
      const key = old[i].value;
      if (typeof key === 'string' && Object.hasOwn(map, key))
        set_entry(map, key, with_types(map[key], old[i + 1]));
    }
    return map;
  }
  const unchanged = is_bytes(value) && is_bytes(old) ? equal_bytes(value, old) : Object.is(value, old);
  return unchanged ? original : value;
}

/** Makes bytes of JMS's own annotations, wherever their numbers came from. */
export function with_jms_bytes(annotations: AnyFields): AnyFields {
  for (const name of BYTE_ANNOTATIONS) {
    const value = annotations[name];
    if (typeof value === 'number' && (value & 0x7f) === value)
      annotations = { ...annotations, [name]: new Typed(encodings.Byte, value) };
  }
  return annotations;
}
