import { read_utf8, type Bytes } from '../platform';

// Map keys, symbols and short strings repeat from message to message. Finding the string made last time is
// faster than making it again, and gives the runtime a property name that it already knows.

const SLOTS = 1024;
const MAX_LENGTH = 48;
const recent: string[] = new Array<string>(SLOTS).fill('');

export function read_name(bytes: Bytes, start: number, end: number): string {
  const length = end - start;
  if (length > MAX_LENGTH) return read_utf8(bytes, start, end);

  let hash = length;
  let bits = 0;
  for (let i = start; i < end; i++) {
    hash = (Math.imul(hash, 31) + bytes[i]) | 0;
    bits |= bytes[i];
  }
  // Only ASCII compares byte to character.
  if (bits > 0x7f) return read_utf8(bytes, start, end);

  const slot = hash & (SLOTS - 1);
  const known = recent[slot];
  if (known.length === length) {
    let i = 0;
    while (i < length && known.charCodeAt(i) === bytes[start + i]) i++;
    if (i === length) return known;
  }
  return (recent[slot] = read_utf8(bytes, start, end));
}
