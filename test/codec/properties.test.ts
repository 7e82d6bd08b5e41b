import { expect } from 'chai';
import fc from 'fast-check';
import { decode, DecodeError, encode, message, types } from '../../lib/codec';
import { read_any } from '../../lib/codec/composite';
import { Reader } from '../../lib/codec/reader';
import { exact_double, messages, name, plain, SCALARS, text, typed, unsigned } from './arbitraries';
import { for_all } from './support';

describe('round trips', () => {
  it('give back any plain value', () => {
    const key = fc.oneof(text, fc.constantFrom('__proto__', 'constructor', 'toString'));
    for_all(plain(fc.oneof(exact_double, fc.maxSafeInteger()), key), (value) => {
      expect(decode(encode(value))).to.eql(value);
      expect(encode(types.wrap(value))).to.eql(encode(value));
    });
  });

  it('give back any bigint, and round no 64-bit value', () => {
    for_all(fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n), (value) => {
      const encoded = encode(value);
      expect(decode(encoded, { bigint: true })).to.equal(value);
      expect(decode(encoded)).to.eql(
        Number.isSafeInteger(Number(value)) ? Number(value) : encoded.subarray(1),
      );
    });
  });

  it("give back the types and values of anything typed, with decode: 'exact'", () => {
    for_all(typed, (value) => {
      const encoded = encode(value);
      expect(decode(encoded, { decode: 'exact', bigint: true })).to.eql(value);
      expect(encode(decode(encoded, { decode: 'exact' })).equals(encoded)).to.be.true;
    });
  });

  it('give back any scalar', () => {
    for_all(
      fc.oneof(...SCALARS),
      (value) => {
        expect(decode(encode(value), { decode: 'exact', bigint: true })).to.eql(value);
      },
      2000,
    );
  });

  it('give back any message', () => {
    for_all(messages(plain(fc.maxSafeInteger(), name)), (sent) => {
      expect({ ...message.decode(message.encode(sent)) }).to.eql(sent);
    });
  });
});

describe('damaged bytes', () => {
  it('decode, or throw a DecodeError, and are left as they were', () => {
    const damage = fc.array(fc.tuple(fc.nat(), unsigned(8)), { minLength: 1, maxLength: 3 });
    const readers = [
      (encoded) => message.decode(encoded),
      (encoded) => message.decode(encoded, { decode: 'exact' }),
      (encoded) => read_any(new Reader().reset(encoded)),
    ];
    for_all(fc.tuple(messages(typed), damage), ([sent, changes]) => {
      const encoded = message.encode(sent);
      for (const [at, byte] of changes) encoded[at % encoded.length] = byte;
      const before = Buffer.from(encoded);
      for (const read of readers) {
        try {
          read(encoded);
        } catch (error) {
          expect(error).to.be.instanceOf(DecodeError);
        }
      }
      expect(encoded.equals(before)).to.be.true;
    });
  });
});
