// Direct code for the three performatives that carry the traffic. The rest use the codec's table.

import { get_uint32, set_uint, set_uint32 } from '../codec/bytes';
import { read_any } from '../codec/composite';
import { DecodeError } from '../codec/errors';
import { read_field, wrong_type } from '../codec/fields';
import { ACCEPTED, type DeliveryOutcome } from '../codec/outcomes';
import type { Reader } from '../codec/reader';
import type { AnyFields } from '../codec/shapes';
import type { Bytes } from '../platform';
import type { Output } from './output';

export const FLOW = 0x13;
export const TRANSFER = 0x14;
export const DISPOSITION = 0x15;

/** Stands for a number that the peer left out. */
export const ABSENT = -1;

const NULL = 0x40;

/** Reads a list's fields in order, giving a default for each that is null or missing. */
class Fields {
  private reader!: Reader;
  private left = 0;
  private outer_end = 0;

  open(reader: Reader, name: string): void {
    const code = reader.uint8();
    if (code !== 0xc0 && code !== 0xd0) throw wrong_type(name, 'list with its mandatory fields');
    this.reader = reader;
    this.outer_end = reader.enter(code);
    this.left = reader.count(code);
  }

  close(): void {
    for (; this.left > 0; this.left--) this.reader.skip();
    this.reader.leave(this.outer_end);
  }

  /** The typecode of the next field. */
  code(): number {
    if (this.left === 0) return NULL;
    this.left--;
    return this.reader.uint8();
  }

  uint(name: string): number {
    const code = this.code();
    if (code === 0x43) return 0;
    if (code === 0x52 || code === 0x50) return this.reader.uint8();
    if (code === 0x70) return this.reader.uint32();
    if (code === NULL) return ABSENT;
    throw wrong_type(name, 'uint');
  }

  mandatory_uint(name: string): number {
    const value = this.uint(name);
    if (value === ABSENT) throw new DecodeError(`${name} is missing`);
    return value;
  }

  boolean(name: string, mandatory = false): boolean {
    const code = this.code();
    if (code === 0x41) return true;
    if (code === 0x42 || (code === NULL && !mandatory)) return false;
    if (code === 0x56) return this.reader.plain_body(code) as boolean;
    throw wrong_type(name, 'boolean');
  }

  state(name: string): DeliveryOutcome | undefined {
    const code = this.code();
    if (code === NULL) return undefined;
    if (code !== 0x00) throw wrong_type(name, 'delivery-state');
    const { reader } = this;
    reader.position--;
    if (reader.end - reader.position < 4 || get_uint32(reader.bytes, reader.position) !== 0x00532445) {
      return read_any(reader) as DeliveryOutcome;
    }
    reader.position += 4;
    return ACCEPTED;
  }

  map(name: string): AnyFields | undefined {
    if (this.code() === NULL) return undefined;
    this.reader.position--;
    return read_field(this.reader, 'fields', name) as AnyFields;
  }
}

// Reading a performative calls nothing that could read another, so one cursor serves all.
const fields = new Fields();

/** A received transfer. The connection reads each into the same object. */
export class Transfer {
  handle = 0;
  delivery_id = ABSENT;
  /** The tag lies in the frame, and is made a value only if someone asks for it. */
  tag_start = 0;
  tag_end = 0;
  message_format = 0;
  settled = false;
  more = false;
  rcv_settle_mode = ABSENT;
  state: DeliveryOutcome | undefined = undefined;
  resume = false;
  aborted = false;

  read(reader: Reader): this {
    fields.open(reader, 'transfer');
    this.handle = fields.mandatory_uint('transfer.handle');
    this.delivery_id = fields.uint('transfer.delivery_id');
    const code = fields.code();
    if (code !== 0xa0 && code !== 0xb0 && code !== NULL) throw wrong_type('transfer.delivery_tag', 'binary');
    this.tag_start = reader.advance(code === NULL ? 0 : reader.size(code));
    this.tag_end = reader.position;
    this.message_format = Math.max(0, fields.uint('transfer.message_format'));
    this.settled = fields.boolean('transfer.settled');
    this.more = fields.boolean('transfer.more');
    this.rcv_settle_mode = fields.uint('transfer.rcv_settle_mode');
    this.state = fields.state('transfer.state');
    this.resume = fields.boolean('transfer.resume');
    this.aborted = fields.boolean('transfer.aborted');
    fields.close();
    return this;
  }
}

export interface SessionFlow {
  next_incoming_id: number;
  incoming_window: number;
  next_outgoing_id: number;
  outgoing_window: number;
}

export interface LinkFlow {
  handle: number;
  delivery_count: number;
  link_credit: number;
  available: number;
  drain: boolean;
  echo: boolean;
  properties: AnyFields | undefined;
}

export type Flow = SessionFlow & LinkFlow;

