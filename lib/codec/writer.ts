import { utf8_length, write_utf8, type Bytes } from '../platform';
import { UINT_MAX } from '../quantities';
import { equal_bytes, from_text, set_uint, set_uint32 } from './bytes';
import { EncodeError } from './errors';
import { FAST_PATHS } from './fast_paths';
import { is_bytes, is_date, is_js_map } from './builtin_kinds';
import { MAX_DEPTH } from './decode_limits';
import { as_map, data_of, entries_of, is_literal_with_fields } from './object_data';
import { key_text } from './reader';
import { mismatch, write_scalar } from './write_scalar';
import { ByteBuffer } from './byte_buffer';
import {
  COMPOUND,
  DESCRIBED,
  FALSE,
  FIXED_WIDTH,
  LIST0,
  LIST32,
  MAP32,
  NULL,
  SMALL_ULONG,
  STR8,
  SYM8,
  TRUE,
  VARIABLE_WIDTH,
  VBIN8,
  WIDE,
} from './typecodes';
import {
  by_code,
  descriptors_of,
  encodings,
  signed_type_of,
  type_of_bigint,
  type_of_number,
  type_of_ulong,
  Typed,
  type ArrayConstructor,
  type Describable,
  type TypeDesc,
} from './typed';

/** The one-byte typecode of a string or a symbol. */
export type TextCode = typeof STR8 | typeof SYM8;

/**
 * Text up to this length is written by a loop, which is faster than a call to the runtime's UTF-8 encoder.
 */
const SHORT_TEXT = 40;

/** An object that chooses its own AMQP form. */
interface Convertible {
  toRheaTyped(): Typed;
}

/**
 * The key of a method by which a value writes itself. It uses the same writer, so `max_depth` still
 * applies.
 */
export const WRITE = Symbol('write');

interface Writable {
  [WRITE](writer: Writer): void;
}

/** Encodes values. After an error, `truncate` makes it usable again. */
export class Writer extends ByteBuffer {
  max_depth = MAX_DEPTH;
  /** Whether a plain positive integer goes as an int or a long, and not as a uint or a ulong. */
  signed_integers = false;
  private depth = 0;

  override truncate(length: number): void {
    super.truncate(length);
    this.depth = 0;
  }

  value(value: unknown): void {
    switch (typeof value) {
      case 'string':
        return this.text(STR8, value);
      case 'number':
        if (this.signed_integers) return this.scalar(signed_type_of(value), value);
        if (FAST_PATHS && value > 0 && value >>> 0 === value) return this.uint(value);
        return this.scalar(type_of_number(value), value);
      case 'boolean':
        return this.uint8(value ? TRUE : FALSE);
      case 'bigint':
        return this.scalar(type_of_bigint(value), value);
      case 'undefined':
        return this.uint8(NULL);
      case 'symbol':
        throw new EncodeError('a JavaScript symbol has no AMQP form; use types.wrap_symbol');
      default:
        return value === null ? this.uint8(NULL) : this.object(value as object);
    }
  }

  scalar(type: TypeDesc, value: unknown): void {
    this.uint8(type.typecode);
    write_scalar(this, type, value);
  }

  /** Writes a uint in its shortest encoding. The caller has checked its range. */
  uint(value: number): void {
    if (!FAST_PATHS) return this.scalar(value > 0 ? type_of_number(value) : encodings.Uint0, value);
    this.reserve(5);
    this.position = set_uint(this.bytes, this.position, value);
  }

  ulong(value: unknown): void {
    this.scalar(type_of_ulong(value), value);
  }

  /** Starts a described value with one of the specification's descriptors, all of which fit in a byte. */
  descriptor(code: number): void {
    this.reserve(3);
    const { bytes, position } = this;
    bytes[position] = DESCRIBED;
    bytes[position + 1] = SMALL_ULONG;
    bytes[position + 2] = code;
    this.position = position + 3;
  }

  text(code: TextCode, text: string): void {
    const { length } = text;
    if (FAST_PATHS && length <= SHORT_TEXT && write_ascii(this, code, text)) return;

    // A character takes one to three bytes, so the size is known only after writing. The text is moved
    // along if its size turns out to need the wider field.
    this.reserve(5 + (length < 4096 ? 3 * length : utf8_length(text)));
    const { bytes, position } = this;
    const guess = length > 0xff ? 5 : 2;
    const size = write_utf8(bytes, position + guess, text);
    if (size > 0xff && guess === 2) bytes.copyWithin(position + 5, position + 2, position + 2 + size);
    this.position = position + set_size(bytes, position, code, size) + size;
  }

