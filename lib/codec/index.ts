// The `amqp-reactor/codec` entry point.

import { as_bytes, type Bytes } from '../platform';
import { DecodeError } from './errors';
import { Reader, type DecodeOptions } from './reader';

export { DecodeError, EncodeError } from './errors';
export { amend, decode_head, type MessageHead } from './amend_message';
export { filter, message, types } from './namespaces';
export { Typed } from './typed';
export { generate_uuid, string_to_uuid, uuid_to_string } from './uuid';
export { encode_value as encode } from './writer';
export type { Message, OutgoingMessage } from './message';
export type { Bytes, DecodeOptions };

/** Decodes the one value that `bytes` hold. Binary values in the result are views of `bytes`. */
export function decode(bytes: Uint8Array, options?: DecodeOptions): any {
  const reader = new Reader(options).reset(as_bytes(bytes));
  const value = reader.value();
  if (reader.position < reader.end) throw new DecodeError('there are bytes after the value');
  return value;
}
