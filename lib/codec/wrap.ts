// Gives plain values an AMQP type, and takes it away again. Ranges are checked when encoding.

import { utf8_length } from '../platform';
import { get_uint32 } from './bytes';
import { error as error_type } from './definitions';
import { wrap_binary_id } from './message_fields';
import { EncodeError, type AmqpError } from './errors';
import { is_bytes } from './builtin_kinds';
import { MAX_DEPTH } from './decode_limits';
import { as_map, data_of, entries_of, unboxed, memory_as_bytes } from './object_data';
import { key_text, set_entry } from './reader';
import { mismatch } from './write_scalar';
import {
  describe,
  descriptors_of,
  encodings as e,
  type_of_bigint,
  type_of_number,
  type_of_ulong,
  Typed,
  type AmqpType,
  type TypeDesc,
} from './typed';
import { is_convertible, too_deep } from './writer';

type Integer = number | bigint;

/** The value inside a boxed primitive or a `Typed`. Any other value is returned as it is. */
function primitive(value: any): any {
  return value instanceof Typed ? value.value : unboxed(value);
}

function wrap_signed(value: any, small: TypeDesc, full: TypeDesc): Typed {
  return new Typed(typeof value !== 'object' && value >= -0x80 && value < 0x80 ? small : full, value);
}

/** Converts the eight bytes of a long or a ulong to a number, if a number holds them exactly. */
function to_safe_number(value: any, is_signed: boolean): any {
  if (!is_bytes(value) || value.length !== 8) return primitive(value);
  const high = get_uint32(value, 0);
  const number = (is_signed ? high | 0 : high) * 2 ** 32 + get_uint32(value, 4);
  return Number.isSafeInteger(number) ? number : value;
}

function wrap_sized(value: any, short: TypeDesc, long: TypeDesc): Typed {
  const size = typeof value === 'string' ? utf8_length(value) : value?.length;
  return new Typed(size > 0xff ? long : short, value);
}

export function wrap_boolean(given: any): Typed {
  const value = Boolean(primitive(given));
  return new Typed(value ? e.True : e.False, value);
}

export function wrap_uint(given: Integer): Typed {
  const value = primitive(given);
  if (value === 0 || value === 0n) return new Typed(e.Uint0, value);
  return new Typed(value > 0 && value <= 0xff ? e.SmallUint : e.Uint, value);
}

export function wrap_ulong(given: Integer | Uint8Array | { valueOf(): number }): any {
  const value = to_safe_number(given, false);
  return new Typed(type_of_ulong(value), value);
}

export const wrap_ubyte = (value: any): Typed => new Typed(e.Ubyte, primitive(value));
export const wrap_ushort = (value: any): Typed => new Typed(e.Ushort, primitive(value));
export const wrap_byte = (value: any): Typed => new Typed(e.Byte, primitive(value));
export const wrap_short = (value: any): Typed => new Typed(e.Short, primitive(value));
export const wrap_int = (value: Integer): Typed => wrap_signed(primitive(value), e.SmallInt, e.Int);
export const wrap_long = (value: Integer | Uint8Array): Typed =>
  wrap_signed(to_safe_number(value, true), e.SmallLong, e.Long);
export const wrap_float = (value: any): Typed => new Typed(e.Float, primitive(value));
export const wrap_double = (value: any): Typed => new Typed(e.Double, primitive(value));
export const wrap_decimal32 = (value: Uint8Array): Typed => new Typed(e.Decimal32, value);
export const wrap_decimal64 = (value: Uint8Array): Typed => new Typed(e.Decimal64, value);
export const wrap_decimal128 = (value: Uint8Array): Typed => new Typed(e.Decimal128, value);
/** Takes a code point, or a string of one. */
export const wrap_char = (value: any): Typed => new Typed(e.CharUTF32, primitive(value));
export const wrap_timestamp = (value: any): Typed => new Typed(e.Timestamp, primitive(value));
/** Takes the sixteen bytes of a UUID, or its usual text form. */
export const wrap_uuid = (value: any): Typed => new Typed(e.Uuid, value);
/** Takes bytes, an array of their values, or text. */
export const wrap_binary = (value: any): Typed =>
  wrap_sized(
    Array.isArray(value) ? Uint8Array.from(value) : memory_as_bytes(primitive(value)),
    e.Vbin8,
    e.Vbin32,
  );
export const wrap_string = (value: any): Typed => wrap_sized(primitive(value), e.Str8, e.Str32);
export const wrap_symbol = (value: any): Typed => wrap_sized(primitive(value), e.Sym8, e.Sym32);

export const wrap = (value: any): Typed => wrap_nested(value, 0);
export const wrap_list = (elements: Iterable<any>): Typed => wrap_nested([...elements], 0);
export const wrap_symbolic_map = (map: object): Typed => wrap_map(map, wrap_symbol);
export const wrap_error = (error: AmqpError): Typed => error_type.create(error).described();

