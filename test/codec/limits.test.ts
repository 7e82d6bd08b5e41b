import { expect } from 'chai';
import { EncodeError, message, types } from '../../lib/codec';
import { read_message } from '../../lib/codec/decode_message';
import { write_message } from '../../lib/codec/encode_message';
import { check_receivable, default_max_elements, default_max_text_size } from '../../lib/codec/limits';
import { Reader } from '../../lib/codec/reader';
import { Writer } from '../../lib/codec/writer';

const MiB = 2 ** 20;

describe('the default limits of a message', () => {
  it('let a large batch through', () => {
    const body = Array.from({ length: 100_000 }, (_, id) => ({ id, a: 1, b: 2, c: 3 }));
    expect(message.decode(message.encode({ body })).body).to.have.length(100_000);
  });

  it('allow elements in step with the heap, between a floor and a ceiling', () => {
    const heaps = [64 * MiB, 1024 * MiB, Infinity];
    expect(heaps.map((size) => default_max_elements(size))).to.eql([500_000, 1_048_576, 8_000_000]);
  });

  const mark = (value) => types.wrap_described(value, 'é');
  for (const [what, body] of Object.entries({
    'lists and maps': [{ a: 'bc', é: ['é'.repeat(300)] }, new Map([['k', Buffer.alloc(9)]])],
    'wrapped values': types.wrap({ a: [mark(mark(types.wrap_symbol('s')))] }),
    'an array of described values': types.wrap_array([mark('a'), mark('b')], 0xa1),
    'elements that take no bytes': types.wrap_array([null, null, null], 0x40),
    sections: message.sequence_sections([[1], [], ['a']]),
  })) {
    it(`count ${what} alike on both sides`, () => {
      const writer = new Writer(64);
      write_message(writer, { body });
      const reader = new Reader().reset(writer.take());
      read_message(reader);
      expect([writer.elements, writer.empty_elements, writer.text_size]).to.eql([
        reader.tally,
        reader.empty_elements,
        reader.text_size,
      ]);
      writer.truncate(0);
      expect(writer).to.include({ elements: 0, empty_elements: 0, text_size: 0 });
    });
  }

  it('count each descriptor as a level on both sides', () => {
    let body = 1;
    for (let i = 0; i < 100; i++) body = mark(body);
    expect(message.decode(message.encode({ body })).body.descriptors).to.have.length(100);
    expect(() => message.encode({ body: mark(body) })).to.throw(EncodeError, 'max_depth');
  });

  for (const [name, limit, counts] of [
    ['max_elements', default_max_elements(), (elements) => ({ elements })],
    ['max_empty_elements', 65_536, (elements) => ({ elements, empty_elements: elements })],
    ['max_text_size', default_max_text_size(), (text_size) => ({ text_size })],
  ]) {
    it(`hold a sender to ${name}, which its options can raise but not lower`, () => {
      const check = (count, own) => () =>
        check_receivable({ elements: 0, empty_elements: 0, text_size: 0, ...counts(count) }, { [name]: own });
      expect(check(limit, 5)).not.to.throw();
      expect(check(limit + 1, undefined)).to.throw(EncodeError, `${name} (${limit})`);
      expect(check(limit + 1, limit + 1)).not.to.throw();
    });
  }
});
