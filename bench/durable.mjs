// Durable messages: this broker beside Artemis and a RabbitMQ quorum queue, each of which syncs before it accepts.

import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { node, stop_all } from './processes.mjs';

/** A JVM takes this long to reach its speed, and every contender gets the same. */
const WARM_UP = 8000;

const peers = (name) =>
  createRequire(import.meta.url)('tsx/cjs/api').require(`../test/interop/peers/${name}.ts`, import.meta.url);

async function measure(settings) {
  const rate = await node('durable', { warm_up: WARM_UP, ...settings })();
  await stop_all();
  return rate;
}

async function in_new_folder(run) {
  const data = mkdtempSync(join(tmpdir(), 'amqp-reactor-bench-'));
  try {
    return await run(data);
  } finally {
    rmSync(data, { recursive: true });
  }
}

/** Each run has a new broker with an empty store, and no other broker runs meanwhile. */
export function durable_contenders(in_flight) {
  const produce = (url, address = { queue: 'bench' }) =>
    measure({ role: 'produce', url, address, in_flight });
  return {
    'amqp-reactor': () =>
      in_new_folder(async (data) => {
        const port = await node('broker', { data, message: 1024 })();
        return produce(`amqp://127.0.0.1:${port}`);
      }),

    async Artemis() {
      const broker = new (peers('java').JavaBroker)('Artemis', { at_full_speed: true });
      try {
        return await produce((await broker.start()).url);
      } finally {
        await broker.close();
      }
    },

    async 'RabbitMQ quorum queue'() {
      const rabbitmq = new (peers('rabbitmq').RabbitMQ)();
      try {
        const server = await rabbitmq.start_node();
        const name = 'rabbit_misc:r(<<"/">>, queue, <<"bench">>)';
        const type = '[{<<"x-queue-type">>, longstr, <<"quorum">>}]';
        await server.control(
          'eval',
          `rabbit_amqqueue:declare(${name}, true, false, ${type}, none, <<"guest">>).`,
        );
        return await produce(`amqp://guest:guest@127.0.0.1:${server.ports.amqp}`, '/amq/queue/bench');
      } finally {
        await rabbitmq.close();
      }
    },

    ...(in_flight === 1 && { 'bare lmdb': () => in_new_folder((data) => measure({ role: 'lmdb', data })) }),
  };
}

/** Fills a queue, starts the broker again, and drains the queue. One such run serves all three figures. */
export function backlog_contenders(size, total) {
  const phase = async (data, role, depth) => {
    const broker = node('backlog', { role: 'broker', data });
    const { url, start } = await broker();
    node('backlog', { role, url, size, total });
    const end = await broker();
    await stop_all();
    if (end.depth !== depth) throw new Error(`the queue has ${end.depth} messages, and should have ${depth}`);
    return { start, megabytes: end.peak / 1e6 };
  };
  let result;
  const run = () =>
    (result ??= in_new_folder(async (data) => [
      await phase(data, 'fill', total),
      await phase(data, 'drain', 0),
    ]));
  return {
    'peak MB while filling': async () => (await run())[0].megabytes,
    'ms to restart': async () => (await run())[1].start,
    'peak MB while draining': async () => (await run())[1].megabytes,
  };
}
