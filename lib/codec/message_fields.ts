// How single fields of a message are written and read.

import { EncodeError } from './errors';
import { write_field } from './field_codec';
import { is_bytes } from './builtin_kinds';
import { id_typecodes } from './message';
import type { Reader } from './reader';
import { LIST32, NULL, STR8, ULONG, UUID } from './typecodes';
import { by_code, encodings, Typed } from './typed';
import { to_number } from './write_scalar';
import type { Writer } from './writer';

export function open_section(writer: Writer, code: number): number {
  writer.descriptor(code);
  writer.uint8(LIST32);
  return writer.open_compound(4);
}

/** Writes a field, and puts its name in any error. */
export function write_named(writer: Writer, type: string, value: unknown, name: string): void {
  if (value == null) return writer.uint8(NULL);
  try {
    write_field(writer, type, value instanceof Typed && fits_field(value, type) ? value.value : value);
  } catch (error) {
    throw EncodeError.within(error, name);
  }
}

/**
 * Whether a `Typed` value can be sent as the type of its field. If so it is, as strict peers refuse any
 * other.
 */
function fits_field({ value, descriptor }: Typed, type: string): boolean {
  if (descriptor != null || value == null) return false;
  if (type === 'boolean') return true;
  if (type === 'binary') return typeof value === 'string';
  const number = to_number(value);
  if (typeof number !== 'number') return false;
  if (type === 'timestamp') return typeof value === 'number' && Number.isSafeInteger(value);
  return type === 'ubyte' ? (number & 0xff) === number : type === 'uint' && number >>> 0 === number;
}

export function write_id(writer: Writer, value: unknown, name: string): void {
  if (typeof value === 'string') writer.text(STR8, value);
  else if (is_bytes(value)) write_named(writer, '*', wrap_binary_id(value), name);
  else write_named(writer, 'ulong', value, name);
}

export function wrap_binary_id(value: Uint8Array): Typed {
  const typecode = id_typecodes.get(value);
  if (typecode !== undefined) return new Typed(by_code[typecode]!, value);
  if (value.length === 16) return new Typed(encodings.Uuid, value);
  return new Typed(value.length > 0xff ? encodings.Vbin32 : encodings.Vbin8, value);
}

export function read_id(reader: Reader, code: number): unknown {
  if (reader.exact) return reader.typed_body(code);
  const id = reader.plain_body(code);
  if (is_bytes(id) && (code === ULONG || (id.length === 16 && code !== UUID))) {
    id_typecodes.set(id, code);
  }
  return id;
}

/** Rounds a time to live down, since a computed one often has a fraction that a uint cannot hold. */
export function whole_ttl(given: unknown): unknown {
  const ttl = typeof given === 'string' ? to_number(given) : given;
  return typeof ttl === 'number' && ttl > 0 ? Math.floor(ttl) : ttl;
}
