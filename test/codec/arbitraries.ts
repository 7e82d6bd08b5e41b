// Random values and messages.

import fc from 'fast-check';
import { types } from '../../lib/codec';

const binary = (minLength, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array));
export const text = fc.string({ unit: 'binary', maxLength: 100, size: 'max' });
export const name = fc.stringMatching(/^[a-z][a-z:-]{0,8}$/);
const date = fc.date({ noInvalidDate: true });
export const unsigned = (bits) => fc.integer({ min: 0, max: 2 ** bits - 1 });
const signed = (bits) => fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });
export const few = (arbitrary) => fc.array(arbitrary, { maxLength: 4 });
const map_of = (key, value) => fc.dictionary(key, value, { maxKeys: 4, noNullPrototype: true });

/** Values that decode to what was encoded. */
export function plain(number, key) {
  const leaf = fc.oneof(fc.constant(null), fc.boolean(), number, text, binary(0, 300), date);
  return fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, leaf, few(tie('value')), map_of(key, tie('value'))),
  })).value;
}

export const exact_double = fc.double().filter((n) => !Number.isInteger(n) || Number.isSafeInteger(n));

/** The values of each encoding that holds no others. */
export const SCALARS = Object.entries({
  Boolean: fc.boolean(),
  Ubyte: unsigned(8),
  Ushort: unsigned(16),
  SmallUint: unsigned(8),
  Uint: unsigned(32),
  SmallUlong: fc.bigInt(0n, 255n),
  Ulong: fc.bigInt(0n, 2n ** 64n - 1n),
  Byte: signed(8),
  Short: signed(16),
  SmallInt: signed(8),
  Int: signed(32),
  SmallLong: fc.bigInt(-128n, 127n),
  Long: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  Float: fc.float(),
  Double: fc.double(),
  Decimal32: binary(4),
  Decimal64: binary(8),
  Decimal128: binary(16),
  CharUTF32: fc.integer({ min: 0, max: 0x10ffff }),
  Timestamp: date,
  Uuid: binary(16),
  Vbin8: binary(0, 20),
  Vbin32: binary(0, 300),
  Str8: name,
  Str32: text,
  Sym8: name,
  Sym32: name,
}).map(([encoding, values]) => values.map((value) => types[encoding](value)));

const descriptor = fc.oneof(name.map(types.wrap_symbol), fc.bigInt(0n, 2n ** 64n - 1n).map(types.wrap_ulong));
const descriptors = fc.array(descriptor, { maxLength: 2 });

export const { typed } = fc.letrec((tie) => {
  const list = few(tie('typed')).map((elements) => types.List32(elements));
  const map = few(fc.tuple(tie('typed'), tie('typed'))).map((entries) => types.Map32(entries.flat()));
  const array_of = (element) =>
    fc
      .tuple(fc.array(element, { minLength: 1, maxLength: 3 }), descriptors)
      .map(([elements, shared]) => types.Array32(elements, elements[0].type.typecode, shared));
  const flat_array = fc.oneof(...SCALARS.map(array_of));
  const compound = fc.oneof(list, map, flat_array, array_of(list), array_of(map), array_of(flat_array));
  const bare = fc.oneof({ maxDepth: 3 }, fc.oneof(...SCALARS), compound);
  return { typed: fc.tuple(descriptors, bare).map(([all, value]) => types.described(all, value)) };
});

export function messages(value) {
  const id = fc.oneof(text, fc.maxSafeNat(), binary(16));
  const fields = {
    durable: fc.boolean(),
    priority: unsigned(8),
    ttl: unsigned(32),
    first_acquirer: fc.boolean(),
    delivery_count: unsigned(32),
    message_id: id,
    correlation_id: id,
    user_id: binary(0, 20),
    to: text,
    subject: text,
    reply_to: text,
    content_type: name,
    content_encoding: name,
    absolute_expiry_time: date,
    creation_time: date,
    group_id: text,
    group_sequence: unsigned(32),
    reply_to_group_id: text,
    delivery_annotations: map_of(name, value),
    footer: map_of(name, value),
    message_annotations: map_of(name, value),
    application_properties: map_of(name, value),
    body: value,
  };
  return fc.record(fields, { requiredKeys: ['body'], noNullPrototype: true });
}
