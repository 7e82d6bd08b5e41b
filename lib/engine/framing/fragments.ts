import { ByteBuffer } from '../../codec/byte_buffer';
import { concat } from '../../codec/bytes';
import type { Bytes } from '../../platform';

const SMALL = 4096;
const RUN_SIZE = 64 * 1024;

/** Whether `size` bytes are so large a part of their buffer that keeping all of it beats copying them. */
export function is_dense(bytes: Bytes, size: number): boolean {
  return size >= SMALL && 4 * size >= bytes.buffer.byteLength;
}

/** Makes one piece of several. A lone piece is not copied. */
export function join(pieces: Bytes[]): Bytes {
  return pieces.length === 1 ? pieces[0] : concat(pieces);
}

/**
 * Collects the pieces of a frame or a message. Large pieces stay where they lie and small ones are
 * run together, so memory follows the bytes received however finely the peer cuts them.
 */
export class Fragments {
  size = 0;
  private pieces: Bytes[] = [];
  private run: ByteBuffer | undefined;

  push(bytes: Bytes, start = 0, end = bytes.length): void {
    this.size += end - start;
    if (is_dense(bytes, end - start)) {
      this.end_run();
      this.pieces.push(end - start === bytes.length ? bytes : bytes.subarray(start, end));
    } else if (end > start) {
      (this.run ??= new ByteBuffer(0)).append(bytes, start, end);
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
    return join(this.take());
  }

  private end_run(): void {
    if (this.run) this.pieces.push(this.run.take());
    this.run = undefined;
  }
}
