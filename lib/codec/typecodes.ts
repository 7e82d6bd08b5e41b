// The byte that starts each encoded value and names its encoding (part 1, section 1.6). A number in a
// name such as LIST8 is the bits of the size field; UINT0, ULONG0 and LIST0 are zero or empty, with no more bytes.

/** Starts a described value: a descriptor follows, and then the value that it describes. */
export const DESCRIBED = 0x00;

export const NULL = 0x40;
export const BOOLEAN = 0x56;
export const TRUE = 0x41;
export const FALSE = 0x42;
export const UBYTE = 0x50;
export const USHORT = 0x60;
export const UINT = 0x70;
export const SMALL_UINT = 0x52;
export const UINT0 = 0x43;
export const ULONG = 0x80;
export const SMALL_ULONG = 0x53;
export const ULONG0 = 0x44;
export const BYTE = 0x51;
export const SHORT = 0x61;
export const INT = 0x71;
export const SMALL_INT = 0x54;
export const LONG = 0x81;
export const SMALL_LONG = 0x55;
export const FLOAT = 0x72;
export const DOUBLE = 0x82;
export const DECIMAL32 = 0x74;
export const DECIMAL64 = 0x84;
export const DECIMAL128 = 0x94;
export const CHAR = 0x73;
export const TIMESTAMP = 0x83;
export const UUID = 0x98;
export const VBIN8 = 0xa0;
export const VBIN32 = 0xb0;
export const STR8 = 0xa1;
export const STR32 = 0xb1;
export const SYM8 = 0xa3;
export const SYM32 = 0xb3;
export const LIST0 = 0x45;
export const LIST8 = 0xc0;
export const LIST32 = 0xd0;
export const MAP8 = 0xc1;
export const MAP32 = 0xd1;
export const ARRAY8 = 0xe0;
export const ARRAY32 = 0xf0;

/** The bit by which an encoding with a four-byte size differs from its one-byte twin, as STR32 does from STR8. */
export const WIDE = 0x10;

// The categories of encoding (part 1, section 1.2), which say how the end of a value is found.

export const FIXED_WIDTH = 1;
export const VARIABLE_WIDTH = 2;
export const COMPOUND = 3;
export const ARRAY = 4;
