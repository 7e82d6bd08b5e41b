import { FULL_BUILD } from '../full_build';
import { as_bytes, KEEPS_JMS_TYPES, type Bytes } from '../platform';
import { from_text } from './bytes';
import { find_section } from './decode_message';
import * as descriptors from './descriptors';
import { EncodeError } from './errors';
import { JMS_MESSAGE_TYPE, original_of, with_jms_bytes, with_types } from './jms_types';
import type { Reader } from './reader';
import { write_header, write_properties } from './header_and_properties';
import { is_bytes, is_thenable, kind_of } from './builtin_kinds';
import { MAX_DEPTH } from './decode_limits';
import { Section, type OutgoingMessage } from './message';
import { write_named } from './message_fields';
import { check_message } from './message_mistakes';
import { mismatch } from './write_scalar';
import { Typed } from './typed';
import { Writer } from './writer';

/** A binary body of this size or more is sent from the application's own memory, without a copy. */
export const LARGE_BODY = 64 * 1024;

const CONTENT_KINDS = ['Array', 'ArrayBuffer', 'Blob', 'Date', 'Error', 'Map', 'Set', 'String'];

/**
 * Writes a message. With `share`, a large binary body is not copied into the writer. The message is then
 * the returned pieces, which include that body, followed by what remains in the writer.
 */
export function write_message(writer: Writer, message: OutgoingMessage, share = false): Bytes[] | undefined {
  const original = write_head(writer, message);
  let pieces: Bytes[] | undefined;
  try {
    pieces = write_body(
      writer,
      KEEPS_JMS_TYPES && original ? retyped_body(message.body, original) : message.body,
      share,
    );
  } catch (error) {
    throw EncodeError.within(error, 'body');
  }
  write_footer(writer, message);
  return pieces;
}

export function write_footer(writer: Writer, message: OutgoingMessage): void {
  if (message.footer) write_map(writer, descriptors.FOOTER, message.footer, 'footer');
}

/** Writes the sections that come before the body. For a JMS message that is sent on, returns it as it came. */
export function write_head(writer: Writer, message: OutgoingMessage): Reader | undefined {
  if (
    typeof message !== 'object' ||
    message === null ||
    (message.body === undefined && is_content(message))
  ) {
    throw new EncodeError('a message is an object such as { body }; encoded bytes need a format');
  }
  if (FULL_BUILD) check_message(message);
  const { delivery_annotations } = message;
  let { message_annotations, application_properties } = message;
  const original = KEEPS_JMS_TYPES ? original_of(message) : undefined;
  if (original) {
    message_annotations = with_types(
      message_annotations,
      find_section(original, descriptors.MESSAGE_ANNOTATIONS),
    );
    application_properties = with_types(
      application_properties,
      find_section(original, descriptors.APPLICATION_PROPERTIES),
    );
  }
  // JMS has no unsigned integers.
  if (original || message_annotations?.[JMS_MESSAGE_TYPE] != null) writer.signed_integers = true;
  write_header(writer, message);
  if (delivery_annotations) {
    write_map(writer, descriptors.DELIVERY_ANNOTATIONS, delivery_annotations, 'delivery_annotations');
  }
  if (message_annotations) {
    write_map(
      writer,
      descriptors.MESSAGE_ANNOTATIONS,
      with_jms_bytes(message_annotations),
      'message_annotations',
    );
  }
  write_properties(writer, message);
  if (application_properties) {
    write_map(writer, descriptors.APPLICATION_PROPERTIES, application_properties, 'application_properties');
  }
  return original;
}

function retyped_body(body: unknown, original: Reader): unknown {
  if (!(body instanceof Section)) return with_types(body, find_section(original, descriptors.AMQP_VALUE));
  const { typecode, content, multiple } = body;
  return multiple
    ? body
    : new Section(typecode, with_types(content, find_section(original, typecode)), multiple);
}

