// From a file's bytes to its text, however an editor or a shell saved it.

import { TextDecoder } from 'node:util';
import { ConfigError } from './errors';

/** The line, counted from 1, that an offset is in. */
export function line_at(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n|\r|\n/).length;
}

/**
 * Decodes UTF-8 or UTF-16, and drops a byte-order mark. Any other encoding fails, as it could only be
 * guessed.
 */
export function decode_text(bytes: Uint8Array, file: string): string {
  const encoding = encoding_of(bytes);
  if (encoding === 'UTF-32') throw new ConfigError(file, 'the text is UTF-32; save it as UTF-8');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    const line = line_at(text, text.indexOf('\ufffd'));
    throw new ConfigError(file, `the text is not valid ${encoding}; save it as UTF-8`, line);
  }
}

/**
 * Tells the encoding from the first four bytes. Without a byte-order mark, the zero bytes around JSON's
 * first character, which is ASCII, give it away (RFC 4627, section 3).
 */
function encoding_of([a, b, c, d]: Uint8Array): string {
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) return 'UTF-32';
  if (a === 0 || (a === 0xfe && b === 0xff)) return 'UTF-16BE';
  if (b === 0 || (a === 0xff && b === 0xfe)) return 'UTF-16LE';
  return 'UTF-8';
}
