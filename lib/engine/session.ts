import type { Composite } from '../codec/composite';
import * as definitions from '../codec/definitions';
import { ProtocolError, type AmqpError } from '../codec/errors';
import type { BeginFields, ErrorFields } from '../codec/field_types';
import { ROLE_RECEIVER, ROLE_SENDER } from '../codec/link_modes';
import type { Bytes } from '../platform';
import { MiB, UINT_MAX } from '../quantities';
import type { EngineConnection } from './connection';
import { CLOSED, EngineEndpoint, NEW, OPEN } from './endpoint';
import type { FrameWriter } from './framing/frame_writer';
import { ABSENT } from './framing/performative_reader';
import {
  write_flow,
  type Disposition,
  type Flow,
  type LinkFlow,
  type Transfer,
} from './framing/performatives';
import type { Attach, Detach, EngineLink } from './link';
import { SESSION_SIZE } from './peer_memory_limit';
import type { EngineReceiver } from './receiver';
import { NumberPool, plus } from './serial_numbers';
import { SessionFault } from './session_fault';
import { IncomingWindow, OutgoingWindow } from './session_windows';
import { UnsettledMap } from './unsettled_map';

export interface SessionObserver {
  /** Makes the link that answers an attach which the peer began. */
  accept_link(attach: Attach): EngineLink;
  on_remote_open(): void;
  on_remote_close(): void;
  /** The session is over, by its own end or with its connection. `meant` is whether either side closed it. */
  on_end(meant: boolean): void;
}

export type Begin = Composite & BeginFields;
export type Ending = Composite & ErrorFields;

/** The default of `session_buffer_size`: the incoming window in frames, and the deliveries that a sender may hold. */
export const BUFFER_SIZE = 2048;
/** The most that a peer may have in flight to a session that has a streaming link. */
const STREAM_WINDOW_BYTES = 8 * MiB;

export class EngineSession extends EngineEndpoint {
  readonly local: { channel?: number; begin: Begin; end: Ending };
  remote: { channel?: number; begin?: Begin; end?: Ending } = {};
  readonly links = new Set<EngineLink>();
  scheduled = false;
  /** Why this side gave the session up, if the application did not ask it to. */
  failure: AmqpError | undefined = undefined;
  /** Whether its connection has been closed. It stays so, even if the application dials again. */
  ends_with_connection = false;

  buffer_size = BUFFER_SIZE;
  /** Whether unsettled deliveries count towards `buffer_size`, as well as queued ones. */
  counts_unsettled = false;
  /** The `id` of the next delivery that any of its links is given. It orders the sends across links. */
  next_serial = 0;
  /** While a link writes, its deliveries from this `id` on must wait, as another link's were sent before them. */
  turn_end = Infinity;

  // `reset` replaces the fields from here on, since they hold for only one transport.
  incoming: IncomingWindow;
  outgoing = new OutgoingWindow(0);
  sent_deliveries = new UnsettledMap(ROLE_SENDER);
  received_deliveries = new UnsettledMap(ROLE_RECEIVER);
  private next_delivery_id = 0;
  private handles = new NumberPool();
  private readonly by_remote_handle = new Map<number, EngineLink>();
  /** Links that the peer has yet to answer, by role and name. */
  private readonly unanswered = new Map<string, EngineLink[]>();
  /** The links to write, in order, and what `next_serial` was when each was added. A link may be here twice. */
  private readonly work: EngineLink[] = [];
  private readonly work_serials: number[] = [];
  private awaiting_window: Set<EngineLink> | undefined = undefined;
  private flow_due = false;

  constructor(
    readonly parent: EngineConnection,
    readonly observer: SessionObserver,
    begin: Begin,
  ) {
    super();
    this.local = { channel: undefined, begin, end: definitions.end.create() };
    this.incoming = new IncomingWindow(begin.incoming_window);
    parent.sessions.add(this);
  }

  get closing(): boolean {
    return this.wanted === CLOSED || this.received === CLOSED || this.parent.closing;
  }

