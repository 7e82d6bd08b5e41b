import { get_uint32 } from '../../codec/bytes';
import { FAST_PATHS } from '../../codec/fast_paths';
import { LIST32, LIST8 } from '../../codec/typecodes';
import type { Bytes } from '../../platform';
import { Fragments, join } from './fragments';
import { framing_error, HEADER_SIZE, TRANSFER_BYTES } from './frames';

export interface FrameHandler {
  on_header(header: Bytes): void;
  /** The body is `bytes` from `start` to `end`. The payload of a transfer may go on in `tail`. */
  on_frame(type: number, channel: number, bytes: Bytes, start: number, end: number, tail?: Bytes[]): void;
}

/** Cuts a stream of bytes into headers and frames. It keeps the chunks that it is given. */
export class FrameReader {
  /** Whether a protocol header comes next. The handler sets it again between layers. */
  expects_header = true;
  private max_size = Infinity;
  private limit_name = '';
  private paused = false;
  private readonly partial = new Fragments();
  /** The size of what `partial` will be, or 0 while its first 8 bytes are still coming. */
  private needed = 0;

  constructor(private readonly handler: FrameHandler) {}

  /** How many bytes are waiting, for the rest of their frame or for `resume`. */
  get held(): number {
    return this.partial.size;
  }

  set_limit(max_size: number, option_name: string): void {
    this.max_size = max_size;
    this.limit_name = option_name;
  }

  /** Stops after the frame that is being handled. Later bytes wait until `resume`. */
  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    for (const chunk of this.partial.take()) this.push(chunk);
  }

  push(chunk: Bytes): void {
    const { length } = chunk;
    let at = 0;
    while (at < length) {
      if (this.paused) return this.partial.push(chunk, at);
      if (this.partial.size === 0 && length - at >= HEADER_SIZE) {
        const size = this.measure(chunk, at);
        if (size <= length - at) {
          this.deliver(chunk, at, (at += size), undefined);
          continue;
        }
        this.needed = size;
      }
      at = this.gather(chunk, at);
    }
  }

  /** Adds to a frame that spans chunks, and returns how far it read. */
  private gather(chunk: Bytes, at: number): number {
    const { partial } = this;
    const end = Math.min(chunk.length, at + (this.needed || HEADER_SIZE) - partial.size);
    partial.push(chunk, at, end);
    if (this.needed === 0 && partial.size === HEADER_SIZE) {
      const header = partial.join();
      this.needed = this.measure(header, 0);
      partial.push(header);
    }
    if (partial.size === this.needed) {
      this.needed = 0;
      const pieces = partial.take();
      // The receiver joins the whole message once, so its frames need not be joined here.
      const has_tail = FAST_PATHS && pieces.length > 1 && holds_transfer(pieces[0]);
      const frame = has_tail ? pieces.shift()! : join(pieces);
      this.deliver(frame, 0, frame.length, has_tail ? pieces : undefined);
    }
    return end;
  }

  private measure(bytes: Bytes, at: number): number {
    if (this.expects_header) return HEADER_SIZE;
    const size = get_uint32(bytes, at);
    const offset = 4 * bytes[at + 4];
    if (size > this.max_size) {
      throw framing_error(`a frame of ${size} bytes is larger than ${this.limit_name} (${this.max_size})`);
    }
    if (offset < HEADER_SIZE || offset > size) {
      throw framing_error(`a frame of ${size} bytes has its body at ${offset}`);
    }
    return size;
  }

  private deliver(bytes: Bytes, at: number, end: number, tail: Bytes[] | undefined): void {
    if (this.expects_header) {
      this.expects_header = false;
      this.handler.on_header(bytes.subarray(at, end));
    } else {
      const channel = (bytes[at + 6] << 8) | bytes[at + 7];
      this.handler.on_frame(bytes[at + 5], channel, bytes, at + 4 * bytes[at + 4], end, tail);
    }
  }
}

/** Whether the first piece of a frame holds a whole transfer performative. */
function holds_transfer(piece: Bytes): boolean {
  const at = 4 * piece[4];
  if (!(at + 8 <= piece.length) || get_uint32(piece, at) >>> 8 !== TRANSFER_BYTES) return false;
  if (piece[at + 3] === LIST8) return at + 5 + piece[at + 4] <= piece.length;
  return piece[at + 3] === LIST32 && at + 8 + get_uint32(piece, at + 4) <= piece.length;
}
