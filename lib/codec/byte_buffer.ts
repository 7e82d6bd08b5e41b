import { allocate, type Bytes } from '../platform';
import { copy, NO_BYTES, set_uint32 } from './bytes';

/**
 * A buffer that grows as bytes are appended. Bytes that `take` has handed out are never written over:
 * writing goes on in the rest of the slab (the current block of memory), and then in a new slab.
 */
export class ByteBuffer {
  bytes: Bytes = NO_BYTES;
  /**
   * Where the bytes not yet taken begin. Growing moves them, so a position to return to is counted from
   * here.
   */
  start = 0;
  position = 0;

  constructor(private readonly slab_size: number) {}

  get length(): number {
    return this.position - this.start;
  }

  /** Makes room for `size` more bytes. */
  reserve(size: number): void {
    if (this.position + size > this.bytes.length) this.grow(size);
  }

  uint8(value: number): void {
    this.reserve(1);
    this.bytes[this.position++] = value;
  }

  uint32(value: number): void {
    this.reserve(4);
    set_uint32(this.bytes, this.position, value);
    this.position += 4;
  }

  append(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    copy(source, start, end, this.bytes, this.position);
    this.position += end - start;
  }

  /** Drops all but the first `length` bytes not yet taken. */
  truncate(length: number): void {
    this.position = this.start + length;
  }

  take(): Bytes {
    const taken = this.bytes.subarray(this.start, this.position);
    this.release();
    return taken;
  }

  /** Gives up the bytes as `take` does, but makes no view of them. The caller has noted where they are. */
  release(): void {
    if (this.bytes.length > this.slab_size) {
      // A slab that grew for one large value is not reused, so that its memory is freed with that value.
      this.bytes = NO_BYTES;
      this.position = 0;
    }
    this.start = this.position;
  }

  private grow(size: number): void {
    const { length } = this;
    const bytes = allocate(Math.max(this.slab_size, 2 * length + size));
    copy(this.bytes, this.start, this.position, bytes, 0);
    this.bytes = bytes;
    this.start = 0;
    this.position = length;
  }
}
