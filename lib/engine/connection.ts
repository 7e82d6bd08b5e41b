import { clone, NO_BYTES } from '../codec/bytes';
import { find_composite, read_composite, read_descriptor, type Composite } from '../codec/composite';
import * as definitions from '../codec/definitions';
import { DISPOSITION, FLOW, TRANSFER } from '../codec/descriptors';
import { DecodeError, ProtocolError, type AmqpError } from '../codec/errors';
import type { OpenFields } from '../codec/field_types';
import { FAST_PATHS } from '../codec/fast_paths';
import { Reader } from '../codec/reader';
import { CAN_SERVE, type Bytes } from '../platform';
import { MiB, UINT_MAX } from '../quantities';
import { CLOSED, EngineEndpoint, NEW, OPEN } from './endpoint';
import { shorten_error } from './framing/fit_to_frame';
import type { FrameWriter } from './framing/frame_writer';
import { framing_error, MIN_MAX_FRAME_SIZE } from './framing/frames';
import { read_disposition, read_flow, Transfer } from './framing/performatives';
import { limit_error, type Limits } from './limits';
import { payload_slab } from './payload_slab';
import { PeerMemoryLimit } from './peer_memory_limit';
import { product_of, type Product } from './product_quirks';
import type { EngineLink } from './link';
import type { EngineReceiver } from './receiver';
import { EngineSender } from './sender';
import { NumberPool } from './serial_numbers';
import type { Begin, Ending, EngineSession } from './session';
import { SessionFault } from './session_fault';

export interface ConnectionObserver {
  /** Makes the session that answers a begin which the peer sent first. */
  accept_session(): EngineSession;
  on_remote_open(): void;
  on_remote_close(): void;
  /** There are frames to write, or tasks to run after the next write. */
  on_work(): void;
}

export type Open = Composite & OpenFields;

const CHANNEL_MAX = 0xffff;
/** The most to put in one frame, whatever the peer allows, so that links take turns. */
const TRANSFER_FRAME_SIZE = MiB;

const transfer = new Transfer();

/**
 * The AMQP layer of a connection: frames in, frames out, and calls to observers in between.
 *
 * The application's calls only change state and ask for a write. Frames are made when `write`
 * runs, from the state at that moment; so a peer that does not read makes nothing pile up.
 * Observers that can reach the application are never called during `write`: see `later`.
 */
export class EngineConnection extends EngineEndpoint {
  protected readonly parent = undefined;
  readonly local: { open: Open; close: Ending };
  readonly remote: { open?: Open; close?: Ending } = {};
  readonly sessions = new Set<EngineSession>();

  /** The socket driver sets this while the socket is backed up. Senders are not sendable meanwhile. */
  congested = false;
  /** Whether no transport will follow, unless the application asks for one. */
  abandoned = false;
  /** How many times it has been closed. A detached link may attach again only if this has not changed since. */
  closes = 0;
  /** Whether the peer dialled it. */
  accepted = false;
  /** What the peer's latest open says that it is, and so how it departs from the specification. */
  product: Product = {};
  /** The largest frame that the peer takes, and the largest that a transfer is given. */
  peer_frame_size = MIN_MAX_FRAME_SIZE;
  transfer_frame_size = MIN_MAX_FRAME_SIZE;
  /** Makes the next write begin with the dispositions of every session, as a discharge needs. */
  dispositions_first = false;
  /** Says which links may not attach yet. Whoever sets it schedules those links once they may. */
  declare holds_back?: (link: EngineLink) => boolean;
  /** How many frames have come other than transfers and dispositions. */
  control_frames = 0;
  /** How many links the peer has opened, for `max_links`. */
  peer_links = 0;
  /** The bytes of all part-received messages, for `max_partial_size`. */
  partial_bytes = 0;
  readonly peer_memory: PeerMemoryLimit;
  /** Closing senders that still have messages to write. */
  readonly lingering = new Set<EngineSender>();
  /** Closing receivers whose senders have yet to stop, or whose application has work in hand. */
  readonly withdrawing = new Set<EngineReceiver>();
  /** Senders that wait for room, not for credit. */
  throttled: EngineSender[] = [];