/**
 * Whether an object given as a message is really a body, such as a Buffer, and would go as an empty
 * message.
 */
function is_content(value: object): boolean {
  return ArrayBuffer.isView(value) || is_thenable(value) || CONTENT_KINDS.includes(kind_of(value));
}

function write_map(writer: Writer, code: number, map: unknown, name: string): void {
  writer.descriptor(code);
  write_named(writer, code === descriptors.APPLICATION_PROPERTIES ? 'map' : 'fields', map, name);
}

function write_body(writer: Writer, body: unknown, share: boolean): Bytes[] | undefined {
  if (!(body instanceof Section)) return write_value(writer, body, share);
  const { typecode, content, multiple } = body;
  if (multiple && !Array.isArray(content)) throw mismatch(content, 'list of sections');
  if (typecode === descriptors.AMQP_VALUE) {
    // The Azure SDKs ask for an amqp-value by changing the typecode of a data section.
    if (multiple && content.length > 1) throw new EncodeError('a body has only one amqp-value section');
    return write_value(writer, multiple ? content[0] : content, share);
  }
  if (typecode !== descriptors.DATA && typecode !== descriptors.AMQP_SEQUENCE)
    throw mismatch(typecode, 'typecode of a body');
  if (!multiple) return write_section(writer, typecode, content, share, undefined);

  // A message must have a body, so an empty list of sections is sent as one empty section.
  const contents: unknown[] = content.length > 0 ? content : [typecode === descriptors.DATA ? '' : []];
  let pieces: Bytes[] | undefined;
  for (const each of contents) pieces = write_section(writer, typecode, each, share, pieces);
  return pieces;
}

function write_value(writer: Writer, value: unknown, share: boolean): Bytes[] | undefined {
  writer.descriptor(descriptors.AMQP_VALUE);
  if (is_bytes(value)) return write_binary(writer, value, share, undefined);
  if (typeof value === 'object' && value !== null && Symbol.asyncIterator in value) {
    throw new EncodeError('a stream goes by send_stream');
  }
  writer.value(value);
  return undefined;
}

/**
 * Writes one data or sequence section. Content that is neither binary nor a list breaks the specification,
 * but is sent as it is, because rhea sends it.
 */
function write_section(
  writer: Writer,
  code: number,
  given: unknown,
  share: boolean,
  pieces: Bytes[] | undefined,
): Bytes[] | undefined {
  writer.descriptor(code);
  const content: unknown = given instanceof Typed ? given.value : given;
  if (code === descriptors.DATA && is_bytes(content)) return write_binary(writer, content, share, pieces);
  if (code === descriptors.DATA && typeof content === 'string') writer.binary(from_text(content));
  else if (given instanceof Typed && given.type.amqp_type === 'map') writer.typed(given);
  else writer.value(content);
  return pieces;
}

function write_binary(
  writer: Writer,
  value: Uint8Array,
  share: boolean,
  pieces: Bytes[] | undefined,
): Bytes[] | undefined {
  writer.binary_size(value.length);
  if (share && value.length >= LARGE_BODY) (pieces ??= []).push(writer.take(), as_bytes(value));
  else writer.append(value);
  return pieces;
}

let idle_writer: Writer | undefined;

/**
 * Lends the writer that all messages share, until `return_writer`. A getter in a message may encode another
 * message meanwhile, and that one gets a new writer.
 */
export function borrow_writer(max_depth = MAX_DEPTH, signed_integers = false): Writer {
  const writer = idle_writer ?? new Writer(16 * 1024);
  idle_writer = undefined;
  writer.max_depth = max_depth;
  writer.signed_integers = signed_integers;
  return writer;
}

export function return_writer(writer: Writer): void {
  writer.truncate(0);
  writer.release();
  idle_writer = writer;
}

export function encode_message(message: OutgoingMessage): Bytes {
  const writer = borrow_writer();
  try {
    write_message(writer, message);
    return writer.take();
  } finally {
    return_writer(writer);
  }
}