  /** The local channel, once the begin has been written. */
  get channel(): number {
    return this.local.channel!;
  }

  /** Whether it is closed for good. A peer's close of the connection is not enough, since a reconnect may follow. */
  get over(): boolean {
    return this.wanted === CLOSED || this.received === CLOSED || this.ends_with_connection;
  }

  /** Whether it was made on a closed connection, and is kept only in case the application dials again. */
  get awaits_redial(): boolean {
    return this.parent.wanted === CLOSED && this.parent.abandoned && !this.ends_with_connection;
  }

  get begun_by_peer(): boolean {
    return this.remote.begin !== undefined && this.remote.begin.remote_channel == null;
  }

  get window_bytes(): number {
    return this.incoming.capacity * this.parent.limits.max_frame_size;
  }

  close(error?: AmqpError): void {
    if (this.wanted === CLOSED) return;
    this.wanted = CLOSED;
    if (error) this.local.end.error = error;
    if (this.awaits_redial) return this.parent.discard(this);
    this.linger();
    this.schedule();
  }

  fail(condition: string, description: string): void {
    this.failure ??= definitions.error.create({ condition, description });
    this.close(this.failure);
    this.end();
  }

  linger(): void {
    for (const link of this.links) link.linger();
  }

  schedule(): void {
    if (this.scheduled || !this.parent.sessions.has(this) || this.awaits_redial) return;
    this.scheduled = true;
    this.parent.visit(this);
  }

  /** Gives a link a turn after all others, so that messages with credit leave in the order of their sends. */
  visit(link: EngineLink): void {
    const { work } = this;
    if ((work.length > 0 && work[work.length - 1] === link) || this.awaits_redial) return;
    link.scheduled = true;
    work.push(link);
    this.work_serials.push(this.next_serial);
    this.schedule();
  }

  await_attach(link: EngineLink): void {
    const key = link_key(link.role, link.local.attach.name);
    this.unanswered.set(key, [...(this.unanswered.get(key) ?? []), link]);
  }

  await_window(link: EngineLink): void {
    (this.awaiting_window ??= new Set()).add(link);
  }

  /** Makes the incoming window small enough to be a bound on memory. */
  narrow_window(): void {
    const frames = Math.max(2, Math.floor(STREAM_WINDOW_BYTES / this.parent.limits.max_frame_size));
    this.incoming.capacity = Math.min(this.incoming.capacity, frames);
  }

  get has_taken_handle(): boolean {
    return this.handles.has_taken;
  }

  take_handle(): number | undefined {
    return this.handles.take(this.remote.begin?.handle_max ?? UINT_MAX);
  }

  take_delivery_id(): number {
    const id = this.next_delivery_id;
    this.next_delivery_id = plus(id, 1);
    return id;
  }

  /** Lets go of a link that both sides have detached. */
  retire(link: EngineLink): void {
    if (!this.links.delete(link)) return;
    this.parent.peer_memory.delete(link);
    if (link.local.handle !== undefined) this.handles.give_back(link.local.handle);
    if (link.attachment.opened_by_peer) this.parent.peer_links--;
    this.awaiting_window?.delete(link);
    this.take_unanswered(link.role, link.local.attach.name, link);
  }

  on_begin(channel: number, begin: Begin): void {
    this.parent.peer_memory.add(this, SESSION_SIZE);
    this.remote = { channel, begin };
    this.received = OPEN;
    this.incoming.next_id = begin.next_outgoing_id;
    this.outgoing.remaining = begin.incoming_window;
    this.open();
    // An attach may have been waiting for the peer's frame size.
    for (const link of this.links) if (link.sent === NEW) link.schedule();
    this.observer.on_remote_open();
  }

