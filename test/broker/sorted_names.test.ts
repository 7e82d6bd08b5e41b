import { expect } from 'chai';
import { SortedNames } from '../../lib/broker/management/sorted_names';
import { Random } from '../fuzz/fuzz';

describe('sorted names', () => {
  it('agree with sorting, as the set grows to thousands and then empties', () => {
    const random = new Random(1);
    const model = new Set<string>();
    const names = new SortedNames(() => [...model]);
    const check = () => {
      const [prefix, after] = [random.pick(['', '1', '25', 'x']), random.pick(['', `${random.below(9000)}`])];
      const expected = [...model].filter((name) => name.startsWith(prefix) && name > after).sort();
      expect([...names.range(prefix, after)]).to.eql(expected);
    };
    for (let step = 0; step < 4000; step++) {
      if (step % 50 === 0) check();
      const name = `${random.below(9000)}`;
      if (!model.has(name)) names.on_added(name);
      model.add(name);
    }
    for (const name of [...model].sort()) {
      model.delete(name);
      names.on_deleted(name);
      if (model.size % 50 === 0) check();
    }
  });
});
