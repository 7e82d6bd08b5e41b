// An entry is one message's place in one queue. Its layout is part of the store's format.

import { read_id } from './store';

export interface Entry {
  /** The id of the definition of the queue's address or subscription, or of the topic that retains it. */
  queue: number;
  body: number;
  /** The size of the body, in bytes. */
  size: number;
  priority: number;
  /** Failed deliveries from this queue. */
  failures: number;
  /** The bytes that consumers' annotations have added to the body. */
  growth: number;
  /** When the message expires, in milliseconds since the epoch, or 0 for never. */
  expires: number;
  /** The time before which the message may not be delivered, or 0. */
  not_before: number;
  /** Whether the body's header must be rewritten on the way out, even for a first delivery. */
  needs_new_header: boolean;
  /** Whether it is a copy of a topic's retained message, which a new subscription was given. */
  is_retained: boolean;
  group: string | undefined;
}

const NEEDS_NEW_HEADER = 1;
const HAS_GROUP = 2;
const IS_RETAINED = 4;

/** Most entries need none of the fields after these bytes, and end here. */
const SHORT_SIZE = 18;
const LONG_SIZE = 42;

export function encode_entry(entry: Entry): Buffer {
  const { failures, growth, expires, not_before, group } = entry;
  const is_short = !(failures || growth || expires || not_before) && group === undefined;
  const bytes = Buffer.allocUnsafe(is_short ? SHORT_SIZE : LONG_SIZE + Buffer.byteLength(group ?? ''));
  bytes.writeUIntBE(entry.queue, 0, 6);
  bytes.writeUIntBE(entry.body, 6, 6);
  bytes.writeUInt32BE(entry.size, 12);
  bytes[16] = entry.priority;
  bytes[17] =
    (entry.needs_new_header ? NEEDS_NEW_HEADER : 0) |
    (group === undefined ? 0 : HAS_GROUP) |
    (entry.is_retained ? IS_RETAINED : 0);
  if (is_short) return bytes;
  bytes.writeUInt32BE(Math.min(failures, 0xffffffff), 18);
  bytes.writeInt32BE(growth, 22);
  bytes.writeDoubleBE(expires, 26);
  bytes.writeDoubleBE(not_before, 34);
  bytes.write(group ?? '', LONG_SIZE);
  return bytes;
}

export function decode_entry(bytes: Buffer): Entry {
  const is_short = bytes.length === SHORT_SIZE;
  return {
    queue: read_id(bytes, 0),
    body: read_id(bytes, 6),
    size: bytes.readUInt32BE(12),
    priority: bytes[16],
    needs_new_header: (bytes[17] & NEEDS_NEW_HEADER) !== 0,
    is_retained: (bytes[17] & IS_RETAINED) !== 0,
    failures: is_short ? 0 : bytes.readUInt32BE(18),
    growth: is_short ? 0 : bytes.readInt32BE(22),
    expires: is_short ? 0 : bytes.readDoubleBE(26),
    not_before: is_short ? 0 : bytes.readDoubleBE(34),
    group: bytes[17] & HAS_GROUP ? bytes.toString('utf8', LONG_SIZE) : undefined,
  };
}
