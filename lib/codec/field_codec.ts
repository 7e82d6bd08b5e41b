// The fields of composite types: each has a declared type, so plain values need no wrapping.

import { as_bytes } from '../platform';
import { equal_bytes, from_text, to_text } from './bytes';
import { DecodeError } from './errors';
import { is_bytes } from './builtin_kinds';
import { as_map, unboxed, memory_as_bytes } from './object_data';
import type { Reader } from './reader';
import { mismatch } from './write_scalar';
import { FIXED_WIDTH, NULL, STR8, SYM8 } from './typecodes';
import { by_code, encodings, Typed, type TypeDesc } from './typed';
import type { TextCode, Writer } from './writer';

/** The fixed-width types by name, each in its widest encoding, which holds any value of the type. */
const SCALARS = new Map<string, TypeDesc>();
for (const type of Object.values(encodings)) {
  if (type.category === FIXED_WIDTH && type.width > (SCALARS.get(type.amqp_type)?.width ?? 0)) {
    SCALARS.set(type.amqp_type, type);
  }
}

/** Writes one value of a primitive type; `fields` is a map with symbol keys and `*` is anything. */
export function write_field(writer: Writer, type: string, value: unknown): void {
  if (value == null || value instanceof Typed) return writer.value(value);
  if (type === 'map' || type === 'fields') return write_map(writer, value, type === 'map' ? STR8 : SYM8);
  if (type === 'timestamp') return writer.scalar(encodings.Timestamp, value);
  value = unboxed(value);
  switch (type) {
    case 'string':
    case 'symbol':
      if (is_bytes(value)) value = checked_text(value, type);
      if (typeof value !== 'string') throw mismatch(value, type);
      return writer.text(type === 'string' ? STR8 : SYM8, value);
    case 'boolean':
      return writer.value(Boolean(value));
    case 'binary':
      value = memory_as_bytes(value);
      if (is_bytes(value)) return writer.binary(value);
      if (typeof value !== 'string') throw mismatch(value, type);
      return writer.binary(from_text(value));
    case 'ulong':
      return writer.ulong(value);
    case 'uint':
      // rhea takes `durable: true` in a terminus for 1.
      if (typeof value === 'boolean') return writer.uint(Number(value));
      if (typeof value === 'number' && value >>> 0 === value) return writer.uint(value);
  }
  const scalar = SCALARS.get(type);
  if (scalar) writer.scalar(scalar, value);
  else writer.value(value);
}

function write_map(writer: Writer, value: unknown, key_code: TextCode): void {
  const map = as_map(value);
  if (!map) throw mismatch(value, 'map');
  writer.map(map, key_code);
}

/** Bytes given for text must be UTF-8, or the peer would read something else. */
function checked_text(bytes: Uint8Array, type: string): string {
  const text = to_text(as_bytes(bytes));
  if (!equal_bytes(from_text(text), bytes)) throw mismatch(bytes, type);
  return text;
}

/** Writes a field that takes one value or several. */
export function write_multiple(writer: Writer, type: string, value: unknown): void {
  if (!Array.isArray(value)) return write_field(writer, type, value);
  const element = SCALARS.get(type) ?? (type === 'symbol' ? encodings.Sym32 : encodings.Str32);
  writer.typed(new Typed(encodings.Array32, value, element.typecode));
}

/**
 * Types that a field accepts in place of each other map to the same name here. Peers mix up strings and
 * symbols, and the widths of unsigned integers.
 */
const INTERCHANGEABLE: Record<string, string | undefined> = {
  symbol: 'string',
  fields: 'map',
  ubyte: 'uint',
  ushort: 'uint',
};

/** Reads one value of a primitive type. Returns null for a null. */
export function read_field(reader: Reader, type: string, name: string): unknown {
  const code = reader.uint8();
  const found = by_code[code]?.amqp_type ?? 'described';
  if (code !== NULL && (INTERCHANGEABLE[found] ?? found) !== (INTERCHANGEABLE[type] ?? type)) {
    if (type !== 'ulong' || found !== 'uint') throw wrong_type(name, type);
  }
  return reader.plain_body(code);
}

/** Reads null, one bare symbol or an array of them. */
export function read_symbols(reader: Reader, name: string): unknown {
  const value = reader.plain();
  const valid = value === null || [value].flat().every((element) => typeof element === 'string');
  if (!valid) throw wrong_type(name, 'symbol');
  return value;
}

export function wrong_type(name: string, type: string): DecodeError {
  return new DecodeError(`${name} is not of type ${type}`);
}
