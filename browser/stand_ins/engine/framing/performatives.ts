// The three performatives that carry the traffic, by the codec's table.

import { NO_BYTES } from '../../../../lib/codec/bytes';
import { write_composite, type CompositeType } from '../../../../lib/codec/composite';
import * as definitions from '../../../../lib/codec/definitions';
import { DecodeError } from '../../../../lib/codec/errors';
import { read_field, wrong_type } from '../../../../lib/codec/field_codec';
import type { AnyFields } from '../../../../lib/codec/field_types';
import type { Reader } from '../../../../lib/codec/reader';
import { DESCRIBED, LIST32, LIST8, NULL } from '../../../../lib/codec/typecodes';
import { WRITE } from '../../../../lib/codec/writer';
import { read_state } from '../../../../lib/engine/framing/delivery_state';
import type { FrameWriter } from '../../../../lib/engine/framing/frame_writer';
import { ABSENT } from '../../../../lib/engine/framing/performative_reader';
import type * as direct from '../../../../lib/engine/framing/performatives';

/** What a field of each type holds when the peer leaves it out. */
const EMPTY: AnyFields = { uint: ABSENT, ubyte: ABSENT, boolean: false };

/** Unlike `read_composite`, this reads a state from a copy, and counts none of the list against its limits. */
function read_fields(reader: Reader, type: CompositeType): AnyFields {
  const values: AnyFields = {};
  const code = reader.uint8();
  if (code !== LIST8 && code !== LIST32) throw wrong_type(type.composite_type, 'list');
  const outer_end = reader.enter(code);
  const count = reader.count(code);
  for (let i = 0; i < count; i++) {
    const field = type.fields[i];
    if (field) values[field.name] = read_member(reader, field.type, `${type.composite_type}.${field.name}`);
    else reader.skip();
  }
  reader.leave(outer_end);
  for (const field of type.fields) {
    if (field.mandatory && values[field.name] == null) {
      throw new DecodeError(`${type.composite_type}.${field.name} is missing`);
    }
    values[field.name] ??= EMPTY[field.type];
  }
  return values;
}

function read_member(reader: Reader, type: string, name: string): unknown {
  if (type !== '*') return read_field(reader, type, name);
  if (reader.bytes[reader.position] === DESCRIBED) return read_state(reader);
  if (reader.uint8() !== NULL) throw wrong_type(name, 'delivery-state');
  return undefined;
}

export class Transfer {
  read(reader: Reader): this {
    const fields = read_fields(reader, definitions.transfer);
    const tag = fields.delivery_tag ?? NO_BYTES;
    fields.tag_start = fields.delivery_tag ? tag.byteOffset - reader.bytes.byteOffset : reader.position;
    fields.tag_end = fields.tag_start + tag.length;
    fields.message_format = Math.max(0, fields.message_format);
    // The tag is a view, which would keep the whole read alive.
    fields.delivery_tag = undefined;
    return Object.assign(this, fields);
  }
}

export function read_flow(reader: Reader): AnyFields {
  return read_fields(reader, definitions.flow);
}

export function read_disposition(reader: Reader): AnyFields {
  const fields = read_fields(reader, definitions.disposition);
  if (fields.last === ABSENT) fields.last = fields.first;
  return fields;
}

export const write_flow: typeof direct.write_flow = (output, channel, session, link) => {
  const fields = Object.entries({ ...session, ...link }).filter(([, value]) => value !== ABSENT);
  output.frame(channel, definitions.flow.create(Object.fromEntries(fields)));
};

export const write_disposition: typeof direct.write_disposition = (output, channel, disposition) => {
  const state = disposition.state && { [WRITE]: (writer: FrameWriter) => writer.append(disposition.state!) };
  output.frame(channel, definitions.disposition.create({ ...disposition, state }));
};

/** This is several times faster than a `TextEncoder`. */
const digits_of = (id: number): Uint8Array =>
  new Uint8Array([...String(id)].map((digit) => digit.charCodeAt(0)));

export const write_transfer: typeof direct.write_transfer = (
  output,
  channel,
  handle,
  delivery,
  size,
  ended,
  max_frame_size,
) => {
  const mark = output.begin_frame(channel);
  const transfer = definitions.transfer.create({
    handle,
    delivery_id: delivery.wire_id,
    delivery_tag: delivery.known_tag ?? digits_of(delivery.id),
    message_format: delivery.format,
    settled: delivery.is_settled,
    more: !ended,
    state: delivery.state,
  });
  write_composite(output, transfer);

  // Each frame carries at least one byte. Otherwise a state as large as a frame would never let the message end.
  const room = Math.max(1, max_frame_size - (output.length - mark));
  if (size > room) {
    output.truncate(mark);
    return write_transfer(output, channel, handle, delivery, room, false, max_frame_size);
  }
  output.end_frame(mark, size);
  return size;
};
