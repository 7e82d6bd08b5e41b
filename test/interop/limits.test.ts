// One server with a 256 MB heap meets all of this, at the default limits unless LISTENERS says otherwise.

import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { create_container, message, types } from '../../lib';
import * as definitions from '../../lib/codec/definitions';
import { default_max_elements } from '../../lib/codec/decode_limits';
import { DEFAULT_LIMITS } from '../../lib/engine/limits';
import { MiB } from '../../lib/quantities';
import { AMQP_HEADER, attach_frame, frame, peer_client, raw_frame, SASL_HEADER } from '../support/peer';
import { COSTLY } from './peers/costly.mjs';
import { Child } from './peers/processes';

const LISTENERS = {
  plain: { coordinator: true },
  exact: { decode: 'exact' },
  stream: { stream: true },
  no_credit: { credit_window: 0 },
  unsettled: { autoaccept: false },
  impatient: { connect_timeout: 500, idle_time_out: 500 },
};
const WINDOWS = { next_outgoing_id: 0, incoming_window: 2 ** 31, outgoing_window: 2 ** 31 };
const PIECE = Buffer.alloc(MiB - 1024);
const HEAP_FLAG = '--max-old-space-size=256';
const heap_size = execFileSync(process.execPath, [
  HEAP_FLAG,
  '-p',
  'v8.getHeapStatistics().heap_size_limit + ""',
]);
const max_elements = default_max_elements(Number(heap_size));
const { max_links } = DEFAULT_LIMITS;

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const link = (handle, fields?) => attach_frame({ name: `link ${handle}`, handle, ...fields });

/** Writes frames as fast as the socket takes them, until they or the socket end. */
async function pour({ socket }, count, make) {
  for (let i = 0; i < count && socket.writable; i++) {
    await new Promise((resolve) => socket.write(make(i), resolve));
  }
}

function send_message(peer, payload, fields?) {
  for (let at = 0; at < payload.length; at += PIECE.length) {
    const piece = payload.subarray(at, at + PIECE.length);
    const more = at + PIECE.length < payload.length;
    peer.write(peer[at ? 'continuation_frame' : 'transfer_frame'](piece, { more, ...fields }));
  }
}

async function outcome_of(peer, payload, fields?) {
  send_message(peer, payload, fields);
  return (await peer.skip_to('disposition')).state;
}

async function expect_refusal(peer, kind, reason) {
  expect((await peer.skip_to(kind)).error.description).to.include(reason);
}

