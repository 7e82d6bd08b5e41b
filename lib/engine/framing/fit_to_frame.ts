// Only a transfer can span frames. Anything else that is too large for the peer loses its details.

import { modified, rejected } from '../../codec/definitions';
import { ReactorError, type AmqpError } from '../../codec/errors';
import { encode_state, type DeliveryOutcome } from '../../codec/outcomes';
import type { Bytes } from '../../platform';

/** This many characters fit the least frame size, at three bytes each. */
const DESCRIPTION_LENGTH = 100;
/** The most that a disposition frame takes besides its state. */
const DISPOSITION_SIZE = 32;

export function shorten_error({ condition, description }: AmqpError): AmqpError {
  return { condition, description: description?.slice(0, DESCRIPTION_LENGTH) };
}

/** The bytes of a state, for a disposition of at most `max_frame_size`. */
export function encode_state_within(state: DeliveryOutcome, max_frame_size: number): Bytes {
  const room = max_frame_size - DISPOSITION_SIZE;
  let bytes = encode_state(state);
  if (bytes.length > room) bytes = encode_state(shorten_state(state));
  if (bytes.length <= room) return bytes;
  throw new ReactorError(
    `the delivery state is larger than the peer's max_frame_size (${max_frame_size})`,
    'amqp:frame-size-too-small',
  );
}

function shorten_state(state: DeliveryOutcome): DeliveryOutcome {
  if (state instanceof rejected) return rejected.create({ error: shorten_error(state.error!) });
  return state instanceof modified ? modified.create({ ...state, message_annotations: undefined }) : state;
}
