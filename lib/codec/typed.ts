// The primitive types and their encodings (part 1, section 1.6), and a value that knows its own.

import * as typecodes from './typecodes';

const ENCODINGS = {
  Null: [typecodes.NULL, 'null'],
  Boolean: [typecodes.BOOLEAN, 'boolean'],
  True: [typecodes.TRUE, 'boolean'],
  False: [typecodes.FALSE, 'boolean'],
  Ubyte: [typecodes.UBYTE, 'ubyte'],
  Ushort: [typecodes.USHORT, 'ushort'],
  Uint: [typecodes.UINT, 'uint'],
  SmallUint: [typecodes.SMALL_UINT, 'uint'],
  Uint0: [typecodes.UINT0, 'uint'],
  Ulong: [typecodes.ULONG, 'ulong'],
  SmallUlong: [typecodes.SMALL_ULONG, 'ulong'],
  Ulong0: [typecodes.ULONG0, 'ulong'],
  Byte: [typecodes.BYTE, 'byte'],
  Short: [typecodes.SHORT, 'short'],
  Int: [typecodes.INT, 'int'],
  SmallInt: [typecodes.SMALL_INT, 'int'],
  Long: [typecodes.LONG, 'long'],
  SmallLong: [typecodes.SMALL_LONG, 'long'],
  Float: [typecodes.FLOAT, 'float'],
  Double: [typecodes.DOUBLE, 'double'],
  Decimal32: [typecodes.DECIMAL32, 'decimal32'],
  Decimal64: [typecodes.DECIMAL64, 'decimal64'],
  Decimal128: [typecodes.DECIMAL128, 'decimal128'],
  CharUTF32: [typecodes.CHAR, 'char'],
  Timestamp: [typecodes.TIMESTAMP, 'timestamp'],
  Uuid: [typecodes.UUID, 'uuid'],
  Vbin8: [typecodes.VBIN8, 'binary'],
  Vbin32: [typecodes.VBIN32, 'binary'],
  Str8: [typecodes.STR8, 'string'],
  Str32: [typecodes.STR32, 'string'],
  Sym8: [typecodes.SYM8, 'symbol'],
  Sym32: [typecodes.SYM32, 'symbol'],
  List0: [typecodes.LIST0, 'list'],
  List8: [typecodes.LIST8, 'list'],
  List32: [typecodes.LIST32, 'list'],
  Map8: [typecodes.MAP8, 'map'],
  Map32: [typecodes.MAP32, 'map'],
  Array8: [typecodes.ARRAY8, 'array'],
  Array32: [typecodes.ARRAY32, 'array'],
} as const;

export type EncodingName = keyof typeof ENCODINGS;
export type AmqpType = (typeof ENCODINGS)[EncodingName][1];

/** One encoding of a primitive type. */
export interface TypeDesc {
  readonly name: EncodingName;
  readonly typecode: number;
  /** The specification's name for the type, which its encodings share. */
  readonly amqp_type: AmqpType;
  /** The size of a fixed-width value; otherwise the size of its size field. */
  readonly width: number;
  /** The category of the encoding: 1 is fixed width, 2 variable width, 3 compound and 4 array. */
  readonly category: number;
}

// The high four bits of a typecode, from 0x4 to 0xf, give its width and category.
const WIDTHS = [0, 1, 2, 4, 8, 16, 1, 4, 1, 4, 1, 4];
const CATEGORIES = [1, 1, 1, 1, 1, 1, 2, 2, 3, 3, 4, 4];

export const encodings = {} as Record<EncodingName, TypeDesc>;
export const by_code: (TypeDesc | undefined)[] = Array.from({ length: 256 });

for (const name of Object.keys(ENCODINGS) as EncodingName[]) {
  const [typecode, amqp_type] = ENCODINGS[name];
  const row = (typecode >> 4) - 4;
  const type = { name, typecode, amqp_type, width: WIDTHS[row], category: CATEGORIES[row] };
  encodings[name] = by_code[typecode] = type as TypeDesc;
}

/** The encoding and the descriptors that all the elements of an array share. */
export interface ArrayConstructor {
  typecode: number;
  descriptor?: any;
  descriptors?: Typed[];
}

/**
 * A value with its AMQP type. The value of a list or array is its elements; that of a map is its
 * keys and values in turn.
 */
export class Typed {
  type: TypeDesc;
  value: any;
  declare array_constructor?: ArrayConstructor;
  declare descriptor?: any;
  /** On a value described more than once: every descriptor, outermost first. */
  declare descriptors?: Typed[];

  constructor(type: TypeDesc, value: any, element_typecode?: number, element_descriptor?: any) {
    this.type = type;
    this.value = value;
    if (element_typecode !== undefined) {
      const shared: ArrayConstructor = { typecode: element_typecode };
      this.array_constructor = describe(shared, [element_descriptor ?? []].flat());
    }
  }

  valueOf(): any {
    return this.value;
  }

  toString(): string {
    return String(this.value);
  }

  toLocaleString(): string {
    return this.value?.toLocaleString() ?? this.toString();
  }

  toJSON(): any {
    return typeof this.value === 'bigint' ? String(this.value) : (this.value?.toJSON?.() ?? this.value);
  }
}

/** Anything that can carry descriptors: a value, or the constructor of an array. */
export type Describable = Pick<Typed, 'descriptor' | 'descriptors'>;

export function descriptors_of(value: Describable): Typed[] {
  return value.descriptors ?? (value.descriptor == null ? [] : [value.descriptor]);
}

export function describe<T extends Describable>(value: T, descriptors: Typed[]): T {
  if (descriptors.length > 0) value.descriptor = descriptors[0];
  if (descriptors.length > 1) value.descriptors = descriptors;
  return value;
}

/**
 * The encoding in which a plain number is sent. As in rhea, 0 is an int and positive integers are unsigned.
 */
export function type_of_number(value: number): TypeDesc {
  if (value <= 0 || !Number.isInteger(value)) return signed_type_of(value);
  if (value < 0x100) return encodings.SmallUint;
  if (value < 2 ** 32) return encodings.Uint;
  return value < 2 ** 64 ? encodings.Ulong : encodings.Double;
}

/** The shortest encoding of a number as an int, a long or a double. */
export function signed_type_of(value: number): TypeDesc {
  if (!Number.isInteger(value) || Object.is(value, -0)) return encodings.Double;
  if (value >= -0x80 && value < 0x80) return encodings.SmallInt;
  if ((value | 0) === value) return encodings.Int;
  return value >= -(2 ** 63) && value < 2 ** 63 ? encodings.Long : encodings.Double;
}

/** The shortest encoding of a ulong. */
export function type_of_ulong(value: any): TypeDesc {
  if (value === 0 || value === 0n) return encodings.Ulong0;
  return typeof value !== 'object' && value > 0 && value <= 0xff ? encodings.SmallUlong : encodings.Ulong;
}

export function type_of_bigint(value: bigint): TypeDesc {
  return value < 2n ** 63n ? encodings.Long : encodings.Ulong;
}
