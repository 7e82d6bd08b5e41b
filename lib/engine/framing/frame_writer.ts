import { NO_BYTES, scratch, set_uint32 } from '../../codec/bytes';
import { write_composite, type Composite } from '../../codec/composite';
import { FAST_PATHS } from '../../codec/fast_paths';
import { Writer } from '../../codec/writer';
import type { Bytes } from '../../platform';
import { AMQP_FRAME, HEADER_SIZE } from './frames';

const SLAB_SIZE = 128 * 1024;
/** Nearly every performative fits in this. A slab with less room is left for a new one, which saves growing it. */
const PERFORMATIVE_ROOM = 256;
/** A payload of this size or more is handed to the socket without being copied. */
const SHARED_SIZE = 8 * 1024;

/** Up to this size, copying a word at a time beats making the view that `set` needs. */
const WORDWISE_SIZE = 256;

/** Caches a `DataView` of the latest bytes, since many payloads in a row come from one slab and go to one slab. */
class Words {
  private bytes: Bytes = NO_BYTES;
  private words: DataView = scratch;

  of(bytes: Bytes): DataView {
    if (bytes === this.bytes) return this.words;
    this.bytes = bytes;
    return (this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length));
  }
}

/** The frames of one write. It holds nothing between writes, so connections can share it. */
export class FrameWriter extends Writer {
  private chunks: Bytes[] = [];
  private chunks_size = 0;

  constructor() {
    super(SLAB_SIZE);
  }

  get size(): number {
    return this.chunks_size + this.length;
  }

  /** Returns the mark that `end_frame` needs. */
  begin_frame(channel: number, type = AMQP_FRAME): number {
    this.make_room(PERFORMATIVE_ROOM);
    const mark = this.length;
    const { bytes, position } = this;
    bytes[position + 4] = HEADER_SIZE / 4;
    bytes[position + 5] = type;
    bytes[position + 6] = channel >> 8;
    bytes[position + 7] = channel;
    this.position = position + HEADER_SIZE;
    return mark;
  }

  /** Ends the performative. The caller then adds `payload_size` bytes. */
  end_frame(mark: number, payload_size = 0): void {
    set_uint32(this.bytes, this.start + mark, this.length - mark + payload_size);
  }

  /** Writes a whole frame. It writes nothing if it throws, or if it returns false for its size. */
  frame(channel: number, performative: Composite, max_size = Infinity, type = AMQP_FRAME): boolean {
    const mark = this.begin_frame(channel, type);
    let fits = false;
    try {
      write_composite(this, performative);
      fits = this.length - mark <= max_size;
    } finally {
      if (fits) this.end_frame(mark);
      else this.truncate(mark);
    }
    return fits;
  }

  payload(bytes: Bytes, start = 0, end = bytes.length): void {
    if (end - start < SHARED_SIZE) {
      this.make_room(end - start);
      if (!FAST_PATHS || end - start > WORDWISE_SIZE) this.append(bytes, start, end);
      else append_words(this, bytes, start, end);
    } else {
      this.cut();
      this.add(bytes.subarray(start, end));
    }
  }

  take_chunks(): Bytes[] {
    this.cut();
    const { chunks } = this;
    this.chunks = [];
    this.chunks_size = 0;
    return chunks;
  }

  private make_room(size: number): void {
    if (this.position + size <= this.bytes.length) return;
    this.cut();
    this.reserve(size);
  }

  private cut(): void {
    if (this.length > 0) this.add(this.take());
  }

  private add(chunk: Bytes): void {
    this.chunks.push(chunk);
    this.chunks_size += chunk.length;
  }
}

const sources = /* @__PURE__ */ new Words();
const targets = /* @__PURE__ */ new Words();

function append_words(writer: FrameWriter, source: Bytes, start: number, end: number): void {
  // The cached view keeps its source alive, so a large message must not get one.
  if (source.length > SLAB_SIZE || source.length === end - start) return writer.append(source, start, end);
  const from = sources.of(source);
  const to = targets.of(writer.bytes);
  let at = writer.position;
  for (; start + 4 <= end; start += 4, at += 4) to.setInt32(at, from.getInt32(start, true), true);
  while (start < end) writer.bytes[at++] = source[start++];
  writer.position = at;
}
