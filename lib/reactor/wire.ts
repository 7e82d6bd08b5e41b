import * as definitions from '../codec/definitions';
import { ProtocolError, ReactorError } from '../codec/errors';
import type { Connection as Engine } from '../engine/connection';
import { CLOSED } from '../engine/endpoint';
import { Framer, type FrameHandler } from '../engine/framer';
import { AMQP_FRAME, framing_error } from '../engine/frames';
import { limit_error, MiB } from '../engine/limits';
import { as_bytes, at_end_of_turn, in_next_turn, type Bytes } from '../platform';
import type { Admission } from '../sasl/server';
import type { Socket } from '../transport/transport';
import { Handshake, type ClientSecurity, type ServerSecurity } from './handshake';
import { Silence } from './heartbeat';
import { log } from './log';
import type { ConnectionOptions } from './options';
import { Outlet, output } from './outlet';
import { trace_frame, trace_header } from './trace';

export interface Timeouts {
  /** Milliseconds from dialling or accepting to the peer's open. 0 is no limit. Default 30,000. */
  connect_timeout: number;
  /** Milliseconds that the peer has to answer a close. 0 is no limit. Default 5,000. */
  close_timeout: number;
  /** Milliseconds that a close waits for credit for messages still queued. Default 1,000. */
  linger: number;
}

export const DEFAULT_TIMEOUTS: Readonly<Timeouts> = {
  connect_timeout: 30_000,
  close_timeout: 5000,
  linger: 1000,
};

export interface WireObserver {
  on_admitted(admission: Admission): void;
  /** Called once. There is no error if the socket, or the connection, simply closed. */
  on_wire_closed(error: Error | undefined): void;
}

/** How much one write may hold before other I/O gets a turn. */
const WRITE_BUDGET = MiB;
/** How much a peer may send ahead of a handshake step that is still running, beyond one frame. */
const PIPELINE_LIMIT = MiB;

type Timer = ReturnType<typeof setTimeout>;

/**
 * Drives the engine over one socket: reads, writes and timers. A reconnect makes a new wire, and a
 * closed one ignores whatever its socket still does.
 */
export class Wire implements FrameHandler {
  private readonly framer = new Framer(this);
  private outlet: Outlet | undefined;
  private handshake: Handshake | undefined;
  private connected = false;
  private writable = false;
  private closed = false;
  private flush_due = false;
  private carrying_on = false;
  private tracing = false;

  /** Bounds the opening handshake, and later the closing one. */
  private deadline: Timer | undefined;
  private linger_timer: Timer | undefined;
  private socket_wait = 0;
  private peer_silence: Silence | undefined;
  private own_silence: Silence | undefined;

  constructor(
    private readonly id: string,
    private readonly engine: Engine,
    private readonly timeouts: Timeouts,
    private readonly observer: WireObserver,
  ) {
    this.framer.set_limit(engine.limits.max_handshake_frame_size, 'max_handshake_frame_size');
    this.framer.pause();
    this.set_deadline('connect_timeout', 'the connection did not open');
  }

  get socket(): Socket | undefined {
    return this.outlet?.socket;
  }

  /** Whether the handshake is far enough on for frames to be written. */
  get is_writable(): boolean {
    return this.writable;
  }

  get is_closed(): boolean {
    return this.closed;
  }

  /** Takes a socket, which may still be connecting. */
  attach(socket: Socket, options: Pick<ConnectionOptions, 'noDelay' | 'tcp_no_delay'>): void {
    this.outlet = new Outlet(socket, this.id);
    socket.on('error', (error: Error) => this.close(error));
    socket.on('end', () => this.close(undefined));
    socket.on('close', () => this.close(undefined));
    socket.on('data', (chunk: Uint8Array) => this.on_data(chunk));
    socket.on('drain', () => this.on_drain());
    // Nagle's algorithm would hold a lone message back, and writes are already batched.
    socket.setNoDelay?.(options.noDelay ?? options.tcp_no_delay ?? true);
    socket.resume?.();
    // It will raise no more events.
    if (socket.destroyed) queueMicrotask(() => this.close(new Error('the socket is already closed')));
  }

  start_client(security: ClientSecurity): void {
    this.shake_hands((handshake) => handshake.as_client(security, () => this.start_writing()));
  }

  start_server(security: ServerSecurity): void {
    this.shake_hands(async (handshake) => {
      const admission = await handshake.as_server(security);
      if (admission && !this.closed) this.observer.on_admitted(admission);
      this.start_writing();
    });
  }

  /** To be called when the peer's open has come, and the application can no longer change ours. */
  on_open(): void {
    if (this.closed) return;
    this.set_frame_limit();
    clearTimeout(this.deadline);
    if (this.engine.sent === CLOSED) this.await_close();
    const own = this.engine.local.open.idle_time_out;
    const peer = this.engine.remote.open!.idle_time_out;
    if (own) this.peer_silence = Silence.of_peer(own, () => this.on_idle(own));
    if (peer) this.own_silence = Silence.of_self(peer, () => this.send_heartbeat());
  }

  schedule_flush(): void {
    if (this.flush_due || !this.writable) return;
    this.flush_due = true;
    at_end_of_turn(this.flush);
  }

  /** Gives the socket up, and tells the observer. */
  close(error: Error | undefined): void {
    if (this.closed) return;
    this.closed = true;
    this.writable = false;
    this.framer.pause();
    clearTimeout(this.deadline);
    clearInterval(this.linger_timer);
    this.peer_silence?.stop();
    this.own_silence?.stop();
    log.io.write('[%s] transport closed%s', this.id, error ? `: ${error.message}` : '');
    if (this.connected) this.outlet!.end();
    else this.outlet?.destroy();
    this.observer.on_wire_closed(error);
  }

