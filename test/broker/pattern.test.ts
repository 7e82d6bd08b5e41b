import { expect } from 'chai';
import fc from 'fast-check';
import { covers, is_pattern } from '../../lib/broker/address_pattern';

const levels = (...names) =>
  fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 5 }).map((all) => all.join('/'));
const pattern = levels('a', 'b', '+', '#');
const address = levels('a', 'b');
const SEEDED = { seed: 1, numRuns: 3000 };

describe('address patterns', () => {
  it('have a wildcard only as a whole level', () => {
    expect(['#', 'a/+', '+/a', 'c++', 'a/#b'].map(is_pattern)).to.eql([true, true, true, false, false]);
  });

  it('match one level with + and one or more with #', () => {
    const model = (text) => new RegExp(`^${text.replaceAll('+', '[^/]+').replaceAll('#', '.+')}$`);
    fc.assert(
      fc.property(pattern, address, (wanted, name) => covers(wanted, name) === model(wanted).test(name)),
      SEEDED,
    );
  });

  it('cover another pattern only if they match all that it does', () => {
    const holds = (wide, narrow, name) =>
      !covers(wide, narrow) || !covers(narrow, name) || covers(wide, name);
    fc.assert(fc.property(pattern, pattern, address, holds), SEEDED);
    expect([covers('a/#', 'a/+/#'), covers('a/+', 'a/#')]).to.eql([true, false]);
  });

  it('do not backtrack without end', () => {
    expect(covers('#/a/'.repeat(200) + 'b', 'a/'.repeat(500) + 'c')).to.equal(false);
  });
});
