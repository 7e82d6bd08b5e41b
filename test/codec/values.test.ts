import { expect } from 'chai';
import { inspect } from 'node:util';
import { decode, DecodeError, encode, EncodeError, message, types } from '../../lib/codec';
import { ascii, bytes, expect_bytes, list32, map32, map8 } from './support';

describe('plain values', () => {
  for (const [value, text] of [
    [undefined, '40'],
    [null, '40'],
    [true, '41'],
    [false, '42'],
    [0, '54 00'],
    [255, '52 ff'],
    [256, '70 00000100'],
    [2 ** 32 - 1, '70 ffffffff'],
    [2 ** 32, '80 00000001 00000000'],
    [2 ** 64, '82 43f00000 00000000'],
    [-128, '54 80'],
    [-129, '71 ffffff7f'],
    [-(2 ** 31) - 1, '81 ffffffff 7fffffff'],
    [-(2 ** 63), '81 80000000 00000000'],
    [-(2 ** 64), '82 c3f00000 00000000'],
    [1.5, '82 3ff80000 00000000'],
    [-0, '82 80000000 00000000'],
    [NaN, '82 7ff80000 00000000'],
    [Infinity, '82 7ff00000 00000000'],
    [-Infinity, '82 fff00000 00000000'],
    [new Number(3), '52 03'],
    [1n, '81 00000000 00000001'],
    [-(2n ** 63n), '81 80000000 00000000'],
    [2n ** 64n - 1n, '80 ffffffff ffffffff'],
    ['é', 'a1 02 c3a9'],
    [new Date(5), '83 00000000 00000005'],
    [Uint8Array.of(0, 1, 2).subarray(1), 'a0 02 0102'],
    [Uint8Array.of(1).buffer, 'a0 01 01'],
    [[], '45'],
    [[1, undefined], list32('5201', '40')],
    [new Set(['a']), list32('a10161')],
    [{ a: 1 }, map32('a10161', '5201')],
    [new Map([[1, 'a']]), map32('5201', 'a10161')],
    [() => 1, map32()],
    [{ toRheaTyped: () => types.wrap_short(1) }, '61 0001'],
  ]) {
    it(`writes ${inspect(value, { breakLength: Infinity })}, wrapped or not`, () => {
      expect_bytes(encode(value), text);
      expect_bytes(encode(types.wrap(value)), text);
    });
  }

  it('counts bytes, not characters', () => {
    for (const unit of ['a', 'é', '€', '😀']) {
      for (const count of [40, 41, 63, 64, 85, 86, 127, 128, 255, 256, 4095, 4096]) {
        const text = unit.repeat(count);
        const size = Buffer.byteLength(text);
        const head = (size > 255 ? 0xb1 * 2 ** 32 + size : 0xa100 + size).toString(16);
        expect_bytes(encode(text), head + ascii(text));
        expect_bytes(encode(types.wrap_string(text)), head + ascii(text));
      }
    }
  });

  it('gives binary a four-byte size from 256 bytes', () => {
    expect_bytes(encode(Buffer.alloc(255, 1)), `a0 ff ${'01'.repeat(255)}`);
    expect_bytes(encode(Buffer.alloc(256, 1)), `b0 00000100 ${'01'.repeat(256)}`);
  });

  it('treats __proto__ and the like as ordinary keys', () => {
    const map = JSON.parse('{"__proto__":{"a":1},"constructor":2,"toString":3,"toRheaTyped":4}');
    const encoded = message.encode({ application_properties: map, message_annotations: map, body: map });
    const { application_properties, message_annotations, body } = message.decode(encoded);
    const exact = message.decode(encoded, { decode: 'exact' });
    for (const copy of [application_properties, message_annotations, body, types.unwrap(exact.body)]) {
      expect(Object.entries(copy)).to.eql(Object.entries(map));
      expect(Object.getPrototypeOf(copy)).to.equal(Object.prototype);
    }
    expect(message.encode(exact)).to.eql(encoded);
  });

  it('reads a key that is a map with a toString of its own', () => {
    const key = map8(`a1 08 ${ascii('toString')}`, '40');
    expect(Object.values(decode(bytes(map8(key, '41'))))).to.eql([true]);
  });

  it('tells apart names that hash alike', () => {
    const map = { Aa: 1, BB: 2, é: 3, 'Ã©': 4 };
    expect(decode(encode([map, map]))).to.eql([map, map]);
  });
});

describe('the bigint option', () => {
  it('makes every long and ulong a bigint, and nothing else', () => {
    const longs = ['44', '53ff', '55ff', '80 ffffffff ffffffff', '81 80000000 00000000', 'e0 03 01 55 02'];
    const encoded = bytes(list32(...longs, '5201', '83 00000000 00000001'));
    const expected = [0n, 255n, -1n, 2n ** 64n - 1n, -(2n ** 63n), [2n], 1, new Date(1)];
    expect(decode(encoded, { bigint: true })).to.eql(expected);

    const exact = decode(encoded, { bigint: true, decode: 'exact' });
    expect(types.unwrap(exact)).to.eql(expected);
    expect(encode(exact)).to.eql(encoded);
  });
});