  on_header(header: Bytes): void {
    if (log.frames.enabled) trace_header(this.id, '<-', header);
    this.handshake!.on_header(header);
  }

  on_frame(type: number, channel: number, bytes: Bytes, start: number, end: number, tail?: Bytes[]): void {
    if (this.tracing) trace_frame(this.id, '<-', channel, bytes.subarray(start, end), tail);
    if (this.handshake) this.handshake.on_frame(type, bytes.subarray(start, end));
    else if (type === AMQP_FRAME) this.engine.on_frame(channel, bytes, start, end, tail);
    else throw framing_error(`a frame has the type ${type}`);
  }

  readonly flush = (): void => {
    const { engine } = this;
    if (!this.writable) return;
    const was_closed = engine.sent === CLOSED;
    let more = false;
    try {
      // A close does not wait for the socket: what it must send first is in memory either way.
      if (engine.closing) engine.write(output, Infinity);
      else if (!engine.congested) more = engine.write(output, WRITE_BUDGET);
      this.write_output();
    } catch (error) {
      return this.fail(error);
    }
    this.flush_due = false;

    // The rest waits for other I/O, which one busy sender would otherwise starve.
    if (!engine.congested && !this.carrying_on && (more || engine.can_wake_senders)) {
      this.carrying_on = true;
      in_next_turn(() => this.carry_on());
    }
    engine.run_tasks();

    if (engine.lingering.size > 0)
      this.linger_timer ??= setInterval(() => this.on_linger(), this.timeouts.linger);
    if (engine.sent === CLOSED && engine.received === CLOSED) this.close(undefined);
    else if (engine.sent === CLOSED && !was_closed) this.await_close();
  };

  private carry_on(): void {
    this.carrying_on = false;
    if (!this.writable) return;
    this.schedule_flush();
    this.engine.wake_senders();
  }

  private shake_hands(run: (handshake: Handshake) => Promise<void>): void {
    if (this.closed) return;
    this.connected = true;
    log.io.write('[%s] transport connected', this.id);
    this.tracing = log.frames.enabled;
    this.handshake = new Handshake(this.framer, this.outlet!);
    run(this.handshake)
      .then(() => {
        if (this.closed) return;
        this.handshake = undefined;
        this.set_frame_limit();
        try {
          this.framer.resume();
        } finally {
          this.engine.end_input();
        }
      })
      .catch((error: unknown) => this.fail(error));
  }

  private set_frame_limit(): void {
    const { local, limits } = this.engine;
    this.framer.set_limit(local.open.max_frame_size ?? limits.max_frame_size, 'max_frame_size');
  }

  private start_writing(): void {
    this.writable = !this.closed;
    this.schedule_flush();
  }

  private on_data(chunk: Uint8Array): void {
    if (this.closed) return;
    if (this.peer_silence) this.peer_silence.active = true;
    this.tracing = log.frames.enabled;
    try {
      this.framer.push(as_bytes(chunk));
      if (this.handshake) this.check_pipeline();
    } catch (error) {
      this.fail(error);
    }
    this.engine.end_input();
  }

  private check_pipeline(): void {
    const limit = PIPELINE_LIMIT + this.engine.limits.max_handshake_frame_size;
    if (this.framer.held <= limit) return;
    throw limit_error(`the peer sent more than ${limit} bytes ahead of its handshake`);
  }

  private on_drain(): void {
    if (this.closed || !this.engine.congested) return;
    this.engine.congested = false;
    this.schedule_flush();
  }

  private write_output(): void {
    if (output.size === 0) return;
    if (this.own_silence) this.own_silence.active = true;
    if (!this.outlet!.write_output()) this.engine.congested = true;
  }

  private send_heartbeat(): void {
    if (this.engine.congested || this.engine.sent === CLOSED) return;
    output.end_frame(output.begin_frame(0));
    this.write_output();
  }

  private on_idle(idle_time_out: number): void {
    const description = `nothing came for twice the idle_time_out (${idle_time_out} ms)`;
    this.fail(new ReactorError(description, 'amqp:resource-limit-exceeded'));
  }

  private on_linger(): void {
    // Credit cannot come for bytes that are still in the socket, so a slow one is given longer.
    const { linger, connect_timeout } = this.timeouts;
    this.socket_wait = this.outlet!.backlog > 0 ? this.socket_wait + Math.max(linger, 1) : 0;
    if (this.socket_wait === 0 || this.socket_wait > connect_timeout) this.engine.expire_lingering();
    if (this.engine.lingering.size > 0) return;
    clearInterval(this.linger_timer);
    this.linger_timer = undefined;
  }

  private await_close(): void {
    // The peer cannot answer a close that is still behind other bytes.
    this.set_deadline(
      this.outlet!.backlog > 0 ? 'connect_timeout' : 'close_timeout',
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

  /** Tells the peer why, if the handshake has got far enough to carry that, and closes. */
  private fail(thrown: unknown): void {
    if (this.closed) return;
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    try {
      if (this.writable && !(this.handshake && error instanceof ProtocolError)) {
        const known = error instanceof ReactorError;
        const reason = known ? { condition: error.condition, description: error.message } : INTERNAL_ERROR;
        this.engine.write_dispositions(output);
        this.engine.write_close(output, definitions.close.create({ error: reason }));
        this.write_output();
      }
    } catch {
      // The socket, or our own open, is what failed.
      output.take_chunks();
    }
    this.close(error);
  }
}

const INTERNAL_ERROR = { condition: 'amqp:internal-error' };
