// The client of the durable workloads, which is the same for every broker, and bare LMDB beside them.

import container from 'amqp-reactor';
import { createRequire } from 'node:module';
import { report_rate, settings } from './measure.mjs';

const { role, url, address, data, in_flight, warm_up } = settings;
const BODY = Buffer.alloc(1024, 'x');
let count = 0;

const roles = {
  /** Counts the messages that the broker accepts, while nothing consumes them. */
  produce() {
    const sender = container.connect(url, { reconnect: false }).open_sender(address);
    const body = container.message.data_section(BODY);
    let sent = 0;
    const fill = () => {
      for (; sent - count < in_flight && sender.sendable(); sent++) sender.send({ durable: true, body });
    };
    sender.on('sendable', fill);
    sender.on('accepted', () => {
      count++;
      fill();
    });
    for (const event of ['rejected', 'released']) {
      sender.on(event, () => {
        throw new Error(`a message was ${event}`);
      });
    }
  },

  async lmdb() {
    const database = createRequire(import.meta.url)('lmdb').open({ path: data, encoding: 'binary' });
    for (; ; count++) {
      await database.put(count, BODY);
      await database.flushed;
    }
  },
};

void roles[role]();
await report_rate(() => count, warm_up, 3000);
