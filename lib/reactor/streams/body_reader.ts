import { Fragments } from '../../engine/framing/fragments';
import type { Bytes } from '../../platform';
import { StreamError } from '../errors';
import type { StreamedDelivery } from './streamed_delivery';

/** @internal The body of a streamed message, between the link that fills it and its one reader. */
export class BodyReader implements AsyncIterable<Bytes> {
  /** Whether the last byte has arrived. */
  complete = false;
  reader: 'awaited' | 'reading' | 'finished' | 'left' = 'awaited';
  /** The error that the next read throws. */
  error: Error | undefined;
  private readonly buffer = new Fragments();
  /** The unread bytes that count towards holding the sender back. None count once `counting` is false. */
  private unread = 0;
  private counting = true;
  private wake: (() => void) | undefined;

  constructor(private readonly delivery: StreamedDelivery) {}

  push(bytes: Bytes): void {
    if (this.error) return;
    this.buffer.push(bytes);
    this.count(bytes.length);
    this.wake?.();
  }

  end(): void {
    this.complete = true;
    this.wake?.();
  }

  /** Drops what is buffered and whatever comes, and makes the reader throw. */
  fail(error: Error): void {
    this.error ??= error;
    this.buffer.take();
    this.stop_counting();
    this.wake?.();
  }

  stop_counting(): void {
    this.count(-this.unread);
    this.counting = false;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Bytes> {
    if (this.reader !== 'awaited') throw new StreamError('a body can be read only once');
    this.reader = 'reading';
    try {
      while (!this.complete || this.buffer.size > 0 || this.error) {
        if (this.buffer.size === 0 && !this.error)
          await new Promise<void>((resolve) => (this.wake = resolve));
        for (const piece of this.buffer.take()) {
          if (this.error) break;
          this.count(-piece.length);
          yield piece;
        }
        if (this.error) throw this.error;
      }
      this.reader = 'finished';
    } finally {
      if (this.reader === 'reading') {
        this.reader = 'left';
        this.fail(new StreamError('the reader left the body'));
      }
      this.delivery.on_reader_done();
    }
  }

  private count(bytes: number): void {
    if (!this.counting) return;
    this.unread += bytes;
    this.delivery.add_unread(bytes);
  }
}
