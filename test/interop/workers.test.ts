// Workers, responders, requests and shutdown on real brokers.

import { expect } from 'chai';
import { randomUUID } from 'node:crypto';
import { create_broker } from '../../lib/broker';
import { after_test } from '../support/cleanup';
import { next, rejection, test_container } from '../support/events';
import { aborted, gate, held_handler } from '../workers/support';
import { BROKERS, url_of } from './peers/brokers';
import { JavaBroker, run_java } from './peers/java';
import { free_ports, temporary_folder } from './peers/processes';
import { RabbitMQ } from './peers/rabbitmq';

const CLEAN = { unfinished: 0, unanswered: 0, unsent: 0, unconfirmed: 0 };

function connect(name, url, options = {}) {
  const reply_address = name === 'RabbitMQ 3' ? randomUUID() : undefined;
  return test_container().connect(url, { reconnect: false, reply_address, ...options });
}

async function fill(connection, queue, bodies) {
  const sender = connection.open_sender({ queue });
  await Promise.all(bodies.map((body) => sender.deliver({ body, durable: true })));
}

const TAKERS = {
  worker: (connection, options, handler) => connection.open_worker(options, handler),
  async loop(connection, options, handler) {
    for await (const context of connection.open_consumer(options)) await handler(context);
  },
};

for (const name of BROKERS) {
  describe(`on ${name}`, () => {
    let url, connection, queue;
    before(async () => (url = await url_of(name)));
    beforeEach(() => {
      connection = connect(name, url);
      queue = randomUUID();
    });

    it('a worker runs quick jobs past slow ones, and gets a failed one again', async () => {
      await fill(connection, queue, ['slow', 'slow', 'shaky', ...Array(50).fill('quick')]);
      const done = gate();
      const seen = [];
      const worker = connection.open_worker({ queue, concurrency: 3 }, async ({ message: { body } }) => {
        if (seen.push(body) === 54) done.open();
        if (body === 'slow') await done;
        if (body === 'shaky' && seen.indexOf(body) === seen.length - 1) throw new Error('not yet');
      });
      worker.on('handler_error', () => {});
      await done;
      expect(await worker.stop()).to.eql({ unfinished: 0 });
      expect(seen.filter((body) => body === 'shaky')).to.have.length(2);
      await fill(connection, queue, ['last']);
      expect((await connection.open_consumer({ queue }).receive()).message.body).to.equal('last');
    });

    for (const [kind, take] of Object.entries(TAKERS))
      it(`a shutdown lets a ${kind} finish its job, and leaves the others with no attempt counted`, async () => {
        await fill(connection, queue, [1, 2, 3]);
        const { handler, nth } = held_handler();
        take(connection, { queue, credit_window: 3 }, handler);
        const first = await nth(1);
        const report = connection.shutdown();
        await rejection(connection.closed({ timeout: 100 }));
        first.finish();
        expect(await report).to.eql(CLEAN);
        const consumer = connect(name, url).open_consumer({ queue });
        const left = [await consumer.receive(), await consumer.receive()];
        expect(left.map(({ message }) => [message.body, message.delivery_count ?? 0])).to.have.deep.members([
          [2, 0],
          [3, 0],
        ]);
      });

    it("a request gets its reply, or hears of the responder's failure", async () => {
      const responder = connect(name, url).open_responder({ queue, concurrency: 5 }, ({ message }) => {
        if (message.body < 0) throw new Error('negative');
        return { body: 2 * message.body };
      });
      await responder.on('handler_error', () => {}).opened();
      const replies = await Promise.all([1, 2, 3].map((body) => connection.request({ queue }, { body })));
      expect(replies.map(({ body }) => body)).to.eql([2, 4, 6]);
      expect((await rejection(connection.request({ queue }, { body: -1 }))).name).to.equal('RequestError');
    });

    if (name === 'RabbitMQ 3') {
      it('a request with no reply_address says that it needs one', async () => {
        const plain = connect(name, url, { reply_address: undefined });
        expect((await rejection(plain.request({ queue }, { body: 1 }))).message).to.include('reply_address');
      });

      it('a worker on a missing queue ends, and the other links go on', async () => {
        const sender = await connection.open_sender({ queue }).opened();
        const worker = connection.open_worker('/amq/queue/missing', () => {});
        expect((await rejection(worker.closed())).condition).to.equal('amqp:not-found');
        await sender.deliver({ body: 1 });
      });
    }

    if (name === 'amqp-reactor' || name === 'Artemis') {
      it('JMS answers a request, and a responder answers JMS', async () => {
        const asked = randomUUID();
        const responder = connection.open_responder({ queue: asked }, ({ message }) => {
          if (message.body === 'fail') throw new Error('as asked');
          return { body: `${message.body}: 12.50` };
        });
        await responder.on('handler_error', () => {}).opened();
        const jms = await run_java('Jms', 'JmsRequests.java', [`amqp://${new URL(url).host}`, queue, asked]);
        after_test(() => jms.stop());
        const failed = jms.ended.then(() => Promise.reject(new Error(jms.output)));
        for (const body of ['one', 'two']) {
          const reply = await Promise.race([connection.request({ queue }, { body }), failed]);
          expect(reply.body).to.equal(body.toUpperCase());
        }
        await jms.ended;
        expect(jms.output.match(/^reply: .*/gm)).to.eql([
          'reply: true, anvil: 12.50, null',
          'reply: true, the request could not be handled, amqp:internal-error',
        ]);
      });
    }
  });
}

