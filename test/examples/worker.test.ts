import { expect } from 'chai';
import { embedded_broker } from '../docs/programs';
import { node, success } from './program';

describe('the example worker', () => {
  it('does what send sends, tries a failed job again, and stops at Ctrl-C', async () => {
    const { broker, url } = await embedded_broker();
    await node('examples/send.mjs', url, 'examples', '3').ended;
    const worker = node('examples/worker.mjs', url);
    await worker.printed(/(is done.*){3}/s);
    const result = await worker.interrupt();
    result.lines.sort();
    expect(result).to.eql(
      success('attempt 1: message 2 had bad luck', ...[1, 2, 3].map((n) => `message ${n} is done`)),
    );
    expect(broker.statistics().addresses[0]).to.include({ accepted: 3, depth: 0 });
  });
});