  on_attach(attach: Attach): void {
    const { handle } = attach;
    if (this.by_remote_handle.has(handle)) {
      throw new ProtocolError(`handle ${handle} is already attached`, 'amqp:session:handle-in-use');
    }
    if (handle > (this.local.begin.handle_max ?? UINT_MAX)) {
      throw new ProtocolError(`handle ${handle} is past handle_max`, 'amqp:connection:framing-error');
    }
    let link = this.take_unanswered(!attach.role, attach.name);
    if (link === undefined) {
      if (this.closing) return;
      this.parent.count_peer_link();
      link = this.observer.accept_link(attach);
      link.attachment.opened_by_peer = true;
    }
    this.parent.peer_memory.add(link);
    this.by_remote_handle.set(handle, link);
    link.on_attach(attach);
  }

  on_flow(flow: Flow): void {
    this.outgoing.on_flow(flow.next_incoming_id, flow.incoming_window);
    if (this.awaiting_window && this.outgoing.remaining > 0) {
      for (const link of this.awaiting_window) link.schedule();
      this.awaiting_window = undefined;
    }
    if (flow.handle !== ABSENT) {
      this.find_link(flow.handle)?.on_flow(flow);
    } else if (flow.echo) {
      this.flow_due = true;
      this.schedule();
    }
  }

  on_transfer(transfer: Transfer, bytes: Bytes, start: number, end: number, tail: Bytes[] | undefined): void {
    this.incoming.on_transfer();
    if (this.incoming.needs_flow) this.schedule();
    const link = this.find_link(transfer.handle);
    if (link === undefined) return;
    if (link.role === ROLE_SENDER)
      throw new SessionFault('a transfer came from a receiver', 'amqp:not-allowed');
    (link as EngineReceiver).on_transfer(transfer, bytes, start, end, tail);
  }

  on_disposition({ role, first, last, settled, state }: Disposition): void {
    for (const delivery of (role === ROLE_RECEIVER ? this.sent_deliveries : this.received_deliveries).range(
      first,
      last,
    )) {
      // The handler of an earlier one may have settled it.
      if (delivery !== undefined && delivery.list === delivery.endpoint.unsettled)
        delivery.endpoint.on_disposition(delivery, settled, state);
    }
  }

  on_detach(detach: Detach): void {
    const link = this.by_remote_handle.get(detach.handle) ?? this.find_link(detach.handle);
    this.by_remote_handle.delete(detach.handle);
    if (link) this.parent.peer_memory.add(link);
    link?.on_detach(detach);
  }

  on_end(end: Ending): void {
    this.remote.end = end;
    this.received = CLOSED;
    this.observer.on_remote_close();
    this.end();
    this.schedule();
  }

  /** Nothing more will pass on this session. */
  end(): void {
    const meant = this.wanted === CLOSED || this.ends_with_connection || this.remote.end !== undefined;
    this.wanted = CLOSED;
    for (const link of [...this.links]) link.end();
    this.observer.on_end(meant);
  }

  /** Forgets the transport, so as to begin on the next one. */
  reset(): void {
    const { begun_by_peer } = this;
    this.close_unsettled_maps();
    this.sent = this.received = NEW;
    this.remote = {};
    this.local.channel = this.local.begin.remote_channel = this.awaiting_window = undefined;
    this.incoming = new IncomingWindow(this.local.begin.incoming_window);
    this.sent_deliveries = new UnsettledMap(ROLE_SENDER);
    this.received_deliveries = new UnsettledMap(ROLE_RECEIVER);
    this.handles = new NumberPool();
    this.by_remote_handle.clear();
    this.unanswered.clear();
    this.flow_due = false;
    for (const link of [...this.links]) link.on_transport_lost();
    // The peer begins its own sessions again, so one of those lasts only for the sake of our links in it.
    if (begun_by_peer && this.links.size === 0 && !this.parent.accepted) this.parent.discard(this);
    else this.schedule();
  }

  close_unsettled_maps(): void {
    this.sent_deliveries.open = this.received_deliveries.open = false;
  }

