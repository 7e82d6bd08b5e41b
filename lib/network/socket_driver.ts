import * as definitions from '../codec/definitions';
import { error_text, ProtocolError, ReactorError } from '../codec/errors';
import { FAST_PATHS } from '../codec/fast_paths';
import { is_error } from '../codec/builtin_kinds';
import type { EngineConnection } from '../engine/connection';
import { CLOSED, NEW } from '../engine/endpoint';
import { FrameReader, type FrameHandler } from '../engine/framing/frame_reader';
import { AMQP_FRAME, framing_error } from '../engine/framing/frames';
import { limit_error } from '../engine/limits';
import { MiB } from '../quantities';
import { CAN_SERVE, as_bytes, at_end_of_turn, in_next_turn, soon, type Bytes } from '../platform';
import type { Admission } from '../sasl/server';
import type { Socket } from '../transport/transport';
import { answer_client, Handshake, type ClientSecurity, type ServerSecurity } from './handshake';
import { IdleTimer } from './idle_timer';
import { LingerTimer } from './linger_timer';
import { log } from './log';
import type { DialOptions, Timeouts } from './options';
import { SocketWriter, output } from './socket_writer';
import { trace_frame, trace_header } from './frame_log';

export interface DriverObserver {
  /** The peer has answered the close with which this side gave up on its silence. */
  on_idle_close_answered(): void;
  /** Called once for each driver. There is no error if the socket or the connection closed in the ordinary way. */
  on_driver_closed(error: Error | undefined): void;
}

/** How much one write may hold before other I/O gets a turn. */
const WRITE_BUDGET = MiB;
/** How much a peer may send ahead of a handshake step that is still running, beyond one frame. */
const PIPELINE_LIMIT = MiB;

/** The longest that a peer which has been silent too long is given to answer our close. */
const IDLE_CLOSE_WAIT = 1000;
/** How long a server whose open is invalid is given to follow it with a close that says why. */
const REFUSAL_WAIT = 1000;

// A driver goes through these states in order, and may skip any of them on its way to the last.
/** There is no socket yet, or the socket is still connecting. */
const DIALLING = 0;
/** Protocol headers and SASL are under way, and AMQP frames may not be written yet. */
const NEGOTIATING = 1;
const WRITABLE = 2;
/** This side has sent a close because the peer fell silent. It writes no more, and reads only the answer. */
const PEER_SILENT = 3;
const ENDED = 4;
type State = typeof DIALLING | typeof NEGOTIATING | typeof WRITABLE | typeof PEER_SILENT | typeof ENDED;

type Timer = ReturnType<typeof setTimeout>;

/**
 * Drives the engine over one socket: reads, writes and timers. A reconnect makes a new driver, and a
 * closed driver ignores whatever its socket still does.
 */
export class SocketDriver implements FrameHandler {
  private readonly frame_reader = new FrameReader(this);
  private writer: SocketWriter | undefined;
  private handshake: Handshake | undefined;
  private state: State = DIALLING;
  private flush_due = false;
  private next_turn_due = false;
  /** Whether a read is being handled that will itself see to any flush that its handlers ask for. */
  private is_reading = false;
  private tracing = false;

  /** The timer that limits the wait for the peer's open, and later the wait for its close. */
  private deadline: Timer | undefined;
  private readonly linger: LingerTimer;
  private open_written_at = 0;
  /** Set in the state `PEER_SILENT`. It is the error that the driver ends with, whatever closes the socket. */
  private idle_error: Error | undefined;
  /** What is wrong with the server's open, while this side waits to see whether a refusal follows. */
  private open_error: ProtocolError | undefined;
  /** Whether to give the socket up as soon as the pending frames have been written. */
  private leaving = false;
  private peer_idle_timer: IdleTimer | undefined;
  private own_idle_timer: IdleTimer | undefined;

  constructor(
    private readonly id: string,
    private readonly engine: EngineConnection,
    private readonly timeouts: Timeouts,
    private readonly observer: DriverObserver,
  ) {
    const close_if_dialling = (): void => void (this.state === WRITABLE || this.close(undefined));
    this.linger = new LingerTimer(engine, timeouts, () => this.writer?.backlog ?? 0, close_if_dialling);
    this.frame_reader.set_limit(engine.limits.max_handshake_frame_size, 'max_handshake_frame_size');
    this.frame_reader.pause();
    this.set_deadline('connect_timeout', 'the connection did not open');
  }

