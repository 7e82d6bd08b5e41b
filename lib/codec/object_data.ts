// Decides what to send for a JavaScript object, so that one that holds data never goes as an empty map.

import { EncodeError } from './errors';
import {
  inherits,
  is_bytes,
  is_date,
  is_error,
  is_js_map,
  is_plain_object,
  is_thenable,
  kind_of,
} from './builtin_kinds';
import { encodings, Typed } from './typed';

const BOXED_KINDS = ['Number', 'String', 'Boolean', 'BigInt', 'Symbol'];

/** A quick test for the usual object: a literal of our own realm with some fields, which is sent as a map. */
export function is_literal_with_fields(value: object): boolean {
  if (value.constructor !== Object) return false;
  for (const name in value) if (name !== 'toJSON') return true;
  return false;
}

/** The value in a boxed primitive, such as `new Number(1)`. Any other value is returned as it is. */
export function unboxed(value: unknown): unknown {
  return typeof value === 'object' && BOXED_KINDS.includes(kind_of(value)) ? value!.valueOf() : value;
}

/**
 * An `ArrayBuffer` or a `DataView` as a Uint8Array of the same memory. Any other value is returned as it
 * is.
 */
export function memory_as_bytes(value: unknown): unknown {
  const kind = kind_of(value);
  if (kind === 'ArrayBuffer' || kind === 'SharedArrayBuffer') return new Uint8Array(value as ArrayBuffer);
  if (kind !== 'DataView') return value;
  const { buffer, byteOffset, byteLength } = value as DataView;
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/**
 * What to send for an object that is not bytes, an array or a `Typed`. That is the object itself if it
 * goes as a map. Throws if its data is out of reach.
 */
export function data_of(value: object, use_json = true): unknown {
  if (is_literal_with_fields(value)) return value;
  const kind = kind_of(value);
  const ordinary = kind === 'Object';
  if (ordinary && is_plain_object(value)) {
    if (has_fields(value)) return value;
  } else {
    if (is_date(value)) return new Typed(encodings.Timestamp, value.getTime());
    if (is_js_map(value) || typeof value === 'function') return value;
    if (!ordinary && inherits(value, 'Set')) return [...(value as Set<unknown>)];
    if (is_error(value))
      return { ...Object.fromEntries(entries_of(value)), name: value.name, message: value.message };
    if (is_thenable(value)) throw new EncodeError('a promise has no AMQP form; await it first');
    const inner = ordinary ? value : memory_as_bytes(unboxed(value));
    if (inner !== value) return inner;
    // Only its own fields count for a built-in object: an inherited one, such as a Blob's size, is not its
    // data.
    if (ordinary ? has_fields(value) : ArrayBuffer.isView(value) || Object.keys(value).length > 0)
      return value;
  }

  const { toJSON } = value as { toJSON?: unknown };
  if (use_json && typeof toJSON === 'function') {
    const json: unknown = toJSON.call(value);
    const final = typeof json !== 'object' || json === null || Array.isArray(json) || is_bytes(json);
    return final ? json : data_of(json, false);
  }
  if (ordinary && typeof toJSON !== 'function' && !hides_data(value)) return value;
  const name = (ordinary && value.constructor?.name) || kind;
  throw new EncodeError(
    `this ${name} has no enumerable fields and no AMQP form; convert it, or give it a toJSON`,
  );
}

/** The entries of a `Map`, or an object's enumerable fields, with those it inherits unless they are methods. */
export function entries_of(map: object): [unknown, unknown][] {
  if (is_js_map(map)) return [...map];
  const entries: [string, unknown][] = [];
  for (const name in map) {
    const value = map[name as keyof object];
    if (typeof value !== 'function' || Object.hasOwn(map, name)) entries.push([name, value]);
  }
  return entries;
}

/** The object or `Map` that stands for `value` where only a map will do, or undefined if there is none. */
export function as_map(value: unknown): object | undefined {
  if (typeof value !== 'object' || value === null || is_bytes(value) || value instanceof Typed)
    return undefined;
  if (Array.isArray(value)) return value.length === 0 ? {} : undefined;
  const data = data_of(value);
  return data === value ? value : as_map(data);
}

/** Whether an object has an enumerable field other than a method. No getter is called to find out. */
function has_fields(value: object): boolean {
  for (const name in value) {
    if (name !== 'toJSON' && Object.hasOwn(value, name)) return true;
    let owner = value;
    while (owner !== null && !Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner);
    if (typeof Object.getOwnPropertyDescriptor(owner ?? value, name)?.value !== 'function') return true;
  }
  return false;
}

/**
 * Finds a `#name` in the source text of a class, which is the only sign that the class has private fields.
 */
const PRIVATE_NAME = /[\s.;{}]#[a-z_$]/i;

/** Whether an object with no enumerable fields has hidden ones, getters or private fields. */
function hides_data(value: object): boolean {
  if (is_plain_object(value)) {
    // Frameworks that observe plain objects add hidden symbols and names such as `__ob__`, which are not
    // data.
    return Reflect.ownKeys(value).some((key) =>
      typeof key === 'string' ? !/^[_$]/.test(key) : Object.getOwnPropertyDescriptor(value, key)!.enumerable,
    );
  }
  if (Reflect.ownKeys(value).length > 0 || Symbol.iterator in value) return true;
  for (let type = Object.getPrototypeOf(value); type !== null; type = Object.getPrototypeOf(type)) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(type));
    if (members.some(([name, { get }]) => get && name !== '__proto__')) return true;
    if (PRIVATE_NAME.test(String(type.constructor))) return true;
  }
  return false;
}
