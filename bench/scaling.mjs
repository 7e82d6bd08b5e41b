// CPU time and memory for the costly kinds of input, at one size and at ten times that.
//
//   node --expose-gc bench/scaling.mjs

import { create_container, message, types } from 'amqp-reactor';
import { encode } from 'amqp-reactor/codec';
import { EventEmitter } from 'node:events';
import { setImmediate as next_turn, setTimeout as wait } from 'node:timers/promises';
import { COSTLY } from '../test/interop/peers/costly.mjs';

const ROUNDS = 3;
const { wrap_uint: uint, wrap_described: described } = types;
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

function frame(code, fields, payload = [], channel = 0) {
  const header = Buffer.from([0, 0, 0, 0, 2, 0, channel >> 8, channel]);
  const bytes = Buffer.concat([header, encode(described(fields, code)), Buffer.from(payload)]);
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}

const begin = (channel) => frame(0x11, [null, uint(0), uint(1), uint(1)], [], channel);
const attach = (handle) =>
  frame(0x12, [`link ${handle}`, uint(handle), false, null, null, described([], 0x28), described([], 0x29)]);
const fragment = (handle, payload) =>
  frame(0x14, [uint(handle), uint(handle), Buffer.alloc(1), null, null, true], payload);
const START = Buffer.concat([Buffer.from('AMQP\0\x01\0\0'), frame(0x10, ['peer']), begin(0)]);

/** Work for a server, which gets `frames` in reads of one size, with no socket in the way. */
function served(frames, read_size = 65_536, options = {}) {
  const bytes = Buffer.concat(frames);
  return async () => {
    const socket = Object.assign(new EventEmitter(), { write() {}, end() {} });
    const connection = create_container().create_connection({ session_buffer_size: 1e6, ...options });
    connection.on('message', () => {}).accept(socket);
    socket.emit('data', START);
    await next_turn();
    for (let at = 0; at < bytes.length; at += read_size)
      socket.emit('data', bytes.subarray(at, at + read_size));
    await next_turn();
    if (!connection.is_open() || connection.find_receiver((link) => !link.is_open())) {
      throw new Error('the server refused the input');
    }
    return connection;
  };
}

function decoded(bytes) {
  return () => message.decode(bytes, { decode: 'exact' });
}

/** Each kind's usual count, and what prepares the work for a count. */
const KINDS = {
  ...Object.fromEntries(
    Object.entries(COSTLY).map(([name, [weight, make]]) => [
      name,
      [Math.floor(50_000 / weight), (count) => decoded(make(count))],
    ]),
  ),
  links: [2000, (count) => served(times(count, attach))],
  sessions: [2000, (count) => served(times(count, (i) => begin(i + 1)))],
  'part-sent messages': [
    2000,
    (count) => served([...times(count, attach), ...times(count, (i) => fragment(i, Buffer.alloc(100)))]),
  ],
  'empty fragments': [50_000, (count) => served([attach(0), ...Array(count).fill(fragment(0, []))])],
  'one-byte fragments': [50_000, (count) => served([attach(0), ...Array(count).fill(fragment(0, [0]))])],
  'one-byte reads': [100_000, (count) => served([attach(0), fragment(0, Buffer.alloc(count))], 1)],
  'one-byte streamed sections': [
    15_000,
    (count) =>
      served([attach(0), fragment(0, Buffer.alloc(6 * count, '005375a00100', 'hex'))], 65_536, {
        stream: true,
      }),
  ],
};

async function memory_in_use() {
  globalThis.gc();
  // Memory off the heap is freed a moment after a collection.
  await wait(10);
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** The milliseconds of CPU time that `work` takes, and the megabytes that its result holds. */
async function measure_once(work) {
  const held = [];
  const before = await memory_in_use();
  const start = process.cpuUsage();
  held.push(await work());
  const { user, system } = process.cpuUsage(start);
  const after = await memory_in_use();
  held.pop();
  return [(user + system) / 1000, (after - before) / 1e6];
}

async function medians(work) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await measure_once(work));
  return [0, 1].map((i) => rounds.map((round) => round[i]).sort((a, b) => a - b)[ROUNDS >> 1]);
}

console.log('| Input | Count | CPU ms | At ten times | MB held | At ten times |\n|---|--:|--:|--:|--:|--:|');
for (const [name, [count, prepare]] of Object.entries(KINDS)) {
  // The large size goes first, so that the small one does not pay for compiling.
  const large = await medians(prepare(10 * count));
  const small = await medians(prepare(count));
  const figures = [small[0], large[0], small[1], large[1]].map((figure) => figure.toFixed(1));
  console.log(`| ${[name, count, ...figures].join(' | ')} |`);
}
