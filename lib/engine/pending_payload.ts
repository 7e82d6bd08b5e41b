import type { Bytes } from '../platform';
import type { EngineDelivery } from './delivery';
import type { FrameWriter } from './framing/frame_writer';

/** How far a stream is read ahead of the socket, in bytes and in pieces, since each tiny piece costs an object. */
const HIGH_WATER = 512 * 1024;
const MAX_PIECES = 1024;

/** The bytes of a delivery that are yet to be framed. A stream goes on adding to them. */
export class PendingPayload {
  size = 0;
  /** Whether the last byte has been added. */
  ended = false;
  aborted = false;
  /** Called whenever bytes have left. It runs during a write, so it may do no more than resolve a promise. */
  on_progress: (() => void) | undefined = undefined;
  /** Applies an acceptance that the peer gave before the last byte had left. It is called after that byte. */
  at_end: (() => void) | undefined = undefined;
  private started = false;
  private pieces: Bytes[] = [];
  private offset = 0;

  /** A stream is not read until its first frame has left, so queued streams take almost no memory. */
  get wants_more(): boolean {
    return this.started && this.size < HIGH_WATER && this.pieces.length < MAX_PIECES;
  }

  push(piece: Bytes): void {
    this.pieces.push(piece);
    this.size += piece.length;
  }

  write(output: FrameWriter, size: number): void {
    this.started = true;
    this.size -= size;
    let done = 0;
    while (size > 0) {
      const piece = this.pieces[done];
      const end = Math.min(piece.length, this.offset + size);
      output.payload(piece, this.offset, end);
      size -= end - this.offset;
      this.offset = end === piece.length ? 0 : end;
      if (end === piece.length) done++;
    }
    this.pieces = this.pieces.slice(done);
    this.on_progress?.();
  }
}

/** The payload of a delivery that is held whole, with its `bytes` from `start` on. */
export function pending_payload_of(delivery: EngineDelivery, start: number): PendingPayload {
  const pending = new PendingPayload();
  for (const piece of delivery.pieces ?? []) pending.push(piece);
  pending.push(delivery.bytes.subarray(start, delivery.end));
  pending.ended = true;
  return pending;
}
