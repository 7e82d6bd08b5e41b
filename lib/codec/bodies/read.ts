// Reads a body as bytes, text or JSON, whichever way its sender chose to carry it.

import { as_bytes, gunzip, type Bytes } from '../../platform';
import { is_bytes } from '../builtin_kinds';
import { from_text } from '../bytes';
import { DecodeError, error_text } from '../errors';
import type { OutgoingMessage } from '../message';
import { charset_in, decode_text, is_charset } from './charset';
import { check_message, content_of } from './content';

export interface ReadBodyOptions {
  /** The most bytes that a compressed body may inflate to. The default is 16 MiB. */
  max_inflated_size?: number;
}

const MAX_INFLATED_SIZE = 16_777_216;

export async function read_bytes(message: OutgoingMessage, options?: ReadBodyOptions): Promise<Bytes> {
  check_message(message, 'read_bytes');
  const content = await inflated_content(message, options);
  return is_bytes(content) ? as_bytes(content) : from_text(as_text(content, message));
}

export async function read_text(message: OutgoingMessage, options?: ReadBodyOptions): Promise<string> {
  check_message(message, 'read_text');
  return as_text(await inflated_content(message, options), message);
}

export async function read_json<T = any>(message: OutgoingMessage, options?: ReadBodyOptions): Promise<T> {
  check_message(message, 'read_json');
  const content = await inflated_content(message, options);
  if (content == null) throw new DecodeError('the message has no body to read as JSON');
  if (typeof content !== 'string' && !is_bytes(content)) return content as T;
  const text = as_text(content, message);
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new DecodeError(`the body is not JSON: ${error_text(error)}`);
  }
}

function as_text(content: unknown, message: OutgoingMessage): string {
  if (content == null) return '';
  if (typeof content === 'string') return content;
  if (!is_bytes(content)) {
    return JSON.stringify(content, (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
  }
  const encoding = encoding_of(message);
  return decode_text(content, charset_in(message.content_type) ?? (is_gzip(encoding) ? undefined : encoding));
}

/** The message's `content_encoding`, unless that says that the bytes are as they were written. */
function encoding_of({ content_encoding }: OutgoingMessage): string | undefined {
  const name = content_encoding?.trim().toLowerCase();
  return name && name !== 'identity' && name !== 'binary' ? name : undefined;
}

function is_gzip(encoding: string | undefined): boolean {
  return encoding === 'gzip' || encoding === 'x-gzip';
}

async function inflated_content(message: OutgoingMessage, options?: ReadBodyOptions): Promise<unknown> {
  const limit = options?.max_inflated_size ?? MAX_INFLATED_SIZE;
  if (typeof limit !== 'number' || !(limit >= 1)) {
    throw new RangeError('max_inflated_size must be a number of bytes, 1 or more');
  }
  const content = content_of(message);
  const encoding = encoding_of(message);
  if (!encoding || !is_bytes(content)) return content;
  if (!is_gzip(encoding)) {
    // Spring and Celery put the charset in this field.
    if (is_charset(encoding)) return content;
    throw new DecodeError(`the content_encoding "${encoding}" is unknown; only gzip can be inflated`);
  }
  const inflated = await gunzip(content, limit).catch((error: unknown) => {
    throw new DecodeError(`the body is not valid gzip: ${error_text(error)}`);
  });
  if (!inflated) throw new DecodeError(`the body inflates to more than max_inflated_size, ${limit} bytes`);
  return inflated;
}
