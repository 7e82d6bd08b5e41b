// Encodes the fixed-width types, and checks that each value is in its type's range.

import { scratch } from './bytes';
import { EncodeError } from './errors';
import { is_bytes, is_date } from './builtin_kinds';
import { unboxed } from './object_data';
import type { ByteBuffer } from './byte_buffer';
import type { TypeDesc } from './typed';
import { string_to_uuid } from './uuid';

/** The error for a value that does not fit a type. It never quotes text, which may be a secret. */
export function mismatch(value: unknown, expected: string): EncodeError {
  const kind = is_bytes(value) ? `${value.length} bytes` : `a value of type ${typeof value}`;
  const printable = value == null || typeof value === 'number' || typeof value === 'bigint';
  return new EncodeError(`${printable ? String(value) : kind} does not fit the type ${expected}`);
}

/** Writes a fixed-width value without its typecode. */
export function write_scalar(output: ByteBuffer, type: TypeDesc, value: unknown): void {
  switch (type.amqp_type) {
    case 'null':
      if (value != null) throw mismatch(value, 'null');
      return;
    case 'boolean':
      if (type.width === 1) output.uint8(value ? 1 : 0);
      else if (Boolean(value) !== (type.name === 'True')) throw mismatch(value, type.name);
      return;
    case 'list':
      if (!Array.isArray(value) || value.length > 0) throw mismatch(value, type.name);
      return;
    case 'ubyte':
    case 'ushort':
    case 'uint':
    case 'ulong':
      return write_integer(output, type, value, false);
    case 'byte':
    case 'short':
    case 'int':
    case 'long':
      return write_integer(output, type, value, true);
    case 'timestamp':
      return write_integer(output, type, to_time(value), true);
    case 'char':
      return output.uint32(to_code_point(value));
    case 'float':
    case 'double':
      return write_float(output, type, value);
    case 'uuid':
      return write_opaque(output, type, typeof value === 'string' ? string_to_uuid(value) : value);
    default:
      return write_opaque(output, type, value);
  }
}

const VALUES_BY_WIDTH = [1, 2 ** 8, 2 ** 16, 0, 2 ** 32, 0, 0, 0, 2 ** 64];

function write_integer(output: ByteBuffer, type: TypeDesc, given: unknown, signed: boolean): void {
  const { width } = type;
  if (width === 8 && is_bytes(given)) return write_opaque(output, type, given);

  const value = typeof given === 'number' ? given : to_integer(given);
  const least = signed ? -VALUES_BY_WIDTH[width] / 2 : 0;
  const whole = typeof value === 'bigint' || (typeof value === 'number' && Number.isInteger(value));
  if (!whole || value < least || value >= least + VALUES_BY_WIDTH[width])
    throw mismatch(value, type.amqp_type);

  if (width < 8) {
    for (let shift = 8 * width - 8; shift >= 0; shift -= 8) output.uint8(Number(value) >> shift);
  } else if (typeof value === 'bigint') {
    scratch.setBigUint64(0, value);
    write_scratch(output, 8);
  } else {
    output.uint32(Math.floor(value / 2 ** 32));
    output.uint32(value >>> 0);
  }
}

function write_float(output: ByteBuffer, type: TypeDesc, given: unknown): void {
  const value = typeof given === 'number' ? given : to_number(given);
  if (typeof value !== 'number') throw mismatch(value, type.amqp_type);
  if (type.width === 8) scratch.setFloat64(0, value);
  else if (Number.isFinite(value) && !Number.isFinite(Math.fround(value))) throw mismatch(value, 'float');
  else scratch.setFloat32(0, value);
  write_scratch(output, type.width);
}

function write_scratch(output: ByteBuffer, width: number): void {
  output.uint32(scratch.getUint32(0));
  if (width === 8) output.uint32(scratch.getUint32(4));
}

function write_opaque(output: ByteBuffer, type: TypeDesc, value: unknown): void {
  if (!is_bytes(value) || value.length !== type.width) throw mismatch(value, type.amqp_type);
  output.append(value);
}

/**
 * The number that a boolean, a date or text stands for. Anything else, including null and blank text, is
 * returned unconverted, so that it fails the caller's check and is not sent as 0.
 */
export function to_number(given: unknown): unknown {
  if (is_date(given)) return given.getTime();
  const value = unboxed(given);
  if (typeof value === 'boolean') return Number(value);
  return typeof value === 'string' && value.trim() && !Number.isNaN(Number(value)) ? Number(value) : value;
}

function to_integer(given: unknown): unknown {
  if (typeof given !== 'string') return to_number(given);
  if (/^\s*[-+]?\d+\s*$/.test(given)) return BigInt(given);
  // Text such as `1e3` is parsed as a number, and is refused if it is so large that it may have been
  // rounded.
  const value = to_number(given);
  return Number.isSafeInteger(value) ? value : given;
}

function to_time(given: unknown): unknown {
  const value = to_number(given);
  return typeof value === 'number' && typeof given !== 'string' ? Math.trunc(value) : given;
}

function to_code_point(value: unknown): number {
  const point = typeof value === 'string' && [...value].length === 1 ? value.codePointAt(0) : value;
  if (typeof point !== 'number' || !Number.isInteger(point) || point < 0 || point > 0x10ffff) {
    throw mismatch(value, 'char');
  }
  return point;
}
