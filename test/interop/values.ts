// A value of every AMQP type, and a message with every field. peers/proton/values.py has the same.

import { message, Typed, types as t } from '../../lib';
import { numbers } from './traffic';

const hex = (digits) => Buffer.from(digits, 'hex');
const ID = hex('00112233445566778899aabbccddeeff');
const LONG_MAP = Object.fromEntries(numbers(256).map((i) => [`key${i}`, true]));

/** An entry for a value that decodes as it was given. */
const same = (wrap, value) => [wrap(value), value];
const array = (typecode, elements) => [t.wrap_array(elements, typecode), elements];

/** Each value with its type, and as it decodes by default. */
export const VALUES = {
  null: same(t.wrap, null),
  true: same(t.wrap_boolean, true),
  false: same(t.wrap_boolean, false),
  ubyte: same(t.wrap_ubyte, 255),
  ushort: same(t.wrap_ushort, 65535),
  'uint zero': same(t.wrap_uint, 0),
  'uint small': same(t.wrap_uint, 255),
  uint: same(t.wrap_uint, 2 ** 32 - 1),
  'ulong zero': same(t.wrap_ulong, 0),
  'ulong small': same(t.wrap_ulong, 255),
  ulong: [t.wrap_ulong(2n ** 64n - 1n), hex('ffffffffffffffff')],
  byte: same(t.wrap_byte, -128),
  short: same(t.wrap_short, -32768),
  'int small': same(t.wrap_int, -128),
  int: same(t.wrap_int, -(2 ** 31)),
  'long small': same(t.wrap_long, -128),
  'long safe': same(t.wrap_long, Number.MIN_SAFE_INTEGER),
  long: [t.wrap_long(-(2n ** 63n)), hex('8000000000000000')],
  float: same(t.wrap_float, 1.5),
  double: same(t.wrap_double, 0.1),
  'double negative zero': same(t.wrap, -0),
  'double infinity': same(t.wrap, Infinity),
  'double NaN': same(t.wrap, NaN),
  decimal32: same(t.wrap_decimal32, hex('01020304')),
  decimal64: same(t.wrap_decimal64, hex('0102030405060708')),
  decimal128: same(t.wrap_decimal128, ID),
  char: same(t.wrap_char, 0x1f600),
  timestamp: same(t.wrap_timestamp, new Date(1700000000123)),
  'timestamp before 1970': same(t.wrap_timestamp, new Date(-1)),
  uuid: same(t.wrap_uuid, ID),
  'binary empty': same(t.wrap_binary, hex('')),
  binary: same(t.wrap_binary, hex('00ff')),
  'binary long': same(t.wrap_binary, Buffer.alloc(256, 7)),
  'string empty': same(t.wrap_string, ''),
  string: same(t.wrap_string, 'é€😀'),
  'string long': same(t.wrap_string, 'é'.repeat(128)),
  symbol: same(t.wrap_symbol, 'a:b'),
  'symbol long': same(t.wrap_symbol, 's'.repeat(256)),
  'list empty': same(t.wrap_list, []),
  list: [t.wrap_list([t.wrap_ubyte(1), 'two', null, [true]]), [1, 'two', null, [true]]],
  'list long': same(t.wrap_list, Array(256).fill('item')),
  'map empty': same(t.wrap_map, {}),
  map: [
    t.wrap_map(
      new Map([
        ['string', t.wrap_short(1)],
        [t.wrap_symbol('symbol'), {}],
        [t.wrap_ulong(3), [null]],
      ]),
    ),
    { string: 1, symbol: {}, 3: [null] },
  ],
  'map long': same(t.wrap_map, LONG_MAP),
  'array empty': array(0x71, []),
  'array of booleans': array(0x56, [true, false]),
  'array of ints': array(0x71, [-1, 70000]),
  'array of symbols': array(0xa3, ['a', 'b']),
  'array of uuids': array(0x98, Array(20).fill(ID)),
  'array of lists': array(0xd0, [['a'], [true, null]]),
  'array of maps': array(0xd1, [{ a: true }, {}]),
  'array of arrays': [t.wrap_array([t.wrap_array([1], 0x61)], 0xf0), [[1]]],
  'array of described': [
    t.wrap_array(['a', 'b'], 0xa1, t.wrap_symbol('test:name')),
    ['a', 'b'].map((value) => ({ descriptor: 'test:name', value })),
  ],
  'described by symbol': [
    t.wrap_described([t.wrap_int(1), t.wrap_int(2)], 'test:point'),
    { descriptor: 'test:point', value: [1, 2] },
  ],
  'described by code': [
    t.wrap_described('text', 0x1234_0000_0001),
    { descriptor: 0x1234_0000_0001, value: 'text' },
  ],
};

/** The message with every field, as it decodes by default. */
export const FIELDS = {
  durable: true,
  priority: 7,
  ttl: 60_000,
  first_acquirer: true,
  delivery_count: 3,
  delivery_annotations: { 'x-hop': 1 },
  message_annotations: { 'x-opt-key': 'value' },
  message_id: ID,
  user_id: Buffer.from('user'),
  to: 'to',
  subject: 'fields',
  reply_to: 'reply',
  correlation_id: 42,
  content_type: 'text/plain',
  content_encoding: 'identity',
  absolute_expiry_time: new Date(1700000060000),
  creation_time: new Date(1700000000000),
  group_id: 'group',
  group_sequence: 5,
  reply_to_group_id: 'replies',
  application_properties: { count: -5 },
  body: message.data_section(Buffer.from('data')),
};

export const MESSAGES = [
  ...Object.entries(VALUES).map(([subject, [typed]]) => ({ subject, body: [typed] })),
  { ...FIELDS, delivery_annotations: { 'x-hop': t.wrap_ubyte(1) } },
];

/** A value that was decoded by default, with each described value in it as a plain object. */
export function without_encodings(value) {
  if (Array.isArray(value)) return value.map(without_encodings);
  return value?.descriptor ? { descriptor: value.descriptor.value, value: t.unwrap(value) } : value;
}

/** The types and values in a value, whichever of their encodings it has. */
export function spell(value) {
  const typed: Typed = message.decode(message.encode({ body: [value] }), { decode: 'exact' }).body.value[0];
  return spell_typed(typed);
}

function spell_typed({ type, value, descriptor, array_constructor }) {
  const descriptors = [descriptor, array_constructor?.descriptor].map((one) => one && spell_typed(one));
  return { type: type.amqp_type, descriptors, value: Array.isArray(value) ? value.map(spell_typed) : value };
}
