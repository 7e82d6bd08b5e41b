// What a selector computes with. Null is SQL's unknown, and a message matches only on true.

import type { MessageHead } from '../../codec';

export type Value = string | number | bigint | boolean | null;
type Operator = (a: Value, b: Value) => Value;

const HEADERS = new Map<string, (head: MessageHead) => unknown>([
  ['JMSDeliveryMode', (head) => (head.durable ? 'PERSISTENT' : 'NON_PERSISTENT')],
  ['JMSPriority', (head) => head.priority ?? 4],
  ['JMSMessageID', (head) => head.message_id],
  ['JMSCorrelationID', (head) => head.correlation_id],
  ['JMSType', (head) => head.subject],
  ['JMSTimestamp', (head) => head.creation_time],
  ['JMSExpiration', (head) => head.absolute_expiry_time],
  ['JMSXGroupID', (head) => head.group_id],
  ['JMSXGroupSeq', (head) => head.group_sequence],
]);

/** A JMS header, or else an application property. */
export function field(name: string): (head: MessageHead) => Value {
  const read =
    HEADERS.get(name) ??
    (({ application_properties: map }: MessageHead) => (map && Object.hasOwn(map, name) ? map[name] : null));
  return (head) => {
    const value = read(head) ?? null;
    if (value instanceof Date) return value.getTime();
    // Bytes and the like are there, but equal to nothing.
    return typeof value === 'object' && value !== null ? NaN : value;
  };
}

function is_number(value: Value): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** As JMS has it, unlike types compare as false, and only numbers have an order. */
function comparison(
  test: (a: NonNullable<Value>, b: NonNullable<Value>) => boolean,
  ordered: boolean,
): Operator {
  return (a, b) => {
    if (a === null || b === null) return null;
    return ((is_number(a) && is_number(b)) || (!ordered && typeof a === typeof b)) && test(a, b);
  };
}

function arithmetic(compute: (a: number, b: number) => number): Operator {
  return (a, b) => {
    const result = is_number(a) && is_number(b) ? compute(Number(a), Number(b)) : NaN;
    return Number.isFinite(result) ? result : null;
  };
}

export const not = (a: Value): Value => (typeof a === 'boolean' ? !a : null);

// Loose equality, here between like types only, is what compares a bigint with a number exactly.
export const OPERATORS: Record<string, Operator> = {
  AND: (a, b) => (a === false || b === false ? false : a === true && b === true ? true : null),
  OR: (a, b) => (a === true || b === true ? true : a === false && b === false ? false : null),
  '=': comparison((a, b) => a == b, false),
  '<>': comparison((a, b) => a != b, false),
  '!=': comparison((a, b) => a != b, false),
  '<': comparison((a, b) => a < b, true),
  '<=': comparison((a, b) => a <= b, true),
  '>': comparison((a, b) => a > b, true),
  '>=': comparison((a, b) => a >= b, true),
  '+': arithmetic((a, b) => a + b),
  '-': arithmetic((a, b) => a - b),
  '*': arithmetic((a, b) => a * b),
  '/': arithmetic((a, b) => a / b),
  '%': arithmetic((a, b) => a % b),
};
