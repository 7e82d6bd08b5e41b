import { view, type Bytes } from '../platform';
import { clone, get_uint32, NO_BYTES, scratch } from './bytes';
import { DecodeError, DecodeLimitError } from './errors';
import {
  default_max_elements,
  default_max_text_size,
  MAX_DEPTH,
  MAX_EMPTY_ELEMENTS,
  type ContentLimits,
} from './decode_limits';
import { read_cached_text } from './string_cache';
import * as typecodes from './typecodes';
import { by_code, describe, Typed, type ArrayConstructor, type TypeDesc } from './typed';

export interface DecodeOptions extends ContentLimits {
  /** `'exact'` gives `Typed` values, which encode again as the same types. Default `'plain'`. */
  decode?: 'plain' | 'exact';
  /** Decode every long and ulong as a bigint. Default false. */
  bigint?: boolean;
  /** How deep values may nest. Default 100. */
  max_depth?: number;
}

const MAX_DATE = 8.64e15;
const LAST_INDEX = 2 ** 32 - 2;

/**
 * Sets an entry whose key the peer chose. The key `__proto__` makes an ordinary entry, not a new prototype.
 */
export function set_entry(map: Record<string, unknown>, key: unknown, value: unknown): void {
  const name = typeof key === 'string' ? key : key_text(key);
  if (name.charCodeAt(0) <= 0x39 && !(LAST_INDEX in map)) {
    // For a key that starts with a digit, such as 1000, V8 may allocate room for every index below it.
    // Setting a huge index once makes it store the object's indexes sparsely.
    map[LAST_INDEX] = 0;
    delete map[LAST_INDEX];
  }
  if (name === '__proto__') {
    Object.defineProperty(map, name, { value, enumerable: true, writable: true, configurable: true });
  } else {
    map[name] = value;
  }
}

export function key_text(key: unknown): string {
  try {
    return String(key);
  } catch {
    // `String` throws for a key that is itself a map with an entry named `toString`.
    return '[object Object]';
  }
}

/**
 * Decodes values from a range of bytes. Binary values are views of those bytes.
 * Invariant: `position <= end`, and inside a compound value `end` is that value's end.
 */
export class Reader {
  bytes: Bytes = NO_BYTES;
  position = 0;
  end = 0;
  /**
   * How many elements have been decoded since `reset`, which predicts their memory better than their bytes
   * do.
   */
  tally = 0;
  readonly exact: boolean;
  private readonly bigint: boolean;
  private readonly max_depth: number;
  private readonly max_empty_elements: number;
  private readonly max_elements: number;
  private readonly max_text_size: number;
  private depth = 0;
  private text_size = 0;
  private empty_elements = 0;

  constructor(private readonly options: DecodeOptions = {}) {
    this.exact = options.decode === 'exact';
    this.bigint = options.bigint ?? false;
    this.max_depth = options.max_depth ?? MAX_DEPTH;
    this.max_empty_elements = options.max_empty_elements ?? MAX_EMPTY_ELEMENTS;
    this.max_elements = options.max_elements ?? default_max_elements();
    this.max_text_size = options.max_text_size ?? default_max_text_size();
  }

  reset(bytes: Bytes, start = 0, end = bytes.length): this {
    this.bytes = bytes;
    this.position = start;
    this.end = end;
    this.depth = this.empty_elements = this.tally = this.text_size = 0;
    return this;
  }

  /** Steps over `size` bytes and returns where they start. */
  advance(size: number): number {
    const at = this.position;
    if (size > this.end - at) throw past_the_end();
    this.position = at + size;
    return at;
  }

  uint8(): number {
    return this.bytes[this.advance(1)];
  }

  uint32(): number {
    return get_uint32(this.bytes, this.advance(4));
  }

  /** Reads a size or a count, which takes one byte or four, as the typecode says. */
  size(code: number): number {
    return code & typecodes.WIDE ? this.uint32() : this.uint8();
  }

  /** The next value, in the form that the options ask for. */
  value(): unknown {
    return this.exact ? this.typed() : this.plain();
  }

  /** The next value as plain JavaScript. A described value has no such form, and stays `Typed`. */
  plain(): unknown {
    return this.plain_body(this.uint8());
  }