  binary(value: Uint8Array): void {
    this.binary_size(value.length);
    this.append(value);
  }

  /** Writes the typecode and size of a binary value. The caller supplies the bytes that follow. */
  binary_size(size: number): void {
    if (size > UINT_MAX) throw new EncodeError(`${size} bytes do not fit the type binary`);
    this.reserve(5);
    this.position += set_size(this.bytes, this.position, VBIN8, size);
  }

  list(elements: readonly unknown[]): void {
    if (elements.length === 0) return this.uint8(LIST0);
    this.uint8(LIST32);
    this.compound(encodings.List32, elements);
  }

  /**
   * Writes an object or a `Map`, with its text keys as strings or symbols, as `key_code` says. In a map
   * with symbol keys, such as annotations, a numeric key is written as a ulong.
   */
  map(map: object, key_code: TextCode): void {
    this.uint8(MAP32);
    const mark = this.open_compound(4);
    let count = 0;
    let key: unknown;
    try {
      if (map.constructor !== Object && is_js_map(map)) {
        for (const entry of map) {
          key = entry[0];
          if (typeof key === 'string') this.text(key_code, key);
          else if (key_code === SYM8 && typeof key !== 'object') this.ulong(key);
          else this.value(key);
          this.value(entry[1]);
          count += 2;
        }
      } else {
        // This loop visits what `entries_of` would return. It is faster because it makes no array, and
        // because V8 reads `map[name]` inside `for...in` without a lookup.
        for (const name in map) {
          key = name;
          const value = (map as Record<string, unknown>)[name];
          if (typeof value === 'function' && !Object.hasOwn(map, name)) continue;
          this.text(key_code, name);
          this.value(value);
          count += 2;
        }
      }
    } catch (error) {
      throw EncodeError.within(error, key_text(key));
    }
    this.close_compound(4, mark, count);
  }

  typed(typed: Typed): void {
    if (typed.descriptor != null) this.descriptors(typed);
    this.uint8(typed.type.typecode);
    this.body(typed.type, typed.value, typed.array_constructor);
  }

  /** Leaves room for a size and a count. Returns the mark that `close_compound` needs. */
  open_compound(width: number): number {
    this.descend();
    this.reserve(2 * width);
    this.position += 2 * width;
    return this.length - 2 * width;
  }

  close_compound(width: number, mark: number, count: number): void {
    const at = this.start + mark;
    const size = this.position - at - width;
    if (width === 4) {
      set_uint32(this.bytes, at, size);
      set_uint32(this.bytes, at + 4, count);
    } else if (size > 0xff || count > 0xff) {
      throw new EncodeError('the elements do not fit an encoding with a one-byte size');
    } else {
      this.bytes[at] = size;
      this.bytes[at + 1] = count;
    }
    this.depth--;
  }

  private object(value: object): void {
    if (is_bytes(value)) this.binary(value);
    else if (Array.isArray(value)) this.list(value);
    else if (value instanceof Typed) this.typed(value);
    else if (WRITE in value) (value as Writable)[WRITE](this);
    else if (is_convertible(value)) this.typed(value.toRheaTyped());
    else if (is_literal_with_fields(value)) this.map(value, STR8);
    else if (FAST_PATHS && is_date(value)) this.scalar(encodings.Timestamp, value.getTime());
    else {
      const data = data_of(value);
      if (data === value) this.map(value, STR8);
      else this.value(data);
    }
  }

  private descriptors(described: Describable): void {
    const { depth } = this;
    for (const descriptor of descriptors_of(described) as unknown[]) {
      this.descend();
      this.uint8(DESCRIBED);
      if (typeof descriptor === 'string') this.text(SYM8, descriptor);
      else if (typeof descriptor === 'object') this.value(descriptor);
      else this.ulong(descriptor);
    }
    this.depth = depth;
  }

