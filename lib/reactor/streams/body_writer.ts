import { clone, from_text } from '../../codec/bytes';
import { write_head, write_footer } from '../../codec/encode_message';
import { is_bytes } from '../../codec/builtin_kinds';
import type { OutgoingMessage } from '../../codec/message';
import { Writer } from '../../codec/writer';
import { DATA } from '../../codec/descriptors';
import { PendingPayload } from '../../engine/pending_payload';
import type { EngineSender } from '../../engine/sender';
import { INT_MAX } from '../../quantities';
import type { Bytes } from '../../platform';
import { StreamError } from '../errors';

export type ByteSource = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** The most bytes of one chunk to copy at a time. */
const SLICE = 256 * 1024;
/** A section's size takes four bytes, and some peers read them as signed. */
const MAX_SECTION = INT_MAX;

/** @internal Reads a source into data sections, no faster than they leave. */
export class BodyWriter {
  readonly pending = new PendingPayload();
  private readonly writer = new Writer(0);
  private readonly footer: Bytes;
  private message_size = 0;
  private body_size = 0;
  private section_left = 0;
  private stopped = false;

  /** With a known `length` the body is one section; otherwise each chunk is one. */
  constructor(
    private readonly sender: EngineSender,
    message: OutgoingMessage,
    private readonly source: ByteSource,
    private readonly length: number | undefined,
    signed_integers: boolean,
  ) {
    const iterable = Symbol.asyncIterator in Object(source) || Symbol.iterator in Object(source);
    if (!iterable || typeof source === 'string' || is_bytes(source)) {
      throw new TypeError('the source of a stream is an iterable of chunks');
    }
    if (length !== undefined && !(Number.isSafeInteger(length) && length >= 0)) {
      throw new RangeError('length must be a whole number of bytes');
    }
    this.writer.signed_integers = signed_integers;
    write_head(this.writer, message);
    if (message.body !== undefined) throw new TypeError('a streamed message takes its body from the source');
    this.add(this.writer.take());
    write_footer(this.writer, message);
    this.footer = this.writer.take();
    if (length) this.open_section(length);
  }

  /** Resolves when the source has ended, or `stop` has been called. */
  async run(): Promise<void> {
    for await (const chunk of this.source) {
      if (this.stopped) return;
      const bytes = typeof chunk === 'string' ? from_text(chunk) : chunk;
      if (!is_bytes(bytes)) throw new TypeError('a chunk of a stream is bytes or text');
      if (this.body_size + bytes.length > (this.length ?? Infinity)) throw this.wrong_length('more');

      for (let at = 0; at < bytes.length;) {
        if (this.section_left === 0)
          this.open_section(this.length ? this.length - this.body_size : bytes.length - at);
        const size = Math.min(bytes.length - at, this.section_left, SLICE);
        this.section_left -= size;
        this.body_size += size;
        // The bytes are copied, since many sources fill the same buffer again.
        this.add(clone(bytes, at, (at += size)));
        while (!this.pending.wants_more && !this.stopped) {
          await new Promise<void>((resolve) => (this.pending.on_progress = resolve));
        }
        if (this.stopped) return;
      }
    }
    if (this.stopped) return;
    if (this.body_size < (this.length ?? 0)) throw this.wrong_length('fewer');
    if (this.body_size === 0) this.open_section(0);
    this.pending.ended = true;
    this.add(this.footer);
  }

  stop(): void {
    if (this.stopped || this.pending.ended) return;
    this.stopped = true;
    this.pending.on_progress?.();
    // A Node.js stream would otherwise stay open until its next chunk, which may never come.
    (this.source as { destroy?(): void }).destroy?.();
  }

  private open_section(size: number): void {
    this.section_left = Math.min(size, MAX_SECTION);
    this.writer.descriptor(DATA);
    this.writer.binary_size(this.section_left);
    this.add(this.writer.take());
  }

  private add(bytes: Bytes): void {
    const limit = this.sender.max_message_size;
    const promised = this.length ? this.length - this.body_size : 0;
    if ((this.message_size += bytes.length) + promised > limit) {
      const description = `the stream is larger than max_message_size (${limit})`;
      throw new StreamError(description, 'amqp:link:message-size-exceeded');
    }
    if (bytes.length > 0) this.pending.push(bytes);
    this.sender.schedule();
  }

  private wrong_length(which: string): StreamError {
    return new StreamError(`the source gave ${which} than the ${this.length} bytes of its length`);
  }
}