  get socket(): Socket | undefined {
    return this.writer?.socket;
  }

  get is_closed(): boolean {
    return this.state === ENDED;
  }

  /** Takes a socket, which may still be connecting. */
  attach(socket: Socket, options: Pick<DialOptions, 'noDelay' | 'tcp_no_delay'>): void {
    this.writer = new SocketWriter(socket, this.id);
    socket.on('error', (error: Error) => this.close(error));
    socket.on('end', () => this.close(undefined));
    socket.on('close', () => this.close(undefined));
    socket.on('data', (chunk: Uint8Array) => this.on_data(chunk));
    socket.on('drain', () => this.on_drain());
    // Nagle's algorithm would hold a lone message back, and writes are already batched.
    socket.setNoDelay?.(options.noDelay ?? options.tcp_no_delay ?? true);
    socket.resume?.();
    // A destroyed socket raises no more events, so nothing else would close this driver.
    if (socket.destroyed) soon(() => this.close(new Error('the socket is already closed')));
  }

  start_client(security: ClientSecurity): void {
    this.shake_hands((handshake) => handshake.as_client(security, () => this.start_writing()));
  }

  start_server(security: ServerSecurity, on_admitted: (admission: Admission) => void): void {
    if (!CAN_SERVE) return;
    this.shake_hands(async (handshake) => {
      const admission = await answer_client(handshake, security);
      if (admission && this.state !== ENDED) on_admitted(admission);
      this.start_writing();
    });
  }

  /** To be called when the peer's open has come, and the application can no longer change ours. */
  on_open(): void {
    if (this.state === ENDED) return;
    this.set_frame_limit();
    this.linger.round_trip = Date.now() - this.open_written_at;
    clearTimeout(this.deadline);
    if (this.engine.sent === CLOSED) this.await_close();
    const own = this.engine.local.open.idle_time_out;
    const peer = this.engine.remote.open!.idle_time_out;
    if (own) this.peer_idle_timer = IdleTimer.of_peer(own, () => this.on_idle(own));
    if (peer) this.own_idle_timer = IdleTimer.of_self(peer, () => this.send_heartbeat());
  }

  schedule_flush(): void {
    if (this.flush_due || this.state !== WRITABLE) return;
    this.flush_due = true;
    if (!(FAST_PATHS && this.is_reading)) at_end_of_turn(this.flush);
  }

  /**
   * Closes a driver that cannot write yet, since its connection is closing. If messages are queued, it goes
   * on dialling for them.
   */
  stop_dialling(): void {
    this.leaving = false;
    if (this.state === WRITABLE || this.state === ENDED) return;
    if (this.has_messages_to_send) this.linger.update();
    else this.close(undefined);
  }

  /** Writes the pending frames, with any close that is under way, and then gives the socket up. */
  leave(): void {
    this.leaving = true;
    // The caller may be a handler in the middle of a read, which must finish before the socket goes.
    at_end_of_turn(() => {
      if (this.state === WRITABLE) this.flush();
      else if (this.leaving && !this.has_messages_to_send) this.close(undefined);
    });
  }

  /** Gives the socket up, and tells the observer. */
  close(cause: Error | undefined): void {
    if (this.state === ENDED) return;
    const error = this.idle_error ?? this.open_error ?? cause;
    const was_connected = this.state !== DIALLING;
    this.state = ENDED;
    this.frame_reader.pause();
    this.stop_timers();
    log.io.write('[%s] transport closed%s', this.id, error ? `: ${error.message}` : '');
    if (was_connected) this.writer!.end();
    else this.writer?.destroy();
    this.observer.on_driver_closed(error);
  }

  on_header(header: Bytes): void {
    if (log.frames.enabled) trace_header(this.id, '<-', header);
    this.handshake!.on_header(header);
  }

