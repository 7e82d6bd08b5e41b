import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { started } from '../broker/support';
import { test_container } from '../support/events';
import { RabbitMQ } from './peers/rabbitmq';
import { numbers, send_all } from './traffic';

const COUNT = 2000;

describe('forwarders and RabbitMQ', () => {
  let rabbitmq, node;
  before(async () => {
    rabbitmq = new RabbitMQ();
    node = await rabbitmq.start_node();
  });
  after(() => rabbitmq.close());

  for (const [what, end] of [
    ['a restart', () => node.stop()],
    ['a crash', () => node.kill()],
  ]) {
    it(`lose nothing in either direction through ${what} in mid-flow`, async () => {
      const [outbound, inbound] = [`/queue/${randomUUID()}`, `/queue/${randomUUID()}`];
      const connect = () => test_container().connect({ ...node.login, reconnect: false });
      const filler = connect();
      await send_all(filler.open_sender({ target: { address: inbound, durable: 1 } }), numbers(COUNT), {
        durable: true,
      });
      filler.close();

      // Small windows and a small queue keep both flows under way until RabbitMQ goes.
      const remote = {
        url: `amqp://guest:guest@127.0.0.1:${node.ports.amqp}`,
        options: { credit_window: 20, max_reconnect_delay: 500 },
      };
      const errors = [];
      const near = await started({
        addresses: { in: { max_messages: 50 } },
        forwarders: [
          { ...remote, direction: 'out', address: 'out', remote_address: outbound },
          { ...remote, direction: 'in', address: 'in', remote_address: inbound },
        ],
        on_error: (error) => errors.push(error.message),
      });
      const sender = near.connect().open_sender('out');
      const arrivals = near.connect().open_consumer({ source: 'in', credit_window: 10 });
      const [came_in, went_out] = [new Set(), new Set()];

      let sent = 0;
      const send_one = () => sender.deliver({ body: sent++, durable: true });
      while (near.statistics('out').accepted < 100) await send_one();
      await gather(arrivals, came_in, 100);
      await node.save_declarations();
      const ended = end();
      for (const last = sent + COUNT; sent < last;) await send_one();
      await ended;
      await send_one();
      expect(near.statistics('out').depth).to.be.above(0);
      expect(near.statistics('in').enqueued).to.be.below(COUNT);
      await node.start();

      await gather(arrivals, came_in, COUNT);
      await gather(connect().open_consumer({ source: { address: outbound, durable: 1 } }), went_out, sent);
      expect(sorted(came_in)).to.eql(numbers(COUNT));
      expect(sorted(went_out)).to.eql(numbers(sent));
      expect(errors.join()).to.include('out of out').and.include('into in');
    });
  }
});

/** Accepts messages until `seen` has `count` different bodies. */
async function gather(consumer, seen, count) {
  while (seen.size < count) {
    const next = await consumer.receive({ timeout: 30_000 });
    if (!next) throw new Error(`only ${seen.size} of ${count} messages came`);
    seen.add(next.message.body);
    next.delivery.accept();
  }
}

const sorted = (set) => [...set].sort((a, b) => a - b);
