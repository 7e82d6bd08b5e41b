// The annotations with which a producer asks for a message to be delivered later.

import { amend, type MessageHead } from '../codec';
import { is_date } from '../codec/builtin_kinds';
import { types, type Bytes } from '../index';
import { head_of } from './incoming_message';
import { Refusal } from './refusal';

const DELIVERY_TIME = 'x-opt-delivery-time';
const DELIVERY_DELAY = 'x-opt-delivery-delay';

/**
 * When a message that arrives now is due, in milliseconds since the epoch, or 0 if it need not wait. As in Artemis,
 * a time wins over a delay.
 */
export function due_time_of({ message_annotations }: MessageHead): number {
  if (message_annotations === undefined) return 0;
  const given_time: unknown = message_annotations[DELIVERY_TIME];
  const time = is_date(given_time) ? given_time.getTime() : milliseconds(DELIVERY_TIME, given_time);
  const delay = milliseconds(DELIVERY_DELAY, message_annotations[DELIVERY_DELAY]);
  if (time === undefined && delay === undefined) return 0;
  const now = Date.now();
  const due = Math.ceil(time ?? now + delay!);
  return due > now ? due : 0;
}

/** Sets to 0 the delay of a message that has waited already, so that the next broker does not hold it again. */
export function without_delay(payload: Bytes, format: number): Bytes {
  try {
    if (!head_of(payload, format).message_annotations?.[DELIVERY_DELAY]) return payload;
    return amend(payload, { message_annotations: { [DELIVERY_DELAY]: types.wrap_long(0) } });
  } catch {
    // It is for the destination to judge a message that cannot be read.
    return payload;
  }
}

function milliseconds(annotation: string, value: unknown): number | undefined {
  if (value == null) return undefined;
  if (typeof value === 'bigint' || Number.isFinite(value)) return Number(value);
  const timestamp = annotation === DELIVERY_TIME ? 'a timestamp or ' : '';
  throw new Refusal('invalid-field', `${annotation} must be ${timestamp}a number of milliseconds`);
}
