import { expect } from 'chai';
import { started } from './support';
import { bodies, expect_refusal } from './traffic';

const DECLARED = {
  auto_create: false,
  addresses: { q: {}, t: { type: 'topic', subscriptions: { all: {} } } },
};

describe('the link options queue and topic on the broker', () => {
  for (const [addresses, options] of [
    ['declared', DECLARED],
    ['made on demand', {}],
  ] as const) {
    for (const [node, expected] of [
      [{ queue: 'q' }, [['early', 'late'], []]],
      [{ topic: 't' }, [['late'], ['late']]],
    ] as const) {
      it(`reach a ${Object.keys(node)} that is ${addresses}`, async () => {
        const client = (await started(options)).connect();
        const sender = client.open_sender(node);
        await sender.deliver({ body: 'early' });
        const open = () => client.open_consumer({ ...node, credit_window: 0 }).opened();
        const [first, second] = [await open(), await open()];
        await sender.deliver({ body: 'late' });
        expect([await bodies(first), await bodies(second)]).to.eql(expected);
      });
    }

    it(`are refused an address of the other type that is ${addresses}`, async () => {
      const client = (await started(options)).connect();
      await client.open_consumer({ queue: 'q' }).opened();
      await client.open_consumer({ topic: 't' }).opened();
      for (const node of [{ topic: 'q' }, { queue: 't' }]) {
        await expect_refusal(client.open_sender(node), 'not-allowed');
        await expect_refusal(client.open_consumer(node), 'not-allowed');
      }
    });
  }

  it('read a named subscription as a queue, and a pattern as a topic', async () => {
    const client = (await started(DECLARED)).connect();
    const consumers = [{ queue: 't::all' }, { topic: '#' }].map((node) => client.open_consumer(node));
    await client.open_sender({ topic: 't' }).deliver({ body: 1 });
    expect(await Promise.all(consumers.map(bodies))).to.eql([[1], [1]]);
  });
});
