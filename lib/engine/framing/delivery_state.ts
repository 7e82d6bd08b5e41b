import { read_any } from '../../codec/composite';
import type { DeliveryOutcome } from '../../codec/outcomes';
import type { Reader } from '../../codec/reader';

/** Roughly what a decoded element takes in memory, however few bytes it came in. */
const ELEMENT_SIZE = 128;
/** A state up to this size costs about as much as its delivery, so its size is not recorded. */
const SMALL_STATE = 1024;

/** What each large state from a peer takes in memory. It counts towards `max_endpoint_size`. */
export const state_sizes = new WeakMap<DeliveryOutcome, number>();

/** Roughly what the value that `reader` has just decoded takes in memory. */
export function size_in_memory(reader: Reader): number {
  return reader.end + ELEMENT_SIZE * reader.tally;
}

/** Reads the state of a transfer or a disposition from a copy, so that it does not keep the whole read alive. */
export function read_state(frame: Reader): DeliveryOutcome {
  const reader = frame.split_off();
  const state = read_any(reader) as DeliveryOutcome;
  if (size_in_memory(reader) > SMALL_STATE) state_sizes.set(state, size_in_memory(reader));
  return state;
}
