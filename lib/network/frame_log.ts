// Frames as text. Payloads and SASL data appear only as sizes, since both can hold credentials.

import { to_hex, total_size } from '../codec/bytes';
import { Composite, read_any, type_of } from '../codec/composite';
import { is_bytes, is_date } from '../codec/builtin_kinds';
import { Reader } from '../codec/reader';
import { Typed } from '../codec/typed';
import type { Bytes } from '../platform';
import { log } from './log';

const SHOWN_BYTES = 32;

export type Direction = '->' | '<-';

export function trace_header(id: string, direction: Direction, header: Bytes): void {
  const known = to_hex(header).startsWith('414d5150');
  log.frames.write('[%s] %s %s', id, direction, known ? `AMQP ${header.subarray(4).join('.')}` : 'not AMQP');
}

export function trace_frame(
  id: string,
  direction: Direction,
  channel: number,
  body: Bytes,
  tail?: Bytes[],
): void {
  log.frames.write('[%s] %s %d %s', id, direction, channel, frame_text(body, tail ? total_size(tail) : 0));
}

function frame_text(body: Bytes, tail_size: number): string {
  if (body.length === 0) return 'heartbeat';
  const reader = new Reader().reset(body);
  try {
    const performative = read_any(reader);
    if (performative instanceof Composite) {
      const payload_size = reader.end - reader.position + tail_size;
      const secret = type_of(performative).composite_type.startsWith('sasl');
      return text(performative, secret) + (payload_size > 0 ? ` + ${payload_size} bytes` : '');
    }
  } catch {
    // The connection reports a malformed frame itself, so the log only gives its size.
  }
  return `${body.length} bytes that are no performative`;
}

function text(value: unknown, secret: boolean): string {
  if (is_bytes(value)) {
    return secret || value.length > SHOWN_BYTES ? `<${value.length} bytes>` : `0x${to_hex(value)}`;
  }
  if (value instanceof Typed) {
    return (value.descriptor ? `@${text(value.descriptor, secret)} ` : '') + text(value.value, secret);
  }
  if (Array.isArray(value)) return `[${value.map((element) => text(element, secret)).join(', ')}]`;
  if (typeof value !== 'object' || value === null || is_date(value)) return JSON.stringify(value);

  const fields = Object.entries(value).filter(([, field]) => field !== null);
  const inside = fields
    .map(([name, field]) => `${JSON.stringify(name).slice(1, -1)}=${text(field, secret)}`)
    .join(', ');
  return value instanceof Composite ? `${type_of(value).composite_type}(${inside})` : `{${inside}}`;
}
