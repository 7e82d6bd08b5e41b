import { KEEPS_JMS_TYPES, as_bytes } from '../platform';
import { read_descriptor } from './composite';
import * as descriptors from './descriptors';
import { DecodeError } from './errors';
import { wrong_type } from './field_codec';
import { is_jms, remember_original } from './jms_types';
import { read_header_field, read_property } from './header_and_properties';
import { is_bytes } from './builtin_kinds';
import { DecodedMessage, Section, SECTION_CODES, type Message } from './message';
import { Reader, set_entry, type DecodeOptions } from './reader';
import type { AnyFields } from './field_types';
import { LIST0, LIST32, LIST8, MAP32, MAP8, NULL } from './typecodes';
import type { Typed } from './typed';

/** Decodes a whole message. Binary values in the result are views of `bytes`. */
export function decode_message(bytes: Uint8Array, options?: DecodeOptions): Message & AnyFields {
  if (!is_bytes(bytes)) throw new TypeError('an encoded message is a Buffer or Uint8Array');
  return read_message(new Reader(options).reset(as_bytes(bytes)));
}

export function read_message(reader: Reader): Message {
  const message = new DecodedMessage() as unknown as Message;
  const start = reader.position;
  let head_end = start;
  let body_code = 0;
  while (reader.position < reader.end) {
    const code = read_section_code(reader);
    if (!is_body(code)) {
      read_section(reader, code, message);
      if (body_code === 0) head_end = reader.position;
    } else if (body_code === 0) {
      body_code = code;
      message.body =
        code === descriptors.AMQP_VALUE
          ? reader.value()
          : new Section(code, read_content(reader, code), undefined);
    } else if (code === body_code && code !== descriptors.AMQP_VALUE) {
      reader.count_elements(1);
      add_content(message.body, read_content(reader, code));
    } else {
      throw new DecodeError('a body is one value, or data sections, or sequence sections');
    }
  }
  if (
    KEEPS_JMS_TYPES &&
    message.message_annotations &&
    !reader.exact &&
    is_jms(message.message_annotations)
  ) {
    // A body of text or bytes has no type to lose, and may be large.
    const is_opaque =
      body_code === descriptors.DATA || typeof message.body === 'string' || is_bytes(message.body);
    remember_original(message, reader.copy(start, is_opaque ? head_end : reader.end));
  }
  return message;
}

/** The content of the first section with this code, with its exact types. */
export function find_section(reader: Reader | undefined, code: number): Typed | undefined {
  for (reader?.reset(reader.bytes); reader && reader.position < reader.end; reader.skip()) {
    if (read_section_code(reader) === code) return reader.typed();
  }
  return undefined;
}

export function is_body(code: number): boolean {
  return code >= descriptors.DATA && code <= descriptors.AMQP_VALUE;
}

export function read_section_code(reader: Reader): number {
  const descriptor = read_descriptor(reader);
  const code = typeof descriptor === 'number' ? descriptor : SECTION_CODES.get(descriptor);
  if (
    code === undefined ||
    !Number.isInteger(code) ||
    code < descriptors.HEADER ||
    code > descriptors.FOOTER
  ) {
    throw new DecodeError('a message has a section of an unknown kind');
  }
  return code;
}

/** Reads a section other than the body into `message`. */
export function read_section(reader: Reader, code: number, message: Message): void {
  switch (code) {
    case descriptors.HEADER:
      return read_list(reader, message, read_header_field, 'header');
    case descriptors.PROPERTIES:
      return read_list(reader, message, read_property, 'properties');
    case descriptors.DELIVERY_ANNOTATIONS:
      message.delivery_annotations = read_map(reader, 'symbol', 'delivery_annotations');
      return;
    case descriptors.MESSAGE_ANNOTATIONS:
      message.message_annotations = read_map(reader, 'symbol', 'message_annotations');
      return;
    case descriptors.APPLICATION_PROPERTIES:
      message.application_properties = read_map(reader, 'string', 'application_properties');
      return;
    default:
      message.footer = read_map(reader, 'symbol', 'footer');
  }
}

type FieldReader = (reader: Reader, message: AnyFields, index: number, code: number) => void;

function read_list(reader: Reader, message: Message, read: FieldReader, name: string): void {
  const code = reader.uint8();
  if (code === LIST0) return;
  if (code !== LIST8 && code !== LIST32) throw wrong_type(name, 'list');
  const outer_end = reader.enter(code);
  const count = reader.count(code);
  for (let i = 0; i < count; i++) {
    const field_code = reader.uint8();
    if (field_code !== NULL) read(reader, message, i, field_code);
  }
  reader.leave(outer_end);
}

function read_map(reader: Reader, key_type: string, name: string): AnyFields | undefined {
  const code = reader.uint8();
  if (code === NULL) return undefined;
  if (code !== MAP8 && code !== MAP32) throw wrong_type(name, 'map');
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

/**
 * Reads the content of a data or sequence section. Any type is taken, since rhea sends whatever it is
 * given.
 */
function read_content(reader: Reader, section_code: number): unknown {
  const code = reader.uint8();
  const is_list = code === LIST8 || code === LIST32;
  return is_list && section_code === descriptors.AMQP_SEQUENCE
    ? reader.elements(code, reader.exact)
    : reader.plain_body(code);
}

function add_content(section: Section, content: unknown): void {
  if (!section.multiple) section.content = [section.content];
  section.multiple = true;
  section.content.push(content);
}
