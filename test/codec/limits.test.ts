import { expect } from 'chai';
import { EncodeError, message, types } from '../../lib/codec';
import { default_max_elements } from '../../lib/codec/decode_limits';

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
  it('count each descriptor as a level on both sides', () => {
    let body = 1;
    for (let i = 0; i < 100; i++) body = mark(body);
    expect(message.decode(message.encode({ body })).body.descriptors).to.have.length(100);
    expect(() => message.encode({ body: mark(body) })).to.throw(EncodeError, 'max_depth');
  });
});
