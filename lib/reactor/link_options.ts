// From what `open_sender` and `open_receiver` are given to a link's options and its attach.

import { type Composite, to_composite, type CompositeType } from '../codec/composite';
import * as definitions from '../codec/definitions';
import type { AnyFields, Target } from '../codec/shapes';
import { encodings, Typed } from '../codec/typed';
import { generate_uuid } from '../codec/uuid';
import { encode_value } from '../codec/writer';
import type { Attach } from '../engine/link';
import { checked_options, type LinkOptions } from './options';
import type { Session } from './session';

/** @internal As in rhea, a terminus that the peer left out reads as an AMQP null, whose `address` is undefined. */
export const NO_TERMINUS = Object.freeze(new Typed(encodings.Null, null));

/** @internal What was given, over the `sender_options` or `receiver_options` around the session. */
export function link_options(role: boolean, given: LinkOptions | string, session: Session): LinkOptions {
  if (typeof given === 'string') given = role ? { source: given } : { target: given };
  const options: AnyFields = checked_options(given);
  for (const key of ['source', 'target']) {
    if (typeof options[key] === 'string') options[key] = { address: options[key] };
  }
  for (const [key, value] of Object.entries(
    session.get_option(role ? 'receiver_options' : 'sender_options') ?? {},
  )) {
    // A default terminus, such as its capabilities, joins the address that was given.
    const own = options[key];
    options[key] = is_plain(own) && is_plain(value) ? { ...value, ...own } : (own ?? value);
  }
  return options;
}

function is_plain(value: unknown): value is object {
  return value != null && Object.getPrototypeOf(value) === Object.prototype;
}

/** @internal */
export function checked_terminus<F extends Target>(type: CompositeType<F>, given: unknown): F | null {
  if (given === null || given === NO_TERMINUS) return null;
  const terminus = to_composite(given);
  if (terminus instanceof Typed) return terminus as unknown as F;
  const fields = (typeof terminus === 'string' ? { address: terminus } : terminus) as Partial<F> | undefined;
  if (typeof (fields ?? {}) !== 'object')
    throw new TypeError(`a ${type.composite_type} is an address or an object`);
  const checked: Composite = terminus instanceof definitions.coordinator ? terminus : type.create(fields);
  encode_value(checked);
  return checked as unknown as F;
}

/** @internal The attach for a link. One that answers the peer's gets its termini later. */
export function attach_for(
  role: boolean,
  options: LinkOptions,
  session: Session,
  answering: boolean,
): Attach {
  const attach = definitions.attach.create({
    ...options,
    name: options.name ?? generate_uuid(),
    handle: 0,
    role,
    source: answering ? undefined : checked_terminus(definitions.source, options.source),
    target: answering ? undefined : checked_terminus(definitions.target, options.target),
    initial_delivery_count: role ? undefined : 0,
    max_message_size: options.max_message_size ?? session.get_option('max_message_size'),
  });
  if (!answering) encode_value(attach);
  return attach;
}
