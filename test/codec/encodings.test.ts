import { expect } from 'chai';
import { decode, DecodeError, encode, EncodeError, Typed, types } from '../../lib/codec';
import { encodings } from '../../lib/codec/typed';
import { bytes, expect_bytes, list32, list8, map32, UUID } from './support';

/** Each encoding, some bytes in it, and their plain value. */
const VECTORS = [
  ['Null', '40', null],
  ['True', '41', true],
  ['False', '42', false],
  ['Boolean', '56 00', false],
  ['Boolean', '56 01', true],
  ['Ubyte', '50 ff', 255],
  ['Ushort', '60 fffe', 65534],
  ['Uint0', '43', 0],
  ['SmallUint', '52 ff', 255],
  ['Uint', '70 fffefdfc', 0xfffefdfc],
  ['Ulong0', '44', 0],
  ['SmallUlong', '53 ff', 255],
  ['Ulong', '80 00000001 00000002', 2 ** 32 + 2],
  ['Ulong', '80 001fffff ffffffff', Number.MAX_SAFE_INTEGER],
  ['Ulong', '80 00200000 00000000', 2 ** 53],
  ['Ulong', '80 00200000 00000001', bytes('00200000 00000001')],
  ['Ulong', '80 00200000 00000002', bytes('00200000 00000002')],
  ['Ulong', '80 ffffffff ffffffff', bytes('ffffffff ffffffff')],
  ['Byte', '51 80', -128],
  ['Byte', '51 7f', 127],
  ['Short', '61 8001', -32767],
  ['Short', '61 7fff', 32767],
  ['SmallInt', '54 ff', -1],
  ['Int', '71 80000000', -(2 ** 31)],
  ['Int', '71 7fffffff', 2 ** 31 - 1],
  ['SmallLong', '55 80', -128],
  ['Long', '81 ffffffff ffffffff', -1],
  ['Long', '81 fffffffe ffffffff', -(2 ** 32) - 1],
  ['Long', '81 ffe00000 00000001', Number.MIN_SAFE_INTEGER],
  ['Long', '81 ffe00000 00000000', -(2 ** 53)],
  ['Long', '81 ffdfffff ffffffff', bytes('ffdfffff ffffffff')],
  ['Long', '81 00200000 00000000', 2 ** 53],
  ['Long', '81 00200000 00000001', bytes('00200000 00000001')],
  ['Float', '72 bfc00000', -1.5],
  ['Float', '72 7f800000', Infinity],
  ['Double', '82 400921fb 54442d18', Math.PI],
  ['Decimal32', '74 22500001', bytes('22500001')],
  ['Decimal64', '84 22380000 00000001', bytes('22380000 00000001')],
  ['Decimal128', `94 ${UUID}`, bytes(UUID)],
  ['CharUTF32', '73 0001f600', 0x1f600],
  ['Timestamp', '83 00000131 67adb8a1', new Date('2011-07-26T18:21:03.521Z')],
  ['Timestamp', '83 ffffffff ffffffff', new Date(-1)],
  ['Timestamp', '83 7fffffff ffffffff', bytes('7fffffff ffffffff')],
  ['Uuid', `98 ${UUID}`, bytes(UUID)],
  ['Vbin8', 'a0 00', bytes('')],
  ['Vbin8', 'a0 02 00ff', bytes('00ff')],
  ['Vbin32', 'b0 00000002 00ff', bytes('00ff')],
  ['Str8', 'a1 00', ''],
  ['Str8', 'a1 09 c3a9 e282ac f09f9880', 'é€😀'],
  ['Str8', 'a1 04 efbbbf 00', '\ufeff\0'],
  ['Str32', 'b1 00000002 6869', 'hi'],
  ['Sym8', 'a3 02 6869', 'hi'],
  ['Sym32', 'b3 00000002 6869', 'hi'],
  ['List0', '45', []],
  ['List8', 'c0 01 00', []],
  ['List8', 'c0 04 02 41 5201', [true, 1]],
  ['List32', 'd0 00000007 00000002 41 5201', [true, 1]],
  ['Map8', 'c1 01 00', {}],
  ['Map8', 'c1 08 04 a10161 41 5207 40', { a: true, 7: null }],
  ['Map32', 'd1 00000008 00000002 a30161 41', { a: true }],
  ['Array8', 'e0 02 00 71', []],
  ['Array8', 'e0 06 02 61 0001 ffff', [1, -1]],
  ['Array8', 'e0 02 03 41', [true, true, true]],
  ['Array8', 'e0 02 02 45', [[], []]],
  ['Array8', 'e0 07 02 a3 0161 026263', ['a', 'bc']],
  ['Array8', 'e0 07 02 c0 020141 0100', [[true], []]],
  ['Array8', 'e0 0a 02 c1 0502a1016141 0100', [{ a: true }, {}]],
  ['Array8', 'e0 0c 02 e0 0402500102 0401a10161', [[1, 2], ['a']]],
  ['Array32', 'f0 00000007 00000002 56 01 00', [true, false]],
] as const;