export function wrap_map(map: object, wrap_key: (key: any) => Typed = wrap): Typed {
  if (map instanceof Typed && is_map(map)) return map;
  // As in rhea, null and undefined give an empty map, and the keys of an array or of text are its indexes.
  const indexed = typeof map !== 'object' || map === null || Array.isArray(map) || is_bytes(map);
  const entries = indexed ? { ...map } : as_map(map);
  if (!entries) throw mismatch(map, 'map');
  return wrap_entries(entries, wrap_key, 0);
}

/** An array whose elements all have the encoding `typecode`, and `descriptor` if there is one. */
export function wrap_array(elements: any, typecode: number, descriptor?: any): Typed {
  if (typecode == null) throw new EncodeError('an array needs the typecode of its elements');
  return new Typed(e.Array32, elements, typecode, descriptor);
}

/** Gives a value a descriptor. A string descriptor becomes a symbol, and a number a ulong. */
export function wrap_described(value: any, descriptor: any): Typed {
  if (descriptor == null) return wrap(value);
  if (typeof descriptor === 'string') return described(wrap_symbol(descriptor), value);
  return described(descriptor instanceof Typed ? descriptor : wrap_ulong(descriptor), value);
}

/** A copy of `value` with one more descriptor, or several. */
export function described(descriptor: any, value: any): Typed {
  const inner = wrap(value);
  return described_nc(descriptor, Object.assign(new Typed(inner.type, inner.value), inner));
}

/** Like `described`, but with no copy: it changes `value`. */
export function described_nc(descriptor: any, value: Typed): Typed {
  return describe(value, [descriptor, descriptors_of(value)].flat());
}

export function wrap_message_id(id: any): any {
  if (id instanceof Typed) return id;
  if (typeof id === 'string') return wrap_string(id);
  if (is_bytes(id)) return wrap_binary_id(id);
  if (typeof primitive(id) === 'number' || typeof id === 'bigint') return wrap_ulong(id);
  throw new EncodeError('a message id is a string, a number or bytes');
}

function wrap_nested(value: unknown, depth: number): Typed {
  if (value == null) return new Typed(e.Null, null);
  if (typeof value === 'string') return wrap_string(value);
  if (typeof value === 'boolean') return wrap_boolean(value);
  if (typeof value === 'number') return new Typed(type_of_number(value), value);
  if (typeof value === 'bigint') return new Typed(type_of_bigint(value), value);
  if (typeof value === 'symbol') throw mismatch(value, 'symbol');
  if (value instanceof Typed) return value;
  if (is_bytes(value)) return wrap_binary(value);
  if (is_convertible(value)) return value.toRheaTyped();
  const data = Array.isArray(value) ? value : data_of(value);
  if (data !== value) return wrap_nested(data, depth);
  if (depth >= MAX_DEPTH) throw too_deep(MAX_DEPTH);
  if (!Array.isArray(value)) return wrap_entries(value, (key) => wrap_nested(key, depth + 1), depth);
  const elements = Array.from(value, (element, i) => wrap_member(element, i, depth));
  return new Typed(elements.length > 0 ? e.List32 : e.List0, elements);
}

function wrap_entries(map: object, wrap_key: (key: unknown) => Typed, depth: number): Typed {
  return new Typed(
    e.Map32,
    entries_of(map).flatMap(([key, value]) => [wrap_key(key), wrap_member(value, key_text(key), depth)]),
  );
}

function wrap_member(value: unknown, step: string | number, depth: number): Typed {
  try {
    return wrap_nested(value, depth + 1);
  } catch (error) {
    throw EncodeError.within(error, step);
  }
}

/** The plain form of a value. Described values inside it stay `Typed`, as may the value itself. */
export function unwrap(value: any, leave_described = false): any {
  if (!(value instanceof Typed) || (leave_described && value.descriptor != null)) return value;
  if (!Array.isArray(value.value)) return value.value;
  if (is_map(value)) return unwrap_map_simple(value);
  return value.value.map((element) => unwrap(element, true));
}

/** Converts a `Typed` map to an object with plain keys and values. */
export function unwrap_map_simple({ value: elements }: Typed): Record<string, any> {
  const map = {};
  for (let i = 0; i + 1 < elements.length; i += 2) {
    set_entry(map, unwrap(elements[i]), unwrap(elements[i + 1], true));
  }
  return map;
}

function test_for(type: AmqpType): (value: Typed) => boolean {
  return (value) => value?.type?.amqp_type === type;
}

export const is_ulong = test_for('ulong');
export const is_string = test_for('string');
export const is_symbol = test_for('symbol');
export const is_list = test_for('list');
export const is_map = test_for('map');
