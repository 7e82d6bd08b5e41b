// Direct code for the three performatives that carry the traffic. The rest use the codec's table.

import { from_text, set_uint, set_uint32 } from '../../codec/bytes';
import * as definitions from '../../codec/definitions';
import { DISPOSITION, FLOW } from '../../codec/descriptors';
import type { AnyFields } from '../../codec/field_types';
import type { DeliveryOutcome } from '../../codec/outcomes';
import type { Reader } from '../../codec/reader';
import { FALSE, LIST32, NULL, SYM8, TRUE, VBIN8 } from '../../codec/typecodes';
import type { Bytes } from '../../platform';
import type { FrameWriter } from './frame_writer';
import { TRANSFER_BYTES } from './frames';
import { ABSENT, PerformativeReader } from './performative_reader';

// Reading a performative calls nothing that could read another, so these serve every connection.
const transfers = new PerformativeReader(definitions.transfer);
const flows = new PerformativeReader(definitions.flow);
const dispositions = new PerformativeReader(definitions.disposition);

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
  aborted = false;

  read(reader: Reader): this {
    const fields = transfers.read(reader);
    this.handle = fields.number(0);
    this.delivery_id = fields.number(1);
    this.tag_start = fields.binary_start;
    this.tag_end = fields.binary_end;
    this.message_format = Math.max(0, fields.number(3));
    this.settled = fields.boolean(4);
    this.more = fields.boolean(5);
    this.rcv_settle_mode = fields.number(6);
    this.state = fields.compound;
    this.aborted = fields.boolean(9);
    return this;
  }
}

/** What a flow says of its sender's incoming window. */
export interface SessionFlow {
  next_incoming_id: number;
  incoming_window: number;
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
  const fields = flows.read(reader);
  return {
    next_incoming_id: fields.number(0),
    incoming_window: fields.number(1),
    handle: fields.number(4),
    delivery_count: fields.number(5),
    link_credit: fields.number(6),
    available: fields.number(7),
    drain: fields.boolean(8),
    echo: fields.boolean(9),
    properties: fields.compound,
  };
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
  const fields = dispositions.read(reader);
  return {
    role: fields.boolean(0),
    first: fields.number(1),
    last: fields.number(2) === ABSENT ? fields.number(1) : fields.number(2),
    settled: fields.boolean(3),
    state: fields.compound,
  };
}

/** Starts a performative. Returns the mark of its list. */
function open_list(output: FrameWriter, code: number): number {
  output.descriptor(code);
  output.uint8(LIST32);
  return output.open_compound(4);
}

function write_boolean(output: FrameWriter, value: boolean): void {
  output.uint8(value ? TRUE : FALSE);
}

function write_optional(output: FrameWriter, value: number): void {
  if (value === ABSENT) output.uint8(NULL);
  else output.uint(value);
}

/** What a flow says of both of its sender's windows. */
interface SessionWindows extends SessionFlow {
  next_outgoing_id: number;
  outgoing_window: number;
}

export function write_flow(
  output: FrameWriter,
  channel: number,
  session: SessionWindows,
  link?: LinkFlow,
): void {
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
    if (link.properties) output.map(link.properties, SYM8);
  }
  output.close_compound(4, list, link ? (link.properties ? 11 : 10) : 4);
  output.end_frame(frame);
}

/** A disposition to send, with its state already encoded. */
export type OutgoingDisposition = Omit<Disposition, 'state'> & { state: Bytes | undefined };

export function write_disposition(
  output: FrameWriter,
  channel: number,
  disposition: OutgoingDisposition,
): void {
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
  /** While this is undefined, the tag is the digits of `id`. */
  readonly known_tag: Bytes | string | undefined;
  readonly id: number;
}

const DIGIT_ZERO = 0x30;

/** Writes the tag at `at` as an AMQP binary, which takes at most 34 bytes, and returns the position after it. */
function set_tag(bytes: Bytes, at: number, { known_tag, id }: TransferFields): number {
  let size = 1;
  if (known_tag !== undefined) {
    const tag = typeof known_tag === 'string' ? from_text(known_tag) : known_tag;
    bytes.set(tag, at + 2);
    size = tag.length;
  } else {
    for (let limit = 10; id >= limit; limit *= 10) size++;
    for (let rest = id, digit = size; digit > 0; digit--) {
      // For a 32-bit integer the compiler multiplies in place of dividing, which is faster.
      const higher = rest < 2 ** 31 ? ((rest | 0) / 10) | 0 : Math.floor(rest / 10);
      bytes[at + 1 + digit] = DIGIT_ZERO + rest - 10 * higher;
      rest = higher;
    }
  }
  bytes[at] = VBIN8;
  bytes[at + 1] = size;
  return at + 2 + size;
}

/**
 * Writes a transfer up to its payload, and returns how many of the `size` bytes on offer the
 * caller must add. With `ended` false, more bytes are yet to be offered.
 */
export function write_transfer(
  output: FrameWriter,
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
  set_uint32(bytes, list, (TRANSFER_BYTES << 8) | LIST32);
  let at = set_uint(bytes, list + 12, handle);
  at = set_uint(bytes, at, delivery.wire_id);
  at = set_uint(bytes, set_tag(bytes, at, delivery), delivery.format);
  bytes[at] = delivery.is_settled ? TRUE : FALSE;
  bytes[at + 1] = ended ? FALSE : TRUE;
  output.position = at + 2;
  const more = output.length - 1;
  const mark = list + 4 - output.start;
  if (delivery.state) {
    output.uint8(NULL);
    output.value(delivery.state);
  }
  set_uint32(output.bytes, output.start + mark, output.length - mark - 4);
  set_uint32(output.bytes, output.start + mark + 4, delivery.state ? 8 : 6);

  // Each frame carries at least one byte. Otherwise a state as large as a frame would never let the message end.
  const room = Math.max(1, max_frame_size - (output.length - frame));
  if (size > room) {
    size = room;
    output.bytes[output.start + more] = TRUE;
  }
  output.end_frame(frame, size);
  return size;
}
