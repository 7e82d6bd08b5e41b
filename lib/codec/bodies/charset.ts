// Turns the bytes of a body into text.

import { text_decoder } from '../../platform';
import { DecodeError } from '../errors';

const CHARSET_PARAMETER = /;\s*charset\s*=\s*"?([^\s";]+)/i;

export function charset_in(content_type: string | undefined): string | undefined {
  return content_type?.match(CHARSET_PARAMETER)?.[1];
}

export function is_charset(name: string): boolean {
  try {
    text_decoder(name);
    return true;
  } catch {
    return false;
  }
}

/** A byte order mark overrules the charset that the sender named, and is no part of the text. */
export function decode_text(bytes: Uint8Array, named = 'utf-8'): string {
  // UTF-16 with no mark is big-endian in MIME and in Java, while `TextDecoder` takes it for little-endian.
  const charset = marked_charset(bytes) ?? named.replace(/^utf-16$/i, 'utf-16be');
  try {
    return text_decoder(charset).decode(bytes);
  } catch {
    throw new DecodeError(
      is_charset(charset) ? `the body is not valid ${charset} text` : `the charset "${charset}" is unknown`,
    );
  }
}

function marked_charset([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  return first === 0xff && second === 0xfe ? 'utf-16le' : undefined;
}
