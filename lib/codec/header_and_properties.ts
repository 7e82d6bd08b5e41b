// Direct code for the two sections of a message that are lists of fields.

import * as descriptors from './descriptors';
import type { AnyFields } from './field_types';
import type { OutgoingMessage } from './message';
import { open_section, read_id, whole_ttl, write_id, write_named } from './message_fields';
import type { Reader } from './reader';
import { LIST0, STR8, SYM8 } from './typecodes';
import type { TextCode, Writer } from './writer';

/** An empty header is written too, since Artemis cannot move a large message without one to another queue. */
export function write_header(writer: Writer, message: OutgoingMessage): void {
  const count = count_header(message);
  if (count === 0) {
    writer.descriptor(descriptors.HEADER);
    return writer.uint8(LIST0);
  }
  const mark = open_section(writer, descriptors.HEADER);
  write_named(writer, 'boolean', message.durable, 'durable');
  if (count > 1) write_named(writer, 'ubyte', message.priority, 'priority');
  if (count > 2) write_named(writer, 'uint', whole_ttl(message.ttl), 'ttl');
  if (count > 3) write_named(writer, 'boolean', message.first_acquirer, 'first_acquirer');
  if (count > 4) write_named(writer, 'uint', message.delivery_count, 'delivery_count');
  writer.close_compound(4, mark, count);
}

/** How many fields of the header to send. Those after the last one that is set are left out. */
function count_header(message: OutgoingMessage): number {
  if (message.delivery_count != null) return 5;
  if (message.first_acquirer != null) return 4;
  if (message.ttl != null) return 3;
  if (message.priority != null) return 2;
  return message.durable != null ? 1 : 0;
}

export function write_properties(writer: Writer, message: OutgoingMessage): void {
  const count = count_properties(message);
  if (count === 0) return;
  const mark = open_section(writer, descriptors.PROPERTIES);
  write_id(writer, message.message_id, 'message_id');
  if (count > 1) write_named(writer, 'binary', message.user_id, 'user_id');
  if (count > 2) text(writer, STR8, message.to, 'to');
  if (count > 3) text(writer, STR8, message.subject, 'subject');
  if (count > 4) text(writer, STR8, message.reply_to, 'reply_to');
  if (count > 5) write_id(writer, message.correlation_id, 'correlation_id');
  if (count > 6) text(writer, SYM8, message.content_type, 'content_type');
  if (count > 7) text(writer, SYM8, message.content_encoding, 'content_encoding');
  if (count > 8) write_named(writer, 'timestamp', message.absolute_expiry_time, 'absolute_expiry_time');
  if (count > 9) write_named(writer, 'timestamp', message.creation_time, 'creation_time');
  if (count > 10) text(writer, STR8, message.group_id, 'group_id');
  if (count > 11) write_named(writer, 'uint', message.group_sequence, 'group_sequence');
  if (count > 12) text(writer, STR8, message.reply_to_group_id, 'reply_to_group_id');
  writer.close_compound(4, mark, count);
}

function count_properties(message: OutgoingMessage): number {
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

function text(writer: Writer, code: TextCode, value: unknown, name: string): void {
  if (typeof value === 'string') writer.text(code, value);
  else write_named(writer, code === STR8 ? 'string' : 'symbol', value, name);
}

// The next two functions assign each field by its name, which is several times faster than looking the name
// up in a table and assigning by a computed key.

export function read_header_field(reader: Reader, message: AnyFields, index: number, code: number): void {
  const value = reader.plain_body(code);
  if (index === 0) message.durable = value;
  else if (index === 1) message.priority = value;
  else if (index === 2) message.ttl = value;
  else if (index === 3) message.first_acquirer = value;
  else if (index === 4) message.delivery_count = value;
}

export function read_property(reader: Reader, message: AnyFields, index: number, code: number): void {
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