  plain_body(code: number): unknown {
    switch (code) {
      case typecodes.DESCRIBED:
        return this.typed_body(code);
      case typecodes.NULL:
        return null;
      case typecodes.TRUE:
        return true;
      case typecodes.FALSE:
        return false;
      case typecodes.UINT0:
        return 0;
      case typecodes.ULONG0:
        return this.bigint ? 0n : 0;
      case typecodes.LIST0:
        return [];
      case typecodes.UBYTE:
      case typecodes.SMALL_UINT:
        return this.uint8();
      case typecodes.BYTE:
      case typecodes.SMALL_INT:
        return (this.uint8() << 24) >> 24;
      case typecodes.SMALL_ULONG:
        return this.bigint ? BigInt(this.uint8()) : this.uint8();
      case typecodes.SMALL_LONG:
        return this.bigint ? BigInt((this.uint8() << 24) >> 24) : (this.uint8() << 24) >> 24;
      case typecodes.BOOLEAN:
        return this.boolean();
      case typecodes.USHORT:
        return (this.uint8() << 8) | this.uint8();
      case typecodes.SHORT:
        return ((this.uint8() << 24) >> 16) | this.uint8();
      case typecodes.UINT:
      case typecodes.CHAR:
        return this.uint32();
      case typecodes.INT:
        return this.uint32() | 0;
      case typecodes.FLOAT:
        scratch.setUint32(0, this.uint32());
        return scratch.getFloat32(0);
      case typecodes.ULONG:
      case typecodes.LONG:
        return this.integer64(code === typecodes.LONG);
      case typecodes.DOUBLE:
        return this.load64().getFloat64(0);
      case typecodes.TIMESTAMP:
        return this.timestamp();
      case typecodes.DECIMAL32:
        return this.view(4);
      case typecodes.DECIMAL64:
        return this.view(8);
      case typecodes.DECIMAL128:
      case typecodes.UUID:
        return this.view(16);
      case typecodes.VBIN8:
      case typecodes.VBIN32:
        return this.view(this.size(code));
      case typecodes.STR8:
      case typecodes.STR32:
      case typecodes.SYM8:
      case typecodes.SYM32:
        return this.text(this.size(code));
      case typecodes.LIST8:
      case typecodes.LIST32:
        return this.elements(code, false);
      case typecodes.MAP8:
      case typecodes.MAP32:
        return this.map(code, false);
      case typecodes.ARRAY8:
      case typecodes.ARRAY32:
        return this.array(code, undefined);
      default:
        throw unknown_typecode(code);
    }
  }

  typed(): Typed {
    return this.typed_body(this.uint8());
  }

  typed_body(code: number): Typed {
    if (code === typecodes.DESCRIBED) {
      const descriptors = this.descriptors();
      return describe(this.typed(), descriptors);
    }
    const type = type_of_code(code);
    if (type.category < typecodes.COMPOUND) return new Typed(type, this.plain_body(code));
    if (type.category === typecodes.COMPOUND) return new Typed(type, this.elements(code, true));
    const array = new Typed(type, undefined);
    array.value = this.array(code, array);
    return array;
  }

  /** Steps over the next value without looking inside it. */
  skip(): void {
    for (let values = 1; values > 0; values--) {
      const code = this.uint8();
      if (code === typecodes.DESCRIBED) {
        values += 2;
      } else {
        const type = type_of_code(code);
        this.advance(type.category === typecodes.FIXED_WIDTH ? type.width : this.size(code));
      }
    }
  }

  /**
   * Steps over the next value, and returns a reader of a copy of it, so that the original bytes can be
   * freed.
   */
  split_off(): Reader {
    const { position } = this;
    this.skip();
    return this.copy(position, this.position);
  }

  /** A reader with the same options, of a copy of some of the bytes. */
  copy(start: number, end: number): Reader {
    return new Reader(this.options).reset(clone(this.bytes, start, end));
  }

  /**
   * Narrows the reader to the inside of a compound value. Returns the former `end`, for `leave` to restore.
   */
  enter(code: number): number {
    const size = this.size(code);
    const outer_end = this.end;
    this.position = this.advance(size);
    this.end = this.position + size;
    this.descend();
    return outer_end;
  }

  leave(outer_end: number): void {
    if (this.position !== this.end) throw new DecodeError('a compound value is larger than its elements');
    this.end = outer_end;
    this.depth--;
  }

  /** Reads a map as an object, whose values are `Typed` or plain. */
  map(code: number, typed: boolean): Record<string, unknown> {
    const outer_end = this.enter(code);
    const map: Record<string, unknown> = {};
    for (let count = this.count_elements(this.count(code)); count > 0; count -= 2) {
      const { position, text_size } = this;
      const key = this.plain();
      // A key that is not text is converted to text, so the bytes of it not yet counted go towards the
      // limit.
      if (typeof key !== 'string') this.count_text(this.position - position - (this.text_size - text_size));
      set_entry(map, key, typed ? this.typed() : this.plain());
    }
    this.leave(outer_end);
    return map;
  }

  /**
   * Reads how many elements the list or map has that was just entered. A map's keys and values both count.
   */
  count(code: number): number {
    const count = this.size(code);
    if (count > this.end - this.position) throw new DecodeError('a count is larger than its value');
    if (code & 1 && count & 1) throw new DecodeError('a map has a key without a value');
    return count;
  }

