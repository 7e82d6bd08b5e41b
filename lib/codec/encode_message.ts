import { as_bytes, type Bytes } from '../platform';
import { from_text } from './bytes';
import { EncodeError } from './errors';
import { write_field } from './fields';
import * as m from './message';
import { mismatch } from './scalars';
import { by_code, encodings, Typed } from './typed';
import { MAX_DEPTH } from './reader';
import { STRING, SYMBOL, Writer, type TextCode } from './writer';

/** From this size a binary body is sent from where it lies, not copied. */
export const LARGE_BODY = 64 * 1024;

/**
 * Writes a message. Given `share`, each large binary body is left out, and the result is the
 * pieces that come before what remains in the writer.
 */
export function write_message(
  writer: Writer,
  message: m.OutgoingMessage,
  share = false,
): Bytes[] | undefined {
  write_head(writer, message);
  let pieces: Bytes[] | undefined;
  try {
    pieces = write_body(writer, message.body, share);
  } catch (error) {
    throw EncodeError.within(error, 'body');
  }
  write_footer(writer, message);
  return pieces;
}

export function write_footer(writer: Writer, message: m.OutgoingMessage): void {
  if (message.footer != null) write_map(writer, m.FOOTER, message.footer, 'footer');
}

/** Writes the sections that come before the body. */
export function write_head(writer: Writer, message: m.OutgoingMessage): void {
  if (
    typeof message !== 'object' ||
    message === null ||
    message instanceof Uint8Array ||
    Array.isArray(message)
  ) {
    throw new EncodeError('a message is an object such as { body }; encoded bytes need a format');
  }
  const { delivery_annotations, message_annotations, application_properties } = message;
  write_header(writer, message);
  if (delivery_annotations != null) {
    write_map(writer, m.DELIVERY_ANNOTATIONS, delivery_annotations, 'delivery_annotations');
  }
  if (message_annotations != null) {
    write_map(writer, m.MESSAGE_ANNOTATIONS, message_annotations, 'message_annotations');
  }
  write_properties(writer, message);
  if (application_properties != null) {
    write_map(writer, m.APPLICATION_PROPERTIES, application_properties, 'application_properties');
  }
}

function write_header(writer: Writer, message: m.OutgoingMessage): void {
  const count = count_header(message);
  if (count === 0) return;
  const { ttl } = message;
  const mark = open_section(writer, m.HEADER);
  field(writer, 'boolean', message.durable, 'durable');
  if (count > 1) field(writer, 'ubyte', message.priority, 'priority');
  // A time to live is often computed, and a fraction of a millisecond means nothing.
  if (count > 2) field(writer, 'uint', typeof ttl === 'number' && ttl > 0 ? Math.floor(ttl) : ttl, 'ttl');
  if (count > 3) field(writer, 'boolean', message.first_acquirer, 'first_acquirer');
  if (count > 4) field(writer, 'uint', message.delivery_count, 'delivery_count');
  writer.close_compound(4, mark, count);
}

/** Trailing nulls are not sent. */
function count_header(message: m.OutgoingMessage): number {
  if (message.delivery_count != null) return 5;
  if (message.first_acquirer != null) return 4;
  if (message.ttl != null) return 3;
  if (message.priority != null) return 2;
  return message.durable != null ? 1 : 0;
}

function write_properties(writer: Writer, message: m.OutgoingMessage): void {
  const count = count_properties(message);
  if (count === 0) return;
  const mark = open_section(writer, m.PROPERTIES);
  id(writer, message.message_id, 'message_id');
  if (count > 1) field(writer, 'binary', message.user_id, 'user_id');
  if (count > 2) text(writer, STRING, message.to, 'to');
  if (count > 3) text(writer, STRING, message.subject, 'subject');
  if (count > 4) text(writer, STRING, message.reply_to, 'reply_to');
  if (count > 5) id(writer, message.correlation_id, 'correlation_id');
  if (count > 6) text(writer, SYMBOL, message.content_type, 'content_type');
  if (count > 7) text(writer, SYMBOL, message.content_encoding, 'content_encoding');
  if (count > 8) field(writer, 'timestamp', message.absolute_expiry_time, 'absolute_expiry_time');
  if (count > 9) field(writer, 'timestamp', message.creation_time, 'creation_time');
  if (count > 10) text(writer, STRING, message.group_id, 'group_id');
  if (count > 11) field(writer, 'uint', message.group_sequence, 'group_sequence');
  if (count > 12) text(writer, STRING, message.reply_to_group_id, 'reply_to_group_id');
  writer.close_compound(4, mark, count);
}

