// Delivery states (part 3, section 3.4).

import type { Bytes } from '../platform';
import { equal_bytes } from './bytes';
import { Composite, to_composite, type CompositeType } from './composite';
import { accepted, declared, modified, received, rejected, released } from './definitions';
import { Typed } from './typed';
import { encode_value } from './writer';

/** The state of a delivery. `constructor.composite_type` names it; `message.is_accepted` tests it. */
export interface DeliveryOutcome {
  [field: string]: any;
}

// The accepted and released outcomes have no fields, so one value of each serves every delivery.
export const ACCEPTED: DeliveryOutcome = Object.freeze(accepted.create());
export const RELEASED: DeliveryOutcome = Object.freeze(released.create());

const ACCEPTED_BYTES = encode_value(ACCEPTED);
const RELEASED_BYTES = encode_value(RELEASED);

export function encode_state(state: DeliveryOutcome): Bytes {
  if (state instanceof accepted) return ACCEPTED_BYTES;
  return state instanceof released ? RELEASED_BYTES : encode_value(state);
}

/**
 * Converts a described value to the standard delivery state that it stands for. Other states pass
 * unchanged.
 */
export function unwrap_outcome(state: unknown): DeliveryOutcome {
  if (state instanceof Composite) return state;
  if (state instanceof Typed && state.descriptor != null) return to_composite(state) as DeliveryOutcome;
  throw new TypeError('a delivery state is a described value, such as message.accepted()');
}

export function are_outcomes_equivalent(a: unknown, b: unknown): boolean {
  if (a == null || b == null) return a == b;
  return equal_bytes(encode_state(unwrap_outcome(a)), encode_state(unwrap_outcome(b)));
}

/**
 * Whether a delivery state is an outcome, which is final, and not a report of progress such as `received`.
 */
export function is_outcome(state: unknown): boolean {
  return (
    state === ACCEPTED || [accepted, released, rejected, modified, declared].some((t) => state instanceof t)
  );
}

function test_for(type: CompositeType<object>): (state: unknown) => boolean {
  return (state) => to_composite(state) instanceof type;
}

export const is_received = test_for(received);
export const is_accepted = test_for(accepted);
export const is_rejected = test_for(rejected);
export const is_released = test_for(released);
export const is_modified = test_for(modified);
