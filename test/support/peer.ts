// A peer that does only what a test tells it to, frame by frame, over a real socket.

import { expect } from 'chai';
import { connect, createServer } from 'node:net';
import { message } from '../../lib';
import { read_any } from '../../lib/codec/composite';
import * as definitions from '../../lib/codec/definitions';
import { Reader } from '../../lib/codec/reader';
import { encode_value } from '../../lib/codec/writer';
import { after_test } from './cleanup';
import { collect, listen, next, test_container } from './events';

export const AMQP_HEADER = Buffer.from('AMQP\x00\x01\x00\x00');
export const SASL_HEADER = Buffer.from('AMQP\x03\x01\x00\x00');

/** The bytes of a frame around any body. */
export function raw_frame(body, { channel = 0, type = 0 } = {}) {
  const header = Buffer.from([0, 0, 0, 0, 2, type, channel >> 8, channel]);
  header.writeUInt32BE(8 + body.length);
  return Buffer.concat([header, body]);
}

/** The bytes of a frame, such as `frame('detach', { handle: 0 })`. */
export function frame(name, fields = {}, { channel = 0, payload = Buffer.alloc(0) } = {}) {
  const body = Buffer.concat([encode_value(definitions[name].create(fields)), payload]);
  return raw_frame(body, { channel, type: name.startsWith('sasl') ? 1 : 0 });
}

/** Composites as plain objects, each with its name as `kind`, so that tests can compare them. */
function plain(value) {
  const kind = value?.constructor?.composite_type;
  if (!kind) return value;
  const fields = Object.entries(value.toJSON()).map(([name, field]) => [name, plain(field)]);
  return { kind, ...Object.fromEntries(fields) };
}

function parse(bytes) {
  if (bytes.toString('latin1', 0, 4) === 'AMQP') return { kind: 'header', protocol: bytes[4] };
  if (bytes.length === 8) return { kind: 'heartbeat' };
  const reader = new Reader().reset(bytes, 4 * bytes[4]);
  const performative = plain(read_any(reader));
  return {
    ...performative,
    channel: bytes.readUInt16BE(6),
    size: bytes.length,
    payload: bytes.subarray(reader.position),
  };
}

export class Peer {
  /** Session state for the helpers below, which all use channel 0. */
  next_incoming_id = 0;
  next_outgoing_id = 0;
  next_delivery_id = 0;
  incoming_window = 100_000;
  /** Whether to answer the flow with which a closing receiver stops its sender, and keep it from the test. */
  answers_stops = true;
  private input = Buffer.alloc(0);
  private frames = [];
  private wake = () => {};

  constructor(readonly socket) {
    after_test(() => socket.destroy());
    socket.setNoDelay(true);
    socket.on('error', () => {});
    socket.on('close', () => this.arrive({ kind: 'eof' }));
    socket.on('data', (chunk) => {
      this.input = Buffer.concat([this.input, chunk]);
      while (this.input.length >= 8) {
        const size = this.input.toString('latin1', 0, 4) === 'AMQP' ? 8 : this.input.readUInt32BE(0);
        if (size > this.input.length) break;
        this.arrive(parse(this.input.subarray(0, size)));
        this.input = this.input.subarray(size);
      }
    });
  }

  /** Writes all its arguments at once, so that they arrive in one read. */
  write(...chunks) {
    this.socket.write(Buffer.concat(chunks));
  }

  send(name, fields?, options?) {
    this.write(frame(name, fields, options));
  }

  /** The next frame. Its `kind` is a performative's name, `header`, `heartbeat` or `eof`. */
  async next() {
    while (this.frames.length === 0) await new Promise((resolve) => (this.wake = resolve));
    return this.frames.shift();
  }

  /** Asserts that the very next frame is of this kind, with these fields; keys may be `a.b` paths. */
  async expect(kind, fields = {}) {
    const found = await this.next();
    expect(found.kind, JSON.stringify({ ...found, payload: undefined })).to.equal(kind);
    if (Object.keys(fields).length > 0) expect(found).to.deep.nested.include(fields);
    return found;
  }

