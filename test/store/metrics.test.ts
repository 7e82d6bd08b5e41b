import { expect } from 'chai';
import { durable, with_store } from './support';

describe('the metrics of a store', () => {
  it('give its size and its limit', async () => {
    const { broker, client } = await with_store({ max_disk: 1e9 });
    const url = await broker.listen('ws://127.0.0.1:0', { metrics: true });
    await client.open_sender('q').deliver(durable(Buffer.alloc(50_000)));
    const text = await (await fetch(`${url.replace('ws', 'http')}/metrics`)).text();
    expect(Number(/^amqp_reactor_disk_bytes (\d+)$/m.exec(text)[1])).to.be.within(50_000, 100_000);
    expect(text).to.include('amqp_reactor_disk_limit_bytes 1000000000\n').and.include('store_failing 0\n');
  });
});
