// What one process measures by itself, or as the server of a crowd.

import { once } from 'node:events';
import { createRequire } from 'node:module';
import { memory_in_use, report, settings } from './measure.mjs';
import { messages_for } from './messages.mjs';

const { library, role, port, connections, links } = settings;
const require = createRequire(import.meta.url);
const started = performance.now();
const container = require(library);
const load_time = performance.now() - started;
const options = { host: '127.0.0.1', reconnect: false };
container.on('disconnected', () => {});

function after(count, event) {
  return new Promise((resolve) => container.on(event, () => --count === 0 && resolve()));
}

async function listen() {
  const server = container.listen({ ...options, port: 0, backlog: 4096 });
  await once(server, 'listening');
  return server.address().port;
}

/** Calls a second, after as long again for warming up. */
function rate_of(step) {
  const run = () => {
    const start = performance.now();
    let count = 0;
    while (performance.now() - start < 400) for (let i = 0; i < 256; i++) step(count++);
    return (count * 1000) / (performance.now() - start);
  };
  run();
  return run();
}

const roles = {
  require: () => report(load_time),

  codec() {
    const { create, check } = messages_for(container, settings.message);
    const { encode, decode } = container.message;
    report(
      rate_of((number) => {
        if (!check(decode(encode(create(number))), number)) throw new Error('a message is wrong');
      }),
    );
  },

  /** Reports the bytes that each of the crowd's connections, or links, takes here. */
  async host() {
    const own_port = await listen();
    const before = await memory_in_use();
    const all = after(links ?? connections, links ? 'receiver_open' : 'connection_open');
    report(own_port);
    await all;
    report(((await memory_in_use()) - before) / (links ?? connections));
  },

  /** Reports the milliseconds that opening took. */
  async crowd() {
    const start = performance.now();
    for (let i = 0; i < (connections ?? 1); i++) {
      const connection = container.connect({ ...options, port });
      await once(connection, 'connection_open');
      for (let j = 0; j < links; j++) connection.open_sender(`link-${j}`);
    }
    if (links) await after(links, 'sender_open');
    report(performance.now() - start);
  },

  /** Keeps one message in a thousand, and reports the bytes that letting go of each frees. */
  async keep() {
    const kept = [];
    let count = 0;
    container.on('message', ({ message }) => ++count % 1000 === 0 && kept.push(message));
    const all = after(settings.total, 'message');
    report(await listen());
    await all;
    const [with_them, { length }] = [await memory_in_use(), kept];
    kept.length = 0;
    report((with_them - (await memory_in_use())) / length);
  },
};

await roles[role]();
