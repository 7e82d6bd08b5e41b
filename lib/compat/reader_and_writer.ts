// rhea's `types.Reader` and `types.Writer`: a buffer and a position, over this library's codec.

import { copy, to_hex } from '../codec/bytes';
import { types } from '../codec/namespaces';
import { Reader } from '../codec/reader';
import {
  describe,
  descriptors_of,
  encodings,
  Typed,
  type ArrayConstructor,
  type TypeDesc,
} from '../codec/typed';
import { encode_value } from '../codec/writer';
import { DESCRIBED } from '../codec/typecodes';
import { allocate, as_bytes, type Bytes } from '../platform';

function unsigned(width: number): TypeDesc {
  return width === 1 ? encodings.Ubyte : width === 2 ? encodings.Ushort : encodings.Uint;
}

abstract class BufferCursor {
  position = 0;

  constructor(public buffer: Bytes) {}

  skip(count: number): void {
    this.position += count;
  }

  remaining(): number {
    return this.buffer.length - this.position;
  }

  toString(): string {
    return `buffer@${this.position}: ${to_hex(this.buffer.subarray(0, this.position))}`;
  }
}

export class BufferReader extends BufferCursor {
  constructor(buffer: Uint8Array) {
    super(as_bytes(buffer));
  }

  reset(): void {
    this.position = 0;
  }

  read(): Typed {
    return this.step((reader) => reader.typed());
  }

  read_n(count: number): Typed[] {
    return Array.from({ length: count }, () => this.read());
  }

  read_bytes(count: number): Bytes {
    return this.step((reader) => reader.bytes.subarray(reader.advance(count), reader.position));
  }

  read_typecode(): number {
    return this.read_uint(1);
  }

  read_uint(width: number): number {
    return this.read_value(unsigned(width)).value;
  }

  read_size_count(width: number): { size: number; count: number } {
    return { size: this.read_uint(width), count: this.read_uint(width) };
  }

  read_constructor(): ArrayConstructor {
    const descriptors: Typed[] = [];
    let typecode: number;
    while ((typecode = this.read_typecode()) === DESCRIBED) descriptors.push(this.read());
    return describe<ArrayConstructor>({ typecode }, descriptors);
  }

  /** Reads a value whose typecode has already been read. */
  read_value(type: TypeDesc): Typed {
    return this.step((reader) => reader.typed_body(type.typecode));
  }

  read_fixed_width(type: TypeDesc): any {
    return this.read_value(type).value;
  }

  read_variable_width(type: TypeDesc): any {
    return this.read_value(type).value;
  }

  read_compound(type: TypeDesc): Typed {
    return this.read_value(type);
  }

  read_array(type: TypeDesc): Typed {
    return this.read_value(type);
  }

  read_array_items(count: number, type: TypeDesc): Typed[] {
    return Array.from({ length: count }, () => this.read_value(type));
  }

  private step<T>(read: (reader: Reader) => T): T {
    const reader = new Reader().reset(this.buffer, this.position);
    const result = read(reader);
    this.position = reader.position;
    return result;
  }
}

export class BufferWriter extends BufferCursor {
  constructor(buffer: Uint8Array = allocate(1024).fill(0)) {
    super(as_bytes(buffer));
  }

  toBuffer(): Bytes {
    return this.buffer.subarray(0, this.position);
  }

  clear(): void {
    this.buffer.fill(0);
    this.position = 0;
  }

  /** Grows the buffer to at least `length` bytes in all. */
  ensure(length: number): void {
    if (length <= this.buffer.length) return;
    const buffer = allocate(Math.max(length, 2 * this.buffer.length)).fill(0);
    buffer.set(this.buffer);
    this.buffer = buffer;
  }

  override skip(count: number): void {
    this.ensure(this.position + count);
    super.skip(count);
  }

  write(value: any): void {
    this.write_bytes(encode_value(value));
  }

  write_bytes(bytes: Uint8Array): void {
    this.skip(bytes.length);
    copy(bytes, 0, bytes.length, this.buffer, this.position - bytes.length);
  }

  write_typecode(typecode: number): void {
    this.write_uint(typecode, 1);
  }

  write_uint(value: number, width: number): number {
    this.write_value(unsigned(width), value);
    return this.position;
  }

  write_constructor(typecode: number, descriptor?: Typed): void {
    for (const each of descriptors_of({ descriptor })) {
      this.write_typecode(DESCRIBED);
      this.write(each);
    }
    this.write_typecode(typecode);
  }

  /** Writes a value without its typecode. */
  write_value(type: TypeDesc, value: any, shared?: ArrayConstructor): void {
    this.write_bytes(encode_value(new Typed(type, value, shared?.typecode, shared?.descriptor)).subarray(1));
  }

  write_fixed_width(type: TypeDesc, value: any): void {
    this.write_value(type, value);
  }

  write_variable_width(type: TypeDesc, value: any): void {
    this.write_value(type, value);
  }

  write_compound(type: TypeDesc, value: any): void {
    this.write_value(type, value);
  }

  write_array(type: TypeDesc, value: any, shared: ArrayConstructor): void {
    this.write_value(type, value, shared);
  }

  /** Fills in, at `at`, the size of what has been written after that field. */
  backfill_size(width: number, at: number): void {
    const end = this.position;
    this.position = at;
    this.write_uint(end - at - width, width);
    this.position = end;
  }
}

// Only the entry point for Node.js loads this module.
Object.assign(types, { Reader: BufferReader, Writer: BufferWriter });
