// For intermediaries: reading and changing the start of a message, with its body left as bytes.

import { as_bytes, type Bytes } from '../platform';
import { concat } from './bytes';
import { is_body, read_section, read_section_code } from './decode_message';
import { write_head } from './encode_message';
import * as m from './message';
import { Reader, type DecodeOptions } from './reader';
import type { AnyFields } from './shapes';
import { Typed } from './typed';
import { wrap_symbolic_map } from './wrap';
import { Writer } from './writer';

export type MessageHead = Omit<m.Message, 'body' | 'footer'>;

/** Decodes the sections that come before the body. */
export function decode_head(payload: Uint8Array, options?: DecodeOptions): MessageHead {
  const reader = new Reader(options).reset(as_bytes(payload));
  const head = {} as m.Message;
  while (reader.position < reader.end) {
    const code = read_section_code(reader);
    if (is_body(code)) break;
    read_section(reader, code, head);
  }
  return head;
}

/**
 * A copy of a message for its next hop. The fields in `changes` replace those of its header, and
 * its message annotations join those there are. Delivery annotations, which are for one hop, go.
 * The bare message and the footer stay byte for byte.
 */
export function amend(
  payload: Uint8Array,
  changes: m.MessageHeader & { message_annotations?: AnyFields },
): Bytes {
  const bytes = as_bytes(payload);
  const reader = new Reader({ decode: 'exact' }).reset(bytes);
  const old = {} as m.Message;
  let bare = 0;
  while (bare < bytes.length) {
    const code = read_section_code(reader);
    if (code >= m.PROPERTIES) break;
    read_section(reader, code, old);
    bare = reader.position;
  }

  const { durable, priority, ttl, first_acquirer, delivery_count } = { ...old, ...changes };
  const message_annotations = join(old.message_annotations, changes.message_annotations);
  const writer = new Writer(64);
  write_head(writer, { durable, priority, ttl, first_acquirer, delivery_count, message_annotations });
  return concat([writer.take(), bytes.subarray(bare)]);
}

function join(old: AnyFields | undefined, added: AnyFields | undefined): AnyFields | undefined {
  if (!old || !added) return old ?? added;
  if (!(old instanceof Typed)) return { ...old, ...added };
  // Some key is not a symbol, and must keep its type.
  const elements = old.value as Typed[];
  const kept = elements.filter((_, i) => !Object.hasOwn(added, String(elements[i & ~1])));
  const joined = wrap_symbolic_map(added);
  joined.value = [...kept, ...joined.value];
  return joined;
}