function count_properties(message: m.OutgoingMessage): number {
  if (message.reply_to_group_id != null) return 13;
  if (message.group_sequence != null) return 12;
  if (message.group_id != null) return 11;
  if (message.creation_time != null) return 10;
  if (message.absolute_expiry_time != null) return 9;
  if (message.content_encoding != null) return 8;
  if (message.content_type != null) return 7;
  if (message.correlation_id != null) return 6;
  if (message.reply_to != null) return 5;
  if (message.subject != null) return 4;
  if (message.to != null) return 3;
  if (message.user_id != null) return 2;
  return message.message_id != null ? 1 : 0;
}

function open_section(writer: Writer, code: number): number {
  writer.descriptor(code);
  writer.uint8(0xd0);
  return writer.open_compound(4);
}

function field(writer: Writer, type: string, value: unknown, name: string): void {
  if (value == null) return writer.uint8(0x40);
  try {
    write_field(writer, type, value);
  } catch (error) {
    throw EncodeError.within(error, name);
  }
}

function text(writer: Writer, code: TextCode, value: unknown, name: string): void {
  if (typeof value === 'string') writer.text(code, value);
  else field(writer, code === STRING ? 'string' : 'symbol', value, name);
}

function id(writer: Writer, value: unknown, name: string): void {
  if (typeof value === 'string') writer.text(STRING, value);
  else if (value instanceof Uint8Array) field(writer, '*', wrap_binary_id(value), name);
  else field(writer, 'ulong', value, name);
}

export function wrap_binary_id(value: Uint8Array): Typed {
  const typecode = m.id_typecodes.get(value);
  if (typecode !== undefined) return new Typed(by_code[typecode]!, value);
  if (value.length === 16) return new Typed(encodings.Uuid, value);
  return new Typed(value.length > 0xff ? encodings.Vbin32 : encodings.Vbin8, value);
}

function write_map(writer: Writer, code: number, map: unknown, name: string): void {
  writer.descriptor(code);
  field(writer, code === m.APPLICATION_PROPERTIES ? 'map' : 'fields', map, name);
}

function write_body(writer: Writer, body: unknown, share: boolean): Bytes[] | undefined {
  if (!(body instanceof m.Section)) {
    writer.descriptor(m.AMQP_VALUE);
    if (body instanceof Uint8Array) return write_binary(writer, body, share, undefined);
    if (typeof body === 'object' && body !== null && Symbol.asyncIterator in body) {
      throw new EncodeError('a stream goes by send_stream');
    }
    writer.value(body);
    return undefined;
  }
  if (!body.multiple) return write_section(writer, body.typecode, body.content, share, undefined);

  if (!Array.isArray(body.content)) throw mismatch(body.content, 'list of sections');
  // A message must have a body, so no sections go as one empty section.
  const contents: unknown[] = body.content.length > 0 ? body.content : [body.typecode === m.DATA ? '' : []];
  let pieces: Bytes[] | undefined;
  for (const content of contents) pieces = write_section(writer, body.typecode, content, share, pieces);
  return pieces;
}

function write_section(
  writer: Writer,
  code: number,
  given: unknown,
  share: boolean,
  pieces: Bytes[] | undefined,
): Bytes[] | undefined {
  writer.descriptor(code);
  const content: unknown = given instanceof Typed ? given.value : given;
  if (code === m.DATA) {
    if (content instanceof Uint8Array) return write_binary(writer, content, share, pieces);
    if (typeof content === 'string') writer.binary(from_text(content));
    else if (content == null) writer.uint8(0x40);
    else throw mismatch(content, 'binary');
  } else {
    if (!Array.isArray(content)) throw mismatch(content, 'list');
    writer.list(content);
  }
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

let spare: Writer | undefined;

/** Lends the writer that messages share. A getter in a message may encode another meanwhile. */
export function borrow_writer(max_depth = MAX_DEPTH): Writer {
  const writer = spare ?? new Writer(16 * 1024);
  spare = undefined;
  writer.max_depth = max_depth;
  return writer;
}

export function return_writer(writer: Writer): void {
  writer.truncate(0);
  writer.release();
  spare = writer;
}

export function encode_message(message: m.OutgoingMessage): Bytes {
  const writer = borrow_writer();
  try {
    write_message(writer, message);
    return writer.take();
  } finally {
    return_writer(writer);
  }
}