  private readonly reader: Reader;
  private channels = new NumberPool();
  private readonly by_channel = new Map<number, EngineSession>();
  private readonly by_remote_channel = new Map<number, EngineSession>();
  private work: EngineSession[] = [];
  private tasks: (() => void)[] = [];

  constructor(
    readonly observer: ConnectionObserver,
    open: Open,
    readonly limits: Limits,
  ) {
    super();
    this.local = { open, close: definitions.close.create() };
    this.reader = new Reader(limits);
    this.peer_memory = new PeerMemoryLimit(this, this.reader);
  }

  get closing(): boolean {
    return this.wanted === CLOSED || this.received === CLOSED;
  }

  override get is_open(): boolean {
    return super.is_open && this.sent !== CLOSED;
  }

  get can_wake_senders(): boolean {
    return this.throttled.some((sender) => sender.has_room);
  }

  /** Opens, also after a close. */
  reopen(): void {
    this.wanted = OPEN;
    this.sent = this.received = NEW;
    this.abandoned = false;
    this.local.close.error = undefined;
  }

  close(error?: AmqpError): void {
    this.abandoned = true;
    this.closes++;
    for (const session of this.sessions) session.ends_with_connection = true;
    if (this.wanted === CLOSED) return;
    this.wanted = CLOSED;
    if (error) this.local.close.error = error;
    for (const session of this.sessions) session.linger();
    this.schedule();
  }

  schedule(): void {
    this.observer.on_work();
  }

  visit(session: EngineSession): void {
    this.work.push(session);
    this.schedule();
  }

  /** Puts a task off until the write is over, since a write must not call the application. */
  later(task: () => void): void {
    this.tasks.push(task);
  }

  /** Runs what `later` has put off. The socket driver calls this after each write. */
  run_tasks(): void {
    while (this.tasks.length > 0) for (const task of this.tasks.splice(0)) task();
  }

  /** Tells each throttled sender that has room again. */
  wake_senders(): void {
    for (const sender of this.throttled.splice(0)) if (sender.wake()) this.throttled.push(sender);
  }

  /** Gives up on the lingering senders that have written nothing since the last call. */
  expire_lingering(): void {
    for (const sender of [...this.lingering]) {
      if (!sender.progressed) sender.drop_backlog();
      sender.progressed = false;
    }
  }

  lingers_in(session: EngineSession): boolean {
    return [...this.lingering, ...this.withdrawing].some((link) => link.parent === session);
  }

  count_peer_link(): void {
    const { max_links } = this.limits;
    if (++this.peer_links > max_links) throw limit_error(`more links than max_links (${max_links})`);
  }

  take_channel(session: EngineSession): number | undefined {
    const max = Math.min(this.remote.open?.channel_max ?? CHANNEL_MAX, this.channel_max);
    const channel = this.channels.take(max);
    if (channel !== undefined) this.by_channel.set(channel, session);
    return channel;
  }

  /** Lets go of a session that both sides have ended. */
  retire(session: EngineSession): void {
    if (!this.sessions.delete(session)) return;
    this.peer_memory.delete(session);
    for (const link of [...session.links]) session.retire(link);
    const { channel } = session.local;
    if (channel === undefined) return;
    this.by_channel.delete(channel);
    this.channels.give_back(channel);
  }

  /** Handles the body of an AMQP frame. Throws a `ProtocolError` if the peer is at fault. */
  on_frame(channel: number, bytes: Bytes, start: number, end: number, tail?: Bytes[]): void {
    if (start === end || this.received === CLOSED) return;
    const reader = this.reader.reset(bytes, start, end);
    const descriptor = read_descriptor(reader);
    const code = typeof descriptor === 'number' ? descriptor : find_composite(descriptor)?.descriptor.numeric;
    try {
      if (code === TRANSFER) {
        transfer.read(reader);
        this.find_session(channel)?.on_transfer(transfer, bytes, reader.position, end, tail);
        if (transfer.state) this.peer_memory.add_state(transfer.state);
      } else if (code === DISPOSITION) {
        const disposition = read_disposition(reader);
        this.find_session(channel)?.on_disposition(disposition);
        if (disposition.state) this.peer_memory.add_state(disposition.state);
      } else if (code === FLOW) {
        if (FAST_PATHS) this.control_frames++;
        const flow = read_flow(reader);
        this.find_session(channel)?.on_flow(flow);
      } else {
        if (FAST_PATHS) this.control_frames++;
        // These performatives stay with their endpoints, so they are read from a copy that lets the read go.
        this.on_lifecycle_frame(channel, code, reader.reset(clone(bytes, reader.position, end)));
      }
    } catch (error) {
      // A client drops the transport instead, since dialling again brings its links back.
      if (!(CAN_SERVE && error instanceof SessionFault && this.accepted)) throw error;
      this.by_remote_channel.get(channel)!.fail(error.condition!, error.message);
    }
  }