  /** Writes a value in the given encoding, without its typecode. */
  private body(type: TypeDesc, value: unknown, element?: ArrayConstructor): void {
    if (type.category === FIXED_WIDTH) return write_scalar(this, type, value);
    if (type.category === VARIABLE_WIDTH) return this.variable(type, value);
    if (type.amqp_type === 'map' && !Array.isArray(value)) {
      const map = as_map(value);
      if (map) value = entries_of(map).flat();
    }
    if (!Array.isArray(value)) throw mismatch(value, type.amqp_type);
    if (type.category === COMPOUND) this.compound(type, value);
    else this.array(type, value, element);
  }

  private variable(type: TypeDesc, value: unknown): void {
    const bytes = typeof value === 'string' ? from_text(value) : value;
    if (!is_bytes(bytes)) throw mismatch(value, type.amqp_type);
    if (type.width === 4) this.uint32(bytes.length);
    else if (bytes.length > 0xff) throw mismatch(bytes, type.name);
    else this.uint8(bytes.length);
    this.append(bytes);
  }

  private compound(type: TypeDesc, elements: readonly unknown[]): void {
    if (type.amqp_type === 'map' && elements.length & 1) throw new EncodeError('a key has no value');
    const mark = this.open_compound(type.width);
    let i = 0;
    try {
      for (; i < elements.length; i++) this.value(elements[i]);
    } catch (error) {
      throw EncodeError.within(error, type.amqp_type === 'map' ? key_text(elements[i & ~1]) : i);
    }
    this.close_compound(type.width, mark, i);
  }

  private array(type: TypeDesc, elements: readonly unknown[], shared?: ArrayConstructor): void {
    const element_type = shared && by_code[shared.typecode];
    if (!element_type) throw new EncodeError('an array needs the typecode of its elements');
    const mark = this.open_compound(type.width);
    const described = shared.descriptor == null && elements[0] instanceof Typed ? elements[0] : shared;
    const start = this.length;
    if (described.descriptor != null) this.descriptors(described);
    const end = this.length;
    this.uint8(shared.typecode);
    for (const [i, element] of elements.entries()) {
      try {
        if (element instanceof Typed) {
          if (element.descriptor != null) this.check_descriptors(element, start, end);
          this.body(element_type, element.value, element.array_constructor);
        } else {
          this.body(element_type, element);
        }
      } catch (error) {
        throw EncodeError.within(error, i);
      }
    }
    this.close_compound(type.width, mark, elements.length);
  }

  /**
   * Throws unless an element's descriptors are those written between `start` and `end`. An array encodes
   * descriptors once for all its elements, so different ones would be lost.
   */
  private check_descriptors(element: Typed, start: number, end: number): void {
    const mark = this.length;
    this.descriptors(element);
    const written = this.bytes.subarray(this.start, this.position);
    this.position = this.start + mark;
    if (!equal_bytes(written.subarray(start, end), written.subarray(mark))) {
      throw new EncodeError('the elements of an array must have the same descriptors');
    }
  }

  private descend(): void {
    if (++this.depth > this.max_depth) throw too_deep(this.max_depth);
  }
}

/** Encodes one value, plain or `Typed`. */
export function encode_value(value: unknown): Bytes {
  const writer = new Writer(64);
  writer.value(value);
  return writer.take();
}

export function too_deep(max_depth: number): EncodeError {
  return new EncodeError(`the value is circular, or nests deeper than max_depth (${max_depth})`);
}

export function is_convertible(value: object): value is Convertible {
  return typeof (value as Partial<Convertible>).toRheaTyped === 'function';
}

/** Sets the typecode and size of a variable-width value, and returns how many bytes they take. */
function set_size(bytes: Uint8Array, at: number, code: number, size: number): number {
  if (size > 0xff) {
    bytes[at] = code | WIDE;
    set_uint32(bytes, at + 1, size);
    return 5;
  }
  bytes[at] = code;
  bytes[at + 1] = size;
  return 2;
}

/** Returns false, having written nothing, if the text is not all ASCII. */
function write_ascii(writer: Writer, code: TextCode, text: string): boolean {
  const { length } = text;
  writer.reserve(2 + length);
  const { bytes, position } = writer;
  for (let i = 0; i < length; i++) {
    const unit = text.charCodeAt(i);
    if (unit > 0x7f) return false;
    bytes[position + 2 + i] = unit;
  }
  bytes[position] = code;
  bytes[position + 1] = length;
  writer.position = position + 2 + length;
  return true;
}
