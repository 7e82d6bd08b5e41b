// The primitive types and their encodings (part 1, section 1.6), and a value that knows its own.

const ENCODINGS = {
  Null: [0x40, 'null'],
  Boolean: [0x56, 'boolean'],
  True: [0x41, 'boolean'],
  False: [0x42, 'boolean'],
  Ubyte: [0x50, 'ubyte'],
  Ushort: [0x60, 'ushort'],
  Uint: [0x70, 'uint'],
  SmallUint: [0x52, 'uint'],
  Uint0: [0x43, 'uint'],
  Ulong: [0x80, 'ulong'],
  SmallUlong: [0x53, 'ulong'],
  Ulong0: [0x44, 'ulong'],
  Byte: [0x51, 'byte'],
  Short: [0x61, 'short'],
  Int: [0x71, 'int'],
  SmallInt: [0x54, 'int'],
  Long: [0x81, 'long'],
  SmallLong: [0x55, 'long'],
  Float: [0x72, 'float'],
  Double: [0x82, 'double'],
  Decimal32: [0x74, 'decimal32'],
  Decimal64: [0x84, 'decimal64'],
  Decimal128: [0x94, 'decimal128'],
  CharUTF32: [0x73, 'char'],
  Timestamp: [0x83, 'timestamp'],
  Uuid: [0x98, 'uuid'],
  Vbin8: [0xa0, 'binary'],
  Vbin32: [0xb0, 'binary'],
  Str8: [0xa1, 'string'],
  Str32: [0xb1, 'string'],
  Sym8: [0xa3, 'symbol'],
  Sym32: [0xb3, 'symbol'],
  List0: [0x45, 'list'],
  List8: [0xc0, 'list'],
  List32: [0xd0, 'list'],
  Map8: [0xc1, 'map'],
  Map32: [0xd1, 'map'],
  Array8: [0xe0, 'array'],
  Array32: [0xf0, 'array'],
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
  /** 1 fixed, 2 variable, 3 compound, 4 array. */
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

/** What the elements of an array share. */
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

/** The type that a plain number takes. As in rhea, 0 is an int and other naturals are unsigned. */
export function type_of_number(value: number): TypeDesc {
  if (!Number.isInteger(value) || Object.is(value, -0)) return encodings.Double;
  if (value > 0) {
    if (value < 0x100) return encodings.SmallUint;
    if (value < 2 ** 32) return encodings.Uint;
    return value < 2 ** 64 ? encodings.Ulong : encodings.Double;
  }
  if (value >= -0x80) return encodings.SmallInt;
  if (value >= -(2 ** 31)) return encodings.Int;
  return value >= -(2 ** 63) ? encodings.Long : encodings.Double;
}

/** The shortest encoding of a ulong. */
export function type_of_ulong(value: any): TypeDesc {
  if (value === 0 || value === 0n) return encodings.Ulong0;
  return typeof value !== 'object' && value > 0 && value <= 0xff ? encodings.SmallUlong : encodings.Ulong;
}

export function type_of_bigint(value: bigint): TypeDesc {
  return value < 2n ** 63n ? encodings.Long : encodings.Ulong;
}