  /** Whether the body of an AMQP frame holds this performative. */
  holds(name: 'open' | 'close', bytes: Bytes, start: number, end: number): boolean {
    return (
      start < end &&
      find_composite(read_descriptor(this.reader.reset(bytes, start, end)))?.composite_type === name
    );
  }

  /** Lets go of the last read, so that an idle connection keeps none alive. The socket driver calls this. */
  end_input(): void {
    this.reader.reset(NO_BYTES);
    if (FAST_PATHS) payload_slab.end_input();
  }

  /** Writes until about `budget` bytes are out. Returns whether there is more to write. */
  write(output: FrameWriter, budget: number): boolean {
    if (this.sent === CLOSED || (this.wanted === NEW && this.received === NEW)) return false;
    this.write_open(output);
    if (this.dispositions_first) this.write_dispositions(output);
    this.dispositions_first = false;
    const { work } = this;
    let done = 0;
    for (; done < work.length && output.size < budget; done++) {
      work[done].scheduled = false;
      work[done].write(output);
    }
    work.splice(0, done);
    if (work.length > 0) return true;
    if (
      this.received === CLOSED ||
      (this.wanted === CLOSED && this.lingering.size + this.withdrawing.size === 0)
    ) {
      this.write_close(output, this.local.close);
    }
    return false;
  }

  /** Writes only the dispositions that are owed, so that a failure does not undo finished work. */
  write_dispositions(output: FrameWriter): void {
    if (this.sent !== OPEN) return;
    for (const session of this.work) if (session.sent === OPEN) session.write_dispositions(output);
  }

  /** Writes a close at once, whatever else is owed. */
  write_close(output: FrameWriter, close: Ending): void {
    if (this.sent === CLOSED) return;
    this.write_open(output);
    this.write_closing(output, 0, close);
    this.sent = CLOSED;
    for (const session of this.sessions) session.close_unsettled_maps();
  }

  /** Writes a detach, end or close. If its error is too large for the peer, the condition still goes. */
  write_closing(output: FrameWriter, channel: number, performative: Ending): void {
    const max_size = this.received === NEW ? Infinity : this.peer_frame_size;
    if (output.frame(channel, performative, max_size)) return;
    performative.error = shorten_error(performative.error!);
    output.frame(channel, performative);
  }

  /** Forgets the transport. What the application wants open will open again on the next one. */
  reset(): void {
    this.sent = this.received = NEW;
    this.congested = false;
    this.peer_frame_size = this.transfer_frame_size = MIN_MAX_FRAME_SIZE;
    this.forget_channels();
    for (const session of [...this.sessions]) {
      if (!session.over) session.reset();
      else this.discard(session);
    }
    this.peer_links = 0;
    this.peer_memory.clear();
    this.run_tasks();
  }

  /** Makes queued messages stale, since reconnecting has given up. The application may still dial again. */
  abandon(): void {
    this.abandoned = true;
    for (const session of this.sessions) {
      for (const link of session.links) if (link instanceof EngineSender) link.drop_backlog();
    }
  }

  /** Ends every session, for a connection that will not open again. */
  end(): void {
    this.wanted = this.sent = this.received = CLOSED;
    this.abandoned = true;
    for (const session of [...this.sessions]) this.discard(session);
    this.forget_channels();
    this.work = [];
    this.throttled = [];
    this.run_tasks();
  }

  /** Ends a session without a word to the peer, which must know nothing of it. */
  discard(session: EngineSession): void {
    session.close_unsettled_maps();
    session.sent = session.received = CLOSED;
    session.local.channel = undefined;
    session.end();
    this.retire(session);
  }

  private get channel_max(): number {
    return this.local.open.channel_max ?? CHANNEL_MAX;
  }

