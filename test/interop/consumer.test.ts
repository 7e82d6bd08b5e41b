import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { test_container } from '../support/events';
import { RabbitMQ } from './peers/rabbitmq';
import { numbers } from './traffic';

describe('a consumer on RabbitMQ', () => {
  let rabbitmq, node;
  before(async () => {
    rabbitmq = new RabbitMQ();
    node = await rabbitmq.start_node();
  });
  after(() => rabbitmq.close());

  for (const [frames, size] of Object.entries({ 'one frame': 1, 'many frames': 10_000 })) {
    it(`leaves to the next whatever a loop broke off, in messages of ${frames}`, async () => {
      const connection = test_container().connect({ ...node.login, reconnect: false, max_frame_size: 4096 });
      const source = `/queue/${randomUUID()}`;
      const sender = connection.open_sender(source);
      const body = 'x'.repeat(size);
      await Promise.all(numbers(2000).map((message_id) => sender.deliver({ message_id, body })));

      const first = connection.open_consumer(source);
      for await (const { message } of first) if (message.message_id === 5) break;
      await first.closed();

      const second = connection.open_consumer(source);
      const rest = [];
      for (let next; rest.length < 1995 && (next = await second.receive({ timeout: 5000 }));) {
        rest.push(next.message.message_id);
        next.delivery.accept();
      }
      expect(rest.length).to.equal(1995);
      expect(rest.sort((a, b) => a - b)).to.eql(numbers(2000).slice(5));
    });
  }
});
