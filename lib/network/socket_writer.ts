import type { Composite } from '../codec/composite';
import { FAST_PATHS } from '../codec/fast_paths';
import { FrameReader } from '../engine/framing/frame_reader';
import { MIN_MAX_FRAME_SIZE, SASL_FRAME } from '../engine/framing/frames';
import { FrameWriter } from '../engine/framing/frame_writer';
import { MiB } from '../quantities';
import type { Bytes } from '../platform';
import type { Socket } from '../transport/transport';
import { log } from './log';
import { trace_frame, trace_header } from './frame_log';

/**
 * All connections share this writer. That is safe because each fills it and empties it into its socket in one
 * step.
 */
export const output = new FrameWriter();

/** A socket with this many bytes unsent counts as backed up. */
const HIGH_WATER = MiB;
/** The largest WebSocket message that Artemis takes, whatever size of frame it offers. */
const MAX_WEBSOCKET_MESSAGE = 64 * 1024;
/** How many milliseconds an ended socket has to close by itself, before it is destroyed. */
const END_TIMEOUT = 1000;

/** The writing half of a socket. */
export class SocketWriter {
  private ended = false;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly socket: Socket,
    private readonly id: string,
  ) {
    socket.on('close', () => {
      this.ended = true;
      clearTimeout(this.timer);
    });
  }

  write_header(header: Bytes): void {
    if (this.ended) return;
    if (log.frames.enabled) trace_header(this.id, '->', header);
    this.socket.write(header);
  }

  write_sasl(frame: Composite): void {
    output.frame(0, frame, Infinity, SASL_FRAME);
    this.write_output();
  }

  /** Sends what `output` holds. Returns false if the socket is backed up, and will emit `drain`. */
  write_output(peer_frame_size = MIN_MAX_FRAME_SIZE): boolean {
    const { socket } = this;
    const chunks = output.take_chunks();
    if (chunks.length === 0 || this.ended) return true;
    if (log.frames.enabled) this.trace(chunks);

    // Any socket but Node's own may be a WebSocket, which makes a message of each write. Peers limit its size.
    const limit = socket.setNoDelay ? Infinity : Math.min(peer_frame_size, MAX_WEBSOCKET_MESSAGE);
    let has_room = true;
    if (FAST_PATHS && chunks.length > 1) socket.cork?.();
    for (let chunk of chunks) {
      for (; chunk.length > limit; chunk = chunk.subarray(limit)) socket.write(chunk.subarray(0, limit));
      has_room = socket.write(chunk) !== false;
    }
    if (FAST_PATHS && chunks.length > 1) socket.uncork?.();
    return has_room || this.backlog < HIGH_WATER;
  }

  get backlog(): number {
    return this.socket.writableLength ?? 0;
  }

  /** Ends the socket, and destroys it if the peer does not close its side in time. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    if (this.socket.destroy) this.timer = setTimeout(() => this.destroy(), END_TIMEOUT);
    this.socket.end();
  }

  destroy(): void {
    this.ended = true;
    if (this.socket.destroy) this.socket.destroy();
    else this.socket.end();
  }

  private trace(chunks: Bytes[]): void {
    const frame_reader = new FrameReader({
      on_header: () => {},
      on_frame: (_, channel, bytes, start, end, tail) =>
        trace_frame(this.id, '->', channel, bytes.subarray(start, end), tail),
    });
    frame_reader.expects_header = false;
    for (const chunk of chunks) frame_reader.push(chunk);
  }
}