  private forget_channels(): void {
    this.channels = new NumberPool();
    this.by_channel.clear();
    this.by_remote_channel.clear();
  }

  private write_open(output: FrameWriter): void {
    if (this.sent !== NEW) return;
    output.frame(0, this.local.open);
    this.sent = OPEN;
  }

  private on_lifecycle_frame(channel: number, code: number | undefined, reader: Reader): void {
    switch (find_composite(code)?.composite_type) {
      case 'open':
        return this.on_open(read_composite(reader, definitions.open));
      case 'begin':
        return this.on_begin(channel, read_composite(reader, definitions.begin));
      case 'attach':
        return this.find_session(channel)?.on_attach(read_composite(reader, definitions.attach));
      case 'detach':
        return this.find_session(channel)?.on_detach(read_composite(reader, definitions.detach));
      case 'end':
        return this.on_end(channel, read_composite(reader, definitions.end));
      case 'close':
        return this.on_close(read_composite(reader, definitions.close));
      default:
        throw new DecodeError('a frame holds something other than a performative');
    }
  }

  private on_open(open: Open): void {
    if (this.received !== NEW) throw illegal_state('the connection is already open');
    const max_frame_size = open.max_frame_size ?? UINT_MAX;
    if (max_frame_size < MIN_MAX_FRAME_SIZE) {
      throw new ProtocolError(`max_frame_size ${max_frame_size} is below 512`, 'amqp:invalid-field');
    }
    this.peer_memory.add(this);
    this.remote.open = open;
    this.product = product_of(open);
    this.remote.close = undefined;
    this.received = OPEN;
    this.peer_frame_size = max_frame_size;
    this.transfer_frame_size = Math.min(max_frame_size, TRANSFER_FRAME_SIZE);
    this.open();
    this.observer.on_remote_open();
  }

  private on_begin(channel: number, begin: Begin): void {
    this.require_open();
    if (channel > this.channel_max) throw framing_error(`channel ${channel} is past channel_max`);
    if (this.by_remote_channel.has(channel)) throw illegal_state(`channel ${channel} already has a session`);

    let session: EngineSession | undefined;
    if (begin.remote_channel != null) {
      session = this.by_channel.get(begin.remote_channel);
      if (session?.received !== NEW)
        throw illegal_state(`no begin was sent on channel ${begin.remote_channel}`);
    } else {
      if (this.closing) return;
      // Ended sessions count until their end is written, or a peer that never reads could pile them up.
      if (this.sessions.size > CHANNEL_MAX) throw limit_error('more sessions than there are channels');
      session = this.observer.accept_session();
    }
    this.by_remote_channel.set(channel, session);
    session.on_begin(channel, begin);
  }

  private on_end(channel: number, end: Ending): void {
    const session = this.by_remote_channel.get(channel) ?? this.find_session(channel);
    const is_shutdown =
      end.error?.condition === 'amqp:internal-error' && end.error.description === 'shutdown';
    // Taken as a forced close, the shutdown leaves the sessions to begin again when the broker is back.
    if (is_shutdown && this.product.ends_sessions_at_shutdown) {
      const error = definitions.error.create({
        condition: 'amqp:connection:forced',
        description: 'shutdown',
      });
      return this.on_close(definitions.close.create({ error }));
    }
    this.by_remote_channel.delete(channel);
    if (session) this.peer_memory.add(session);
    session?.on_end(end);
  }

  private on_close(close: Ending): void {
    this.remote.close = close;
    this.received = CLOSED;
    this.schedule();
    this.observer.on_remote_close();
  }

  /**
   * The session that is to handle a frame on a channel of the peer's. There is none if its begin crossed our
   * close, or if it has failed, since a failed session discards everything until the peer's end.
   */
  private find_session(channel: number): EngineSession | undefined {
    const session = this.by_remote_channel.get(channel);
    if (session === undefined && !this.closing) {
      this.require_open();
      throw illegal_state(`channel ${channel} has no session`);
    }
    return session?.failure ? undefined : session;
  }

  private require_open(): void {
    if (this.received === NEW) throw illegal_state('the first frame is not an open');
  }
}

function illegal_state(description: string): ProtocolError {
  return new ProtocolError(description, 'amqp:illegal-state');
}
