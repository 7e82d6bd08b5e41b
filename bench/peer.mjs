// One end of a run. Both libraries go through this same code: node peer.mjs LIBRARY ROLE WORKLOAD [PORT]

import { messages } from './messages.mjs';
import { measure } from './measure.mjs';

const [name, role, json, port] = process.argv.slice(2);
const workload = JSON.parse(json);
const { default: container } = await import(name);
const { sender: create_messages, check } = messages[workload.message];
const options = { host: '127.0.0.1', tcp_no_delay: true, reconnect: false };

function receive() {
  let count = 0;
  container.on('message', ({ message }) => {
    if (!check(message, count++)) throw new Error(`message ${count - 1} is wrong`);
  });
  container.on('disconnected', () => process.exit());
  const listener = container.listen({ ...options, port: 0, credit_window: workload.credit });
  listener.on('listening', () => console.log(listener.address().port));
}

function send() {
  const create = create_messages(container);
  const sender = container.connect({ ...options, port: Number(port) }).open_sender('bench');
  let sent = 0;
  let accepted = 0;
  const fill = () => {
    while (sender.sendable()) sender.send(create(sent++));
  };
  sender.on('sendable', fill);
  sender.on('accepted', () => accepted++);
  sender.once('sender_open', () => measure(() => accepted));
  container.on('disconnected', () => process.exit(1));
}

if (role === 'receive') receive();
else send();
