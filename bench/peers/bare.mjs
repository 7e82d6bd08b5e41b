// No AMQP: length-prefixed frames, one event for each, and a count in reply. A rough ceiling for Node.js.

import { EventEmitter, once } from 'node:events';
import { connect, createServer } from 'node:net';
import { report, report_rate, settings } from './measure.mjs';
import { numbered_bytes } from './messages.mjs';

const { role, port, credit, in_flight = credit, message: size } = settings;
const { create, check } = numbered_bytes(size);

function uint32(value) {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function receive(socket) {
  let count = 0;
  const events = new EventEmitter().on('message', (body) => {
    if (!check(body, count++)) throw new Error(`message ${count - 1} is wrong`);
  });
  let chunks = [];
  let held = 0;
  let needed = 4;
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    chunks.push(chunk);
    if ((held += chunk.length) < needed) return;
    const bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks, held);
    const before = count;
    let at = 0;
    while (at + (needed = at + 4 <= held ? 4 + bytes.readUInt32BE(at) : 4) <= held) {
      events.emit('message', bytes.subarray(at + 4, (at += needed)));
    }
    chunks = at < held ? [bytes.subarray(at)] : [];
    held -= at;
    if (count > before) socket.write(uint32(count - before));
  });
}

function send(socket, first, count) {
  if (size > 4096) {
    socket.cork();
    for (let i = 0; i < count; i++)
      for (const piece of [uint32(size), create(first + i)]) socket.write(piece);
    return socket.uncork();
  }
  const batch = Buffer.allocUnsafe(count * (4 + size));
  for (let i = 0; i < count; i++) batch.set(create(first + i), batch.writeUInt32BE(size, i * (4 + size)));
  socket.write(batch);
}

if (role === 'receive') {
  const server = createServer({ noDelay: true }, receive).listen(0, '127.0.0.1');
  await once(server, 'listening');
  report(server.address().port);
} else {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).on('error', () => {});
  let accepted = 0;
  socket.on('data', (counts) => {
    let count = 0;
    for (let at = 0; at < counts.length; at += 4) count += counts.readUInt32BE(at);
    send(socket, accepted + in_flight, count);
    accepted += count;
  });
  send(socket, 0, in_flight);
  await report_rate(() => accepted);
}