export function read_flow(reader: Reader): Flow {
  fields.open(reader, 'flow');
  const flow = {
    next_incoming_id: fields.uint('flow.next_incoming_id'),
    incoming_window: fields.mandatory_uint('flow.incoming_window'),
    next_outgoing_id: fields.mandatory_uint('flow.next_outgoing_id'),
    outgoing_window: fields.mandatory_uint('flow.outgoing_window'),
    handle: fields.uint('flow.handle'),
    delivery_count: fields.uint('flow.delivery_count'),
    link_credit: fields.uint('flow.link_credit'),
    available: fields.uint('flow.available'),
    drain: fields.boolean('flow.drain'),
    echo: fields.boolean('flow.echo'),
    properties: fields.map('flow.properties'),
  };
  fields.close();
  return flow;
}

export interface Disposition {
  /** True from a receiver. */
  role: boolean;
  first: number;
  last: number;
  settled: boolean;
  state: DeliveryOutcome | undefined;
}

export function read_disposition(reader: Reader): Disposition {
  fields.open(reader, 'disposition');
  const disposition = {
    role: fields.boolean('disposition.role', true),
    first: fields.mandatory_uint('disposition.first'),
    last: fields.uint('disposition.last'),
    settled: fields.boolean('disposition.settled'),
    state: fields.state('disposition.state'),
  };
  fields.close();
  if (disposition.last === ABSENT) disposition.last = disposition.first;
  return disposition;
}

/** Starts a performative. Returns the mark of its list. */
function open_list(output: Output, code: number): number {
  output.descriptor(code);
  output.uint8(0xd0);
  return output.open_compound(4);
}

function write_boolean(output: Output, value: boolean): void {
  output.uint8(value ? 0x41 : 0x42);
}

function write_optional(output: Output, value: number): void {
  if (value === ABSENT) output.uint8(NULL);
  else output.uint(value);
}

export function write_flow(output: Output, channel: number, session: SessionFlow, link?: LinkFlow): void {
  const frame = output.begin_frame(channel);
  const list = open_list(output, FLOW);
  write_optional(output, session.next_incoming_id);
  output.uint(session.incoming_window);
  output.uint(session.next_outgoing_id);
  output.uint(session.outgoing_window);
  if (link) {
    output.uint(link.handle);
    output.uint(link.delivery_count);
    output.uint(link.link_credit);
    write_optional(output, link.available);
    write_boolean(output, link.drain);
    write_boolean(output, link.echo);
    if (link.properties) output.map(link.properties, 0xa3);
  }
  output.close_compound(4, list, link ? (link.properties ? 11 : 10) : 4);
  output.end_frame(frame);
}

/** A disposition to send, with its state already encoded. */
export type OutgoingDisposition = Omit<Disposition, 'state'> & { state: Bytes | undefined };

export function write_disposition(output: Output, channel: number, disposition: OutgoingDisposition): void {
  const frame = output.begin_frame(channel);
  const list = open_list(output, DISPOSITION);
  write_boolean(output, disposition.role);
  output.uint(disposition.first);
  output.uint(disposition.last);
  write_boolean(output, disposition.settled);
  if (disposition.state) output.append(disposition.state);
  output.close_compound(4, list, disposition.state ? 5 : 4);
  output.end_frame(frame);
}

/** What a transfer says about its delivery. */
export interface TransferFields {
  readonly wire_id: number;
  readonly format: number;
  readonly is_settled: boolean;
  readonly state: DeliveryOutcome | undefined;
  set_tag(bytes: Bytes, at: number): number;
}

/**
 * Writes a transfer up to its payload, and returns how many of the `size` bytes on offer the
 * caller must add. With `ended` false, more bytes are yet to be offered.
 */
export function write_transfer(
  output: Output,
  channel: number,
  handle: number,
  delivery: TransferFields,
  size: number,
  ended: boolean,
  max_frame_size: number,
): number {
  // This runs for every message, so it stores bytes itself: `begin_frame` has made room for them.
  const frame = output.begin_frame(channel);
  const { bytes } = output;
  const list = output.position;
  set_uint32(bytes, list, 0x005314d0);
  let at = set_uint(bytes, list + 12, handle);
  at = set_uint(bytes, at, delivery.wire_id);
  at = set_uint(bytes, delivery.set_tag(bytes, at), delivery.format);
  bytes[at] = delivery.is_settled ? 0x41 : 0x42;
  bytes[at + 1] = ended ? 0x42 : 0x41;
  output.position = at + 2;
  const more = output.length - 1;
  const mark = list + 4 - output.start;
  if (delivery.state) {
    output.uint8(NULL);
    output.value(delivery.state);
  }
  set_uint32(output.bytes, output.start + mark, output.length - mark - 4);
  set_uint32(output.bytes, output.start + mark + 4, delivery.state ? 8 : 6);

  // At least one byte, or a state as large as a frame would never let the message end.
  const room = Math.max(1, max_frame_size - (output.length - frame));
  if (size > room) {
    size = room;
    output.bytes[output.start + more] = 0x41;
  }
  output.end_frame(frame, size);
  return size;
}
