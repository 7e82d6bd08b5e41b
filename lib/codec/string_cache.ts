import { read_utf8, type Bytes } from '../platform';
import { FAST_PATHS } from './fast_paths';

// Map keys, symbols and short strings repeat from message to message. Finding the string made last time is
// faster than making it again, and gives the runtime a property name that it already knows.

const SLOTS = 512;
const MAX_LENGTH = 47;
const recent: string[] = /* @__PURE__ */ new Array<string>(SLOTS).fill('');
/** For each slot, the length of its string in bytes and then those bytes. */
const spellings = /* @__PURE__ */ new Uint8Array(SLOTS * (MAX_LENGTH + 1));

export function read_cached_text(bytes: Bytes, start: number, end: number): string {
  const length = end - start;
  if (!FAST_PATHS || length === 0 || length > MAX_LENGTH) return read_utf8(bytes, start, end);

  // The length and three bytes tell most strings apart. Two that share a slot only cause a cache miss.
  const slot = (length * 97 + bytes[start] * 41 + bytes[start + (length >> 1)] * 7 + bytes[end - 1]) % SLOTS;
  const at = slot * (MAX_LENGTH + 1) + 1;
  let i = 0;
  while (i < length && spellings[at + i] === bytes[start + i]) i++;
  if (i === length && spellings[at - 1] === length) return recent[slot];

  spellings[at - 1] = length;
  for (; i < length; i++) spellings[at + i] = bytes[start + i];
  return (recent[slot] = read_utf8(bytes, start, end));
}
