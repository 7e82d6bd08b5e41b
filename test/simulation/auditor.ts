// Holds one end of a transport to part 2 of the specification. It shares no code with the engine: it
// cuts frames itself, reads them with the generic decoder, and keeps its own counts.

import { read_any } from '../../lib/codec/composite';
import { Reader } from '../../lib/codec/reader';
import type { Report } from './report';

/** The only errors that a run gives rise to. Any other is one of our ends faulting the other. */
export const ON_PURPOSE = { condition: 'simulation:on-purpose' };
export const FORCED = { condition: 'amqp:connection:forced' };

const after = (serial, count = 1) => (serial + count) >>> 0;
const is_before = (a, b) => ((a - b) | 0) < 0;

/** A function that takes bytes, and calls `on_frame` for each frame after the protocol header. */
function frame_reader(on_frame) {
  let held = Buffer.alloc(0);
  let start = 8;
  return (bytes) => {
    held = Buffer.concat([held, bytes]);
    while (held.length >= start + 8 && held.length >= start + held.readUInt32BE(start)) {
      const frame = held.subarray(start, start + held.readUInt32BE(start));
      held = held.subarray(start + frame.length);
      start = 0;
      const body = read_any(new Reader().reset(frame, 4 * frame[4]));
      on_frame(body.constructor.composite_type, body, frame.readUInt16BE(6), frame.length);
    }
  };
}

class SessionView {
  next_transfer_id: number;
  next_delivery_id: number;
  first_transfer_id: number;
  peer_begin;
  /** The first transfer id that the peer has no room for, once a flow has said. */
  window_end: number | undefined;
  readonly links = new Map();
  readonly by_peer_handle = new Map();
  /** Links that only one end has attached so far. Both ends may reopen a name, so a name alone tells too little. */
  readonly half_attached = [];

  /** The link that an attach answers, or else a new one. */
  link_for(name, by_peer) {
    const index = this.half_attached.findIndex((link) => link.name === name && link.by_peer !== by_peer);
    if (index >= 0) return this.half_attached.splice(index, 1)[0];
    this.half_attached.push({ name, by_peer });
    return this.half_attached.at(-1);
  }

  /** The ids that this end has yet to settle, of deliveries that it sent and that it received. */
  readonly sent = new Set();
  readonly received = new Set();
}

export class Auditor {
  private max_frame_size = 512;
  private closed = false;
  private readonly sessions = new Map<number, SessionView>();
  private readonly by_peer_channel = new Map<number, SessionView>();

  readonly wrote = frame_reader((kind, body, channel, size) => {
    this.report.count('frames');
    this.report.log(() => `${this.end} writes on ${channel}: ${kind} ${JSON.stringify(body)}`);
    this.check(!this.closed, `a ${kind} after its close`);
    this.check(size <= this.max_frame_size, `a ${kind} past max_frame_size`);
    const condition = body.error?.condition ?? ON_PURPOSE.condition;
    this.check([ON_PURPOSE.condition, FORCED.condition].includes(condition), `the error ${condition}`);

    const session = this.sessions.get(channel);
    if (kind === 'close') this.closed = true;
    else if (kind === 'begin') this.wrote_begin(channel, body);
    else if (kind === 'end') this.check(this.sessions.delete(channel), 'an end with no session');
    else if (kind !== 'open' && this.check(session, `a ${kind} with no session`))
      this[`wrote_${kind}`](session, body);
  });

  /** Only what an end has read binds it: credit may be withdrawn while a transfer is in flight. */
  readonly read = frame_reader((kind, body, channel) => {
    this.report.log(() => `${this.end} reads on ${channel}: ${kind}`);
    const session = this.by_peer_channel.get(channel);
    if (kind === 'open') this.max_frame_size = body.max_frame_size;
    else if (kind === 'begin') this.read_begin(channel, body);
    else if (kind === 'attach') session.by_peer_handle.set(body.handle, session.link_for(body.name, true));
    else if (kind === 'flow') this.read_flow(session, body);
    else if (kind === 'transfer') session.received.add(body.delivery_id);
  });

  constructor(
    private readonly end: string,
    private readonly report: Report,
  ) {}

  private check(holds, what) {
    return this.report.check(holds, `the ${this.end} wrote ${what}`);
  }

  private read_begin(channel, begin) {
    const session = this.sessions.get(begin.remote_channel) ?? new SessionView();
    session.peer_begin = begin;
    this.by_peer_channel.set(channel, session);
  }

  private read_flow(session, flow) {
    session.window_end = after(flow.next_incoming_id ?? session.first_transfer_id, flow.incoming_window);
    const link = session.by_peer_handle.get(flow.handle);
    if (link && !link.role) link.credit_end = after(flow.delivery_count, flow.link_credit);
  }

  private wrote_begin(channel, { remote_channel, next_outgoing_id }) {
    this.check(!this.sessions.has(channel), 'a begin on a channel in use');
    const session = this.by_peer_channel.get(remote_channel) ?? new SessionView();
    session.first_transfer_id = session.next_transfer_id = session.next_delivery_id = next_outgoing_id;
    this.sessions.set(channel, session);
  }

  wrote_attach(session, { handle, name, role, initial_delivery_count: count }) {
    this.check(!session.links.has(handle), 'an attach on a handle in use');
    session.links.set(
      handle,
      Object.assign(session.link_for(name, false), { role, count, credit_end: count }),
    );
  }

  wrote_detach(session, { handle }) {
    this.check(session.links.delete(handle), 'a detach with no link');
  }

  wrote_flow(session, flow) {
    this.check(flow.next_outgoing_id === session.next_transfer_id, 'a flow that miscounts its transfers');
    const link = session.links.get(flow.handle);
    if (flow.handle == null || !this.check(link, 'a flow with no link') || link.role) return;
    if (flow.delivery_count === link.count) return;
    this.check(flow.drain && flow.delivery_count === link.credit_end, 'a flow that miscounts its deliveries');
    link.count = flow.delivery_count;
    this.report.count('drains');
  }

  wrote_transfer(session, transfer) {
    const window_end =
      session.window_end ?? after(session.first_transfer_id, session.peer_begin?.incoming_window ?? 0);
    this.check(is_before(session.next_transfer_id, window_end), 'a transfer beyond the window');
    session.next_transfer_id = after(session.next_transfer_id);
    if (session.next_transfer_id === 0) this.report.count('wraps');

    const link = session.links.get(transfer.handle);
    if (!this.check(link && !link.role, 'a transfer with no sender')) return;
    if (link.current === undefined) {
      this.check(is_before(link.count, link.credit_end), 'a delivery beyond credit');
      link.count = after(link.count);
      link.current = session.next_delivery_id;
      session.next_delivery_id = after(link.current);
      session.sent.add(link.current);
    }
    this.check((transfer.delivery_id ?? link.current) === link.current, 'a delivery id out of sequence');
    if (transfer.aborted) this.report.count('aborts');
    if (transfer.aborted || !transfer.more) link.current = undefined;
  }

  wrote_disposition(session, { role, first, last, settled }) {
    const unsettled = role ? session.received : session.sent;
    for (let id = first; id !== after(last ?? first); id = after(id)) {
      if (!this.check(unsettled.has(id), 'a disposition of a delivery that is settled or unknown')) return;
      if (settled) unsettled.delete(id);
    }
  }
}
