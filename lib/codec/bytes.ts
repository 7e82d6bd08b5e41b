import { allocate, read_utf8, utf8_length, write_utf8, type Bytes } from '../platform';
import { FAST_PATHS } from './fast_paths';
import { SMALL_UINT, UINT, UINT0 } from './typecodes';

export const NO_BYTES: Bytes = allocate(0);

/** Fewer bytes than this are copied in a loop, which is faster than making the view that `set` needs. */
const LOOP_LIMIT = 48;

export function copy(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): void {
  if (FAST_PATHS && end - start < LOOP_LIMIT) {
    while (start < end) target[at++] = source[start++];
  } else if (end - start === source.length) {
    target.set(source, at);
  } else {
    target.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), at);
  }
}

/** Copies bytes into memory of their own, so that keeping the copy keeps no larger buffer alive. */
export function clone(source: Uint8Array, start = 0, end = source.length): Bytes {
  const bytes = allocate(end - start);
  copy(source, start, end, bytes, 0);
  return bytes;
}

export function concat(pieces: readonly Uint8Array[]): Bytes {
  const bytes = allocate(total_size(pieces));
  let at = 0;
  for (const piece of pieces) {
    bytes.set(piece, at);
    at += piece.length;
  }
  return bytes;
}

export function total_size(pieces: readonly Uint8Array[]): number {
  let size = 0;
  for (const piece of pieces) size += piece.length;
  return size;
}

export function equal_bytes(a: Uint8Array, b: Uint8Array): boolean {
  return a === b || (a.length === b.length && a.every((byte, i) => byte === b[i]));
}

export function from_text(text: string): Bytes {
  const bytes = allocate(utf8_length(text));
  write_utf8(bytes, 0, text);
  return bytes;
}

export function to_text(bytes: Bytes): string {
  return read_utf8(bytes, 0, bytes.length);
}

export function to_hex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export function get_uint32(bytes: Uint8Array, at: number): number {
  return ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;
}

export function set_uint32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}

/** Writes a uint in its shortest encoding, typecode included, and returns the position after it. */
export function set_uint(bytes: Uint8Array, at: number, value: number): number {
  if (value > 0xff) {
    bytes[at] = UINT;
    set_uint32(bytes, at + 1, value);
    return at + 5;
  }
  bytes[at] = value > 0 ? SMALL_UINT : UINT0;
  bytes[at + 1] = value;
  return at + (value > 0 ? 2 : 1);
}

/** Eight bytes of working space for converting floats and bigints to and from their encodings. */
export const scratch = new DataView(new ArrayBuffer(8));
