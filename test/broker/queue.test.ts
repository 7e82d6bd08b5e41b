import { expect } from 'chai';
import { MemoryLimit } from '../../lib/broker/memory_limit';
import { Queue } from '../../lib/broker/queue/queue';

describe('a queue', () => {
  it('wakes the producers that wait for it when it is destroyed, even if that frees no bytes', async () => {
    const queue = new Queue('q', {}, { memory: new MemoryLimit(1000), last_sequence: 0 });
    let wakes = 0;
    queue.waiters.add({ grant_credit: () => wakes++ });
    queue.destroy();
    await new Promise(setImmediate);
    expect(wakes).to.equal(1);
  });
});
