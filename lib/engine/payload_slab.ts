import { clone, NO_BYTES } from '../codec/bytes';
import type { Bytes } from '../platform';
import { is_dense } from './framing/fragments';

/** A slab is this many times the size of its first message, within these bounds. */
const SLAB_FACTOR = 5;
const MIN_SLAB = 512;
const MAX_SLAB = 2048;

/**
 * Moves a message out of the chunk that it was read in, which it would otherwise keep alive. Small
 * messages of one read share a slab, because memory of their own costs as much as all their handling.
 */
class PayloadSlab {
  /** A copy of `source` from `from` to `to`, or else `source` itself. */
  private bytes: Bytes = NO_BYTES;
  private source: Bytes = NO_BYTES;
  from = 0;
  private to = 0;

  /** Returns bytes that hold `source` from `start` to `end`. In them, that range begins at `start - from`. */
  keep(source: Bytes, start: number, end: number): Bytes {
    if (source === this.source && start >= this.from && end <= this.to) return this.bytes;
    const size = end - start;
    // A read no larger than a slab costs no more to keep than its copy would.
    const is_tiny_read = source.length <= MIN_SLAB && source.buffer.byteLength <= MIN_SLAB;
    const dense = is_tiny_read || is_dense(source, size);
    this.source = source;
    this.from = dense ? 0 : start;
    const slab_size = Math.min(Math.max(SLAB_FACTOR * size, MIN_SLAB), MAX_SLAB);
    this.to = 2 * size > slab_size ? end : Math.min(source.length, start + slab_size);
    return (this.bytes = dense ? source : clone(source, start, this.to));
  }

  /** Forgets the read. It must be called after each one, even one that threw, or its chunk would stay alive. */
  end_input(): void {
    this.source = this.bytes = NO_BYTES;
  }
}

/** One read never interrupts another, so all connections share this slab. */
export const payload_slab = /* @__PURE__ */ new PayloadSlab();
