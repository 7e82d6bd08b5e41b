import { expect } from 'chai';
import * as main from '../../lib';
import * as codec from '../../lib/codec';
import { ascii, bytes, expect_bytes, list32, map32, UUID } from './support';

const { decode, encode, EncodeError, filter, generate_uuid, string_to_uuid, types, uuid_to_string } = codec;
const UUID_TEXT = '00112233-4455-6677-8899-aabbccddeeff';

describe('types', () => {
  /** Each function, and what it makes of some values. */
  const WRAPPED = {
    wrap_boolean: [
      [1, '41'],
      [0, '42'],
      [types.False(), '42'],
    ],
    wrap_ubyte: [[1, '50 01']],
    wrap_ushort: [[1, '60 0001']],
    wrap_uint: [
      [0, '43'],
      [255, '52 ff'],
      [256, '70 00000100'],
      ['5', '52 05'],
      [5n, '52 05'],
    ],
    wrap_ulong: [
      [0, '44'],
      [new Number(255), '53 ff'],
      [256n, '80 00000000 00000100'],
      [bytes('00000000 00000005'), '53 05'],
      [bytes('ffffffff 00000005'), '80 ffffffff 00000005'],
    ],
    wrap_byte: [[-1, '51 ff']],
    wrap_short: [[-1, '61 ffff']],
    wrap_int: [
      [127, '54 7f'],
      [128, '71 00000080'],
      [-128, '54 80'],
      [-129, '71 ffffff7f'],
    ],
    wrap_long: [
      [127, '55 7f'],
      [-129, '81 ffffffff ffffff7f'],
      [bytes('ffffffff ffffffff'), '55 ff'],
      ['9007199254740993', '81 00200000 00000001'],
    ],
    wrap_float: [
      [1, '72 3f800000'],
      ['1.5', '72 3fc00000'],
    ],
    wrap_double: [[1, '82 3ff00000 00000000']],
    wrap_decimal32: [[bytes('01020304'), '74 01020304']],
    wrap_decimal64: [[bytes('01020304 05060708'), '84 01020304 05060708']],
    wrap_decimal128: [[bytes(UUID), `94 ${UUID}`]],
    wrap_char: [
      [97, '73 00000061'],
      ['😀', '73 0001f600'],
    ],
    wrap_timestamp: [
      [5.5, '83 00000000 00000005'],
      [new Date(5), '83 00000000 00000005'],
    ],
    wrap_uuid: [
      [bytes(UUID), `98 ${UUID}`],
      [UUID_TEXT, `98 ${UUID}`],
    ],
    wrap_binary: [
      [bytes('01'), 'a0 01 01'],
      ['é', 'a0 02 c3a9'],
      [[1, 2], 'a0 02 0102'],
    ],
    wrap_string: [['a', 'a1 01 61']],
    wrap_symbol: [
      ['a', 'a3 01 61'],
      ['a'.repeat(256), `b3 00000100 ${'61'.repeat(256)}`],
    ],
    wrap_list: [
      [[], '45'],
      [['a'], list32('a10161')],
    ],
    wrap_map: [[{ a: { b: 1 } }, map32('a10161', map32('a10162', '5201'))]],
    wrap_symbolic_map: [[{ a: { b: 1 } }, map32('a30161', map32('a10162', '5201'))]],
    wrap_message_id: [
      ['a', 'a1 01 61'],
      [5, '53 05'],
      [bytes(UUID), `98 ${UUID}`],
      [bytes('01'), 'a0 01 01'],
    ],
    wrap_error: [[{ condition: 'a', description: 'b' }, `00531d ${list32('a30161', 'a10162')}`]],
  };
  for (const [name, cases] of Object.entries(WRAPPED)) {
    it(`${name} gives the type in its shortest encoding`, () => {
      for (const [value, text] of cases) expect_bytes(encode(types[name](value)), text);
    });
  }

  it('wrap_map takes a function for the keys', () => {
    expect_bytes(encode(types.wrap_map({ 1: true }, types.wrap_ubyte)), map32('5001', '41'));
  });

  it('wrap_array takes plain or typed elements of any type', () => {
    expect_bytes(encode(types.wrap_array([1, types.wrap(2)], 0x60)), 'f0 00000009 00000002 60 0001 0002');
    expect_bytes(encode(types.wrap_array([{ a: [] }], 0xc1)), 'f0 0000000b 00000001 c1 05 02 a10161 45');
    expect_bytes(encode(types.wrap_array([[true]], 0xc0)), 'f0 00000008 00000001 c0 02 01 41');
    const inner = types.wrap_array([7], 0x50);
    expect_bytes(encode(types.wrap_array([inner], 0xe0)), 'f0 00000009 00000001 e0 03 01 50 07');
    expect(() => types.wrap_array([1])).to.throw(EncodeError, 'typecode');
  });

  it('wrap_described takes a symbol or a code, and leaves its argument as it was', () => {
    const value = types.wrap(true);
    expect_bytes(encode(types.wrap_described(value, 'x')), '00 a30178 41');
    expect_bytes(encode(types.wrap_described(types.wrap_described(value, 7), 'x')), '00 a30178 00 5307 41');
    expect_bytes(encode(types.wrap_described(value, undefined)), '41');
  });

  it('described_nc describes the value itself', () => {
    const value = types.wrap(true);
    expect(types.described_nc([types.wrap_symbol('x'), types.wrap_ulong(7)], value)).to.equal(value);
    expect_bytes(encode(value), '00 a30178 00 5307 41');
  });

  it('makes a value in an encoding chosen by name', () => {
    const empty = [types.Null(), types.True(), types.False(), types.Uint0(), types.Ulong0(), types.List0()];
    expect_bytes(encode(types.List8(empty)), 'c0 07 06 40 41 42 43 44 45');
    expect_bytes(encode(types.Array8([1], types.Int.typecode, 'x')), 'e0 0a 01 00a30178 71 00000001');
  });

  it('unwrap gives plain values, and keeps the described ones inside', () => {
    const described = types.wrap_described(1, 'x');
    const map = { a: [1, { b: described }], c: described };
    expect(types.unwrap(types.wrap(map))).to.eql(map);
    expect(types.unwrap_map_simple(types.wrap(map))).to.eql(map);
    expect(types.unwrap(described)).to.equal(1);
    expect(types.unwrap(described, true)).to.equal(described);
    expect(types.unwrap('a')).to.equal('a');
  });

  it('tells types apart in any encoding', () => {
    const samples = { ulong: '44', string: 'b1 00000000', symbol: 'a3 00', list: '45', map: 'c1 01 00' };
    for (const [type, text] of Object.entries(samples)) {
      const value = decode(bytes(text), { decode: 'exact' });
      expect(Object.keys(samples).filter((name) => types[`is_${name}`](value))).to.eql([type]);
    }
  });

  it('lets a Typed value stand for its value', () => {
    expect(types.wrap_int(2) + 1).to.equal(3);
    expect(`${types.wrap_symbol('a')}`).to.equal('a');
    expect(types.wrap_int(1234).toLocaleString()).to.equal((1234).toLocaleString());
    expect(JSON.stringify(types.wrap([1, 2n, 'a']))).to.equal('[1,"2","a"]');
  });
});