/** Brokers that a test may restart. Each keeps its port and its durable messages. */
const RESTARTABLE = {
  async 'amqp-reactor'() {
    const folder = temporary_folder('store');
    const url = `amqp://127.0.0.1:${(await free_ports('amqp')).amqp}`;
    let broker;
    const start = () => (broker = create_broker({ data: folder.path })).listen(url);
    after_test(() => broker.close().then(folder.remove));
    await start();
    return { url, restart: () => broker.close().then(start) };
  },
  async Artemis() {
    const broker = new JavaBroker('Artemis');
    after_test(() => broker.close());
    return broker.start();
  },
  async 'RabbitMQ 3'() {
    const rabbitmq = new RabbitMQ();
    after_test(() => rabbitmq.close());
    const node = await rabbitmq.start_node();
    return { url: `amqp://guest:guest@127.0.0.1:${node.ports.amqp}`, restart: () => node.restart() };
  },
};

describe('through a restart of the broker', () => {
  for (const [name, start] of Object.entries(RESTARTABLE)) {
    it(`workers, responders and requests go on, and then shut down cleanly, on ${name}`, async () => {
      const broker = await start();
      const [service, client] = [1, 2].map(() => connect(name, broker.url, { reconnect: 200 }));
      await fill(client, 'jobs', ['done before', 'in hand', 'queued']);
      const { handler, nth, bodies } = held_handler();
      service.open_worker({ queue: 'jobs' }, handler);
      await service
        .open_responder({ queue: 'prices' }, ({ message }) => ({ body: `${message.body}!` }))
        .opened();
      const ask = async (body) => (await client.request({ queue: 'prices' }, { body })).body;
      (await nth(1)).finish();
      const in_hand = await nth(2);
      expect(await ask('before')).to.equal('before!');

      const restarted = broker.restart();
      await Promise.all([next(client, 'disconnected'), aborted(in_hand.context.signal)]);
      in_hand.fail(new Error('aborted'));
      expect(await ask('while it is away')).to.equal('while it is away!');
      await restarted;

      (await nth(3)).finish();
      const last = await nth(4);
      const reports = Promise.all([service.shutdown(), client.shutdown()]);
      last.finish();
      expect(await reports).to.eql([CLEAN, CLEAN]);
      expect(bodies()).to.eql(['done before', 'in hand', 'in hand', 'queued']);
    });
  }
});
