// Over each transport: authenticates, echoes a message of many frames, reconnects, and closes.

import assert from 'node:assert/strict';
import { Buffer } from 'node:buffer';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { create_container, message as codec } from 'amqp-reactor';

const { ca, key, cert } = JSON.parse(readFileSync('certificates.json', 'utf8'));
const content = Buffer.alloc(300_000, 'payload');

for (const scheme of ['amqp', 'amqps', 'ws', 'wss']) {
  const server = create_container({ max_frame_size: 16384 });
  server.sasl_server_mechanisms.enable_plain((user, password) => user === 'app' && password === 'secret');
  server.on('message', ({ connection, message }) => connection.find_sender(() => true).send(message));
  server.on('disconnected', () => {});
  const listener = server.listen(`${scheme}://127.0.0.1:0`, { key, cert });
  await once(listener, 'listening');

  const accepted = once(server, 'connection_open');
  const url = `${scheme}://app:secret@127.0.0.1:${listener.address().port}`;
  const connection = create_container().connect(url, { ca });
  connection.on('disconnected', ({ error }) => assert(dropped, error));
  const receiver = connection.open_receiver('echo');
  const sender = connection.open_sender('echo');
  let dropped = false;

  const echo = async () => {
    await once(sender, 'sendable');
    sender.send({ subject: 'héllo ✓', body: codec.data_section(content) });
    const [{ message }] = await once(receiver, 'message');
    assert.equal(message.subject, 'héllo ✓');
    assert(content.equals(message.body.content));
  };

  await echo();
  dropped = true;
  (await accepted)[0].connection.socket.destroy();
  await once(connection, 'disconnected');
  await echo();

  connection.close();
  await once(connection, 'connection_close');
  listener.close();
  console.log(scheme);
}
