// A broker with a store, which watches its own memory while a client fills and then drains one queue.

import container from 'amqp-reactor';
import { create_broker } from 'amqp-reactor/broker';
import { once } from 'node:events';
import { report, settings } from './measure.mjs';

const { role, data, url, size, total } = settings;

const roles = {
  /** Reports its URL and the milliseconds that it took to start, and its peak of memory after each client. */
  async broker() {
    let peak = 0;
    setInterval(() => {
      const { heapUsed, external } = process.memoryUsage();
      peak = Math.max(peak, heapUsed + external);
    }, 10);
    const broker = create_broker({ data });
    report({ url: await broker.listen('amqp://127.0.0.1:0'), start: performance.now() });
    let had_client = false;
    setInterval(() => {
      const { connections, addresses } = broker.statistics();
      if (had_client && connections.length === 0) report({ peak, depth: addresses[0].depth });
      had_client = connections.length > 0;
    }, 100);
  },

  async fill() {
    const connection = container.connect(url);
    const sender = connection.open_sender('backlog');
    const body = container.message.data_section(Buffer.alloc(size, 'x'));
    let sent = 0;
    const loop = async () => {
      while (sent < total) await sender.deliver({ durable: true, message_id: sent++, body });
    };
    await Promise.all(Array.from({ length: 1000 }, loop));
    connection.close();
  },

  async drain() {
    const connection = container.connect(url);
    let received = 0;
    connection.open_receiver('backlog').on('message', ({ message: { message_id, body } }) => {
      if (message_id !== received++ || body.content.length !== size) throw new Error('a message is wrong');
      if (received === total) connection.close();
    });
    await once(connection, 'connection_close');
  },
};

await roles[role]();