describe('encodings', () => {
  it('has a vector for each', () => {
    expect([...new Set(VECTORS.map(([name]) => name))]).to.have.members(Object.keys(encodings));
  });

  for (const [name, text, plain] of VECTORS) {
    it(`reads and writes ${name} ${text}`, () => {
      expect(decode(bytes(text))).to.eql(plain);
      const exact = decode(bytes(text), { decode: 'exact' });
      expect(exact.type.name).to.equal(name);
      expect_bytes(encode(exact), text);
      if (encodings[name].category < 3) expect_bytes(encode(types[name](plain)), text);
    });
  }

  it('refuses every value that is cut short', () => {
    for (const [, text] of VECTORS) {
      const whole = bytes(text);
      for (let length = 0; length < whole.length; length++) {
        expect(() => decode(whole.subarray(0, length)), text).to.throw(DecodeError);
      }
    }
  });

  it('reads an empty array that has no constructor', () => {
    expect(decode(bytes('e0 01 00'))).to.eql([]);
  });

  for (const [fault, text, reason] of [
    ['an unknown typecode', '57 00', '0x57 is not an AMQP typecode'],
    ['an unknown typecode in an empty array', 'e0 02 00 ff', '0xff is not an AMQP typecode'],
    ['a boolean that is neither 0 nor 1', '56 02', 'not a boolean'],
    ['a key without a value', 'c1 02 01 41', 'key without a value'],
    ['a count beyond the size', 'd0 00000005 ffffffff 40', 'count is larger'],
    ['an array count beyond the size', 'f0 00000006 ffffffff 50 01', 'past the end'],
    ['a size beyond the bytes', 'b0 ffffffff 00', 'past the end'],
    ['an element that leaves its list', 'c0 06 02 c0 02 01 52 01', 'past the end'],
    ['spare bytes in a list', 'c0 03 01 41 41', 'larger than its elements'],
    ['a descriptor without a value', '00 5301', 'past the end'],
    ['bytes after the value', '41 41', 'bytes after'],
  ]) {
    it(`refuses ${fault}`, () => {
      for (const mode of ['plain', 'exact']) {
        expect(() => decode(bytes(text), { decode: mode }))
          .to.throw(DecodeError, reason)
          .with.property('condition', 'amqp:decode-error');
      }
    });
  }
});

describe('described values', () => {
  const descriptors = (value) => (value.descriptors ?? [value.descriptor]).map((typed) => typed.value);

  for (const [kind, text, expected] of [
    ['a symbol', '00 a30178 a10161', ['x']],
    ['a small code', '00 5307 a10161', [7]],
    ['a code with a domain', '00 80 0000468c 00000004 a10161', [0x468c_00000004]],
    ['a code beyond 2^53', '00 80 ffffffff 00000001 a10161', [bytes('ffffffff 00000001')]],
    ['several descriptors', '00 a30178 00 5307 00 a30179 a10161', ['x', 7, 'y']],
    ['a described descriptor', '00 00 5301 5302 a10161', [2]],
  ]) {
    it(`survive with ${kind}`, () => {
      const value = decode(bytes(text));
      expect(value).to.be.instanceOf(Typed).and.include({ value: 'a' });
      expect(descriptors(value)).to.eql(expected);
      expect_bytes(encode(value), text);
    });
  }

  it('survive inside plain lists and maps, with the types inside them', () => {
    const text = list32(map32('a10161', `00 a30178 ${list8('5001', 'a30162')}`));
    expect_bytes(encode(decode(bytes(text))), text);
  });

  it('share their descriptors in an array', () => {
    const text = 'f0 0000000e 00000002 00a30178 005307 50 01 02';
    const elements = decode(bytes(text));
    expect(elements.map((element) => element.value)).to.eql([1, 2]);
    for (const element of elements) expect(descriptors(element)).to.eql(['x', 7]);

    expect_bytes(encode(decode(bytes(text), { decode: 'exact' })), text);
    expect_bytes(encode(types.wrap_array([1, 2], 0x50, ['x', 7])), text);
    expect_bytes(encode(types.wrap_array(elements, 0x50)), text);
  });

  it('cannot differ in their descriptors in an array', () => {
    const [x, y] = ['x', 'y'].map((descriptor) => types.wrap_described(1, descriptor));
    for (const array of [
      types.wrap_array([x, y], 0x50),
      types.wrap_array([1, y], 0x50),
      types.wrap_array([1, y], 0x50, 'x'),
    ]) {
      expect(() => encode(array)).to.throw(EncodeError, /^\[1\]: .*same descriptors/);
    }
  });
});
