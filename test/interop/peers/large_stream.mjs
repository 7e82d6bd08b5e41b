// One end of a very large message. It reports, as a line of JSON, what passed and its peak memory.
//
//   node large_stream.mjs send|receive SIZE known|unknown [PORT]      Without a port, it listens.

import container from 'amqp-reactor';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const [role, size, length, port] = process.argv.slice(2);
const CHUNK = 64 * 1024;
const PAUSE_EVERY = 4 * 1024 * 1024;
const hash = createHash('sha1');
let bytes = 0;

/** A new buffer for each chunk, as from a file. No two are alike, so the digest shows their order. */
function* source() {
  const pattern = randomBytes(CHUNK);
  for (; bytes < Number(size); bytes += CHUNK) {
    const chunk = Buffer.from(pattern);
    chunk.writeDoubleBE(bytes);
    hash.update(chunk);
    yield chunk;
  }
}

async function read_slowly(body) {
  // Long enough for a sender that nothing held back to pass the bound several times over.
  await sleep(2000);
  for await (const chunk of body) {
    hash.update(chunk);
    if ((bytes += chunk.length) % PAUSE_EVERY < chunk.length) await sleep(10);
  }
}

/** On Linux, `maxRSS` starts from the size of the parent that forked this process. */
function peak_kibibytes() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

const options = { host: '127.0.0.1', port: Number(port ?? 0), reconnect: false, stream: true };
if (!port) {
  const listener = container.listen(options);
  await once(listener, 'listening');
  console.log(JSON.stringify({ port: listener.address().port }));
  listener.once('connection', () => listener.close());
} else if (role === 'send') {
  container.connect(options).open_sender('files');
} else {
  container.connect(options).open_receiver('files');
}

if (role === 'send') {
  const [{ sender, connection }] = await once(container, 'sender_open');
  await sender.send_stream({}, source(), { length: length === 'known' ? Number(size) : undefined });
  connection.close();
} else {
  const [{ body }] = await once(container, 'message');
  await read_slowly(body);
}
console.log(JSON.stringify({ bytes, digest: hash.digest('hex'), peak: 1024 * peak_kibibytes() }));
