// Streams a file of any size from a client to a server, which saves it, and shows the progress.
//
//   node examples/file_transfer.mjs FILE COPY

import container from 'amqp-reactor';
import { once } from 'node:events';
import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';

const [file, copy] = process.argv.slice(2);
if (!copy) {
  console.error('usage: node examples/file_transfer.mjs FILE COPY');
  process.exit(2);
}
const { size } = await stat(file);

/**
 * Passes the chunks on, and prints a line for each tenth of the whole.
 * @param {AsyncIterable<Uint8Array>} chunks
 * @param {number} total
 */
async function* with_progress(chunks, total) {
  let done = 0;
  const tenths = () => Math.floor((10 * done) / total);
  for await (const chunk of chunks) {
    const before = tenths();
    done += chunk.length;
    if (tenths() > before) console.log(`received ${10 * tenths()}%`);
    yield chunk;
  }
}

// The message is accepted when the handler's promise resolves, so only once the copy is written.
const server = container.create_container();
server.on('message', async ({ message, body }) => {
  if (!body) return;
  console.log(`receiving ${message.subject}`);
  await pipeline(
    with_progress(body, message.application_properties?.size),
    createWriteStream(copy, { flags: 'wx' }),
  );
});
server.on('error', (error) => console.error(`not saved: ${error.message}`));
const listener = server.listen({ host: '127.0.0.1', port: 0, stream: true });
await once(listener, 'listening');

const connection = container.connect(`amqp://127.0.0.1:${listener.address().port}`);
try {
  const message = { subject: basename(file), application_properties: { size } };
  await connection.open_sender('files').send_stream(message, createReadStream(file), { length: size });
  console.log(`the server accepted ${size} bytes`);
} catch (error) {
  console.error(String(error));
  process.exitCode = 1;
} finally {
  connection.close();
  listener.close();
}