  on_frame(type: number, channel: number, bytes: Bytes, start: number, end: number, tail?: Bytes[]): void {
    if (this.tracing) trace_frame(this.id, '<-', channel, bytes.subarray(start, end), tail);
    if (this.handshake) this.handshake.on_frame(type, bytes.subarray(start, end));
    else if (type !== AMQP_FRAME) throw framing_error(`a frame has the type ${type}`);
    else if (this.engine.received === NEW) this.on_first_frame(channel, bytes, start, end);
    else if (this.idle_error === undefined) this.engine.on_frame(channel, bytes, start, end, tail);
    else if (this.engine.holds('close', bytes, start, end)) this.on_idle_close_answered();
  }

  /**
   * A server must send an open before it can refuse, and may not trouble to make it valid: Broker-J's has a
   * `max_frame_size` of 0. The reason in its close is worth more than the fault in its open.
   */
  private on_first_frame(channel: number, bytes: Bytes, start: number, end: number): void {
    const { engine } = this;
    if (start === end) return;
    if (this.open_error && !engine.holds('close', bytes, start, end)) throw this.open_error;
    this.open_error = undefined;
    try {
      engine.on_frame(channel, bytes, start, end);
    } catch (error) {
      const may_refuse =
        !engine.accepted && engine.received === NEW && engine.holds('open', bytes, start, end);
      if (!(may_refuse && error instanceof ProtocolError)) throw error;
      this.open_error = error;
      clearTimeout(this.deadline);
      this.deadline = setTimeout(() => this.fail(error), REFUSAL_WAIT);
    }
  }

  private readonly flush = (): void => {
    const { engine } = this;
    if (this.state !== WRITABLE) return;
    const was_closed = engine.sent === CLOSED;
    let more = false;
    try {
      // A close ignores backpressure, since the messages that go before it take the same memory queued or written.
      if (engine.closing) engine.write(output, Infinity);
      else if (!engine.congested) more = engine.write(output, WRITE_BUDGET);
      // A socket may run the peer's handlers during a write, and what they queue needs a flush of its own.
      this.flush_due = false;
      this.write_output();
    } catch (error) {
      return this.fail(error);
    }

    // Further writing waits for other I/O, which one busy sender would otherwise starve.
    if (!engine.congested && !this.next_turn_due && (more || engine.can_wake_senders)) {
      this.next_turn_due = true;
      in_next_turn(() => this.continue_writing());
    }
    engine.run_tasks();

    if (this.is_closed) return;
    this.linger.update();
    const is_done =
      engine.sent === CLOSED ? this.leaving || engine.received === CLOSED : this.leaving && !engine.closing;
    if (is_done) this.close(undefined);
    else if (engine.sent === CLOSED && !was_closed) this.await_close();
  };

  private get has_messages_to_send(): boolean {
    return this.engine.closing && this.engine.lingering.size > 0 && !this.idle_error;
  }

  private continue_writing(): void {
    this.next_turn_due = false;
    if (this.state !== WRITABLE) return;
    this.schedule_flush();
    this.engine.wake_senders();
  }

  private shake_hands(run: (handshake: Handshake) => Promise<void>): void {
    if (this.state === ENDED) return;
    this.state = NEGOTIATING;
    log.io.write('[%s] transport connected', this.id);
    this.tracing = log.frames.enabled;
    this.handshake = new Handshake(this.frame_reader, this.writer!);
    run(this.handshake)
      .then(() => {
        if (this.state === ENDED) return;
        this.handshake = undefined;
        this.set_frame_limit();
        try {
          this.frame_reader.resume();
        } finally {
          this.engine.end_input();
        }
      })
      .catch((error: unknown) => this.fail(error));
  }

  private set_frame_limit(): void {
    const { local, limits } = this.engine;
    this.frame_reader.set_limit(local.open.max_frame_size ?? limits.max_frame_size, 'max_frame_size');
  }

  private start_writing(): void {
    if (this.state !== ENDED) this.state = WRITABLE;
    this.open_written_at = Date.now();
    this.schedule_flush();
  }