  /** Like `expect`, but passes over frames of other kinds. */
  async skip_to(kind, fields?) {
    for (;;) {
      const found = await this.next();
      if (found.kind !== kind && found.kind !== 'eof') continue;
      this.frames.unshift(found);
      return this.expect(kind, fields);
    }
  }

  /** Every frame that the other side has to send for now, found by a round trip on a new session. */
  async sync() {
    const channel = 999;
    const frames = [];
    this.send('begin', { next_outgoing_id: 0, incoming_window: 1, outgoing_window: 1 }, { channel });
    let found;
    while ((found = await this.next()).remote_channel !== channel) {
      expect(found.kind, 'the connection ended during sync').to.not.be.oneOf(['close', 'eof']);
      frames.push(found);
    }
    const own = found.channel;
    this.send('end', {}, { channel });
    while (!((found = await this.next()).kind === 'end' && found.channel === own)) {
      expect(found.kind, 'the connection ended during sync').to.not.be.oneOf(['close', 'eof']);
      frames.push(found);
    }
    return frames;
  }

  /** Answers the header and the open of a client. */
  async answer_open(fields = {}) {
    await this.expect('header', { protocol: 0 });
    this.write(AMQP_HEADER, frame('open', { container_id: 'peer', ...fields }));
    return this.expect('open');
  }

  async answer_begin(fields = {}) {
    const begin = await this.expect('begin');
    this.begin({ remote_channel: begin.channel, ...fields });
    return begin;
  }

  /** Answers the next attach with the same termini and, unless told otherwise, the same handle. */
  async answer_attach(fields = {}) {
    const attach = await this.skip_to('attach');
    const { name, handle, role, source, target } = attach;
    this.send('attach', { name, handle, role: !role, source, target, initial_delivery_count: 0, ...fields });
    return attach;
  }

  begin(fields = {}) {
    const begin = {
      next_outgoing_id: 0,
      incoming_window: this.incoming_window,
      outgoing_window: 100_000,
      ...fields,
    };
    this.next_outgoing_id = this.next_delivery_id = begin.next_outgoing_id;
    this.incoming_window = begin.incoming_window;
    this.send('begin', begin);
  }

  /** The bytes of a flow with this session's state. */
  flow_frame(fields = {}) {
    const { next_incoming_id, incoming_window, next_outgoing_id } = this;
    return frame('flow', {
      next_incoming_id,
      incoming_window,
      next_outgoing_id,
      outgoing_window: 100_000,
      ...fields,
    });
  }

  flow(fields?) {
    this.write(this.flow_frame(fields));
  }

  /** The bytes of a transfer that starts the next delivery. The payload is a message or bytes. */
  transfer_frame(payload, fields = {}) {
    const delivery_id = this.next_delivery_id;
    this.next_delivery_id = (delivery_id + 1) >>> 0;
    const delivery_tag = Buffer.from(`t${delivery_id}`);
    return this.continuation_frame(payload, { delivery_id, delivery_tag, message_format: 0, ...fields });
  }

  /** The bytes of a transfer with no id or tag. */
  continuation_frame(payload, fields = {}) {
    this.next_outgoing_id = (this.next_outgoing_id + 1) >>> 0;
    const bytes = payload instanceof Uint8Array ? payload : message.encode(payload);
    return frame('transfer', { handle: 0, ...fields }, { payload: bytes });
  }

  transfer(payload, fields?) {
    this.write(this.transfer_frame(payload, fields));
  }

  /** Settles sent deliveries, as their receiver. */
  settle(first, last = first, state = message.accepted()) {
    this.send('disposition', { role: true, first, last, settled: true, state });
  }

  private arrive(found) {
    if (found.kind === 'begin' && found.channel === 0) this.next_incoming_id = found.next_outgoing_id;
    if (found.kind === 'transfer' && found.channel === 0)
      this.next_incoming_id = (this.next_incoming_id + 1) >>> 0;
    if (this.answers_stops && found.kind === 'flow' && found.echo && found.channel === 0) {
      return this.flow({ handle: found.handle, link_credit: 0 });
    }
    this.frames.push(found);
    this.wake();
  }
}

