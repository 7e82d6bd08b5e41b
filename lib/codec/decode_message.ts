import { as_bytes } from '../platform';
import { read_descriptor } from './composite';
import { DecodeError } from './errors';
import { wrong_type } from './field_codec';
import { is_bytes } from './kinds';
import * as m from './message';
import { Reader, set_entry, type DecodeOptions } from './reader';
import type { AnyFields } from './field_types';
import type { Typed } from './typed';

/** Binary values in the result are views of `bytes`. */
export function decode_message(bytes: Uint8Array, options?: DecodeOptions): m.Message & AnyFields {
  if (!is_bytes(bytes)) throw new TypeError('an encoded message is a Buffer or Uint8Array');
  return read_message(new Reader(options).reset(as_bytes(bytes)));
}

export function read_message(reader: Reader): m.Message {
  const message = new m.DecodedMessage() as unknown as m.Message;
  let body_code = 0;
  while (reader.position < reader.end) {
    const code = read_section_code(reader);
    if (!is_body(code)) {
      read_section(reader, code, message);
    } else if (body_code === 0) {
      body_code = code;
      message.body =
        code === m.AMQP_VALUE ? reader.value() : new m.Section(code, read_content(reader, code), undefined);
    } else if (code === body_code && code !== m.AMQP_VALUE) {
      reader.admit(1);
      add_content(message.body, read_content(reader, code));
    } else {
      throw new DecodeError('a body is one value, or data sections, or sequence sections');
    }
  }
  return message;
}

export function is_body(code: number): boolean {
  return code >= m.DATA && code <= m.AMQP_VALUE;
}

export function read_section_code(reader: Reader): number {
  const descriptor = read_descriptor(reader);
  const code = typeof descriptor === 'number' ? descriptor : m.SECTION_CODES.get(descriptor);
  if (code === undefined || !Number.isInteger(code) || code < m.HEADER || code > m.FOOTER) {
    throw new DecodeError('a message has a section of an unknown kind');
  }
  return code;
}

/** Reads a section other than the body into `message`. */
export function read_section(reader: Reader, code: number, message: m.Message): void {
  switch (code) {
    case m.HEADER:
      return read_list(reader, message, read_header_field, 'header');
    case m.PROPERTIES:
      return read_list(reader, message, read_property, 'properties');
    case m.DELIVERY_ANNOTATIONS:
      message.delivery_annotations = read_map(reader, 'symbol', 'delivery_annotations');
      return;
    case m.MESSAGE_ANNOTATIONS:
      message.message_annotations = read_map(reader, 'symbol', 'message_annotations');
      return;
    case m.APPLICATION_PROPERTIES:
      message.application_properties = read_map(reader, 'string', 'application_properties');
      return;
    default:
      message.footer = read_map(reader, 'symbol', 'footer');
  }
}

type FieldReader = (reader: Reader, message: AnyFields, index: number, code: number) => void;

function read_list(reader: Reader, message: m.Message, read: FieldReader, name: string): void {
  const code = reader.uint8();
  if (code === 0x45) return;
  if (code !== 0xc0 && code !== 0xd0) throw wrong_type(name, 'list');
  const outer_end = reader.enter(code);
  const count = reader.count(code);
  for (let i = 0; i < count; i++) {
    const field_code = reader.uint8();
    if (field_code !== 0x40) read(reader, message, i, field_code);
  }
  reader.leave(outer_end);
}

// A store for each field, by name, is several times faster than one store by a computed key.

function read_header_field(reader: Reader, message: AnyFields, index: number, code: number): void {
  const value = reader.plain_body(code);
  if (index === 0) message.durable = value;
  else if (index === 1) message.priority = value;
  else if (index === 2) message.ttl = value;
  else if (index === 3) message.first_acquirer = value;
  else if (index === 4) message.delivery_count = value;
}

function read_property(reader: Reader, message: AnyFields, index: number, code: number): void {
  const value = index === 0 || index === 5 ? read_id(reader, code) : reader.plain_body(code);
  if (index === 0) message.message_id = value;
  else if (index === 1) message.user_id = value;
  else if (index === 2) message.to = value;
  else if (index === 3) message.subject = value;
  else if (index === 4) message.reply_to = value;
  else if (index === 5) message.correlation_id = value;
  else if (index === 6) message.content_type = value;
  else if (index === 7) message.content_encoding = value;
  else if (index === 8) message.absolute_expiry_time = value;
  else if (index === 9) message.creation_time = value;
  else if (index === 10) message.group_id = value;
  else if (index === 11) message.group_sequence = value;
  else if (index === 12) message.reply_to_group_id = value;
}

function read_id(reader: Reader, code: number): unknown {
  if (reader.exact) return reader.typed_body(code);
  const id = reader.plain_body(code);
  if (is_bytes(id) && (code === 0x80 || (id.length === 16 && code !== 0x98))) {
    m.id_typecodes.set(id, code);
  }
  return id;
}

function read_map(reader: Reader, key_type: string, name: string): AnyFields | undefined {
  const code = reader.uint8();
  if (code === 0x40) return undefined;
  if (code !== 0xc1 && code !== 0xd1) throw wrong_type(name, 'map');
  if (!reader.exact) return reader.map(code, false);

  // An object cannot keep the type of a key, so a map with unusual keys stays `Typed` as a whole.
  const typed = reader.typed_body(code);
  const elements = typed.value as Typed[];
  const map: AnyFields = {};
  for (let i = 0; i < elements.length; i += 2) {
    if (elements[i].type.amqp_type !== key_type || elements[i].descriptor) return typed;
    set_entry(map, elements[i].value, elements[i + 1]);
  }
  return map;
}

/** Besides binary and lists, this takes whatever else rhea puts in a section when it is given one. */
function read_content(reader: Reader, section_code: number): unknown {
  const code = reader.uint8();
  const is_list = code === 0xc0 || code === 0xd0;
  return is_list && section_code === m.AMQP_SEQUENCE
    ? reader.elements(code, reader.exact)
    : reader.plain_body(code);
}

function add_content(section: m.Section, content: unknown): void {
  if (!section.multiple) section.content = [section.content];
  section.multiple = true;
  section.content.push(content);
}
