import { expect } from 'chai';
import { runInNewContext } from 'node:vm';
import { decode, encode, EncodeError, message, types } from '../../lib/codec';
import { source } from '../../lib/codec/definitions';
import * as kinds from '../../lib/codec/builtin_kinds';
import { bytes } from './support';

const round_trip = (fields) => message.decode(message.encode(fields));

class Money {
  #cents = 420;
  format() {
    return `${this.#cents} cents`;
  }
}

class Price extends Money {
  toJSON() {
    return { text: this.format() };
  }
}

function Legacy() {}
Object.assign(Legacy.prototype, { region: 'north', describe() {} });

function OldId() {}
OldId.prototype.toJSON = () => 'id';

class NamedMap extends Map {
  get [Symbol.toStringTag]() {
    return 'NamedMap';
  }
}

describe('a value from another realm', () => {
  for (const code of [
    'new Uint8Array([1, 2])',
    'new Uint8Array([1, 2]).buffer',
    'new DataView(new Uint8Array([1, 2]).buffer, 1)',
    'new Date(5)',
    'new Map([[1, new Set([2])]])',
    'new Number(3)',
    'new RangeError("far")',
    '({ a: [{}] })',
  ]) {
    it(`is sent as our own: ${code}`, () => {
      const expected = encode((0, eval)(code));
      expect(encode(runInNewContext(code))).to.eql(expected);
      expect(encode(types.wrap(runInNewContext(code)))).to.eql(expected);
    });
  }

  it('serves in every field of a message, and as an encoded one', () => {
    const code = `({
      message_id: new Uint8Array(16), user_id: new Uint8Array(1), creation_time: new Date(5),
      ttl: new Number(1), application_properties: new Map([['a', 1]]), body: new Uint8Array(2),
    })`;
    const encoded = message.encode(runInNewContext(code));
    expect(encoded).to.eql(message.encode((0, eval)(code)));
    expect(message.decode(runInNewContext('Uint8Array').from(encoded)).ttl).to.equal(1);
    expect(encode(types.wrap_long(runInNewContext('new Uint8Array(8).fill(127)')))).to.eql(
      bytes('81' + '7f'.repeat(8)),
    );
  });

  const SAMPLES = {
    is_bytes: 'new Uint8Array(1)',
    is_date: 'new Date()',
    is_error: 'new (class Late extends TypeError {})()',
    is_thenable: 'Promise.resolve()',
    is_plain_object: '({ name: "a", message: "b" })',
    is_js_map: 'new Map()',
  };
  const OTHERS = [
    'null',
    'undefined',
    '"a"',
    '[]',
    'new Int8Array(1)',
    'new (class Map {})()',
    'new (class Error {})()',
  ];
  for (const [test, sample] of Object.entries(SAMPLES)) {
    it(`passes ${test} only if it is of that kind`, () => {
      const passed = [...Object.values(SAMPLES), ...OTHERS].filter((code) =>
        kinds[test](runInNewContext(code)),
      );
      expect(passed).to.eql([sample]);
    });
  }
});

describe('an object whose data is not in fields of its own', () => {
  for (const [what, value, expected] of [
    ['inherited fields', Object.create({ region: 'north' }), { region: 'north' }],
    ['inherited fields, without methods', new Legacy(), { region: 'north' }],
    ['a URL', new URL('https://shop.example/a?b'), 'https://shop.example/a?b'],
    ['toJSON', new Price(), { text: '420 cents' }],
    ['an enumerable toJSON', [new OldId(), { toJSON: () => [1] }], ['id', [1]]],
    ['fields in preference to toJSON', Object.assign(new Price(), { a: 1 }), { a: 1 }],
    [
      'an error',
      Object.assign(new TypeError('bad'), { code: 7 }),
      { name: 'TypeError', message: 'bad', code: 7 },
    ],
    ['a DataView', new DataView(Uint8Array.of(1, 2, 3).buffer, 1, 1), bytes('02')],
    ['a SharedArrayBuffer', new SharedArrayBuffer(1), bytes('00')],
    ['a typed array', [Float32Array.of(1.5), new Int8Array()], [{ 0: 1.5 }, {}]],
    ['boxed primitives', [Object('ab'), Object(false), Object(2n)], ['ab', false, 2]],
    ['a subclass of Map', new NamedMap([['a', 1]]), { a: 1 }],
    [
      'no data at all',
      [
        Object.create(null),
        new (class {
          ping() {}
        })(),
      ],
      [{}, {}],
    ],
    ["an observer's mark", Object.defineProperty({}, '__ob__', { value: 1 }), {}],
  ]) {
    it(`is sent whole: ${what}`, () => {
      expect(decode(encode({ value }))).to.eql({ value: expected });
      expect(decode(encode(types.wrap({ value })))).to.eql({ value: expected });
    });
  }

  for (const [what, value] of Object.entries({
    'a RegExp': /a/,
    'a promise': Promise.resolve(1),
    'a promise with fields': Object.assign(Promise.resolve(1), { state: 1 }),
    'a Blob': new Blob(['a']),
    URLSearchParams: new URLSearchParams('a=1'),
    'a WeakMap': new WeakMap(),
    'an iterator': [1].values(),
    'private fields': new Money(),
    'a getter': new (class {
      get a() {
        return 1;
      }
    })(),
    'a hidden field': Object.defineProperty({}, 'a', { value: 1 }),
    'a symbol key': { [Symbol('a')]: 1 },
    'a toJSON that returns its object': Object.defineProperty(new (class {})(), 'toJSON', {
      value() {
        return this;
      },
    }),
  })) {
    it(`throws wherever it is, and names the field: ${what}`, () => {
      for (const [path, write] of Object.entries({
        body: () => message.encode({ body: value }),
        'body.a[0]': () => message.encode({ body: { a: [value] } }),
        application_properties: () => message.encode({ application_properties: value }),
        'message_annotations.a': () => message.encode({ message_annotations: { a: value } }),
        'filter.a': () => encode(source.create({ filter: { a: value } })),
        'error.info': () => encode(message.rejected({ error: { info: value } })),
        'a[0]': () => types.wrap_map({ a: [value] }),
        '[0]': () => encode([types.Map32(value)]),
      })) {
        expect(write, path).to.throw(EncodeError, `${path}: `);
      }
    });
  }

  it('serves as a map of properties only if it comes to a map', () => {
    for (const [value, expected] of [
      [new Legacy(), { region: 'north' }],
      [new Price(), { text: '420 cents' }],
    ]) {
      expect(round_trip({ application_properties: value }).application_properties).to.eql(expected);
      expect(decode(encode(types.wrap_map(value)))).to.eql(expected);
    }
    for (const footer of [new Set([1]), new Date(5), new URL('https://shop.example')]) {
      expect(() => message.encode({ footer })).to.throw(EncodeError, /^footer: .* map$/);
      expect(() => types.wrap_map(footer)).to.throw(EncodeError);
    }
  });

  it('serves as a message', () => {
    const order = Object.create({ subject: 'order' }, { body: { get: () => 1 } });
    expect({ ...round_trip(order) }).to.eql({ subject: 'order', body: 1 });
  });

  it('is no message if its data would be ignored', () => {
    for (const value of [
      Promise.resolve({ body: 1 }),
      new Map([['body', 1]]),
      new ArrayBuffer(1),
      new Error('a'),
    ]) {
      expect(() => message.encode(value)).to.throw(EncodeError, 'a message is an object');
    }
  });
});
