import { expect } from 'chai';
import { node, success } from '../examples/program';

describe('the example scram', () => {
  it('admits the right password and refuses a wrong one', async () => {
    const result = await node('examples/scram.mjs').ended;
    const [, refusal] = result.lines;
    expect(refusal).to.match(/^refused: .*with SCRAM-SHA-256: outcome auth/);
    expect(result).to.eql(success('admitted, by a server that proved that it has the keys', refusal));
  });
});