  /** Writes the begin, dispositions and end that are due, and lets each link in `work` write. */
  write(output: FrameWriter): void {
    // One that was made after the connection's close belongs to the next transport.
    if (this.parent.wanted === CLOSED && !this.ends_with_connection) return;
    if (this.sent === NEW && (this.wanted === NEW || !this.write_begin(output))) return;
    if (this.sent === OPEN) {
      const links = this.work.splice(0);
      const work_serials = this.work_serials.splice(0);
      // Credit goes first, so that the peer is not idle while it works through the dispositions.
      for (const link of links) link.write_flow(output);
      this.write_dispositions(output);
      for (const link of links) link.scheduled = false;
      for (let i = 0; i < links.length; i++) {
        this.turn_end = i + 1 < links.length ? work_serials[i + 1] : Infinity;
        // A link that has already asked for another turn has written its share, and waits for the next write.
        if (!links[i].scheduled) links[i].write(output);
      }
      if ((this.flow_due || this.incoming.needs_flow) && this.received === OPEN) this.write_flow(output);
      if (this.wanted === CLOSED && this.work.length === 0 && !this.parent.lingers_in(this))
        this.write_end(output);
    }
    if (this.sent === CLOSED && this.received === CLOSED) this.parent.retire(this);
  }

  write_dispositions(output: FrameWriter): void {
    this.received_deliveries.write(output, this.channel);
    this.sent_deliveries.write(output, this.channel);
  }

  write_flow(output: FrameWriter, link?: LinkFlow): void {
    this.flow_due = false;
    const { incoming, outgoing } = this;
    const window = {
      next_incoming_id: incoming.next_id,
      incoming_window: incoming.advertise(),
      next_outgoing_id: outgoing.next_id,
      outgoing_window: this.local.begin.outgoing_window,
    };
    write_flow(output, this.channel, window, link);
  }

  private write_begin(output: FrameWriter): boolean {
    const { begin } = this.local;
    const channel = this.parent.take_channel(this);
    if (channel === undefined) return this.give_up();
    this.local.channel = channel;
    begin.remote_channel = this.remote.channel;
    this.next_delivery_id = begin.next_outgoing_id;
    this.outgoing = new OutgoingWindow(
      begin.next_outgoing_id,
      this.remote.begin ? this.outgoing.remaining : 0,
    );
    output.frame(channel, begin);
    this.sent = OPEN;
    return true;
  }

  private give_up(): boolean {
    const condition = 'amqp:resource-limit-exceeded';
    const description = "the peer's channel_max allows no more sessions";
    if (this.received !== NEW) throw new ProtocolError(description, condition);
    this.failure = definitions.error.create({ condition, description });
    this.sent = CLOSED;
    this.parent.later(() => this.on_end(definitions.end.create()));
    return false;
  }

  private write_end(output: FrameWriter): void {
    this.parent.write_closing(output, this.channel, this.local.end);
    this.sent = CLOSED;
    this.close_unsettled_maps();
  }

  /** The link with a handle of the peer's. While closing, it may be one whose attach was ignored. */
  private find_link(handle: number): EngineLink | undefined {
    const link = this.by_remote_handle.get(handle);
    if (link) link.attachment.in_use = true;
    else if (!this.closing) {
      throw new SessionFault(`handle ${handle} is not attached`, 'amqp:session:unattached-handle');
    }
    return link;
  }

  /** Removes and returns the given link, or the oldest, from those that await an answer. */
  private take_unanswered(role: boolean, name: string, link?: EngineLink): EngineLink | undefined {
    const key = link_key(role, name);
    const waiting = this.unanswered.get(key) ?? [];
    const taken = link ?? waiting[0];
    const rest = waiting.filter((other) => other !== taken);
    if (rest.length > 0) this.unanswered.set(key, rest);
    else this.unanswered.delete(key);
    return taken;
  }
}

/** A sender and a receiver may share a name. */
function link_key(role: boolean, name: string): string {
  return (role === ROLE_RECEIVER ? 'r' : 's') + name;
}
