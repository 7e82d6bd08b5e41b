// Protocol headers and the frame layout (part 2, sections 2.2 and 2.3).

import { from_text, to_hex } from '../../codec/bytes';
import { TRANSFER } from '../../codec/descriptors';
import { ProtocolError } from '../../codec/errors';
import { SMALL_ULONG } from '../../codec/typecodes';
import { CAN_SERVE, type Bytes } from '../../platform';

export const AMQP_FRAME = 0;
export const SASL_FRAME = 1;

/** The size of a protocol header, and also of a frame's fixed header. */
export const HEADER_SIZE = 8;
/** Every peer takes frames of this size. */
export const MIN_MAX_FRAME_SIZE = 512;

/** The first three bytes of a transfer, of which the first is 0. Its list follows. */
export const TRANSFER_BYTES = (SMALL_ULONG << 8) | TRANSFER;

export const AMQP_HEADER: Bytes = from_text('AMQP\x00\x01\x00\x00');
export const SASL_HEADER: Bytes = from_text('AMQP\x03\x01\x00\x00');

export function framing_error(description: string): ProtocolError {
  return new ProtocolError(description, 'amqp:connection:framing-error');
}

/** Says what the peer seems to speak, since a wrong port or scheme is the usual cause. */
export function header_error(header: Bytes, expected: Bytes): ProtocolError {
  return framing_error(`unexpected protocol header: ${explain(header, expected)}`);
}

function explain(header: Bytes, expected: Bytes): string {
  const text = String.fromCharCode(...header);
  if (text === 'AMQP\x03\x01\x00\x00')
    return 'SASL required; give a username and password, or sasl_mechanisms';
  if (text === 'AMQP\x00\x01\x00\x00' && expected === SASL_HEADER)
    return 'SASL required, but the peer skipped it';
  if (text.startsWith('AMQP\x02\x01')) return 'the peer asks for TLS';
  if (text.startsWith('AMQP\x00\x00\x09')) return 'the peer speaks AMQP 0-9-1, not AMQP 1.0';
  if (text.startsWith('AMQP')) return `the peer speaks AMQP version ${header.subarray(4).join('.')}, not 1.0`;
  // A browser's WebSocket has been through TLS and HTTP before any header comes.
  if (CAN_SERVE && header[0] >= 0x14 && header[0] <= 0x17 && header[1] === 0x03) return 'the peer speaks TLS';
  if (CAN_SERVE && /^(HTTP\/|(GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|PRI) )/.test(text))
    return 'the peer speaks HTTP';
  return `the bytes ${to_hex(header)} are not AMQP`;
}
