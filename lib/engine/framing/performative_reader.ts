import { get_uint32 } from '../../codec/bytes';
import type { CompositeType, Field } from '../../codec/composite';
import * as descriptors from '../../codec/descriptors';
import { DecodeError } from '../../codec/errors';
import { read_field, wrong_type } from '../../codec/field_codec';
import { ACCEPTED } from '../../codec/outcomes';
import { past_the_end, type Reader } from '../../codec/reader';
import {
  DESCRIBED,
  FALSE,
  LIST0,
  LIST32,
  LIST8,
  NULL,
  SMALL_UINT,
  SMALL_ULONG,
  TRUE,
  UBYTE,
  UINT,
  UINT0,
  VBIN32,
  VBIN8,
} from '../../codec/typecodes';
import { read_state } from './delivery_state';

/** Stands for a number that the peer left out. */
export const ABSENT = -1;

/** The four bytes of `accepted`: a described value, whose first byte is 0, with an empty list. */
const ACCEPTED_BYTES = (SMALL_ULONG << 16) | (descriptors.ACCEPTED << 8) | LIST0;

/**
 * Reads a performative that is mostly numbers and booleans, without making an object of it. What it
 * has read stands until the next `read`. Fields are named by their index, and a set of fields
 * is a number with one bit for each.
 */
export class PerformativeReader {
  /** The value of the field that is a delivery state or a map. Each of the three performatives has one. */
  compound: any = undefined;
  /** Where the delivery tag of a transfer lies in the frame. It is not copied. */
  binary_start = 0;
  binary_end = 0;
  private readonly values = new Uint32Array(32);
  private present = 0;

  private readonly numbers: number;
  private readonly booleans: number;
  private readonly binaries: number;
  private readonly mandatory: number;

  constructor(private readonly type: CompositeType) {
    const where = (test: (field: Field) => unknown): number =>
      type.fields.reduce((set, field, i) => (test(field) ? set | (1 << i) : set), 0);
    this.numbers = where((field) => field.type === 'uint' || field.type === 'ubyte');
    this.booleans = where((field) => field.type === 'boolean');
    this.binaries = where((field) => field.type === 'binary');
    this.mandatory = where((field) => field.mandatory);
  }

  number(index: number): number {
    return this.present & (1 << index) ? this.values[index] : ABSENT;
  }

  boolean(index: number): boolean {
    return this.number(index) === 1;
  }

  read(reader: Reader): this {
    const list = reader.uint8();
    if (list !== LIST8 && list !== LIST32) throw wrong_type(this.type.composite_type, 'list');
    const outer_end = reader.enter(list);
    const count = reader.count(list);
    const known = Math.min(count, this.type.fields.length);
    const { values, numbers, booleans } = this;
    const { bytes, end } = reader;
    let at = (this.binary_start = this.binary_end = reader.position);
    let present = 0;
    this.compound = undefined;

    for (let i = 0, bit = 1; i < known; i++, bit <<= 1) {
      if (at >= end) throw past_the_end();
      const code = bytes[at++];
      if (code === NULL) continue;
      present |= bit;
      if (booleans & bit && (code === TRUE || code === FALSE)) {
        values[i] = FALSE - code;
      } else if (numbers & bit && code === UINT0) {
        values[i] = 0;
      } else if (numbers & bit && (code === SMALL_UINT || code === UBYTE)) {
        values[i] = bytes[at++];
      } else if (numbers & bit && code === UINT) {
        values[i] = get_uint32(bytes, at);
        at += 4;
      } else if (this.binaries & bit && code === VBIN8) {
        this.binary_start = at + 1;
        at += 1 + bytes[at];
        this.binary_end = at;
      } else {
        reader.position = at - 1;
        this.read_other(reader, i);
        at = reader.position;
      }
    }

    // Reading a size past the last byte makes `at` NaN, which this form of the test also catches.
    if (!(at <= end)) throw past_the_end();
    reader.position = at;
    for (let i = known; i < count; i++) reader.skip();
    reader.leave(outer_end);
    this.present = present;
    if (this.mandatory & ~present) {
      const index = this.type.fields.findIndex((field, i) => field.mandatory && this.number(i) === ABSENT);
      throw new DecodeError(`${this.name_of(index)} is missing`);
    }
    return this;
  }

  private read_other(reader: Reader, index: number): void {
    const { type } = this.type.fields[index];
    const { bytes, position } = reader;
    const code = bytes[position];
    if (type === '*' && code === DESCRIBED) {
      const is_accepted = position + 4 <= reader.end && get_uint32(bytes, position) === ACCEPTED_BYTES;
      if (is_accepted) reader.advance(4);
      this.compound = is_accepted ? ACCEPTED : read_state(reader);
    } else if (type === 'fields') {
      this.compound = read_field(reader, type, this.name_of(index));
    } else if (type === 'binary' && code === VBIN32) {
      this.binary_start = reader.advance(reader.size(reader.uint8()));
      this.binary_end = reader.position;
    } else if (type === '*') {
      throw wrong_type(this.name_of(index), 'delivery-state');
    } else {
      this.values[index] = Number(read_field(reader, type, this.name_of(index)));
    }
  }

  private name_of(index: number): string {
    return `${this.type.composite_type}.${this.type.fields[index].name}`;
  }
}
