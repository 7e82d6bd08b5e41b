// The header and the properties of a message, by the codec's table.

import type { CompositeType, Field } from '../../../lib/codec/composite';
import { header, properties } from '../../../lib/codec/definitions';
import { HEADER } from '../../../lib/codec/descriptors';
import type { AnyFields } from '../../../lib/codec/field_types';
import { open_section, read_id, whole_ttl, write_id, write_named } from '../../../lib/codec/message_fields';
import type { Reader } from '../../../lib/codec/reader';
import type { Writer } from '../../../lib/codec/writer';

/** The two ids are the only fields that take several types. */
const is_id = (field: Field | undefined): boolean => field?.type === '*';

function section_writer({ descriptor, fields }: CompositeType) {
  return (writer: Writer, message: AnyFields): void => {
    const count = fields.findLastIndex((field) => message[field.name] != null) + 1;
    if (count === 0) {
      if (descriptor.numeric === HEADER) writer.value(header.create());
      return;
    }
    const mark = open_section(writer, descriptor.numeric);
    for (const field of fields.slice(0, count)) {
      const value = message[field.name];
      if (is_id(field)) write_id(writer, value, field.name);
      else write_named(writer, field.type, field.name === 'ttl' ? whole_ttl(value) : value, field.name);
    }
    writer.close_compound(4, mark, count);
  };
}

function field_reader({ fields }: CompositeType) {
  return (reader: Reader, message: AnyFields, index: number, code: number): void => {
    const field = fields[index];
    const value = is_id(field) ? read_id(reader, code) : reader.plain_body(code);
    if (field) message[field.name] = value;
  };
}

export const write_header = section_writer(header);
export const write_properties = section_writer(properties);
export const read_header_field = field_reader(header);
export const read_property = field_reader(properties);
