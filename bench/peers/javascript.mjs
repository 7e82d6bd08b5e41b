// One end of a run. amqp-reactor and rhea go through this same code, and the same API.

import { once } from 'node:events';
import { memory_in_use, report, report_rate, settings } from './measure.mjs';
import { messages_for } from './messages.mjs';

const {
  library,
  role,
  port,
  credit,
  transport = 'tcp',
  in_flight = Infinity,
  idle_links = 0,
  total,
} = settings;
const { default: container } = await import(library);
const { create, check } = messages_for(container, settings.message);
const options = { host: '127.0.0.1', tcp_no_delay: true, reconnect: false, credit_window: credit };
if (transport === 'tls') Object.assign(options, { transport }, settings.tls);
const ws = transport === 'ws' ? await import('ws') : undefined;
container.on('disconnected', () => {});

async function listen() {
  const server = ws
    ? new ws.WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (socket) =>
        container.websocket_accept(socket, options),
      )
    : container.listen({ ...options, port: 0 });
  await once(server, 'listening');
  report(server.address().port);
}

function connect() {
  const connection_details =
    ws && container.websocket_connect(ws.WebSocket)(`ws://127.0.0.1:${port}`, ['amqp']);
  return container.connect({ ...options, port, ...(ws && { connection_details }) });
}

let received = 0;
function verify(message) {
  if (!check(message, received++)) throw new Error(`message ${received - 1} is wrong`);
}

/** With a `total`, reports the memory in use after the first tenth of the messages and after the last. */
function watch_memory(emitter, event) {
  let count = 0;
  const samples = [];
  emitter.on(event, async () => {
    if (++count !== total / 10 && count !== total) return;
    if (samples.push(await memory_in_use()) === 2) report(samples);
  });
}

const roles = {
  async receive() {
    container.on('message', ({ message }) => verify(message));
    if (total) watch_memory(container, 'message');
    await listen();
  },

  async send() {
    const connection = connect();
    for (let i = 0; i < idle_links; i++) connection.open_sender(`idle-${i}`);
    const sender = connection.open_sender('bench');
    let sent = settings.backlog ?? 0;
    let accepted = sent;
    const fill = () => {
      while (sent - accepted < in_flight && sent !== total && sender.sendable()) sender.send(create(sent++));
    };
    sender.on('sendable', fill);
    sender.on('accepted', () => {
      accepted++;
      if (in_flight === 1) fill();
    });
    await once(sender, 'sender_open');
    if (total) watch_memory(sender, 'accepted');
    else await report_rate(() => accepted);
  },

  /** The receiving client of a broker. */
  async subscribe() {
    connect().open_receiver('bench');
    container.on('message', ({ message }) => verify(message));
    await once(container, 'message');
    await report_rate(() => received);
  },

  /** Listens, and pulls from whoever connects. */
  async consume() {
    container.on('connection_open', async ({ connection }) => {
      try {
        for await (const { message } of connection.open_consumer('bench')) verify(message);
      } catch (error) {
        if (error.name !== 'ConnectionError') throw error;
      }
    });
    await listen();
  },

  /** Listens, and runs a worker on whoever connects. */
  async work() {
    container.on('connection_open', ({ connection }) =>
      connection.open_worker({ source: 'bench', concurrency: 100 }, async () => {}),
    );
    await listen();
  },

  /** Sends on the link that the listener opens. */
  async feed() {
    const [{ sender }] = await once(connect(), 'sender_open');
    let sent = 0;
    let accepted = 0;
    sender.on('sendable', () => {
      while (sender.sendable()) sender.send(create(sent++));
    });
    sender.on('accepted', () => accepted++);
    await report_rate(() => accepted);
  },

  /** As many loops as there is credit, each with one `deliver` at a time. */
  async deliver() {
    const [{ sender }] = await once(connect(), 'sender_open');
    let sent = 0;
    let accepted = 0;
    const loop = async () => {
      for (;;) {
        await sender.deliver(create(sent++));
        accepted++;
      }
    };
    for (let i = 0; i < credit; i++) loop().catch(() => {});
    await report_rate(() => accepted);
  },
};

await roles[role]();