describe('a server with a 256 MB heap', () => {
  let server;
  let ports;
  let bystander;

  before(async () => {
    const program = join(__dirname, 'peers/limited_server.mjs');
    server = new Child('the server', process.execPath, [HEAP_FLAG, program, JSON.stringify(LISTENERS)]);
    ports = JSON.parse(await server.until('it listened', () => /^{.*}$/m.exec(server.output)?.[0]));
    const connection = create_container().connect({ host: '127.0.0.1', port: ports.plain, reconnect: false });
    bystander = await connection.open_sender('work').opened();
  });
  after(() => {
    bystander?.connection.close();
    return server.stop();
  });

  /** A test after which, with its sockets still open, the connection made at the start must still work. */
  function survives(name, run) {
    it(name, async () => {
      server.output = '';
      try {
        await run();
        await bystander.deliver({ body: 'still here' });
      } catch (cause) {
        throw new Error(`${cause.message}; the server printed: ${server.output.slice(0, 1000)}`, { cause });
      }
    });
  }

  async function begun(listener = 'plain') {
    const peer = await peer_client(ports[listener]);
    peer.write(AMQP_HEADER, frame('open', { container_id: 'peer' }), frame('begin', WINDOWS));
    await peer.skip_to('begin');
    return peer;
  }

  async function attached(listener?) {
    const peer = await begun(listener);
    peer.write(link(0));
    await peer.skip_to('attach');
    return peer;
  }

  describe('refuses input past', () => {
    survives('max_frame_size', async () => {
      const peer = await begun();
      peer.write(raw_frame(Buffer.alloc(MiB)).subarray(0, 8));
      await expect_refusal(peer, 'close', 'max_frame_size');
    });

    survives('max_handshake_frame_size', async () => {
      (await peer_client(ports.plain)).write(SASL_HEADER, raw_frame(Buffer.alloc(65_536), { type: 1 }));
      await server.printed('max_handshake_frame_size');
    });

    survives('max_message_size, in fragments without end', async () => {
      const peer = await attached();
      await pour(peer, 257, () => peer.continuation_frame(PIECE, { delivery_id: 0, more: true }));
      await expect_refusal(peer, 'detach', 'max_message_size');
    });

    survives('max_partial_size, in 1,000 part-sent messages', async () => {
      const peer = await begun();
      peer.write(...times(1000, link));
      await pour(peer, 1000, (handle) =>
        peer.transfer_frame(PIECE.subarray(0, 270_000), { handle, more: true }),
      );
      await expect_refusal(peer, 'detach', 'max_partial_size');
    });

    for (const [limit, payload] of Object.entries({
      max_depth: Buffer.concat([Buffer.from('005377', 'hex'), Buffer.alloc(MiB)]),
      max_empty_elements: Buffer.from('005377f000000005ffffffff40', 'hex'),
    })) {
      survives(limit, async () => {
        expect((await outcome_of(await attached(), payload)).error.description).to.include(limit);
      });
    }

    survives('max_links, having held that many', async () => {
      const peer = await begun();
      peer.write(...times(max_links, link));
      for (let i = 0; i < max_links; i++) await peer.skip_to('attach');
      peer.write(link(max_links));
      await expect_refusal(peer, 'close', 'max_links');
    });

    survives('max_endpoint_size, in links on top of 65,536 sessions', async () => {
      const peer = await begun();
      peer.write(...times(65_535, (i) => frame('begin', WINDOWS, { channel: i + 1 })));
      for (let i = 0; i < 65_535; i++) await peer.skip_to('begin');
      await pour(peer, 64, (batch) => Buffer.concat(times(1024, (i) => link(1024 * batch + i))));
      await server.printed('max_endpoint_size');
    });

    for (const [kind, value] of Object.entries({
      text: 'x'.repeat(PIECE.length),
      'small elements': types.wrap_list(times(20_000, () => [[[]]])),
    })) {
      survives(`max_endpoint_size, in attaches and begins full of ${kind}`, async () => {
        const properties = { value };
        for (const make of [
          (i) => link(i, { properties }),
          (i) => frame('begin', { ...WINDOWS, properties }, { channel: i + 1 }),
        ]) {
          const peer = await begun();
          await pour(peer, 300, make);
          await server.printed('max_endpoint_size');
          server.output = '';
        }
      });
    }

    for (const [limit, size] of Object.entries({ max_queued_deliveries: 0, max_queued_bytes: 65_536 })) {
      survives(limit, async () => {
        (await begun()).write(link(0, { role: true, source: { address: `overflow/${size}` } }));
        await server.printed(limit);
      });
    }

    for (const [kind, value] of Object.entries({
      text: 'x'.repeat(PIECE.length - 100),
      'small elements': types.wrap_list(times(20_000, () => [[[]]])),
    })) {
      const state = types.wrap_described(value, 'example:state');

      survives(`max_endpoint_size, in transfers whose states are full of ${kind}`, async () => {
        const peer = await attached('unsettled');
        await pour(peer, 500, (body) => peer.transfer_frame({ body }, { state }));
        await server.printed('max_endpoint_size');
      });

      survives(`max_endpoint_size, in dispositions whose states are full of ${kind}`, async () => {
        const peer = await begun();
        const flow = frame('flow', { ...WINDOWS, handle: 0, link_credit: 500 });
        peer.write(link(0, { role: true, source: { address: 'flood' } }), flow);
        for (let i = 0; i < 500; i++) await peer.skip_to('transfer');
        await pour(peer, 500, (first) => frame('disposition', { role: true, first, state }));
        await server.printed('max_endpoint_size');
      });
    }

    // One character beyond Latin-1 makes a string take two bytes for each.
    const text = (size) => 'ā'.padEnd(size - 1, 'x');
    for (const [kind, make] of Object.entries({
      'one string': (size) => text(size),
      'many strings': (size) => Array(size / 4096).fill(text(4096)),
      'a binary key': (size) => new Map([[Buffer.from(text(size)), 0]]),
    })) {
      survives(`max_text_size, in ${kind}, having taken 64 MiB`, async () => {
        const peer = await attached();
        const outcome = (size) => outcome_of(peer, message.encode({ body: make(size) }));
        expect((await outcome(64 * MiB)).kind).to.equal('accepted');
        expect((await outcome(200 * MiB)).error.description).to.include('max_text_size');
      });
    }

    survives('max_transaction_size', async () => {
      const peer = await attached();
      peer.write(link(1, { target: definitions.coordinator.create() }));
      const declare = message.encode({ body: definitions.declare.create() });
      const { txn_id } = await outcome_of(peer, declare, { handle: 1 });
      const state = definitions.transactional_state.create({ txn_id });
      const payload = message.encode({ body: PIECE.subarray(100) });
      let answer;
      for (let i = 0; i < 260 && !answer?.error; i++) {
        const found = await outcome_of(peer, payload, { state });
        answer = found.outcome ?? found;
      }
      expect(answer.error.description).to.include('max_transaction_size');
    });
  });

  describe('takes up to max_elements, and no more, of', () => {
    for (const [kind, [weight, make]] of Object.entries(COSTLY)) {
      survives(kind, async () => {
        const most = Math.floor(max_elements / weight);
        for (const listener of ['plain', 'exact']) {
          const peer = await attached(listener);
          expect((await outcome_of(peer, make(most))).kind).to.equal('accepted');
          expect((await outcome_of(peer, make(most + 2))).error.description).to.include('max_elements');
        }
      });
    }
  });

  describe('outlasts a peer that', () => {
    survives('never finishes its handshake', async () => {
      const starts = [Buffer.alloc(0), AMQP_HEADER.subarray(0, 5), SASL_HEADER, AMQP_HEADER];
      const peers = await Promise.all(times(200, () => peer_client(ports.impatient)));
      peers.forEach((peer, i) => peer.write(starts[i % starts.length]));
      for (const peer of peers) await peer.skip_to('eof');
      await server.printed('connect_timeout');
    });

    survives('falls silent', async () => expect_refusal(await begun('impatient'), 'close', 'idle_time_out'));

    survives('never reads, while it grants credit and asks for answers', async () => {
      const peer = await begun();
      peer.socket.pause();
      const flow = frame('flow', { ...WINDOWS, handle: 0, link_credit: 2 ** 31 - 1, echo: true });
      peer.write(link(0, { role: true, source: { address: 'flood' } }));
      await pour(peer, 100, () => Buffer.alloc(10_000 * flow.length, flow));
      // What it is owed for these cannot leave, so they stay counted.
      const cycle = Buffer.concat([link(1), frame('detach', { handle: 1 })]);
      await pour(peer, 100, () => Buffer.alloc(1000 * cycle.length, cycle));
      await server.printed('max_links');
    });

    survives('ignores credit', async () => {
      const peer = await attached('no_credit');
      peer.write(...times(1000, (body) => peer.transfer_frame({ body })));
      await expect_refusal(peer, 'detach', 'without credit');
    });

    survives('ignores the window of a stream that is not being read', async () => {
      const peer = await attached('stream');
      peer.transfer(Buffer.from('005375b0ffffffff', 'hex'), { more: true });
      await pour(peer, 300, () => peer.continuation_frame(PIECE, { more: true }));
      await expect_refusal(peer, 'detach', 'beyond the session window');
    });

    survives('sends a million empty and one-byte fragments', async () => {
      const peer = await attached();
      peer.transfer(Buffer.from('005375b0' + (500_000).toString(16).padStart(8, '0'), 'hex'), { more: true });
      const pair = Buffer.concat(
        [0, 1].map((size) => peer.continuation_frame(Buffer.alloc(size), { more: true })),
      );
      for (let i = 0; i < 1000; i++) {
        peer.write(Buffer.alloc(500 * pair.length, pair), peer.flow_frame({ echo: true }));
        await peer.skip_to('flow');
      }
      peer.write(peer.continuation_frame(Buffer.alloc(0)));
      await peer.skip_to('disposition', { 'state.kind': 'accepted' });
    });
  });
});