  /** Counts elements towards `max_elements` before memory is spent on them. Returns `count`. */
  count_elements(count: number): number {
    if ((this.tally += count) > this.max_elements) {
      throw new DecodeLimitError(`more elements than max_elements (${this.max_elements})`);
    }
    return count;
  }

  elements(code: number, typed: boolean): unknown[] {
    const outer_end = this.enter(code);
    const elements: unknown[] = [];
    for (let count = this.count_elements(this.count(code)); count > 0; count--)
      elements.push(typed ? this.typed() : this.plain());
    this.leave(outer_end);
    return elements;
  }

  /**
   * Reads the elements of an array. Given `array`, they are `Typed`, and their constructor is recorded on
   * it.
   */
  private array(code: number, array: Typed | undefined): unknown[] {
    const outer_end = this.enter(code);
    const count = this.size(code);
    // Some encoders leave the constructor out of an empty array.
    let typecode = count === 0 && this.position === this.end ? typecodes.NULL : this.uint8();
    const descriptors = typecode === typecodes.DESCRIBED ? this.descriptors() : [];
    if (typecode === typecodes.DESCRIBED) typecode = this.uint8();
    if (array) array.array_constructor = describe<ArrayConstructor>({ typecode }, descriptors);

    const { width } = type_of_code(typecode);
    if (count * width > this.end - this.position) throw past_the_end();
    if (width === 0 && (this.empty_elements += count) > this.max_empty_elements) {
      throw new DecodeLimitError(`more elements than max_empty_elements (${this.max_empty_elements})`);
    }
    const elements: unknown[] = [];
    for (let left = this.count_elements(count); left > 0; left--) {
      if (array) elements.push(this.typed_body(typecode));
      else if (descriptors.length > 0) elements.push(describe(this.typed_body(typecode), descriptors));
      else elements.push(this.plain_body(typecode));
    }
    this.leave(outer_end);
    return elements;
  }

  /** Reads every descriptor before a typecode. The caller has read the first DESCRIBED byte. */
  private descriptors(): Typed[] {
    const { depth } = this;
    const descriptors: Typed[] = [];
    for (;;) {
      this.descend();
      this.count_elements(1);
      descriptors.push(this.typed());
      if (this.position === this.end || this.bytes[this.position] !== typecodes.DESCRIBED) break;
      this.position++;
    }
    this.depth = depth;
    return descriptors;
  }

  private descend(): void {
    if (++this.depth > this.max_depth) {
      throw new DecodeLimitError(`values nest deeper than max_depth (${this.max_depth})`);
    }
  }

  private text(size: number): string {
    const start = this.advance(size);
    this.count_text(size);
    return read_cached_text(this.bytes, start, start + size);
  }

  private count_text(size: number): void {
    if ((this.text_size += size) > this.max_text_size) {
      throw new DecodeLimitError(`more text than max_text_size (${this.max_text_size})`);
    }
  }

  private view(size: number): Bytes {
    return view(this.bytes, this.advance(size), this.position);
  }

  private boolean(): boolean {
    const byte = this.uint8();
    if (byte > 1) throw new DecodeError(`${byte} is not a boolean`);
    return byte === 1;
  }

  private load64(): DataView {
    scratch.setUint32(0, this.uint32());
    scratch.setUint32(4, this.uint32());
    return scratch;
  }

  /**
   * Reads a long or a ulong. One further than 2^53 from zero, where numbers begin to skip integers, stays as its 8 bytes.
   */
  private integer64(signed: boolean): number | bigint | Bytes {
    if (this.bigint) return signed ? this.load64().getBigInt64(0) : this.load64().getBigUint64(0);
    const high = signed ? this.uint32() | 0 : this.uint32();
    const low = this.uint32();
    const value = high * 2 ** 32 + low;
    // 2^53 + 1 rounds to 2^53, and only its low bits tell the two apart.
    const exact = Number.isSafeInteger(value) || (Math.abs(value) === 2 ** 53 && low === 0);
    return exact ? value : this.bytes.subarray(this.position - 8, this.position);
  }

  private timestamp(): Date | Bytes {
    const time = (this.uint32() | 0) * 2 ** 32 + this.uint32();
    return Math.abs(time) <= MAX_DATE
      ? new Date(time)
      : this.bytes.subarray(this.position - 8, this.position);
  }
}

export function type_of_code(code: number): TypeDesc {
  const type = by_code[code];
  if (type === undefined) throw unknown_typecode(code);
  return type;
}

export function past_the_end(): DecodeError {
  return new DecodeError('a value runs past the end of its container');
}

function unknown_typecode(code: number): DecodeError {
  return new DecodeError(`0x${code.toString(16)} is not an AMQP typecode`);
}