  private on_data(chunk: Uint8Array): void {
    if (this.state === ENDED) return;
    if (this.peer_idle_timer) this.peer_idle_timer.active = true;
    this.tracing = log.frames.enabled;
    // Any socket but Node's own may give its data in the middle of a write, which must not start another.
    const may_answer_at_once = FAST_PATHS && !this.flush_due && this.socket!.setNoDelay !== undefined;
    const { control_frames } = this.engine;
    if (FAST_PATHS) this.is_reading = may_answer_at_once;
    try {
      this.frame_reader.push(as_bytes(chunk));
      if (this.handshake) this.check_pipeline();
    } catch (error) {
      this.fail(error);
    }
    this.engine.end_input();
    if (!may_answer_at_once) return;
    this.is_reading = false;
    if (!this.flush_due) return;
    // Answering now shortens a round trip. The answer to an open or a drain waits, since a promise's
    // continuation may yet refuse the one, or send messages for the other.
    if (control_frames === this.engine.control_frames) this.flush();
    else at_end_of_turn(this.flush);
  }

  private check_pipeline(): void {
    const limit = PIPELINE_LIMIT + this.engine.limits.max_handshake_frame_size;
    if (this.frame_reader.held <= limit) return;
    throw limit_error(`the peer sent more than ${limit} bytes ahead of its handshake`);
  }

  private on_drain(): void {
    if (this.state === ENDED || !this.engine.congested) return;
    this.engine.congested = false;
    this.schedule_flush();
  }

  private write_output(): void {
    if (output.size === 0) return;
    if (this.own_idle_timer) this.own_idle_timer.active = true;
    if (!this.writer!.write_output(this.engine.peer_frame_size) && this.state !== ENDED)
      this.engine.congested = true;
  }

  private send_heartbeat(): void {
    if (this.engine.congested || this.engine.sent === CLOSED) return;
    output.end_frame(output.begin_frame(0));
    this.write_output();
  }

  private on_idle(idle_time_out: number): void {
    const description = `nothing came for twice the idle_time_out (${idle_time_out} ms)`;
    const error = new ReactorError(description, 'amqp:resource-limit-exceeded');
    if (this.engine.closing) return this.fail(error);
    this.write_close(error);
    if (this.state === ENDED) return;
    this.idle_error = error;
    this.state = PEER_SILENT;
    this.stop_timers();
    this.deadline = setTimeout(() => this.close(error), Math.min(2 * idle_time_out, IDLE_CLOSE_WAIT));
  }

  private on_idle_close_answered(): void {
    this.observer.on_idle_close_answered();
    this.close(undefined);
  }

  private stop_timers(): void {
    clearTimeout(this.deadline);
    this.linger.stop();
    this.peer_idle_timer?.stop();
    this.own_idle_timer?.stop();
  }

  private await_close(): void {
    // The peer cannot answer a close that is still behind other bytes in the socket, so that gets the longer
    // timeout.
    this.set_deadline(
      this.writer!.backlog > 0 ? 'connect_timeout' : 'close_timeout',
      'the peer did not close',
    );
  }

  private set_deadline(option: keyof Timeouts, what: string): void {
    const delay = this.timeouts[option];
    clearTimeout(this.deadline);
    if (delay === 0) return;
    const description = `${what} within ${option} (${delay} ms)`;
    this.deadline = setTimeout(
      () => this.fail(new ReactorError(description, 'amqp:resource-limit-exceeded')),
      delay,
    );
  }

  private fail(thrown: unknown): void {
    if (this.state === ENDED) return;
    const error = is_error(thrown) ? thrown : new Error(error_text(thrown));
    this.write_close(error);
    this.close(error);
  }

  /** Tells the peer why this side is leaving, if the handshake has got far enough to carry that. */
  private write_close(error: Error): void {
    try {
      if (this.state === WRITABLE && !(this.handshake && error instanceof ProtocolError)) {
        const known = error instanceof ReactorError;
        const reason = known ? { condition: error.condition, description: error.message } : INTERNAL_ERROR;
        this.engine.write_dispositions(output);
        this.engine.write_close(output, definitions.close.create({ error: reason }));
        this.write_output();
      }
    } catch {
      // The close cannot be sent if the socket or this side's open is what failed. Its bytes must not stay in the
      // shared writer.
      output.take_chunks();
    }
  }
}

const INTERNAL_ERROR = { condition: 'amqp:internal-error' };
