// What a name in a selector stands for: a header as a JMS client shows it, or an application property.

import { uuid_to_string, type MessageHead } from '../../codec';
import { is_bytes, is_date } from '../../codec/builtin_kinds';
import { OPAQUE, type Value } from './values';

/** A message that a selector is tried on. `failures` are those that its header does not count yet. */
export interface Candidate {
  head: MessageHead;
  failures: number;
}

type Read = (candidate: Candidate) => unknown;

/** A longer binary id would not fit in a selector, and would be costly to spell out for each test. */
const MAX_BINARY_ID = 2048;

const IDS = new Map<string, Read>([
  ['JMSMessageID', ({ head }) => head.message_id],
  ['JMSCorrelationID', ({ head }) => head.correlation_id],
]);

const HEADERS = new Map<string, Read>([
  ...IDS,
  ['JMSDeliveryMode', ({ head }) => (head.durable ? 'PERSISTENT' : 'NON_PERSISTENT')],
  ['JMSPriority', ({ head }) => Math.min(head.priority ?? 4, 9)],
  ['JMSType', ({ head }) => head.subject],
  ['JMSTimestamp', ({ head }) => head.creation_time ?? 0],
  ['JMSExpiration', ({ head }) => head.absolute_expiry_time ?? (head.ttl ? Date.now() + head.ttl : 0)],
  ['JMSXGroupID', ({ head }) => head.group_id],
  ['JMSXGroupSeq', ({ head }) => head.group_sequence ?? 0],
]);

/** Bridges and other brokers put these among the application properties, so one of the same name comes first. */
const FALLBACKS = new Map<string, Read>([
  ['JMSDestination', ({ head }) => head.to],
  ['JMSReplyTo', ({ head }) => head.reply_to],
  [
    'JMSDeliveryTime',
    ({ head }) => head.message_annotations?.['x-opt-delivery-time'] ?? head.creation_time ?? 0,
  ],
  ['JMSRedelivered', (candidate) => failures_of(candidate) > 0],
  ['JMSXDeliveryCount', (candidate) => failures_of(candidate) + 1],
  ['JMSXUserID', ({ head: { user_id } }) => (is_bytes(user_id) ? Buffer.from(user_id).toString() : user_id)],
]);

function failures_of({ head, failures }: Candidate): number {
  return (head.delivery_count ?? 0) + failures;
}

export function field(name: string): (candidate: Candidate) => Value {
  const fallback = FALLBACKS.get(name);
  const property: Read = (candidate) => {
    const map = candidate.head.application_properties;
    return (map && Object.hasOwn(map, name) ? map[name] : null) ?? fallback?.(candidate);
  };
  const read = HEADERS.get(name) ?? property;
  return (candidate) => value_of(read(candidate));
}

function value_of(value: unknown = null): Value {
  if (typeof value !== 'object' || value === null) return value as Value;
  return is_date(value) ? value.getTime() : OPAQUE;
}

/**
 * An id has two spellings: its own value, and JMS's text for it, which begins with `ID:`. This reads the id
 * that `name` stands for in the spelling of the `literal` that it is tested against. It returns undefined
 * where `field` serves.
 */
export function jms_id(name: string, literal: string): ((candidate: Candidate) => Value) | undefined {
  const read = IDS.get(name);
  if (!read || !literal.startsWith('ID:')) return undefined;
  return (candidate) => {
    const id = read(candidate);
    return id === literal ? literal : (jms_text(id, literal) ?? value_of(id));
  };
}

/** The texts are those of the AMQP JMS Mapping. */
function jms_text(id: unknown, literal: string): string | undefined {
  if (typeof id === 'number' || typeof id === 'bigint') return `ID:AMQP_ULONG:${id}`;
  if (typeof id === 'string') {
    if (!id.startsWith('ID:')) return `ID:AMQP_NO_PREFIX:${id}`;
    return /^ID:AMQP_(ULONG|UUID|BINARY|STRING|NO_PREFIX):/.test(id) ? `ID:AMQP_STRING:${id}` : id;
  }
  if (!is_bytes(id)) return undefined;
  // A decoded uuid is 16 bytes, like a binary id of that length, so the literal decides between them.
  if (id.length === 16 && !literal.startsWith('ID:AMQP_BINARY:')) return `ID:AMQP_UUID:${uuid_to_string(id)}`;
  if (id.length > MAX_BINARY_ID) return undefined;
  return `ID:AMQP_BINARY:${Buffer.from(id).toString('hex').toUpperCase()}`;
}