describe('filter.selector', () => {
  it('describes the expression as a JMS selector', () => {
    expect_bytes(
      encode(filter.selector('a=1')['jms-selector']),
      `00 80 0000468c 00000004 a103 ${ascii('a=1')}`,
    );
  });
});

describe('uuids', () => {
  it('go between text and bytes', () => {
    expect(uuid_to_string(bytes(UUID))).to.equal(UUID_TEXT);
    expect_bytes(string_to_uuid(UUID_TEXT.toUpperCase()), UUID);
    expect(() => string_to_uuid(UUID)).to.throw(EncodeError);
    expect(() => uuid_to_string(bytes('01'))).to.throw(EncodeError);
  });

  it('are generated at random, as version 4', () => {
    expect(generate_uuid())
      .to.match(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/)
      .and.not.equal(generate_uuid());
  });
});

describe('the codec entry point', () => {
  const SHARED =
    'DecodeError EncodeError Typed filter generate_uuid message string_to_uuid types uuid_to_string';

  it('adds its own functions to what it shares with the main one', () => {
    expect(Object.keys(codec)).to.have.members([
      ...SHARED.split(' '),
      'decode',
      'amend',
      'decode_head',
      'encode',
    ]);
    for (const name of SHARED.split(' ')) expect(codec[name], name).to.equal(main[name]);
  });

  it('decodes a Uint8Array that is a view, to Buffers', () => {
    const value = decode(Uint8Array.of(0xff, 0xa0, 1, 7, 0xff).subarray(1, 4));
    expect(value).to.be.instanceOf(Buffer).and.eql(bytes('07'));
  });
});

describe('the tests of a type', () => {
  const values = {
    is_ulong: types.wrap_ulong(1),
    is_string: types.wrap_string('a'),
    is_symbol: types.wrap_symbol('a'),
    is_list: types.wrap_list([]),
    is_map: types.wrap_map({}),
  };
  for (const [test, value] of Object.entries(values)) {
    it(`${test} passes a value of its type alone`, () => {
      expect([...Object.values(values), 'a', null].filter(types[test])).to.eql([value]);
    });
  }
});