describe('a value that AMQP cannot carry', () => {
  for (const [type, ...values] of [
    ['ubyte', -1, 256],
    ['ushort', -1, 65536],
    ['uint', -1, 2 ** 32, 1.5, NaN, 'one', null],
    ['ulong', -1, 2 ** 64, -1n, 2n ** 64n, bytes('01')],
    ['byte', -129, 128],
    ['short', -32769, 32768],
    ['int', -(2 ** 31) - 1, 2 ** 31],
    ['long', 2 ** 63, -(2n ** 63n) - 1n, 2n ** 63n],
    ['float', 1e39, 'one'],
    ['double', '', null],
    ['decimal32', bytes('01'), 1],
    ['decimal64', bytes('01020304')],
    ['decimal128', bytes('01020304')],
    ['char', -1, 0x110000, 'ab', ''],
    ['timestamp', new Date(NaN), 2 ** 63],
    ['uuid', bytes('01')],
    ['binary', 1],
    ['string', 1],
    ['symbol', null],
  ]) {
    it(`throws for a ${type}, and names the field`, () => {
      for (const value of values) {
        const body = { a: [1, types[`wrap_${type}`](value)] };
        expect(() => message.encode({ body }), inspect(value))
          .to.throw(EncodeError, new RegExp(`^body\\.a\\[1\\]: .* does not fit the type ${type}$`))
          .with.deep.property('path', ['body', 'a', 1]);
      }
    });
  }

  for (const [what, value] of [
    ['a bigint beyond 64 bits', 2n ** 64n],
    ['a JavaScript symbol', Symbol('s')],
    ['a long string in a short encoding', types.Str8('é'.repeat(128))],
    ['a long list in a short encoding', types.List8([Buffer.alloc(253)])],
    ['a large number in a small encoding', types.SmallUint(256)],
    ['a key without a value', types.Map8(['a'])],
    ['an element of the wrong type', types.wrap_array([1, 'a'], 0x71)],
    ['false in an array of true', types.wrap_array([false], 0x41)],
    ['an array of an unknown type', types.wrap_array([], 0x57)],
    ['a bad value under a key that has no text', new Map([[Object.create(null), 2n ** 64n]])],
  ]) {
    it(`throws for ${what}`, () => {
      expect(() => message.encode({ body: value })).to.throw(EncodeError, /^body/);
    });
  }

  for (const [what, tie] of [
    ['a map', (map) => map],
    ['a list', (map) => [map, map]],
    ['a Typed value', (map) => types.List32([map])],
    ['a composite', (map) => message.modified({ message_annotations: map })],
  ]) {
    it(`throws for a circle through ${what}`, () => {
      const body = {};
      body.self = tie(body);
      expect(() => message.encode({ body })).to.throw(EncodeError, /^body\.self.{0,100}: .*circular/);
    });
  }

  it('is not quoted if it is text, which may be a secret', () => {
    expect(() => encode(types.wrap_int('hunter2'))).to.throw(EncodeError, /^(?!.*hunter2)/);
  });
});

describe('max_depth', () => {
  const nest = (depth, wrap) => Array.from({ length: depth }).reduce(wrap, 1);
  const nested_bytes = (depth, wrap) => bytes(Array.from({ length: depth }).reduce(wrap, '40'));
  const array_of = (inner) => list32(inner).replace(/^d0/, 'f0');

  for (const [what, wrap] of [
    ['lists', (inner) => list32(inner)],
    ['map values', (inner) => map32('40', inner)],
    ['map keys', (inner) => map32(inner, '40')],
    ['arrays', array_of],
    ['descriptors in a row', (inner) => `00 44 ${inner}`],
    ['descriptors of descriptors', (inner) => `00 ${inner} 40`],
  ]) {
    it(`bounds the nesting of ${what}`, () => {
      for (const mode of ['plain', 'exact']) {
        decode(nested_bytes(100, wrap), { decode: mode });
        const deep = nested_bytes(101, wrap);
        expect(() => decode(deep, { decode: mode })).to.throw(DecodeError, 'max_depth (100)');
        decode(deep, { decode: mode, max_depth: 101 });
      }
    });
  }

  it('lets through on writing what it lets through on reading', () => {
    const deepest = nest(100, (inner) => [inner]);
    expect(decode(encode(deepest))).to.eql(deepest);
    expect(() => encode([deepest])).to.throw(EncodeError, 'max_depth (100)');
    expect(() => types.wrap([deepest])).to.throw(EncodeError, 'max_depth (100)');
  });

  it('does not count values side by side', () => {
    const wide = Array(200).fill(types.wrap_described([{}], 'x'));
    expect(decode(encode(wide), { max_depth: 3 })).to.have.length(200);
  });
});

describe('max_empty_elements', () => {
  const array = (count, code = '40') => `f0 00000005 ${count.toString(16).padStart(8, '0')} ${code}`;

  it('bounds arrays of each encoding that takes no bytes', () => {
    for (const code of ['40', '41', '42', '43', '44', '45']) {
      expect(decode(bytes(array(65_536, code)))).to.have.length(65_536);
      for (const count of [65_537, 2 ** 32 - 1]) {
        expect(() => decode(bytes(array(count, code)))).to.throw(DecodeError, 'max_empty_elements (65536)');
      }
    }
  });

  it('counts over a whole message', () => {
    const encoded = bytes(`005374 ${map8('a10161', array(3))} 005377 ${array(3)}`);
    expect(message.decode(encoded, { max_empty_elements: 6 }).body).to.have.length(3);
    expect(() => message.decode(encoded, { max_empty_elements: 5 })).to.throw('max_empty_elements (5)');
  });
});
