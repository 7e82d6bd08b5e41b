import { expect } from 'chai';
import fc from 'fast-check';
import { HeldMessages } from '../../lib/broker/amqp/held_messages';

describe('the messages that a consumer holds', () => {
  it('behave as a map does, whatever the order of their outcomes', () => {
    const burst = fc.record({ add: fc.nat(1500), take: fc.nat(1500), from: fc.nat(3000), step: fc.nat(3) });
    const property = fc.property(fc.array(burst, { maxLength: 8 }), (bursts) => {
      const held = new HeldMessages();
      const model = new Map();
      let next = 0;
      for (const { add, take, from, step } of bursts) {
        for (let i = 0; i < add; i++, next += 1 + (i % 2)) {
          model.set(next, { id: next });
          held.add(next, model.get(next));
        }
        for (let i = 0, id = Math.max(0, next - from); i < take; i++, id += step) {
          expect(held.take(id)).to.equal(model.get(id));
          model.delete(id);
        }
        expect(held.to_array()).to.eql([...model.values()]);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });
});
