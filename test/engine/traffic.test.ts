import { expect } from 'chai';
import fc from 'fast-check';
import { collect, next, test_container } from '../support/events';

const LINKS = 3;

/** What may happen to a link at any moment. */
const ACTIONS = {
  send: ({ send }, n) => send(n),
  send_large: ({ send }, n) => send(500 * n),
  pause: ({ receiver }) => receiver.pause(),
  resume: ({ receiver }) => receiver.resume(),
  add_credit: ({ receiver }, n) => receiver.add_credit(n % 4),
  drain: ({ receiver }) => receiver.drain_credit(),
  give_up_drain: ({ receiver }) => (receiver.drain = false),
  turn: () => new Promise(setImmediate),
};

const connection_options = fc.record({
  max_frame_size: fc.constantFrom(512, 20_000),
  session_buffer_size: fc.constantFrom(1, 3, 2048),
  credit_window: fc.constantFrom(1, 2, 10),
  credit_mode: fc.constantFrom('arrived', 'settled'),
  receiver_options: fc.record({ rcv_settle_mode: fc.constantFrom(0, 1) }),
});
const action = fc.constantFrom('send', 'turn', 'turn', ...Object.keys(ACTIONS));
const script = fc.array(fc.tuple(action, fc.nat(LINKS - 1), fc.nat(200)), { maxLength: 60, size: 'max' });

let run = 0;

async function play(options, steps) {
  const url = `inproc://traffic-${run++}`;
  const container = test_container();
  await next(container.listen(url, options), 'listening');
  const connection = container.connect(url, { ...options, reconnect: false });
  const receivers = Array.from({ length: LINKS }, () => connection.open_receiver());
  const links = (await collect(container, 'sender_open', LINKS)).map(({ sender }, i) => {
    const link = {
      receiver: receivers[i],
      sent: [],
      received: [],
      send(size) {
        link.sent.push(`${link.sent.length} ${'x'.repeat(size)}`);
        sender.send({ body: link.sent.at(-1) });
      },
    };
    link.receiver.on('message', ({ message }) => link.received.push(message.body));
    return link;
  });

  const accepted = collect(container, 'accepted', LINKS + steps.filter(([a]) => a.startsWith('send')).length);
  for (const [name, link, n] of steps) {
    const result = ACTIONS[name](links[link], n);
    if (name === 'turn') await result;
  }
  for (const { receiver, send } of links) {
    receiver.on('drain_finished', () => receiver.resume());
    receiver.resume();
    send(0);
  }
  await accepted;
  for (const { sent, received } of links) expect(received).to.eql(sent);
  connection.close();
}

describe('traffic between two of our endpoints', () => {
  it('delivers every message once and in order, whatever happens to credit and windows', async () => {
    await fc.assert(fc.asyncProperty(connection_options, script, play), { seed: 1, numRuns: 60 });
  });
});
