import { EventEmitter } from 'node:events';
import { setImmediate as next_turn } from 'node:timers/promises';
import { create_container, filter, message, ReactorError, sasl } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { SaslError } from '../../lib/sasl/mechanism';
import { init } from '../sasl/support';
import { AMQP_HEADER, attach_frame, frame, raw_frame, SASL_HEADER } from '../support/peer';
import { fuzz } from './fuzz';

const WINDOWS = { next_outgoing_id: 0, incoming_window: 100, outgoing_window: 100 };
const OPEN = frame('open', { container_id: 'peer', max_frame_size: 512, properties: { product: 'p' } });
const PAYLOAD = message.encode({ subject: 's', body: message.data_section(Buffer.alloc(20)) });
const error = { condition: 'amqp:internal-error', description: 'd', info: { a: 1 } };
const txn_id = Buffer.from('txn');

const transfer = (handle, delivery_id, payload, fields?) =>
  frame('transfer', { handle, delivery_id, delivery_tag: Buffer.from('t'), ...fields }, { payload });

const CONVERSATION = [
  OPEN,
  frame('begin', WINDOWS),
  attach_frame({ name: 'in', target: { address: 'a', capabilities: ['queue'] }, max_message_size: 1000 }),
  attach_frame({ name: 'out', handle: 1, role: true, source: { filter: filter.selector('a = 1') } }),
  attach_frame({ name: 'control', handle: 2, target: definitions.coordinator.create() }),
  frame('flow', { ...WINDOWS, handle: 1, delivery_count: 0, link_credit: 3, drain: true, echo: true }),
  transfer(0, 0, PAYLOAD),
  transfer(0, 1, PAYLOAD.subarray(0, 20), { more: true }),
  transfer(2, 2, message.encode({ body: definitions.declare.create() })),
  transfer(0, 1, PAYLOAD.subarray(20)),
  transfer(0, 3, PAYLOAD, { state: definitions.transactional_state.create({ txn_id }) }),
  transfer(2, 4, message.encode({ body: definitions.discharge.create({ txn_id }) })),
  transfer(0, 5, PAYLOAD, { aborted: true }),
  frame('disposition', { role: true, first: 0, last: 1, state: definitions.rejected.create({ error }) }),
  frame('disposition', { role: true, first: 2, settled: true, state: message.modified({}) }),
  frame('detach', { handle: 0, closed: true, error }),
  frame('end', { error }),
  frame('close'),
];

/** Mostly a frame's body, so that the change gets past the framer. */
function mutate_frame(random, bytes = OPEN) {
  if (bytes.length <= 8 || random.below(8) === 0) return random.bytes(bytes);
  return raw_frame(random.bytes(bytes.subarray(8)), { type: bytes[5] });
}

/** Gives a server each chunk in a turn of its own. Throws what it reports, a stranger's error first. */
async function serve(chunks, options) {
  const container = create_container();
  const errors = [];
  container.on('error', (reported) => errors.push(reported));
  for (const event of ['disconnected', 'protocol_error', 'connection_error', 'message_error']) {
    container.on(event, (context) => errors.push(context instanceof Error ? context : context.error));
  }
  for (const event of ['receiver_error', 'sender_error', 'session_error']) container.on(event, () => {});
  container.on('sendable', ({ sender }) => sender.sendable() && sender.send({ body: 'x'.repeat(600) }));
  const socket = Object.assign(new EventEmitter(), { write() {}, end() {} });
  container.create_connection({ coordinator: true, ...options }).accept(socket);
  for (const chunk of chunks) {
    socket.emit('data', chunk);
    await next_turn();
  }
  socket.emit('close');
  const thrown = errors.find((found) => found && !(found instanceof ReactorError)) ?? errors.find(Boolean);
  if (thrown) throw thrown;
}

function servers() {
  const mechanisms = sasl.server_mechanisms();
  mechanisms.enable_anonymous();
  mechanisms.enable_external();
  mechanisms.enable_plain(() => true);
  mechanisms.enable_xoauth2(() => true);
  mechanisms.enable_oauthbearer(() => 'user');
  mechanisms.enable_scram(() => 'secret', { hashes: ['SHA-256'], iterations: 1 });
  return mechanisms;
}

describe('mutated frames', () => {
  const of = (frames) => ({
    runs: 500,
    errors: [ReactorError],
    make: (random) => random.edit(frames, (bytes) => mutate_frame(random, bytes)),
  });

  fuzz('into an open connection', {
    ...of(CONVERSATION),
    parse: (frames, random) =>
      serve([AMQP_HEADER, ...frames.flatMap((bytes) => (random.below(4) ? [bytes] : random.split(bytes)))], {
        stream: random.below(3) === 0,
      }),
  });

  const response = frame('sasl_response', { response: Buffer.from('\0user\0secret') });
  fuzz('into SASL', {
    ...of([SASL_HEADER, init('PLAIN'), response, AMQP_HEADER, OPEN]),
    parse: (frames, random) =>
      serve(random.split(Buffer.concat(frames)), { sasl_server_mechanisms: servers() }),
  });
});

describe('mutated SASL messages', () => {
  const server_set = servers();
  const client_set = sasl.client_mechanisms();
  client_set.enable_anonymous('trace');
  client_set.enable_external();
  client_set.enable_plain('user', 'secret');
  client_set.enable_xoauth2('user', 'token');
  client_set.enable_oauthbearer('token', 'user');
  client_set.enable_scram('us,er', 'secret', { scram_min_iterations: 1, scram_max_iterations: 100 });
  const names = Object.keys(server_set);

  // A mechanism's messages depend on those before, so each is changed on its way between the two sides.
  fuzz('between the two sides of each mechanism', {
    runs: 1000,
    errors: [SaslError],
    make: (random) => random.pick(names),
    async parse(name, random) {
      const pass = (text = '') =>
        Buffer.from(random.below(2) ? String(text) : random.text(String(text) || 'a'));
      const client = client_set[name]();
      const server = server_set[name]({ certificate_name: 'user' });
      let challenge = await server.start(pass(await client.start()));
      while (server.outcome === undefined)
        challenge = await server.step(pass(await client.step?.(pass(challenge))));
      if (server.outcome) await client.finish?.(pass(challenge));
      return server.outcome;
    },
  });
});
