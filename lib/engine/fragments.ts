import { clone, concat, copy, NO_BYTES } from '../codec/bytes';
import { Sink } from '../codec/sink';
import { allocate, type Bytes } from '../platform';

const SMALL = 4096;
const RUN_SIZE = 64 * 1024;

/** Whether a view is worth what it keeps alive. */
function is_dense(bytes: Bytes, size: number): boolean {
  return size >= SMALL && 4 * size >= bytes.buffer.byteLength;
}

/**
 * Collects the pieces of a frame or a message. Large pieces stay where they lie and small ones are
 * run together, so memory follows the bytes received however finely the peer cuts them.
 */
export class Fragments {
  size = 0;
  private pieces: Bytes[] = [];
  private run: Sink | undefined;

  push(bytes: Bytes, start = 0, end = bytes.length): void {
    this.size += end - start;
    if (is_dense(bytes, end - start)) {
      this.end_run();
      this.pieces.push(end - start === bytes.length ? bytes : bytes.subarray(start, end));
    } else if (end > start) {
      (this.run ??= new Sink(0)).append(bytes, start, end);
      if (this.run.length >= RUN_SIZE) this.end_run();
    }
  }

  /** Hands over the pieces and starts again. */
  take(): Bytes[] {
    this.end_run();
    const { pieces } = this;
    this.pieces = [];
    this.size = 0;
    return pieces;
  }

  join(): Bytes {
    const pieces = this.take();
    return pieces.length === 1 ? pieces[0] : concat(pieces);
  }

  private end_run(): void {
    if (this.run) this.pieces.push(this.run.take());
    this.run = undefined;
  }
}

const SLAB_SIZE = 2048;

/**
 * Moves a message out of the chunk that it was read in, which it would otherwise keep alive. Small
 * messages share a small slab, because memory of their own costs more than the rest of their handling.
 */
class Keeper {
  /** Where the last message was put. */
  bytes: Bytes = NO_BYTES;
  private slab: Bytes = NO_BYTES;
  private used = 0;
  /** The range of a chunk that was copied last, and how far it moved. */
  private source: Bytes = NO_BYTES;
  private from = 0;
  private to = 0;
  private shift = 0;

  /** Returns how far the range has moved, from `source` to `bytes`. */
  keep(source: Bytes, start: number, end: number): number {
    const size = end - start;
    if (size > SLAB_SIZE / 2) {
      const dense = is_dense(source, size);
      this.bytes = dense ? source : clone(source, start, end);
      return dense ? 0 : -start;
    }
    if (source !== this.source || start < this.from || end > this.to) this.fill(source, start, size);
    this.bytes = this.slab;
    return this.shift;
  }

  /** Copies as much as fits: more messages usually follow, and one copy costs less than many. */
  private fill(source: Bytes, start: number, size: number): void {
    if (this.used + size > this.slab.length) {
      this.slab = allocate(SLAB_SIZE);
      this.used = 0;
    }
    this.source = source;
    this.from = start;
    this.to = Math.min(source.length, start + SLAB_SIZE - this.used);
    this.shift = this.used - start;
    copy(source, start, this.to, this.slab, this.used);
    this.used += this.to - start;
  }

  /** To be called after each read. A socket may give the same buffer again, with other bytes in it. */
  end_input(): void {
    this.source = NO_BYTES;
  }
}

/** Reading is never interrupted by another read, so all connections share this. */
export const keeper = new Keeper();
