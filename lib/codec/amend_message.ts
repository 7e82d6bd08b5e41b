// For intermediaries: reading and changing the start of a message, with its body left as bytes.

import { as_bytes, view, type Bytes } from '../platform';
import { concat, to_hex, total_size } from './bytes';
import { is_body, read_section, read_section_code } from './decode_message';
import { DELIVERY_ANNOTATIONS, HEADER, MESSAGE_ANNOTATIONS } from './descriptors';
import { write_head } from './encode_message';
import { DecodeError } from './errors';
import { wrong_type } from './field_codec';
import type { Message, MessageHeader } from './message';
import { Reader, type DecodeOptions } from './reader';
import type { AnyFields } from './field_types';
import {
  DESCRIBED,
  LIST0,
  LIST8,
  MAP8,
  NULL,
  SMALL_ULONG,
  STR32,
  STR8,
  SYM32,
  SYM8,
  WIDE,
} from './typecodes';
import { Writer } from './writer';

export type MessageHead = Omit<Message, 'body' | 'footer'>;

const HEADER_FIELDS = ['durable', 'priority', 'ttl', 'first_acquirer', 'delivery_count'] as const;

const NULL_FIELD = as_bytes(Uint8Array.of(NULL));
const EMPTY_HEADER = as_bytes(Uint8Array.of(DESCRIBED, SMALL_ULONG, HEADER, LIST0));
const TEXT_TYPECODES = [STR8, SYM8, STR32, SYM32];

/**
 * Decodes the sections that come before the body. With `check_lengths`, it also steps over the rest,
 * and throws if the message is empty or cut short.
 */
export function decode_head(
  payload: Uint8Array,
  options?: DecodeOptions & { check_lengths?: boolean },
): MessageHead {
  const reader = new Reader(options).reset(as_bytes(payload));
  const head = {} as Message;
  if (options?.check_lengths && reader.end === 0) throw new DecodeError('a message is empty');
  while (reader.position < reader.end) {
    const code = read_section_code(reader);
    if (is_body(code)) {
      if (options?.check_lengths) skip_body(reader);
      break;
    }
    read_section(reader, code, head);
  }
  return head;
}

function skip_body(reader: Reader): void {
  for (reader.skip(); reader.position < reader.end; reader.skip()) read_section_code(reader);
}

/**
 * Returns a copy of a message for its next hop. The fields in `changes` replace those of the header, and
 * its message annotations are merged into the existing ones. Delivery annotations are dropped, since they
 * are meant for one hop. All else stays byte for byte, because a value that can be decoded cannot always be
 * encoded again.
 */
export function amend(
  payload: Uint8Array,
  changes: MessageHeader & { message_annotations?: AnyFields },
): Bytes {
  const { durable, priority, ttl, first_acquirer, delivery_count, message_annotations } = changes;
  const writer = new Writer(64);
  write_head(writer, { durable, priority, ttl, first_acquirer, delivery_count, message_annotations });
  const given = split_sections(writer.take());
  const old = split_sections(as_bytes(payload));

  const old_fields = elements_of(old.header, LIST8);
  const given_fields = elements_of(given.header, LIST8);
  const fields = HEADER_FIELDS.map(
    (name, i) => (name in changes ? given_fields : old_fields)[i] ?? NULL_FIELD,
  );
  while (fields.at(-1)?.[0] === NULL) fields.pop();
  const header = fields.length > 0 ? section_of(HEADER, LIST8, fields) : old.header ? [EMPTY_HEADER] : [];
  return concat([...header, ...merge_annotations(old.annotations, given.annotations), ...old.rest]);
}

/** A message cut into its sections, each still encoded. */
interface Sections {
  header?: Bytes;
  annotations?: Bytes;
  /** The bare message and the footer. */
  rest: Bytes[];
}

function split_sections(bytes: Bytes): Sections {
  const reader = new Reader().reset(bytes);
  const sections: Sections = { rest: [] };
  let start = 0;
  for (; start < bytes.length; start = reader.position) {
    const code = read_section_code(reader);
    if (is_body(code)) break;
    reader.skip();
    const section = view(bytes, start, reader.position);
    if (code === HEADER) sections.header = section;
    else if (code === MESSAGE_ANNOTATIONS) sections.annotations = section;
    else if (code !== DELIVERY_ANNOTATIONS) sections.rest.push(section);
  }
  sections.rest.push(view(bytes, start, bytes.length));
  return sections;
}

/** The encoded elements of a section that holds a list or a map. */
function elements_of(section: Bytes | undefined, typecode: typeof LIST8 | typeof MAP8): Bytes[] {
  if (!section) return [];
  const reader = new Reader().reset(section);
  read_section_code(reader);
  const code = reader.uint8();
  if (code === (typecode === LIST8 ? LIST0 : NULL)) return [];
  if ((code & ~WIDE) !== typecode) throw wrong_type('a section', typecode === LIST8 ? 'list' : 'map');
  reader.enter(code);
  const elements: Bytes[] = [];
  for (let count = reader.count(code); count > 0; count--) {
    const { position } = reader;
    reader.skip();
    elements.push(view(section, position, reader.position));
  }
  return elements;
}

function section_of(code: number, typecode: number, elements: Bytes[]): Bytes[] {
  const size = total_size(elements);
  const start = [DESCRIBED, SMALL_ULONG, code];
  if (size < 0xff) start.push(typecode, size + 1, elements.length);
  else start.push(typecode | WIDE, ...uint32(size + 4), ...uint32(elements.length));
  return [as_bytes(new Uint8Array(start)), ...elements];
}

function uint32(value: number): number[] {
  return [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff);
}

function merge_annotations(old: Bytes | undefined, added: Bytes | undefined): Bytes[] {
  if (!added) return old ? [old] : [];
  if (!old) return [added];
  const [old_elements, added_elements] = [old, added].map((section) => elements_of(section, MAP8));
  const keys = new Set(added_elements.filter((_, i) => i % 2 === 0).map(comparable_key));
  const kept: Bytes[] = [];
  for (let i = 0; i < old_elements.length; i += 2) {
    if (!keys.has(comparable_key(old_elements[i]))) kept.push(old_elements[i], old_elements[i + 1]);
  }
  return section_of(MESSAGE_ANNOTATIONS, MAP8, kept.concat(added_elements));
}

/**
 * Text by which to compare encoded map keys. A string and a symbol that are spelled alike count as one key.
 */
function comparable_key(key: Bytes): string {
  if (!TEXT_TYPECODES.includes(key[0])) return to_hex(key);
  return `text ${to_hex(key.subarray(key[0] & WIDE ? 5 : 2))}`;
}