/** A port whose every client gets a scripted peer. `accept` resolves to the next one. */
export async function peer_server() {
  const arrived = [];
  let wake = () => {};
  const server = createServer((socket) => {
    arrived.push(new Peer(socket));
    wake();
  });
  after_test(() => void server.close());
  await next(server.listen(0, '127.0.0.1'), 'listening');
  async function accept(): Promise<Peer> {
    while (arrived.length === 0) await new Promise((resolve) => (wake = resolve));
    return arrived.shift();
  }
  return { server, port: server.address().port, accept };
}

/** A client of ours that has dialled a scripted peer. Nothing has been answered. */
export async function dialled(options = {}) {
  const { port, accept } = await peer_server();
  const container = test_container();
  const connection = container.connect({ host: '127.0.0.1', port, reconnect: false, ...options });
  return { container, connection, peer: await accept(), accept };
}

/** As `dialled`, with the connection open. `open` holds fields for the peer's frame. */
export async function opened({ options = {}, open = {} } = {}) {
  const setup = await dialled(options);
  const is_open = next(setup.connection, 'connection_open');
  await setup.peer.answer_open(open);
  await is_open;
  return setup;
}

/** As `opened`, with a sender attached on handle 0 and given `credit`. */
export async function with_sender({ link = {}, credit = 100, begin = {}, attach = {}, ...rest } = {}) {
  const setup = await opened(rest);
  const sender = setup.connection.open_sender({ target: 'queue', ...link });
  const ready = next(sender, 'sender_flow');
  await setup.peer.answer_begin(begin);
  await setup.peer.answer_attach(attach);
  setup.peer.flow({ handle: 0, delivery_count: 0, link_credit: credit });
  await ready;
  return { ...setup, sender };
}

/** As `opened`, with a receiver attached on handle 0. `flow` is its first flow, if it has a window. */
export async function with_receiver({ link = {}, begin = {}, attach = {}, ...rest } = {}) {
  const setup = await opened(rest);
  const receiver = setup.connection.open_receiver({ source: 'queue', ...link });
  const ready = next(receiver, 'receiver_open');
  await setup.peer.answer_begin(begin);
  await setup.peer.answer_attach(attach);
  await ready;
  const flow = receiver.credit > 0 ? await setup.peer.expect('flow') : undefined;
  return { ...setup, receiver, flow };
}

/** A scripted peer that has connected to a port, and has sent nothing. */
export async function peer_client(port) {
  const socket = connect(port, '127.0.0.1');
  await next(socket, 'connect');
  return new Peer(socket);
}

/** A server of ours, and a scripted client with its connection open and a session begun. */
export async function served(options = {}, container = test_container()) {
  const port = await listen(container, options);
  const peer = await peer_client(port);
  const is_open = next(container, 'connection_open');
  peer.write(AMQP_HEADER, frame('open', { container_id: 'peer' }));
  peer.begin();
  for (const kind of ['header', 'open', 'begin']) await peer.expect(kind);
  return { container, connection: (await is_open).connection, peer, port };
}

/** The kinds of the frames that the other side has to send for now. */
export async function kinds(peer) {
  return (await peer.sync()).map((found) => found.kind);
}

/** The bodies of the one-frame messages that the other side has to send for now. */
export async function bodies(peer) {
  const transfers = (await peer.sync()).filter((found) => found.kind === 'transfer');
  return transfers.map((found) => message.decode(found.payload).body);
}

/** The bytes of the attach of a peer that begins a link as its sender, or with `role` as its receiver. */
export function attach_frame(fields = {}, options?) {
  const attach = { name: 'link', handle: 0, role: false, source: {}, target: {}, initial_delivery_count: 0 };
  return frame('attach', { ...attach, ...fields }, options);
}

/** Sends messages in one read, and resolves to their deliveries. */
export async function deliver(peer, receiver, count, fields?) {
  const arrived = collect(receiver, 'message', count);
  peer.write(...Array.from({ length: count }, (_, body) => peer.transfer_frame({ body }, fields)));
  return (await arrived).map((context) => context.delivery);
}
